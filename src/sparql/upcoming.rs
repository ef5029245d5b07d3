//! The second copy of the rows that will reach a call. It may see a later state than the query, being only a guess.

use crate::graph::Dataset;
use crate::sparql_syntax::algebra::{self, variable};
use crate::sparql_syntax::complexity::Complexity;
use oxigraph::model::{NamedNode, Term};
use oxigraph::sparql::{CancellationToken, QueryDatasetSpecification, QueryResults, QuerySolution, SparqlEvaluator};
use spargebra::algebra::{AggregateExpression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::iter::{self, Peekable};
use std::rc::Rc;

pub struct Row {
    pub node: Term,
    /// Where the graph varies.
    graph: Option<Term>,
}

impl Row {
    pub fn is_in(&self, graph: Option<&Term>) -> bool {
        self.graph.is_none() || self.graph.as_ref() == graph
    }
}

type Rows<'a> = Peekable<Box<dyn Iterator<Item = Row> + 'a>>;

pub struct Upcoming<'a> {
    pattern: GraphPattern,
    graph: Rc<dyn Dataset<'a>>,
    dataset: QueryDatasetSpecification,
    cancellation: Option<CancellationToken>,
    /// Started on first use.
    rows: Option<Rows<'a>>,
}

impl<'a> Upcoming<'a> {
    pub fn new(
        pattern: GraphPattern,
        graph: Rc<dyn Dataset<'a>>,
        dataset: QueryDatasetSpecification,
        cancellation: Option<CancellationToken>,
    ) -> Self {
        Self { pattern, graph, dataset, cancellation, rows: None }
    }

    /// An error ends them.
    fn solutions(&self, mut pattern: GraphPattern) -> Box<dyn Iterator<Item = QuerySolution> + 'a> {
        let evaluator = SparqlEvaluator::new().with_cancellation_token(self.cancellation.clone().unwrap_or_default());
        let complexity = Complexity::of(&mut pattern);
        match complexity.with_stack(self.graph.bind(evaluator, algebra::select(pattern), self.dataset.clone())) {
            Ok(QueryResults::Solutions(solutions)) => Box::new(solutions.map_while(Result::ok)),
            _ => Box::new(iter::empty()),
        }
    }

    fn rows(&mut self) -> &mut Rows<'a> {
        let rows = self.rows.take().unwrap_or_else(|| self.start().peekable());
        self.rows.insert(rows)
    }

    fn start(&self) -> Box<dyn Iterator<Item = Row> + 'a> {
        if let Some((predicate, object)) = as_one_edge(&self.pattern)
            && let Some(nodes) = self.graph.cheap_subjects(predicate, object)
        {
            return Box::new(nodes.map_while(Result::ok).map(|node| Row { node, graph: None }));
        }
        let as_row = |row: QuerySolution| Some(Row { node: row.get(0)?.clone(), graph: row.get(1).cloned() });
        Box::new(self.solutions(self.pattern.clone()).filter_map(as_row))
    }

    /// False if none of the next so many rows is the one.
    pub fn skip_past(&mut self, within: usize, is_the_one: impl Fn(&Row) -> bool) -> bool {
        self.rows().take(within).any(|row| is_the_one(&row))
    }

    /// Adds the nodes of at most so many rows, as far as they are in this graph.
    pub fn take(&mut self, most: usize, graph: Option<&Term>, nodes: &mut Vec<Term>) {
        let rows = self.rows();
        nodes.extend(iter::from_fn(|| rows.next_if(|row| row.is_in(graph))).take(most).map(|row| row.node));
    }

    /// How many rows there are in all, up to `most`.
    pub fn count(&self, most: usize) -> usize {
        let rows = GraphPattern::Slice { inner: Box::new(self.pattern.clone()), start: 0, length: Some(most) };
        let count = variable("oxshex_count");
        let aggregates = vec![(count.clone(), AggregateExpression::CountSolutions { distinct: false })];
        let counted = GraphPattern::Group { inner: Box::new(rows), variables: Vec::new(), aggregates };
        match self.solutions(algebra::project(counted, [count])).next().as_ref().and_then(|row| row.get(0)) {
            Some(Term::Literal(count)) => count.value().parse().unwrap_or(0),
            _ => 0,
        }
    }
}

/// The predicate and the object, if the rows are those of `?node :predicate :object`.
fn as_one_edge(pattern: &GraphPattern) -> Option<(&NamedNode, &NamedNode)> {
    let GraphPattern::Project { inner, variables } = pattern else { return None };
    let GraphPattern::Bgp { patterns } = &**inner else { return None };
    match &patterns[..] {
        [
            TriplePattern {
                subject: TermPattern::Variable(node),
                predicate: NamedNodePattern::NamedNode(predicate),
                object: TermPattern::NamedNode(object),
            },
        ] if variables.first() == Some(node) => Some((predicate, object)),
        _ => None,
    }
}
