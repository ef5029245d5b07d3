//! A user's rdflib graph or pyoxigraph store, read piece by piece through an `oxshex._readers.Reader`.

use crate::cursor::Cursor;
use crate::task::Link;
use crate::terms::{self, Plain};
use oxshex::graph::{DatasetAccess, Direction, Edge, GraphAccess, GraphError, GraphScope, LookUp, Matches};
use oxshex::oxigraph::model::{GraphNameRef, NamedNodeRef, Quad, Term, TermRef, Triple};
use pyo3::prelude::*;
use std::collections::HashSet;

/// The graphs to read; `None` is all of them.
type Graphs = Option<Vec<Option<Plain>>>;
type Pattern = (Option<Plain>, Option<Plain>, Option<Plain>, Graphs);

#[derive(Clone)]
pub struct ForeignDataset {
    pub link: Link,
    pub rewrites_literals: bool,
}

impl ForeignDataset {
    fn matches(&self, pattern: Pattern) -> Cursor<Quad> {
        Cursor::new(&self.link, |reader| reader.call_method1("quads", pattern), terms::quad)
    }
}

impl DatasetAccess for ForeignDataset {
    fn graph(&self, scope: &GraphScope) -> Box<dyn GraphAccess> {
        let graphs = match scope {
            GraphScope::Union => None,
            GraphScope::Graphs(names) => Some(names.iter().map(Plain::graph).collect()),
            _ => Some(vec![None]),
        };
        Box::new(ForeignGraph { dataset: self.clone(), graphs })
    }

    fn quads(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> Matches<'static, Quad> {
        let graphs = graph.map(|name| vec![Plain::graph(&name.into_owned())]);
        Box::new(self.matches((subject.map(Plain::of), predicate.map(Plain::of), object.map(Plain::of), graphs)))
    }

    fn named_graphs(&self) -> Matches<'static, Term> {
        let name = |name: &Bound<'_, PyAny>| Ok(name.extract::<Plain>()?.0);
        Box::new(Cursor::new(&self.link, |reader| reader.call_method0("named_graphs"), name))
    }
}

struct ForeignGraph {
    dataset: ForeignDataset,
    graphs: Graphs,
}

impl ForeignGraph {
    /// Whether one triple can be met in several graphs.
    fn may_repeat(&self) -> bool {
        self.graphs.as_ref().is_none_or(|graphs| graphs.len() > 1)
    }
}

impl GraphAccess for ForeignGraph {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let pattern = (subject.map(Plain::of), predicate.map(Plain::of), object.map(Plain::of), self.graphs.clone());
        let triples = self.dataset.matches(pattern).map(|quad| quad.map(Triple::from));
        if !self.may_repeat() {
            return Box::new(triples);
        }
        let mut seen = HashSet::new();
        Box::new(triples.filter(move |triple| triple.as_ref().map_or(true, |triple| seen.insert(triple.clone()))))
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        for direction in [Direction::Outgoing, Direction::Incoming] {
            let listed = look_up.properties().iter().filter(|property| property.direction() == direction);
            let predicates: Vec<Option<Plain>> = if look_up.wants_all(direction) {
                vec![None]
            } else {
                listed.map(|property| Some(Plain::of(property.predicate()))).collect()
            };
            if predicates.is_empty() {
                continue;
            }
            let nodes: Vec<Plain> = nodes.iter().copied().map(Plain::of).collect();
            let arguments = (nodes, predicates, direction == Direction::Incoming, self.graphs.clone());
            let edges: Vec<(usize, String, Plain)> = self
                .dataset
                .link
                .call(move |py, caller| caller.reader.bind(py).call_method1("edges", arguments)?.extract())?;
            let mut seen = HashSet::new();
            for (node, predicate, Plain(value)) in &edges {
                if self.may_repeat() && !seen.insert((node, predicate, value)) {
                    continue;
                }
                let predicate = NamedNodeRef::new_unchecked(predicate);
                if let Some(edge) = look_up.edge(*node, predicate, direction, value.as_ref()) {
                    found(edge);
                }
            }
        }
        Ok(())
    }

    fn rewrites_literals(&self) -> bool {
        self.dataset.rewrites_literals
    }
}
