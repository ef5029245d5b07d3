//! The back ends that SPARQL can run on.

use super::{GraphAccess, GraphOpener, GraphScope, Matches};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{NamedNode, Term};
use oxigraph::sparql::{QueryDatasetSpecification, QueryEvaluationError, QueryResults, SparqlEvaluator};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

/// A query that has its snapshot of the data and has done no work yet.
pub type BoundQuery<'a> = Box<dyn FnOnce() -> Result<QueryResults<'a>, QueryEvaluationError> + 'a>;

/// A graph that is part of an RDF dataset, so that a query can run on it. Only this crate's back ends are;
/// [`CustomGraph`](super::CustomGraph) makes one of yours.
pub trait Dataset<'a>: GraphAccess + Queryable<'a> + 'a {}

impl<'a, D: GraphAccess + Queryable<'a> + 'a> Dataset<'a> for D {}

/// Out of users' reach, which seals [`Dataset`].
pub trait Queryable<'a>: GraphAccess {
    fn scope(&self) -> &GraphScope;

    /// The names of the dataset's named graphs, found as they are needed.
    fn named_graphs(&self) -> Matches<'_, Term> {
        let each_graph = GraphPattern::Graph { name: variable("graph").into(), inner: Box::default() };
        let names = self.select(&algebra::select(algebra::project(each_graph, [variable("graph")])));
        names.unwrap_or_else(|| Box::new(std::iter::empty()))
    }

    /// Another graph of the same snapshot.
    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>>;

    /// The subjects of an edge in the order that a query gives them, if they may come cheaper than from one.
    fn cheap_subjects(&self, _predicate: &NamedNode, _object: &NamedNode) -> Option<Matches<'a, Term>> {
        None
    }

    /// As [`GraphAccess::for_another_thread`], for a thread that may outlive this graph.
    fn for_a_lasting_thread(&self) -> Option<GraphOpener<'static>> {
        None
    }

    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a>;
}
