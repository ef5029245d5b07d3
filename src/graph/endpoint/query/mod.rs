//! Runs a user's query against an endpoint, which cannot evaluate the `shex:` functions.
//!
//! All the data that the query needs is downloaded first, so that a failed request is an error and never an empty
//! `EXISTS`. Then Oxigraph evaluates what is left of the query, here. Take
//!
//! ```sparql
//! SELECT * { ?s a :Issue BIND(shex:conforms(?s, :S) AS ?ok) OPTIONAL { ?s :title ?title } }
//! ```
//!
//! 1. `?s a :Issue` is the largest part without a local function. It is sent whole, and a table of its rows takes its
//!    place in the query.
//! 2. That table shows all the values that `?s` can have: its *domain*.
//! 3. Only titles of those nodes can matter. They are asked for with `VALUES ?s { … }` and kept as triples, and
//!    `?s :title ?title` stays in the query to match them.

mod domains;
mod download;
mod expressions;
mod local;
mod paths;
mod place;
mod plan;
mod portable;
mod print;
mod round_trip;
mod triples;

use super::look_ups;
use super::memory::Slot;
use super::remote::Remote;
use crate::graph::access::gathered;
use crate::graph::term_evaluation::{QuadPattern, as_default_graph, bind_to_terms};
use crate::graph::{Direction, GraphAccess, GraphError, GraphScope};
use crate::sparql_syntax::algebra;
use local::{LocalCopy, Table};
use oxigraph::model::Term;
use oxigraph::sparql::{QueryDatasetSpecification, QueryEvaluationError, QueryResults, SparqlEvaluator};
use plan::{Purpose, localise};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use std::mem::take;
use std::sync::{Arc, Mutex, PoisonError};

/// What was downloaded for the latest query. Its `shex:` calls look ahead in that, and so download nothing twice.
#[derive(Clone, Default)]
pub struct LatestDownload(Arc<Mutex<Arc<LocalCopy>>>);

/// `graph` is the query's default graph, which `DESCRIBE` reads.
pub fn run<'a>(
    remote: &Remote,
    graph: impl GraphAccess + 'a,
    latest: &LatestDownload,
    evaluator: SparqlEvaluator,
    mut query: Query,
    dataset: QueryDatasetSpecification,
) -> Result<QueryResults<'a>, QueryEvaluationError> {
    if let Some((call, rows)) = algebra::as_upcoming_rows(algebra::pattern_of(&mut query)) {
        let copy = Arc::clone(&latest.0.lock().unwrap_or_else(PoisonError::into_inner));
        *rows = copy.rows_before.get(&call).cloned().unwrap_or_else(algebra::no_rows);
        return copy.evaluate(evaluator, query);
    }
    if let Query::Ask { pattern, .. } = &mut query {
        *pattern = GraphPattern::Slice { inner: Box::new(take(pattern)), start: 0, length: Some(1) };
    }
    let is_describe = matches!(query, Query::Describe { .. });
    let purpose = if is_describe { Purpose::Nodes } else { Purpose::Rows };
    let copy = Arc::new(localise(remote, &mut query, dataset, purpose).map_err(unanswered)?);
    *latest.0.lock().unwrap_or_else(PoisonError::into_inner) = Arc::clone(&copy);
    if is_describe { describe(remote, graph, &copy, evaluator, query) } else { copy.evaluate(evaluator, query) }
}

/// The values of a `SELECT` query's first variable.
pub fn select(remote: &Remote, query: &Query) -> Result<Vec<Term>, GraphError> {
    let dataset = query.dataset().map_or_else(|| remote.scope.as_dataset(), |from| from.clone().into());
    let mut query = query.clone();
    let pattern = algebra::pattern_of(&mut query);
    let Some(first) = algebra::variables_of(pattern).into_iter().next() else { return Ok(Vec::new()) };
    *pattern = GraphPattern::Distinct { inner: Box::new(algebra::project(take(pattern), [first])) };
    let copy = localise(remote, &mut query, dataset, Purpose::Nodes)?;
    Ok(all_values(copy.evaluate(SparqlEvaluator::new().without_default_http_service_handler(), query)?)?)
}

/// Finds the nodes, fetches their triples in batches, and lets Oxigraph describe them.
fn describe<'a>(
    remote: &Remote,
    graph: impl GraphAccess + 'a,
    copy: &LocalCopy,
    evaluator: SparqlEvaluator,
    mut query: Query,
) -> Result<QueryResults<'a>, QueryEvaluationError> {
    let base_iri = query.base_iri().cloned();
    let select = Query::Select { dataset: None, pattern: take(algebra::pattern_of(&mut query)), base_iri };
    let nodes = all_values(copy.evaluate(evaluator.clone(), select)?)?;
    let slot = |node: &Term| Slot { node: node.clone(), direction: Direction::Outgoing, predicate: None };
    look_ups::read(remote, &nodes.iter().map(slot).collect::<Vec<_>>()).map_err(unanswered)?;

    let variables = [algebra::variable("node")];
    let table = Table::new(0, variables.to_vec(), nodes.into_iter().map(|node| vec![Some(node)]).collect());
    *algebra::pattern_of(&mut query) = algebra::project(table.as_pattern(|_| true), variables);
    let quads = move |pattern: QuadPattern<'_>| gathered(as_default_graph(&graph, pattern).collect());
    bind_to_terms(Box::new(quads), table.offered_to(evaluator), query, GraphScope::Default.as_dataset())()
}

fn all_values(results: QueryResults<'_>) -> Result<Vec<Term>, QueryEvaluationError> {
    let mut values = Vec::new();
    if let QueryResults::Solutions(solutions) = results {
        for solution in solutions {
            values.extend(solution?.values().iter().flatten().cloned());
        }
    }
    Ok(values)
}

fn unanswered(error: GraphError) -> QueryEvaluationError {
    QueryEvaluationError::Service(Box::new(error))
}
