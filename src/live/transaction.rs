use super::affected::Affected;
use super::{LiveStore, WriteError};
use crate::engine::ValidationError;
use crate::graph::{GraphScope, RdfInput, StoreGraph};
use hashbrown::HashSet;
use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef};
use oxigraph::store::Transaction;
use std::sync::{Arc, MutexGuard, PoisonError};

/// Finding the stale typings may take this many steps even for a cache that holds fewer.
const MIN_INVALIDATION_STEPS: usize = 100_000;

/// Writes that are committed together or not at all. Dropping it discards them.
///
/// A method that can fail halfway takes the transaction by value, so half of a write can never be committed.
///
/// ```
/// use oxigraph::model::{GraphNameRef, NamedNodeRef, QuadRef};
/// use oxigraph::store::Store;
///
/// let live = oxshex::LiveStore::new(Store::new()?, oxshex::Validator::new("".parse()?)?);
/// let ex = NamedNodeRef::new("http://example.org/x")?;
/// let mut transaction = live.transaction()?;
/// transaction.insert(QuadRef::new(ex, ex, ex, GraphNameRef::DefaultGraph));
/// transaction.commit()?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct LiveTransaction<'a> {
    live: &'a LiveStore,
    pub(super) inner: Transaction<'a>,
    /// Every quad that was inserted or removed, whether or not that changed anything.
    changes: Vec<Quad>,
    _turn: MutexGuard<'a, ()>,
}

impl<'a> LiveTransaction<'a> {
    pub(super) fn start(live: &'a LiveStore) -> Result<Self, WriteError> {
        let turn = live.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { live, inner: live.store.start_transaction()?, changes: Vec::new(), _turn: turn })
    }

    /// The default graph with this transaction's writes, to validate or to query.
    pub fn graph(&self) -> StoreGraph<'_> {
        StoreGraph::transaction(&self.inner)
    }

    /// Adds a quad.
    pub fn insert<'q>(&mut self, quad: impl Into<QuadRef<'q>>) {
        let quad = quad.into();
        self.inner.insert(quad);
        self.changes.push(quad.into_owned());
    }

    /// Removes a quad.
    pub fn remove<'q>(&mut self, quad: impl Into<QuadRef<'q>>) {
        let quad = quad.into();
        self.inner.remove(quad);
        self.changes.push(quad.into_owned());
    }

    /// Adds a document, with fresh blank nodes.
    pub fn load(mut self, input: RdfInput) -> Result<Self, WriteError> {
        for quad in input.quads().map_err(WriteError::Input)? {
            self.insert(&quad.map_err(WriteError::Input)?);
        }
        Ok(self)
    }

    /// Whether the store has this named graph, empty or not.
    pub fn contains_named_graph<'g>(&self, name: impl Into<NamedOrBlankNodeRef<'g>>) -> Result<bool, WriteError> {
        Ok(self.inner.contains_named_graph(name)?)
    }

    /// Notes as changed the quads of the graphs that are about to be emptied.
    pub(super) fn note_emptying(
        &mut self,
        graph: Option<GraphNameRef<'_>>,
        spare_default: bool,
    ) -> Result<(), WriteError> {
        for quad in self.inner.quads_for_pattern(None, None, None, graph) {
            self.changes.extend(Some(quad?).filter(|quad| !(spare_default && quad.graph_name.is_default_graph())));
        }
        Ok(())
    }

    /// Asks the guard, then makes the writes visible and drops the typings that they can affect.
    pub fn commit(self) -> Result<(), WriteError> {
        let live = self.live;
        let guarded = match &live.guard {
            Some(guard) => Some((&guard.scope, guard.check(live, &self.inner, &self.changes)?)),
            None => None,
        };
        let graphs: HashSet<GraphNameRef<'_>> = self.changes.iter().map(|quad| quad.graph_name.as_ref()).collect();
        let (mut kept, mut stale) = (Vec::new(), Vec::new());
        let mut steps = MIN_INVALIDATION_STEPS.max(live.cache.len());
        for (scope, id) in live.cache.scopes() {
            let is_touched =
                scope.graphs().is_none_or(|members| members.iter().any(|member| graphs.contains(&member.as_ref())));
            let affected = match &guarded {
                _ if !is_touched => Some(Arc::default()),
                Some((guarded, affected)) if **guarded == scope => Some(Arc::clone(affected)),
                _ => self.affected(scope, &mut steps)?.map(Arc::new),
            };
            // Where tracing the change costs more than the cache is worth, the scope is dropped whole.
            kept.extend(affected.is_some().then_some(id));
            stale.extend(affected.map(|affected| (id, affected)));
        }
        let _no_new_reader = live.gate.write().unwrap_or_else(PoisonError::into_inner);
        live.pin_snapshots();
        // The cache goes first, so that it is right even if the store fails after a partial success.
        live.cache.advance(
            &kept,
            stale.iter().flat_map(|(scope, affected)| affected.pairs().map(|(node, goal)| (*scope, node, goal))),
        );
        Ok(self.inner.commit()?)
    }

    fn affected(&self, scope: GraphScope, steps: &mut usize) -> Result<Option<Affected>, ValidationError> {
        let changes = self.changes.iter().filter(|quad| scope.contains(quad.graph_name.as_ref()));
        Ok(self.live.dependents.affected(
            &self.live.validator.program,
            &self.graph().with_scope(scope.clone()),
            changes,
            steps,
        )?)
    }
}
