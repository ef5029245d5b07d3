//! What a map misses: selectors that select nothing, and nodes in named graphs that are not being validated.

use super::map::{Selector, ShapeMap};
use crate::graph::{Dataset, Direction, FocusPattern, GraphAccess, GraphError, GraphScope, Matches, first_column};
use crate::sparql_syntax::algebra::{self, in_graph, variable};
use oxigraph::model::{GraphNameRef, Term, TermRef};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

/// This many named graphs are asked one by one, which reads nothing of any other graph.
const GRAPHS_ASKED_SINGLY: usize = 16;
/// Of the nodes that a map lists, this many are looked for.
const NODES_LOOKED_FOR: usize = 32;
/// A name that no selector's variable is likely to have.
const GRAPH_VARIABLE: &str = "oxshex_graph_left_out";

impl ShapeMap {
    /// A note on each pattern or query that selects no node of this graph. Where the map is validated anyway,
    /// [`on_empty_selector`](Self::on_empty_selector) gives the same notes at no cost.
    pub fn empty_selectors(&self, graph: &dyn GraphAccess) -> Result<Vec<String>, GraphError> {
        let mut notes = Vec::new();
        for entry in &self.entries {
            if entry.selector.nodes(graph).next().transpose()?.is_none() {
                notes.extend(entry.note_on_emptiness());
            }
        }
        Ok(notes)
    }

    /// Some of the named graphs that lie outside the scope of `data`, and in which a selector has a match or a listed
    /// node has triples. Each search ends at its first match.
    ///
    /// ```
    /// use oxshex::{Validator, graph::MemoryGraph};
    ///
    /// let validator = Validator::new("PREFIX : <http://example.org/> :Book { :title . }".parse()?)?;
    /// let data: MemoryGraph = "PREFIX : <http://example.org/> :g { :b a :Book } :h { :c a :Film }".parse()?;
    /// let left_out = validator.parse_map("{FOCUS a :Book}@:Book")?.graphs_left_out(&data)?;
    /// assert_eq!(left_out.len(), 1);
    /// assert_eq!(left_out[0].to_string(), "<http://example.org/g>");
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn graphs_left_out<'a>(&self, data: &impl Dataset<'a>) -> Result<Vec<Term>, GraphError> {
        let Some(in_scope) = data.scope().graphs() else { return Ok(Vec::new()) };
        if data.batch_size().is_some() {
            return Ok(Vec::from_iter(self.graph_left_out_of_endpoint(data)?));
        }
        let mut others = Vec::new();
        for name in data.named_graphs().take(in_scope.len() + GRAPHS_ASKED_SINGLY + 1) {
            let name = name?;
            if !is_in(data.scope(), &name) {
                others.push(name);
            }
        }
        if others.is_empty() {
            return Ok(others);
        }
        let Some(matches) = self.matches(NODES_LOOKED_FOR) else { return Ok(Vec::new()) };
        let (mut found, mut has_asked_all) = (Vec::new(), others.len() <= GRAPHS_ASKED_SINGLY);
        for other in others.into_iter().take(GRAPHS_ASKED_SINGLY) {
            let Term::NamedNode(name) = other else {
                // A query cannot name a blank node.
                has_asked_all = false;
                continue;
            };
            let there = algebra::bind(in_graph(name.clone(), matches.clone()), &variable(GRAPH_VARIABLE), name);
            found.extend(graphs_of(data, there).next().transpose()?);
        }
        if found.is_empty() && !has_asked_all {
            for name in graphs_of(data, in_graph(variable(GRAPH_VARIABLE), matches)) {
                let name = name?;
                if !is_in(data.scope(), &name) {
                    return Ok(vec![name]);
                }
            }
        }
        Ok(found)
    }

    /// Makes one request at most. The default graph of many engines is the union of the others, so a match counts
    /// only if it is not in the default graph too.
    fn graph_left_out_of_endpoint<'a>(&self, data: &impl Dataset<'a>) -> Result<Option<Term>, GraphError> {
        if *data.scope() != GraphScope::Default {
            return Ok(None);
        }
        let Some(matches) = self.matches(0) else { return Ok(None) };
        let anywhere = in_graph(variable(GRAPH_VARIABLE), matches.clone());
        let variables = algebra::variables_of(&anywhere);
        let first =
            GraphPattern::Slice { inner: Box::new(algebra::project(anywhere, variables)), start: 0, length: Some(1) };
        let is_not_in_default = Expression::Not(Box::new(Expression::Exists(Box::new(matches))));
        graphs_of(data, GraphPattern::Filter { inner: Box::new(first), expr: is_not_in_default }).next().transpose()
    }

    /// A pattern that has a solution in each graph that the map has to do with. `None` if there is nothing to ask.
    fn matches(&self, mut nodes_left: usize) -> Option<GraphPattern> {
        let mut branches = Vec::new();
        for entry in &self.entries {
            match &entry.selector {
                Selector::Pattern(pattern) => branches.extend(triple_pattern(pattern)),
                Selector::Sparql(query) => branches.extend(where_clause(query)),
                Selector::Node(Term::NamedNode(node)) if nodes_left > 0 => {
                    nodes_left -= 1;
                    branches.push(algebra::triple(node.clone(), variable("predicate"), variable("other")));
                }
                Selector::Node(_) => {}
            }
        }
        algebra::union(branches)
    }
}

fn is_in(scope: &GraphScope, name: &Term) -> bool {
    match name {
        Term::NamedNode(name) => scope.contains(GraphNameRef::NamedNode(name.as_ref())),
        Term::BlankNode(name) => scope.contains(GraphNameRef::BlankNode(name.as_ref())),
        _ => false,
    }
}

fn graphs_of<'d>(data: &'d dyn GraphAccess, pattern: GraphPattern) -> Matches<'d, Term> {
    first_column(data, &algebra::select(algebra::project(pattern, [variable(GRAPH_VARIABLE)])))
}

/// `None` if a query cannot name the other end.
fn triple_pattern(pattern: &FocusPattern) -> Option<GraphPattern> {
    let other_end: TermPattern = match pattern.other_end() {
        None => variable("other").into(),
        Some(TermRef::NamedNode(node)) => node.into_owned().into(),
        Some(TermRef::Literal(literal)) => literal.into_owned().into(),
        Some(_) => return None,
    };
    let predicate: NamedNodePattern = match pattern.predicate() {
        Some(predicate) => predicate.into_owned().into(),
        None => variable("predicate").into(),
    };
    Some(match pattern.direction {
        Direction::Outgoing => algebra::triple(variable("focus"), predicate, other_end),
        Direction::Incoming => algebra::triple(other_end, predicate, variable("focus")),
    })
}

/// A query's pattern without the modifiers, which could need all its solutions. `None` if the query chooses its own
/// graphs, or reads none.
fn where_clause(query: &Query) -> Option<GraphPattern> {
    use GraphPattern as P;
    let Query::Select { dataset: None, pattern, .. } = query else { return None };
    let mut pattern = pattern;
    while let P::Slice { inner, .. }
    | P::Distinct { inner }
    | P::Reduced { inner }
    | P::Project { inner, .. }
    | P::OrderBy { inner, .. }
    | P::Group { inner, .. } = pattern
    {
        pattern = inner;
    }
    let mut pattern = pattern.clone();
    let chooses_graphs = |part: &P| matches!(part, P::Graph { .. } | P::Service { .. });
    let reads =
        |part: &P| matches!(part, P::Path { .. }) || matches!(part, P::Bgp { patterns } if !patterns.is_empty());
    if algebra::contains(&mut pattern, &|_| false, &chooses_graphs)
        || !algebra::contains(&mut pattern, &|_| false, &reads)
    {
        return None;
    }
    Some(pattern)
}
