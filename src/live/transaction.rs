use super::changes::Changes;
use super::demand::Demand;
use super::guard::{CacheUpdate, Ruling};
use super::suspects::Suspects;
use super::{LiveStore, WriteError};
use crate::engine::{CacheView, ValidationError};
use crate::graph::{GraphError, GraphScope, RdfInput, StoreGraph};
use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef};
use oxigraph::store::Transaction;
use std::fmt;
use std::sync::{MutexGuard, PoisonError};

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
    written: Vec<Quad>,
    /// Whether graphs may have come or gone without any quad.
    pub(super) has_managed_graphs: bool,
    _turn: MutexGuard<'a, ()>,
}

impl<'a> LiveTransaction<'a> {
    pub(super) fn start(live: &'a LiveStore) -> Result<Self, WriteError> {
        let turn = live.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Self {
            live,
            inner: live.store.start_transaction()?,
            written: Vec::new(),
            has_managed_graphs: false,
            _turn: turn,
        })
    }

    /// The default graph with this transaction's writes, to validate or to query.
    pub fn graph(&self) -> StoreGraph<'_> {
        StoreGraph::transaction(&self.inner)
    }

    /// Adds a quad.
    pub fn insert<'q>(&mut self, quad: impl Into<QuadRef<'q>>) {
        let quad = quad.into();
        self.inner.insert(quad);
        self.written.push(quad.into_owned());
    }

    /// Removes a quad.
    pub fn remove<'q>(&mut self, quad: impl Into<QuadRef<'q>>) {
        let quad = quad.into();
        self.inner.remove(quad);
        self.written.push(quad.into_owned());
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

    /// Notes as written the quads of a graph that is about to be emptied.
    pub(super) fn note_emptying(&mut self, graph: GraphNameRef<'_>) -> Result<(), WriteError> {
        for quad in self.inner.quads_for_pattern(None, None, None, Some(graph)) {
            self.written.push(quad?);
        }
        Ok(())
    }

    /// Asks the guard, then makes the writes visible and drops the typings that they can affect.
    pub fn commit(self) -> Result<(), WriteError> {
        let live = self.live;
        let changes = Changes {
            before: &live.store,
            after: &self.inner,
            written: &self.written,
            has_managed_graphs: self.has_managed_graphs,
        };
        let freeze = live.cache.freeze();
        let view = |scope: &GraphScope| live.cache.view(scope, live.cache.version());
        let mut updates = Vec::new();
        if let Some(guard) = &live.guard {
            let cache = view(&guard.scope);
            match guard.check(&live.validator, &live.dependencies, &cache, &changes)? {
                Ruling::Admitted(update) => updates.push((cache, update)),
                Ruling::Refused(violations) => return Err(WriteError::Refused(violations)),
            }
        }
        for scope in live.cache.scopes() {
            if live.guard.as_ref().is_some_and(|guard| guard.scope == scope) {
                continue;
            }
            let cache = view(&scope);
            if let Some(update) = trace(live, &changes, &scope, &cache).map_err(ValidationError::from)? {
                updates.push((cache, update));
            }
        }
        let kept: Vec<_> = updates.iter().map(|(cache, _)| cache.scope()).collect();
        let stale: Vec<_> = updates.iter().flat_map(|(_, update)| &update.stale).copied().collect();
        {
            let _no_new_reader = live.gate.write().unwrap_or_else(PoisonError::into_inner);
            live.pin_snapshots();
            // The cache goes first, so that it is right even if the store fails after a partial success.
            freeze.advance(&kept, &stale);
            self.inner.commit()?;
        }
        for (cache, update) in updates {
            cache.at_next_version().put(&update.fresh);
        }
        Ok(())
    }
}

/// What goes stale in a scope that has no guard, where nothing is worth judging in advance.
/// `None` if tracing that costs more than the cache is worth.
fn trace(
    live: &LiveStore,
    changes: &Changes<'_>,
    scope: &GraphScope,
    cache: &CacheView,
) -> Result<Option<CacheUpdate>, GraphError> {
    let written = changes.written_in(scope).count();
    if written == 0 {
        return Ok(Some(CacheUpdate::default()));
    }
    let most = MIN_INVALIDATION_STEPS.max(live.cache.len());
    if written > most {
        return Ok(None);
    }
    let before = StoreGraph::unchanging(changes.before).with_scope(scope.clone());
    let demand = Demand::new(&live.dependencies, &before, cache, None);
    let mut suspects = Suspects::new(&live.dependencies, &before, demand);
    suspects.add_touched(&live.validator.program, changes, scope)?;
    if !suspects.spread_fully(most)? {
        return Ok(None);
    }
    let stale = suspects.pairs().filter_map(|(node, goal)| Some((cache.key(node)?, goal))).collect();
    Ok(Some(CacheUpdate { stale, fresh: Vec::new() }))
}

impl fmt::Debug for LiveTransaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveTransaction").field("quads_written", &self.written.len()).finish_non_exhaustive()
    }
}
