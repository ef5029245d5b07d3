use super::{LiveStore, WriteError};
use crate::engine::Validator;
use crate::graph::{RdfInput, StoreGraph};
use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef};
use oxigraph::sparql::CancellationToken;
use oxigraph::store::Transaction;
use std::fmt;
use std::sync::MutexGuard;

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
    pub(super) live: &'a LiveStore,
    /// The live store's, with this transaction's cancellation.
    pub(super) validator: Validator,
    pub(super) inner: Transaction<'a>,
    /// Every quad that was inserted or removed, whether or not that changed anything.
    pub(super) written: Vec<Quad>,
    /// Whether graphs may have come or gone without any quad.
    pub(super) has_managed_graphs: bool,
    _turn: MutexGuard<'a, ()>,
}

impl<'a> LiveTransaction<'a> {
    pub(super) fn start(live: &'a LiveStore) -> Result<Self, WriteError> {
        let turn = live.core.writers_turn();
        if live.is_replaced() {
            return Err(WriteError::Replaced);
        }
        Ok(Self {
            live,
            validator: live.validator.clone(),
            inner: live.core.store.start_transaction()?,
            written: Vec::new(),
            has_managed_graphs: false,
            _turn: turn,
        })
    }

    /// Ends a load or a commit with an error once the token is cancelled. Nothing is committed then.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.validator.cancellation = Some(token);
        self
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
            self.validator.check_is_wanted()?;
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
            self.validator.check_is_wanted()?;
            self.written.push(quad?);
        }
        Ok(())
    }
}

impl fmt::Debug for LiveTransaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveTransaction").field("quads_written", &self.written.len()).finish_non_exhaustive()
    }
}
