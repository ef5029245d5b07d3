//! The SPARQL functions `shex:conforms` and `shex:reason`.

#[cfg(feature = "geosparql")]
mod geosparql;
mod helpers;
mod prefetch;
mod rewrite;
mod session;
mod upcoming;

use crate::engine::{Cache, ValidationError, Validator};
use crate::graph::{Dataset, GraphError, GraphScope, StoreGraph};
use crate::sparql_syntax::{self, algebra, cancellation, complexity::Complexity, reshaping};
#[cfg(feature = "geosparql")]
pub use geosparql::with_geosparql;
use oxigraph::sparql::{
    CancellationToken, QueryDatasetSpecification, QueryEvaluationError, QueryResults, SparqlEvaluator,
};
use oxigraph::store::Store;
use rewrite::CallSite;
use session::Session;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser};
use std::fmt;
use std::sync::Arc;

/// A query or update that cannot be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// It is not SPARQL, or calls a `shex:` function wrongly.
    #[error("{0}")]
    Syntax(String),
    /// A `shex:` function has no answer.
    #[error(transparent)]
    Validation(#[from] ValidationError),
    /// Oxigraph could not evaluate it.
    #[error(transparent)]
    Evaluation(#[from] QueryEvaluationError),
}

impl From<GraphError> for QueryError {
    fn from(error: GraphError) -> Self {
        Self::Validation(error.into())
    }
}

/// A query that can call `shex:conforms(?node, <Shape>)`, `shex:conforms(?node)` and `shex:reason(?node, <Shape>)`.
///
/// The functions see the active graph as `FILTER EXISTS` does. If one has no answer the query fails: no row is
/// dropped in silence.
///
/// ```
/// use oxigraph::sparql::{QueryResults, SparqlEvaluator};
/// use oxigraph::store::Store;
///
/// let validator = oxshex::Validator::new("PREFIX : <http://example.org/> :Named { :name . }".parse()?)?;
/// let query = validator.prepare_query(SparqlEvaluator::new(), "ASK { FILTER(shex:conforms(:ada, :Named)) }")?;
/// assert!(matches!(query.on_store(&Store::new()?)?, QueryResults::Boolean(false)));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct PreparedQuery {
    pub(crate) validator: Validator,
    evaluator: SparqlEvaluator,
    query: Query,
    sites: Vec<CallSite>,
    /// In place of the query's own.
    dataset: Option<QueryDatasetSpecification>,
}

impl Validator {
    /// A SPARQL parser that knows `shex:` and the schema's prefixes and base.
    pub fn sparql_parser(&self) -> SparqlParser {
        sparql_syntax::parser(self.schema().namespaces())
    }

    /// Parses a query with [`sparql_parser`](Self::sparql_parser), to be run by this evaluator with its functions
    /// and services.
    pub fn prepare_query(&self, evaluator: SparqlEvaluator, query: &str) -> Result<PreparedQuery, QueryError> {
        self.prepare_query_with(&self.sparql_parser(), evaluator, query)
    }

    pub(crate) fn prepare_query_with(
        &self,
        parser: &SparqlParser,
        evaluator: SparqlEvaluator,
        query: &str,
    ) -> Result<PreparedQuery, QueryError> {
        let query = sparql_syntax::parse("query", query, |text| parser.clone().parse_query(text));
        self.prepare_parsed_query(evaluator, query.map_err(|error| QueryError::Syntax(error.to_string()))?)
    }

    /// As [`prepare_query`](Self::prepare_query), for a query that needs other prefixes or custom aggregates.
    pub fn prepare_parsed_query(
        &self,
        evaluator: SparqlEvaluator,
        mut query: Query,
    ) -> Result<PreparedQuery, QueryError> {
        reshaping::balance_chains(algebra::pattern_of(&mut query));
        let is_service = |pattern: &GraphPattern| matches!(pattern, GraphPattern::Service { .. });
        if !self.settings.allows_service && algebra::contains(algebra::pattern_of(&mut query), &|_| false, &is_service)
        {
            return Err(QueryError::Syntax("SERVICE is turned off".to_owned()));
        }
        let sites = rewrite::number_calls(self, algebra::pattern_of(&mut query))?;
        Ok(PreparedQuery {
            validator: self.clone(),
            evaluator: session::with_functions(evaluator, sites.len()),
            query,
            sites,
            dataset: None,
        })
    }
}

impl PreparedQuery {
    /// Sets the default graph and the named graphs, in place of `FROM`, `FROM NAMED` and the graph's own scope.
    pub fn with_dataset(mut self, dataset: QueryDatasetSpecification) -> Self {
        self.dataset = Some(dataset);
        self
    }

    /// Makes the union of all graphs the default graph, whatever `FROM` says. `FROM NAMED` still counts.
    #[cfg(feature = "server")]
    pub(crate) fn with_union_default_graph(self) -> Self {
        let mut dataset = self.dataset_in(&GraphScope::Union);
        dataset.set_default_graph_as_union();
        self.with_dataset(dataset)
    }

    #[cfg(feature = "server")]
    pub(crate) fn pattern(&mut self) -> &mut GraphPattern {
        algebra::pattern_of(&mut self.query)
    }

    /// Prepares for a graph that Oxigraph evaluates the whole query on, which an endpoint is not.
    pub(crate) fn for_a_store(mut self) -> Self {
        let pattern = algebra::pattern_of(&mut self.query);
        reshaping::pin_large_filters(pattern);
        if let Some(token) = &self.validator.cancellation {
            self.evaluator = cancellation::stop_joins_in_memory(pattern, self.evaluator, token);
        }
        self
    }

    /// `FROM NAMED` alone leaves the default graph empty, except that the union of all graphs stays, as in Oxigraph.
    fn dataset_in(&self, scope: &GraphScope) -> QueryDatasetSpecification {
        if let Some(dataset) = &self.dataset {
            return dataset.clone();
        }
        let Some(own) = self.query.dataset() else { return scope.as_dataset() };
        let mut dataset = QueryDatasetSpecification::from(own.clone());
        if own.default.is_empty() && *scope == GraphScope::Union {
            dataset.set_default_graph_as_union();
        }
        dataset
    }

    /// Ends the query with an error once the token is cancelled, even in the middle of a `shex:` call.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.validator.cancellation = Some(token.clone());
        Self { evaluator: self.evaluator.with_cancellation_token(token), ..self }
    }

    /// Runs the query on a store that others may be writing to.
    ///
    /// All `shex:` calls see one committed state, and nothing is cached beyond the query. The query's own patterns
    /// see a second snapshot, taken just after; a commit can fall between the two. For one snapshot, use a
    /// [`LiveStore`](crate::LiveStore) or [`StoreGraph::transaction`].
    pub fn on_store(self, store: &Store) -> Result<QueryResults<'static>, QueryError> {
        self.on(&StoreGraph::snapshot(store)?)
    }

    /// Runs the query on the dataset of a graph. That graph is the default graph unless the query says `FROM`.
    pub fn on<'a>(self, graph: &impl Dataset<'a>) -> Result<QueryResults<'a>, QueryError> {
        let cache = self.validator.new_cache();
        self.bind(graph, cache)()
    }

    /// Takes the snapshot now and leaves the work for later. The cache must be at the version of the graph.
    pub(crate) fn bind<'a>(
        mut self,
        graph: &(dyn Dataset<'a> + 'a),
        cache: Arc<Cache>,
    ) -> impl FnOnce() -> Result<QueryResults<'a>, QueryError> + use<'a> {
        let (dataset, token) = (self.dataset_in(graph.scope()), self.validator.cancellation.clone());
        let may_stop_early = may_stop_early(&mut self.query);
        let complexity = Complexity::of(algebra::pattern_of(&mut self.query));
        let bound = graph.bind(self.evaluator, self.query, dataset.clone());
        let session = Session::new(self.validator, graph, dataset, cache, self.sites, may_stop_early);
        move || {
            let results = complexity.with_stack(|| session.run(bound))?;
            let Some(token) = token else { return Ok(results) };
            Ok(cancellation::until_cancelled(results, token)?)
        }
    }
}

/// Whether the query can be over long before its rows are.
fn may_stop_early(query: &mut Query) -> bool {
    if matches!(query, Query::Ask { .. }) {
        return true;
    }
    let pattern = algebra::pattern_of(query);
    let mut has = |kind: fn(&GraphPattern) -> bool| algebra::contains(pattern, &|_| false, &kind);
    has(|pattern| matches!(pattern, GraphPattern::Slice { length: Some(_), .. }))
        && !has(|pattern| matches!(pattern, GraphPattern::OrderBy { .. } | GraphPattern::Group { .. }))
}

impl fmt::Debug for PreparedQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PreparedQuery").field("query", &self.query).finish_non_exhaustive()
    }
}
