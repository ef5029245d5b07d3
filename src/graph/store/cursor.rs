//! A query that stays open and answers requests one after another.
//!
//! Oxigraph offers a snapshot, and undecoded terms, only inside a query. So the requests are fed into one through
//! a `SERVICE`: `SELECT outputs { SERVICE <requests> { inputs } LATERAL { body } }`.

use crate::algebra;
use crate::graph::GraphError;
use crate::graph::dataset::BoundQuery;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolutionIter, ServiceHandler, SparqlEvaluator};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use std::convert::Infallible;
use std::iter;
use std::sync::{Arc, Mutex, PoisonError};

type Request = Vec<Option<Term>>;

pub struct Cursor<'a> {
    next_request: Arc<Mutex<Option<Request>>>,
    solutions: QuerySolutionIter<'a>,
    /// After an error, answers to the failed request may still be waiting.
    is_broken: bool,
}

struct Requests {
    inputs: Arc<[Variable]>,
    next: Arc<Mutex<Option<Request>>>,
}

impl ServiceHandler for Requests {
    type Error = Infallible;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, Infallible> {
        let next = Arc::clone(&self.next);
        // Running dry would end the query; an error passes through it and leaves it open.
        let requests = iter::repeat_with(move || {
            next.lock().unwrap_or_else(PoisonError::into_inner).take().ok_or(QueryEvaluationError::Cancelled)
        });
        Ok(QuerySolutionIter::from_tuples(Arc::clone(&self.inputs), requests))
    }
}

impl<'a> Cursor<'a> {
    pub fn open(
        inputs: &[Variable],
        body: GraphPattern,
        outputs: &[Variable],
        bind: impl FnOnce(SparqlEvaluator, Query) -> BoundQuery<'a>,
    ) -> Result<Self, GraphError> {
        let name = NamedNode::new_unchecked("urn:oxshex:requests");
        let declared = GraphPattern::Values { variables: inputs.to_vec(), bindings: Vec::new() };
        let requests = GraphPattern::Service { name: name.clone().into(), inner: Box::new(declared), silent: false };
        let query = algebra::select(algebra::project(algebra::lateral(requests, body), outputs));
        let next_request = Arc::default();
        let handler = Requests { inputs: inputs.into(), next: Arc::clone(&next_request) };
        // The optimiser might choose a join that reads all requests before it answers one.
        match bind(SparqlEvaluator::new().without_optimizations().with_service_handler(name, handler), query)()? {
            QueryResults::Solutions(solutions) => Ok(Self { next_request, solutions, is_broken: false }),
            _ => Err(GraphError::new("a SELECT query gave no solutions")),
        }
    }

    /// Passes each answer to `found`, with its values in the order of the outputs.
    pub fn ask(&mut self, request: Request, mut found: impl FnMut(&[Option<Term>])) -> Result<(), GraphError> {
        *self.next_request.lock().unwrap_or_else(PoisonError::into_inner) = Some(request);
        if self.is_broken {
            return Err(GraphError::new("the store failed on an earlier read"));
        }
        loop {
            match self.solutions.next() {
                Some(Ok(solution)) => found(solution.values()),
                Some(Err(QueryEvaluationError::Cancelled)) => return Ok(()),
                failure => {
                    self.is_broken = true;
                    return Err(failure
                        .and_then(Result::err)
                        .map_or_else(|| GraphError::new("the store ended a read early"), GraphError::from));
                }
            }
        }
    }
}
