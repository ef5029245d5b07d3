//! Recognises `COPY` and `MOVE`, which the parser spells out as the specification does: drop the target, insert what
//! the source has, and for `MOVE` drop the source. That is right only if the two are different graphs.

use crate::sparql_syntax;
use crate::sparql_syntax::algebra::{self, variable};
use hashbrown::HashMap;
use oxigraph::model::GraphName;
use spargebra::GraphUpdateOperation;
use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern};

/// The update with an operation that does nothing between any two of its own. Spelt out, `COPY :a TO :b ; DROP
/// GRAPH :a` is otherwise the same as `MOVE :a TO :b`.
pub fn with_operations_apart(update: &str) -> String {
    let (mut apart, mut start) = (String::new(), 0);
    for end in sparql_syntax::operation_ends(update) {
        apart += &update[start..end];
        apart += " INSERT DATA {} ;";
        start = end;
    }
    apart + &update[start..]
}

pub struct Copying {
    pub from: GraphName,
    pub to: GraphName,
    pub is_move: bool,
}

impl Copying {
    /// By the position of their first operation.
    pub fn all_in(operations: &[GraphUpdateOperation]) -> HashMap<usize, Self> {
        let mut found = HashMap::new();
        let mut position = 0;
        while position < operations.len() {
            let Some(mut copying) = Self::at_start_of(&operations[position..]) else {
                position += 1;
                continue;
            };
            // A drop of the source may also be the start of the next copy.
            copying.is_move = operations.get(position + 2).and_then(dropped_graph).as_ref() == Some(&copying.from)
                && Self::at_start_of(&operations[position + 2..]).is_none();
            let length = copying.operations();
            found.insert(position, copying);
            position += length;
        }
        found
    }

    /// How many operations spell it out.
    pub fn operations(&self) -> usize {
        if self.is_move { 3 } else { 2 }
    }

    fn at_start_of(operations: &[GraphUpdateOperation]) -> Option<Self> {
        let [dropping @ GraphUpdateOperation::Drop { silent: true, .. }, inserting, ..] = operations else {
            return None;
        };
        let GraphUpdateOperation::DeleteInsert { delete, insert, using: None, pattern } = inserting else {
            return None;
        };
        let to = dropped_graph(dropping)?;
        let (from, triples) = match &**pattern {
            GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), inner } => (name.clone().into(), &**inner),
            triples => (GraphName::DefaultGraph, triples),
        };
        let template = QuadPattern {
            subject: variable("s").into(),
            predicate: variable("p").into(),
            object: variable("o").into(),
            graph_name: match &to {
                GraphName::NamedNode(name) => name.clone().into(),
                _ => GraphNamePattern::DefaultGraph,
            },
        };
        let copies_all = delete.is_empty()
            && *insert == [template]
            && *triples == algebra::triple(variable("s"), variable("p"), variable("o"));
        // The parser spells out nothing for a copy onto the same name, so that would be the user's own drop.
        if !copies_all || from == to {
            return None;
        }
        Some(Self { from, to, is_move: false })
    }
}

fn dropped_graph(operation: &GraphUpdateOperation) -> Option<GraphName> {
    match operation {
        GraphUpdateOperation::Drop { graph: GraphTarget::NamedNode(name), .. } => Some(name.clone().into()),
        GraphUpdateOperation::Drop { graph: GraphTarget::DefaultGraph, .. } => Some(GraphName::DefaultGraph),
        _ => None,
    }
}
