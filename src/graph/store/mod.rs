//! The back end for Oxigraph stores and transactions.

mod cursor;
mod plan;
mod sieve;
mod snapshot;

use super::access::{focus_nodes_by_pattern, gathered, mentions_by_pattern, neighbourhoods_by_pattern};
use super::dataset::{BoundQuery, Dataset, Queryable};
use super::term_evaluation::{QuadPattern, bind_to_terms, run_selector};
use super::{
    Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphOpener, GraphScope, LookUp, Matches, distinct,
};
use crate::algebra::{self, variable};
use hashbrown::HashMap;
use oxigraph::model::{NamedNodeRef, NamedOrBlankNodeRef, Quad, Term, TermRef, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};
use oxigraph::store::{Store, Transaction};
use plan::Plan;
use snapshot::Snapshot;
use spareval::ExpressionTerm;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};
use std::cell::RefCell;
use std::iter;
use std::rc::Rc;

/// Preparing a plan pays off only after about this many nodes.
const NODES_BEFORE_PLANNING: usize = 24;

/// A graph in an Oxigraph store, read where it lies.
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
    source: Source<'a>,
    scope: GraphScope,
    plans: RefCell<HashMap<u64, Planning<'a>>>,
}

#[derive(Clone)]
enum Source<'a> {
    Snapshot(Store, Rc<Snapshot>),
    Unchanging(Store),
    Transaction(&'a Transaction<'a>),
}

#[derive(Default)]
struct Planning<'a> {
    nodes_seen: usize,
    plan: Option<Plan<'a>>,
}

impl<'a> StoreGraph<'a> {
    /// The store as it is now. Later writes are neither seen nor held up. One thread reads it.
    pub fn snapshot(store: &Store) -> Result<Self, GraphError> {
        Ok(Self::new(Source::Snapshot(store.clone(), Rc::new(Snapshot::take(store)?))))
    }

    /// A store that nobody writes to while this graph is in use, such as one opened read-only.
    ///
    /// This is faster than a snapshot and several threads can read it. A write meanwhile would make verdicts
    /// mix the old data with the new.
    pub fn unchanging(store: &Store) -> Self {
        Self::new(Source::Unchanging(store.clone()))
    }

    /// What a transaction sees, its own writes included.
    pub fn transaction(transaction: &'a Transaction<'_>) -> Self {
        Self::new(Source::Transaction(transaction))
    }

    fn new(source: Source<'a>) -> Self {
        Self { source, scope: GraphScope::Default, plans: RefCell::default() }
    }

    /// Chooses the graphs to validate; at first it is the default graph.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        Self { scope, ..Self::new(self.source) }
    }

    fn is_snapshot(&self) -> bool {
        matches!(self.source, Source::Snapshot(..))
    }

    /// The nodes that a pattern selects. Unless `once_each`, a node may come once for each of its triples.
    fn ends(&self, pattern: &FocusPattern, once_each: bool) -> Matches<'_, Term> {
        // A query decodes the focus node alone, but it cannot name a blank node.
        let other_end: TermPattern = match pattern.other_end() {
            _ if self.is_snapshot() => return focus_nodes_by_pattern(self, pattern),
            None => variable("other").into(),
            Some(TermRef::NamedNode(node)) => node.into_owned().into(),
            Some(TermRef::Literal(literal)) => literal.into_owned().into(),
            Some(_) => return focus_nodes_by_pattern(self, pattern),
        };
        let predicate: NamedNodePattern =
            pattern.predicate.clone().map_or_else(|| variable("predicate").into(), Into::into);
        let triple = match pattern.direction {
            Direction::Outgoing => algebra::triple(variable("focus"), predicate, other_end),
            Direction::Incoming => algebra::triple(other_end, predicate, variable("focus")),
        };
        let nodes = algebra::project(triple, [variable("focus")]);
        let query = algebra::select(if once_each { GraphPattern::Distinct { inner: Box::new(nodes) } } else { nodes });
        run_selector(&query, &self.scope, |evaluator, query, dataset| self.bind(evaluator, query, dataset))
    }
}

impl<'a> Source<'a> {
    fn quads(&self, pattern: QuadPattern<'_>) -> Matches<'a, Quad> {
        let subject: Option<NamedOrBlankNodeRef<'_>> = match pattern.subject {
            None => None,
            Some(TermRef::NamedNode(node)) => Some(node.into()),
            Some(TermRef::BlankNode(node)) => Some(node.into()),
            Some(_) => return Box::new(iter::empty()),
        };
        let quads = match self {
            Self::Snapshot(_, snapshot) => return gathered(snapshot.quads(pattern, false)),
            Self::Unchanging(store) => {
                store.quads_for_pattern(subject, pattern.predicate, pattern.object, pattern.graph)
            }
            Self::Transaction(transaction) => {
                transaction.quads_for_pattern(subject, pattern.predicate, pattern.object, pattern.graph)
            }
        };
        Box::new(quads.map(|quad| Ok(quad?)))
    }
}

impl GraphAccess for StoreGraph<'_> {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let in_graph = |graph| self.source.quads(QuadPattern { subject, predicate, object, graph });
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
        let mut plans = self.plans.borrow_mut();
        let planning = plans.entry(look_up.id()).or_default();
        planning.nodes_seen += nodes.len();
        // A plan is a query of its own, which would not share the snapshot.
        if planning.plan.is_none()
            && planning.nodes_seen >= NODES_BEFORE_PLANNING
            && !self.is_snapshot()
            && Plan::suits(look_up)
        {
            planning.plan = Some(Plan::prepare(self, look_up)?);
        }
        match &mut planning.plan {
            Some(plan) => plan.neighbourhoods(self, nodes, look_up, found),
            None => neighbourhoods_by_pattern(self, nodes, look_up, found),
        }
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        self.ends(pattern, pattern.may_repeat() || self.scope.may_repeat())
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        let Source::Snapshot(_, snapshot) = &self.source else { return mentions_by_pattern(self, node) };
        let graphs =
            self.scope.graphs().map_or(vec![None], |graphs| graphs.iter().map(|graph| Some(graph.as_ref())).collect());
        for (subject, object) in [(Some(node), None), (None, Some(node))] {
            for graph in &graphs {
                if !snapshot.quads(QuadPattern { subject, predicate: None, object, graph: *graph }, true)?.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        let source = self.source.clone();
        Some(run_selector(query, &self.scope, |evaluator, query, dataset| {
            if self.is_snapshot() {
                bind_to_terms(Box::new(move |pattern| source.quads(pattern)), evaluator, query, dataset)
            } else {
                self.bind(evaluator, query, dataset)
            }
        }))
    }

    fn rewrites_literals(&self) -> bool {
        true
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        let (Source::Unchanging(store), scope) = (&self.source, &self.scope) else { return None };
        Some(Box::new(move || Box::new(StoreGraph::unchanging(store).with_scope(scope.clone()))))
    }
}

impl<'a> Queryable<'a> for StoreGraph<'a> {
    fn scope(&self) -> &GraphScope {
        &self.scope
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(Self::new(self.source.clone()).with_scope(scope))
    }

    /// Oxigraph gives each query a snapshot of its own, which is that of a [`StoreGraph::snapshot`] only if
    /// nothing was committed between the two.
    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        let mut prepared = evaluator.for_query(query);
        *prepared.dataset_mut() = dataset;
        match &self.source {
            Source::Snapshot(store, _) | Source::Unchanging(store) => {
                let bound = prepared.on_store(store);
                Box::new(move || bound.execute())
            }
            Source::Transaction(transaction) => {
                let bound = prepared.on_transaction(transaction);
                Box::new(move || bound.execute())
            }
        }
    }
}

/// The term that a store gives back after this one was put in.
pub(crate) fn as_stored(term: TermRef<'_>) -> Term {
    ExpressionTerm::from(term.into_owned()).into()
}
