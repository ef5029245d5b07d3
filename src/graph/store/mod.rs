//! The back end for Oxigraph stores and transactions.

mod columns;
mod cursor;
mod extract;
mod focus;
mod functions;
mod joining;
mod ledger;
mod look_ups;
mod parallel;
mod pass;
mod plan;
mod queries;
mod reader;
mod requests;
mod route;
mod scan_memory;
mod scanning;
mod scans;
mod snapshot;
mod sweep;

use super::access::{Scanner, mentions_by_pattern};
use super::dataset::{BoundQuery, Dataset, Queryable};
use super::term_evaluation::{QuadPattern, bind_to_terms, run_selector};
use super::{
    Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphOpener, GraphScope, LookUp, Matches, distinct,
};
use look_ups::LookUps;
use oxigraph::model::{NamedNode, NamedNodeRef, Term, TermRef, Triple};
use oxigraph::sparql::{CancellationToken, PreparedSparqlQuery, QueryDatasetSpecification, SparqlEvaluator};
use oxigraph::store::{Store, Transaction};
use reader::{Reader, State};
pub(crate) use scan_memory::ScanMemory;
pub(crate) use scans::ScanSettings;
use scans::Scans;
pub(crate) use snapshot::Snapshot;
use spareval::ExpressionTerm;
use spargebra::Query;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

/// A graph in an Oxigraph store, read where it lies.
///
/// A small job looks its nodes up one by one. When that has cost about what scanning a predicate would, the predicate
/// is scanned, and kept until this graph is dropped; see
/// [`with_scan_memory`](crate::ValidatorBuilder::with_scan_memory).
///
/// ```
/// use oxigraph::model::{GraphNameRef, NamedNodeRef, QuadRef};
/// use oxigraph::store::Store;
/// use oxshex::graph::{GraphAccess, StoreGraph};
///
/// let store = Store::new()?;
/// let before = StoreGraph::snapshot(&store)?;
/// let ex = NamedNodeRef::new("http://example.org/x")?;
/// store.insert(QuadRef::new(ex, ex, ex, GraphNameRef::DefaultGraph))?;
/// assert_eq!(before.triples(None, None, None).count(), 0);
/// assert_eq!(StoreGraph::snapshot(&store)?.triples(None, None, None).count(), 1);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub struct StoreGraph<'a> {
    reader: Rc<Reader<'a>>,
    scope: GraphScope,
    scans: Arc<Scans>,
    look_ups: LookUps,
}

impl<'a> StoreGraph<'a> {
    /// The store as it is now. Later writes are neither seen nor held up. One thread reads it; for more, let a
    /// [`LiveStore`](crate::LiveStore) own the writes.
    pub fn snapshot(store: &Store) -> Result<Self, GraphError> {
        let snapshot = Snapshot::current(store);
        snapshot.pin(1);
        Ok(Self::of_snapshot(Arc::new(snapshot)))
    }

    /// A store that nobody writes to while this graph is in use, such as one opened read-only.
    ///
    /// Several threads can read it. A write meanwhile would make verdicts mix the old data with the new.
    pub fn unchanging(store: &Store) -> Self {
        Self::of_snapshot(Arc::new(Snapshot::current(store)))
    }

    /// What a transaction sees, its own writes included.
    pub fn transaction(transaction: &'a Transaction<'_>) -> Self {
        Self::new(Rc::new(Reader::new(State::Transaction(transaction), None)), GraphScope::Default)
    }

    pub(crate) fn of_snapshot(snapshot: Arc<Snapshot>) -> Self {
        Self::new(Rc::new(Reader::new(State::Committed(snapshot), None)), GraphScope::Default)
    }

    fn new(reader: Rc<Reader<'a>>, scope: GraphScope) -> Self {
        Self { reader, scope, scans: Arc::default(), look_ups: LookUps::default() }
    }

    /// Chooses the graphs to validate; at first it is the default graph.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        Self::new(self.reader, scope)
    }

    /// Opens this graph elsewhere, given the same state.
    fn opener<'s>(&self, state: State<'s>) -> Option<impl FnOnce() -> StoreGraph<'s> + Send + use<'s>> {
        let (cursor, scope, scans) = (state.spare_cursor()?, self.scope.clone(), Arc::clone(&self.scans));
        Some(move || StoreGraph { scans, ..StoreGraph::new(Rc::new(Reader::new(state, Some(cursor))), scope) })
    }

    /// That of the validator which works on this graph.
    fn cancellation(&self) -> Option<CancellationToken> {
        self.scans.accounts().settings.as_ref()?.cancellation.clone()
    }

    /// `None` if a commit has taken the store beyond this graph's state.
    fn select_in_store(&self, query: &Query) -> Option<Matches<'a, Term>> {
        let mut is_current = true;
        let nodes = run_selector(query, &self.scope, self.cancellation(), |evaluator, query, dataset| {
            let bound = self.reader.state.bind_exactly(prepared(evaluator, query, dataset));
            is_current = bound.is_some();
            Box::new(move || bound.map_or(Ok(false.into()), |bound| bound.execute()))
        });
        if is_current { Some(nodes) } else { None }
    }
}

fn prepared(evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> PreparedSparqlQuery {
    let mut prepared = evaluator.for_query(query);
    *prepared.dataset_mut() = dataset;
    prepared
}

impl GraphAccess for StoreGraph<'_> {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let in_graph = |graph| self.reader.quads(QuadPattern { subject, predicate, object, graph });
        let quads = match self.scope.graphs() {
            None => in_graph(None),
            Some([graph]) => in_graph(Some(graph.as_ref())),
            Some(graphs) => Box::new(
                graphs.iter().map(|graph| in_graph(Some(graph.as_ref()))).collect::<Vec<_>>().into_iter().flatten(),
            ),
        };
        let triples = Box::new(quads.map(|quad| Ok(quad?.into())));
        if self.scope.may_repeat() { distinct(triples) } else { triples }
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        self.look_up(nodes, look_up, found)
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        self.nodes_of(pattern)
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        if !self.reader.state.is_pinned() {
            return mentions_by_pattern(self, node);
        }
        // A cursor would read all the quads of a pattern, but can stop counting them.
        self.reader.with_cursor(|cursor| {
            Ok(cursor.count(&self.scope, [Some(node), None, None], 0)?.is_none()
                || cursor.count(&self.scope, [None, None, Some(node)], 0)?.is_none())
        })
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        if let Some(nodes) = self.select_in_store(query) {
            return Some(nodes);
        }
        Some(run_selector(query, &self.scope, self.cancellation(), |evaluator, query, dataset| {
            bind_to_terms(Box::new(|pattern| self.reader.quads(pattern)), evaluator, query, dataset)
        }))
    }

    fn rewrites_literals(&self) -> bool {
        true
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        let open = self.opener(self.reader.state.clone())?;
        Some(Box::new(move || Box::new(open())))
    }

    fn scanner(&self) -> Option<&dyn Scanner> {
        Some(self)
    }
}

impl Scanner for StoreGraph<'_> {
    fn allow(&self, settings: ScanSettings) {
        self.scans.accounts().settings = Some(settings);
    }

    fn foresee(&self, done: usize, nodes: usize, is_to_the_end: bool) {
        self.scans.accounts().ledger.foresee(done, nodes, is_to_the_end);
    }

    fn count(&self, pattern: &FocusPattern, most: usize) -> Result<usize, GraphError> {
        let (predicate, other_end) = (pattern.predicate().map(Into::into), pattern.other_end());
        let triple = match pattern.direction {
            Direction::Outgoing => [None, predicate, other_end],
            Direction::Incoming => [other_end, predicate, None],
        };
        Ok(self.reader.with_cursor(|cursor| cursor.count(&self.scope, triple, most))?.unwrap_or(most))
    }
}

impl<'a> Queryable<'a> for StoreGraph<'a> {
    fn scope(&self) -> &GraphScope {
        &self.scope
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(Self::new(Rc::clone(&self.reader), scope))
    }

    fn for_a_lasting_thread(&self) -> Option<GraphOpener<'static>> {
        let State::Committed(snapshot) = &self.reader.state else { return None };
        let open = self.opener(State::Committed(Arc::clone(snapshot)))?;
        Some(Box::new(move || Box::new(open())))
    }

    fn cheap_subjects(&self, predicate: &NamedNode, object: &NamedNode) -> Option<Matches<'a, Term>> {
        let (predicate, other_end) = (Some(predicate.clone()), Some(object.clone().into()));
        self.nodes_that_a_sweep_takes_over(&FocusPattern { direction: Direction::Outgoing, predicate, other_end })
    }

    /// Oxigraph gives each query a snapshot of its own, which is that of a [`StoreGraph::snapshot`] only if
    /// nothing was committed between the two.
    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        let bound = self.reader.state.bind_latest(prepared(evaluator, query, dataset));
        Box::new(move || bound.execute())
    }
}

/// The term that a store gives back after this one was put in.
pub(crate) fn as_stored(term: TermRef<'_>) -> Term {
    ExpressionTerm::from(term.into_owned()).into()
}

impl fmt::Debug for StoreGraph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreGraph").field("scope", &self.scope).finish_non_exhaustive()
    }
}
