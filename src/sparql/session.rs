//! The state behind the `shex:` calls of one query.
//!
//! Oxigraph wants custom functions that are `Send` and `'static`, which a snapshot is not. But it evaluates on the
//! thread that reads the results, so the session is lent to the functions through a thread-local for each step.

use super::QueryError;
use super::prefetch::{InGraph, Prefetcher};
use super::rewrite::{CallSite, function_name};
use super::upcoming::Upcoming;
use crate::engine::{Cache, ValidationError, Validator};
use crate::graph::dataset::BoundQuery;
use crate::graph::{Dataset, GraphScope};
use crate::result::Violation;
use crate::schema::ShapeLabel;
use crate::validation::{Outlook, Worker};
use lru::LruCache;
use oxigraph::model::{Literal, NamedOrBlankNode, Term};
use oxigraph::sparql::{
    QueryDatasetSpecification, QueryEvaluationError, QueryResults, QuerySolutionIter, QueryTripleIter, SparqlEvaluator,
};
use scoped_tls_hkt::scoped_thread_local;
use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::Arc;

/// How many named graphs keep their working memory.
const OPEN_GRAPHS: NonZeroUsize = NonZeroUsize::new(16).unwrap();

trait Calls {
    fn call(&self, site: usize, arguments: &[Term]) -> Option<Term>;
}

scoped_thread_local!(static SESSION: for<'a> &'a (dyn Calls + 'a));

pub fn with_functions(evaluator: SparqlEvaluator, sites: usize) -> SparqlEvaluator {
    (0..sites).fold(evaluator, |evaluator, site| {
        evaluator.with_custom_function(function_name(site), move |arguments| {
            SESSION.with(|session| session.call(site, arguments))
        })
    })
}

pub struct Session<'a> {
    validator: Validator,
    graph: Rc<dyn Dataset<'a>>,
    dataset: QueryDatasetSpecification,
    cache: Arc<Cache>,
    version: u64,
    sites: Vec<CallSite>,
    state: RefCell<State<'a>>,
}

struct State<'a> {
    in_default_graph: Option<InGraph<'a>>,
    in_named_graphs: LruCache<Term, InGraph<'a>>,
    prefetchers: Vec<Prefetcher<'a>>,
    /// A function can only return "no value", so its error waits here for the next step of the results.
    error: Option<ValidationError>,
}

impl<'a> Session<'a> {
    pub fn new(
        validator: Validator,
        graph: &(dyn Dataset<'a> + 'a),
        dataset: QueryDatasetSpecification,
        cache: Arc<Cache>,
        mut sites: Vec<CallSite>,
        may_stop_early: bool,
    ) -> Self {
        let graph: Rc<dyn Dataset<'a>> = graph.rescoped(GraphScope::of(&dataset)).into();
        let mut prefetchers = Vec::new();
        for site in &mut sites {
            let upcoming = site
                .upcoming
                .take()
                .map(|rows| Upcoming::new(rows, Rc::clone(&graph), dataset.clone(), validator.cancellation.clone()));
            prefetchers.push(Prefetcher::new(upcoming, if may_stop_early { Outlook::none() } else { Outlook::new() }));
        }
        let state =
            State { in_default_graph: None, in_named_graphs: LruCache::new(OPEN_GRAPHS), prefetchers, error: None };
        Self { validator, graph, dataset, version: cache.version(), cache, sites, state: RefCell::new(state) }
    }

    pub fn run(self, query: BoundQuery<'a>) -> Result<QueryResults<'a>, QueryError> {
        Ok(match self.step(query)?? {
            results if self.sites.is_empty() => results,
            QueryResults::Solutions(solutions) => {
                QuerySolutionIter::new(solutions.variables().into(), self.attend(solutions)).into()
            }
            QueryResults::Graph(triples) => QueryTripleIter::new(self.attend(triples)).into(),
            boolean => boolean,
        })
    }

    fn step<T>(&self, work: impl FnOnce() -> T) -> Result<T, ValidationError> {
        let outcome = SESSION.set(self, work);
        self.state.borrow_mut().error.take().map_or(Ok(outcome), Err)
    }

    /// The results, ending with the first error of a function.
    fn attend<T>(
        self,
        results: impl Iterator<Item = Result<T, QueryEvaluationError>> + 'a,
    ) -> impl Iterator<Item = Result<T, QueryEvaluationError>> + 'a {
        let mut results = Some(results);
        std::iter::from_fn(move || {
            self.step(|| results.as_mut()?.next()).unwrap_or_else(|error| {
                results = None;
                Some(Err(QueryEvaluationError::Dataset(Box::new(error))))
            })
        })
    }

    fn enter(&self, graph: Rc<dyn Dataset<'a>>) -> InGraph<'a> {
        let cache = self.cache.view(graph.scope(), self.version);
        InGraph { worker: Worker::new(&self.validator, graph.clone(), cache), graph }
    }

    /// A graph that `FROM NAMED` leaves out is empty.
    fn named_graph(&self, name: &Term) -> Rc<dyn Dataset<'a>> {
        let is_available = |name: &NamedOrBlankNode| {
            self.dataset.available_named_graphs().is_none_or(|available| available.contains(name))
        };
        let name = NamedOrBlankNode::try_from(name.clone()).ok().filter(is_available);
        self.graph.rescoped(GraphScope::Graphs(name.into_iter().map(Into::into).collect())).into()
    }

    fn answer(
        &self,
        state: &mut State<'a>,
        number: usize,
        arguments: &[Term],
    ) -> Result<Option<Term>, ValidationError> {
        let site = &self.sites[number];
        let (node, graph) = (&arguments[0], arguments.last().filter(|_| site.has_graph));
        let goal = match (site.goal, arguments.get(1)) {
            (Some(goal), _) => goal,
            (None, Some(Term::NamedNode(shape))) => self.validator.goal(&ShapeLabel::Iri(shape.clone()))?,
            (None, other) => {
                return Err(ValidationError::UnknownShape(format!(
                    "{} is not the IRI of a shape",
                    other.unwrap_or(node)
                )));
            }
        };
        let place = match graph {
            None => state.in_default_graph.get_or_insert_with(|| self.enter(Rc::clone(&self.graph))),
            Some(name) => state.in_named_graphs.get_or_insert_mut_ref(name, || self.enter(self.named_graph(name))),
        };
        let conforms = state.prefetchers[number].verdict(place, node, graph, goal)?;
        Ok(match (site.wants_reason, conforms) {
            (false, _) => Some(Literal::from(conforms).into()),
            (true, true) => None,
            (true, false) => {
                let worker = &mut place.worker;
                let violations = worker.explainer.explain(&mut worker.typing, node.as_ref(), goal)?;
                worker.end_single();
                Some(Literal::from(Violation::as_reason(&violations)).into())
            }
        })
    }
}

impl Calls for Session<'_> {
    fn call(&self, site: usize, arguments: &[Term]) -> Option<Term> {
        let state = &mut *self.state.borrow_mut();
        if state.error.is_some() {
            return None;
        }
        self.answer(state, site, arguments).unwrap_or_else(|error| {
            state.error = Some(error);
            None
        })
    }
}
