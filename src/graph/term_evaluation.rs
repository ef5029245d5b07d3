//! SPARQL over plain terms, for the back ends that have no evaluator of their own.

use super::access::gathered;
use super::dataset::BoundQuery;
use super::{GraphAccess, GraphError, GraphScope, Matches};
use crate::sparql_syntax::{algebra, cancellation, complexity::Complexity};
use oxigraph::model::{GraphNameRef, NamedNodeRef, Quad, Term, TermRef};
use oxigraph::sparql::{CancellationToken, QueryDatasetSpecification, QueryResults, SparqlEvaluator};
use spareval::{InternalQuad, QueryableDataset};
use spargebra::Query;
use std::iter;

/// A quad pattern; `None` matches anything, in the graph position the default graph too.
#[derive(Clone, Copy)]
pub struct QuadPattern<'a> {
    pub subject: Option<TermRef<'a>>,
    pub predicate: Option<NamedNodeRef<'a>>,
    pub object: Option<TermRef<'a>>,
    pub graph: Option<GraphNameRef<'a>>,
}

type Matcher<'a> = Box<dyn Fn(QuadPattern<'_>) -> Matches<'a, Quad> + 'a>;

struct Terms<'a>(Matcher<'a>);

impl<'a> QueryableDataset<'a> for Terms<'a> {
    type InternalTerm = Term;
    type Error = GraphError;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
        graph_name: Option<Option<&Term>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Term>, GraphError>> + use<'a> {
        let pattern = || {
            let predicate = match predicate {
                Some(Term::NamedNode(predicate)) => Some(predicate.as_ref()),
                Some(_) => return None,
                None => None,
            };
            let graph = match graph_name {
                Some(Some(Term::NamedNode(name))) => Some(name.as_ref().into()),
                Some(Some(Term::BlankNode(name))) => Some(name.as_ref().into()),
                Some(Some(_)) => return None,
                Some(None) => Some(GraphNameRef::DefaultGraph),
                None => None,
            };
            Some(QuadPattern { subject: subject.map(Term::as_ref), predicate, object: object.map(Term::as_ref), graph })
        };
        pattern().map_or_else(|| Box::new(iter::empty()) as Matches<'a, Quad>, &self.0).map(|quad| {
            let Quad { subject, predicate, object, graph_name } = quad?;
            Ok(InternalQuad {
                subject: subject.into(),
                predicate: predicate.into(),
                object,
                graph_name: graph_term(graph_name.as_ref()).map(TermRef::into_owned),
            })
        })
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<Term, GraphError>> + use<'a> {
        let quads = self.internal_quads_for_pattern(None, None, None, None);
        super::distinct(Box::new(quads.filter_map(|quad| quad.map(|quad| quad.graph_name).transpose())))
    }

    fn internalize_term(&self, term: Term) -> Result<Term, GraphError> {
        Ok(term)
    }

    fn externalize_term(&self, term: Term) -> Result<Term, GraphError> {
        Ok(term)
    }
}

pub fn graph_term(graph: GraphNameRef<'_>) -> Option<TermRef<'_>> {
    match graph {
        GraphNameRef::NamedNode(name) => Some(name.into()),
        GraphNameRef::BlankNode(name) => Some(name.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

pub fn bind_to_terms<'a>(
    quads: Matcher<'a>,
    evaluator: SparqlEvaluator,
    query: Query,
    dataset: QueryDatasetSpecification,
) -> BoundQuery<'a> {
    let mut prepared = evaluator.for_query(query);
    *prepared.dataset_mut() = dataset;
    Box::new(move || prepared.on_queryable_dataset(Terms(quads)).execute())
}

/// Runs a selector query, whose default graph is the scope unless it says `FROM`.
pub fn run_selector<'a>(
    query: &Query,
    scope: &GraphScope,
    cancellation: Option<CancellationToken>,
    bind: impl FnOnce(SparqlEvaluator, Query, QueryDatasetSpecification) -> BoundQuery<'a>,
) -> Matches<'a, Term> {
    let evaluator = SparqlEvaluator::new();
    #[cfg(feature = "http")]
    let evaluator = evaluator.without_default_http_service_handler();
    let dataset = query.dataset().map_or_else(|| scope.as_dataset(), |from| from.clone().into());
    let mut query = query.clone();
    let complexity = Complexity::of(algebra::pattern_of(&mut query));
    let results = match cancellation {
        None => complexity.with_stack(bind(evaluator, query, dataset)),
        Some(token) => {
            let evaluator = cancellation::stop_joins_in_memory(algebra::pattern_of(&mut query), evaluator, &token);
            let bound = bind(evaluator.with_cancellation_token(token.clone()), query, dataset);
            complexity.with_stack(bound).and_then(|results| cancellation::until_cancelled(results, token))
        }
    };
    match results {
        Ok(QueryResults::Solutions(solutions)) => Box::new(solutions.filter_map(|solution| {
            solution.map(|solution| solution.get(0).cloned()).map_err(GraphError::from).transpose()
        })),
        Ok(_) => gathered(Err(GraphError::new("a selector must be a SELECT query"))),
        Err(error) => gathered(Err(error.into())),
    }
}

/// The quads of a dataset that has this graph as its default graph, and no other.
pub fn as_default_graph<'a>(graph: &'a dyn GraphAccess, pattern: QuadPattern<'_>) -> Matches<'a, Quad> {
    if pattern.graph.is_some_and(|name| !name.is_default_graph()) {
        return Box::new(iter::empty());
    }
    Box::new(
        graph
            .triples(pattern.subject, pattern.predicate, pattern.object)
            .map(|triple| Ok(triple?.in_graph(GraphNameRef::DefaultGraph))),
    )
}

/// The values of a `SELECT` query's first variable on any graph.
pub(crate) fn first_column<'a>(graph: &'a dyn GraphAccess, query: &Query) -> Matches<'a, Term> {
    let bind = |evaluator, query, dataset| {
        bind_to_terms(Box::new(move |pattern| as_default_graph(graph, pattern)), evaluator, query, dataset)
    };
    graph.select(query).unwrap_or_else(|| run_selector(query, &GraphScope::Default, None, bind))
}
