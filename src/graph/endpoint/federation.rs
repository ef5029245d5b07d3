//! Runs a query against an endpoint: the largest parts without local functions go there, and the rest stays here.

use super::EndpointGraph;
use super::complete::{Pattern, Row, has_fleeting_node};
use crate::algebra::{self, LOCAL_FUNCTIONS};
use crate::graph::GraphError;
use crate::graph::access::gathered;
use crate::graph::dataset::BoundQuery;
use crate::graph::term_evaluation::{QuadPattern, as_default_graph, bind_to_terms};
use crate::text::descend;
use oxigraph::model::{NamedNode, Variable};
use oxigraph::sparql::{
    QueryDatasetSpecification, QueryEvaluationError, QuerySolutionIter, ServiceHandler, SparqlEvaluator,
};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};
use std::sync::{Arc, OnceLock};

pub fn bind<'a>(
    graph: EndpointGraph,
    mut evaluator: SparqlEvaluator,
    mut query: Query,
    dataset: QueryDatasetSpecification,
) -> BoundQuery<'a> {
    let mut parts = Vec::new();
    split(algebra::pattern_of(&mut query), None, Position::Outermost, &mut parts);
    let is_joined = parts.len() > 1;
    for (number, part) in parts.into_iter().enumerate() {
        let variables = algebra::variables_of(&part).into();
        let pattern = match remote_pattern(part, &dataset) {
            Ok(pattern) => pattern,
            Err(error) => return Box::new(|| Err(QueryEvaluationError::Service(Box::new(error)))),
        };
        evaluator = evaluator.with_service_handler(
            service_name(number),
            RemotePart { graph: graph.clone(), pattern, variables, is_joined, rows: OnceLock::new() },
        );
    }
    // Only DESCRIBE still reads triples.
    let quads = move |pattern: QuadPattern<'_>| gathered(as_default_graph(&graph, pattern).collect());
    bind_to_terms(Box::new(quads), evaluator, query, QueryDatasetSpecification::new())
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

fn each_exists(mut expressions: Vec<&mut Expression>, mut visit: impl FnMut(&mut GraphPattern)) {
    while let Some(expression) = expressions.pop() {
        match expression {
            Expression::Exists(inner) => descend(|| visit(inner)),
            other => expressions.extend(algebra::operands(other)),
        }
    }
}

pub fn remote_pattern(mut pattern: GraphPattern, dataset: &QueryDatasetSpecification) -> Result<Pattern, GraphError> {
    let variables = algebra::variables_of(&pattern).into_iter().map(Variable::into_string).collect();
    make_portable(&mut pattern, dataset.default_graph_graphs().is_none(), &mut 0);
    Pattern::new(variables, format!("{{ {pattern} }}"), dataset)
}

/// Turns blank nodes into variables, since a label may not stand twice in a query, and spells out a union of graphs.
fn make_portable(pattern: &mut GraphPattern, is_union: bool, graphs: &mut usize) {
    let name_blank = |term: &mut TermPattern| {
        if let TermPattern::BlankNode(node) = term {
            *term = algebra::variable(&format!("ox_blank_{}", node.as_str().replace(['-', '.'], "_"))).into();
        }
    };
    let mut in_any_graph = |one: GraphPattern| {
        *graphs += 1;
        let named = GraphPattern::Graph {
            name: algebra::variable(&format!("ox_any{graphs}")).into(),
            inner: Box::new(one.clone()),
        };
        GraphPattern::Union { left: Box::new(one), right: Box::new(named) }
    };
    match pattern {
        GraphPattern::Bgp { patterns } => {
            patterns.iter_mut().flat_map(|triple| [&mut triple.subject, &mut triple.object]).for_each(name_blank);
            if is_union {
                *pattern = patterns
                    .drain(..)
                    .map(|triple| in_any_graph(GraphPattern::Bgp { patterns: vec![triple] }))
                    .reduce(algebra::join)
                    .unwrap_or_default();
            }
        }
        GraphPattern::Path { subject, object, .. } => {
            [subject, object].into_iter().for_each(name_blank);
            if is_union {
                *pattern = in_any_graph(std::mem::take(pattern));
            }
        }
        _ => {
            let is_union = is_union && !matches!(pattern, GraphPattern::Graph { .. });
            let (inputs, expressions) = algebra::parts(pattern);
            inputs.into_iter().for_each(|input| descend(|| make_portable(input, is_union, graphs)));
            each_exists(expressions, |inner| make_portable(inner, is_union, graphs));
        }
    }
}

struct RemotePart {
    graph: EndpointGraph,
    pattern: Pattern,
    variables: Arc<[Variable]>,
    is_joined: bool,
    rows: OnceLock<Arc<[Row]>>,
}

impl ServiceHandler for RemotePart {
    type Error = GraphError;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, GraphError> {
        let rows = match self.rows.get() {
            Some(rows) => Arc::clone(rows),
            None => self.graph.solutions(&self.pattern)?.into(),
        };
        if self.rows.set(Arc::clone(&rows)).is_ok() && self.is_joined && rows.iter().any(has_fleeting_node) {
            return Err(GraphError::new(
                "this query would compare blank nodes from separate requests to the endpoint; put the shex: calls outside the patterns that share them",
            ));
        }
        Ok(QuerySolutionIter::from_tuples(
            Arc::clone(&self.variables),
            (0..rows.len()).map(move |row| Ok(rows[row].clone())),
        ))
    }
}
