//! Runs a query against an endpoint: the largest parts without local functions go there, and the rest stays here.

use super::EndpointGraph;
use super::complete::{Row, has_fleeting_node};
use super::portable::remote_pattern;
use crate::algebra::{self, LOCAL_FUNCTIONS, each_exists};
use crate::graph::access::gathered;
use crate::graph::dataset::BoundQuery;
use crate::graph::term_evaluation::{QuadPattern, as_default_graph, bind_to_terms};
use crate::graph::{GraphError, GraphScope};
use crate::text::descend;
use oxigraph::model::{NamedNode, Variable};
use oxigraph::sparql::{
    QueryDatasetSpecification, QueryEvaluationError, QuerySolutionIter, ServiceHandler, SparqlEvaluator,
};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::NamedNodePattern;
use std::convert::Infallible;
use std::sync::Arc;

pub fn bind<'a>(
    graph: EndpointGraph,
    mut evaluator: SparqlEvaluator,
    mut query: Query,
    dataset: QueryDatasetSpecification,
) -> BoundQuery<'a> {
    Box::new(move || {
        let mut parts = Vec::new();
        split(algebra::pattern_of(&mut query), None, Position::Outermost, &mut parts);
        let is_joined = parts.len() > 1;
        // All are fetched first, since EXISTS would take a failed request for an answer.
        for (number, part) in parts.into_iter().enumerate() {
            let part = RemotePart::fetch(&graph, part, &dataset, is_joined);
            let part = part.map_err(|error| QueryEvaluationError::Service(Box::new(error)))?;
            evaluator = evaluator.with_service_handler(service_name(number), part);
        }
        // Only DESCRIBE still reads triples.
        let graph = graph.with_scope(GraphScope::of(&dataset));
        let quads = move |pattern: QuadPattern<'_>| gathered(as_default_graph(&graph, pattern).collect());
        bind_to_terms(Box::new(quads), evaluator, query, QueryDatasetSpecification::new())()
    })
}

fn service_name(number: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("urn:oxshex:remote:{number}"))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    /// Where the order of the rows is that of the results, which a sub-select would lose.
    Outermost,
    Inner,
    /// Evaluated with values from outside, which the endpoint would not have.
    Correlated,
}

fn split(
    pattern: &mut GraphPattern,
    graph: Option<&NamedNodePattern>,
    position: Position,
    parts: &mut Vec<GraphPattern>,
) {
    let is_leaf =
        matches!(pattern, GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Service { .. });
    let keeps_order =
        |pattern: &GraphPattern| position == Position::Outermost && matches!(pattern, GraphPattern::OrderBy { .. });
    if matches!(pattern, GraphPattern::Values { .. }) || (graph.is_none() && *pattern == GraphPattern::default()) {
        return;
    }
    if is_leaf
        || (position != Position::Correlated
            && !algebra::contains(pattern, &|name| name.as_str().starts_with(LOCAL_FUNCTIONS), &keeps_order))
    {
        let part = graph.into_iter().fold(std::mem::take(pattern), |inner, name| GraphPattern::Graph {
            name: name.clone(),
            inner: Box::new(inner),
        });
        let declared = GraphPattern::Values { variables: algebra::variables_of(&part), bindings: Vec::new() };
        *pattern =
            GraphPattern::Service { name: service_name(parts.len()).into(), inner: Box::new(declared), silent: false };
        return parts.push(part);
    }
    if let GraphPattern::Graph { name, inner } = pattern {
        descend(|| split(inner, Some(name), position, parts));
        *pattern = std::mem::take(inner);
        return;
    }
    let is_modifier = matches!(
        pattern,
        GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
    );
    let below = if position == Position::Outermost && !is_modifier { Position::Inner } else { position };
    let is_lateral = matches!(pattern, GraphPattern::Lateral { .. });
    let (inputs, expressions) = algebra::parts(pattern);
    for (number, input) in inputs.into_iter().enumerate() {
        descend(|| split(input, graph, if is_lateral && number == 1 { Position::Correlated } else { below }, parts));
    }
    each_exists(expressions, |inner| split(inner, graph, Position::Correlated, parts));
}

struct RemotePart {
    variables: Arc<[Variable]>,
    rows: Arc<[Row]>,
}

impl RemotePart {
    fn fetch(
        graph: &EndpointGraph,
        part: GraphPattern,
        dataset: &QueryDatasetSpecification,
        is_joined: bool,
    ) -> Result<Self, GraphError> {
        let variables = algebra::variables_of(&part).into();
        let rows = graph.solutions(&remote_pattern(part, dataset)?)?;
        if is_joined && rows.iter().any(has_fleeting_node) {
            return Err(GraphError::new(
                "this query would compare blank nodes from separate requests to the endpoint; put the shex: calls outside the patterns that share them",
            ));
        }
        Ok(Self { variables, rows: rows.into() })
    }
}

impl ServiceHandler for RemotePart {
    type Error = Infallible;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, Infallible> {
        let rows = Arc::clone(&self.rows);
        Ok(QuerySolutionIter::from_tuples(
            Arc::clone(&self.variables),
            (0..rows.len()).map(move |row| Ok(rows[row].clone())),
        ))
    }
}
