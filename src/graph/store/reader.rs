//! One thread's way into one state of a store.

use super::as_stored;
use super::cursor::{Cursor, Unopened, misbehaved};
use super::snapshot::Snapshot;
use crate::graph::access::gathered;
use crate::graph::term_evaluation::QuadPattern;
use crate::graph::{GraphError, Matches};
use oxigraph::model::{NamedOrBlankNodeRef, Quad, TermRef};
use oxigraph::sparql::{BoundPreparedSparqlQuery, PreparedSparqlQuery};
use oxigraph::store::Transaction;
use std::cell::{Cell, RefCell};
use std::iter;
use std::sync::Arc;

#[derive(Clone)]
pub enum State<'a> {
    Committed(Arc<Snapshot>),
    Transaction(&'a Transaction<'a>),
}

impl<'a> State<'a> {
    /// Binds a query to the store as it is now, which a commit may have taken beyond this state.
    pub fn bind_latest(&self, query: PreparedSparqlQuery) -> BoundPreparedSparqlQuery<'a> {
        match self {
            Self::Committed(snapshot) => query.on_store(&snapshot.store),
            Self::Transaction(transaction) => query.on_transaction(transaction),
        }
    }

    /// `None` after a commit.
    pub fn bind_exactly(&self, query: PreparedSparqlQuery) -> Option<BoundPreparedSparqlQuery<'a>> {
        match self {
            Self::Committed(snapshot) => snapshot.if_current(|store| query.on_store(store)),
            Self::Transaction(transaction) => Some(query.on_transaction(transaction)),
        }
    }

    pub fn is_pinned(&self) -> bool {
        matches!(self, Self::Committed(snapshot) if snapshot.if_current(|_| ()).is_none())
    }

    /// For a further thread. `None` if only the first thread's is left.
    pub fn spare_cursor(&self) -> Option<Unopened<'a>> {
        self.cursor(1)
    }

    fn cursor(&self, leaving: usize) -> Option<Unopened<'a>> {
        match self {
            Self::Committed(snapshot) => snapshot.cursor(leaving),
            Self::Transaction(_) => Some(Unopened::new(|query| self.bind_latest(query))),
        }
    }

    /// Reads without a cursor, which needs no setting up but decodes every term. `None` after a commit.
    pub fn quads_directly(&self, pattern: QuadPattern<'_>) -> Option<Matches<'a, Quad>> {
        let subject: Option<NamedOrBlankNodeRef<'_>> = match pattern.subject {
            None => None,
            Some(TermRef::NamedNode(node)) => Some(node.into()),
            Some(TermRef::BlankNode(node)) => Some(node.into()),
            Some(_) => return Some(Box::new(iter::empty())),
        };
        let QuadPattern { predicate, object, graph, .. } = pattern;
        let quads = match self {
            Self::Committed(snapshot) => {
                snapshot.if_current(|store| store.quads_for_pattern(subject, predicate, object, graph))?
            }
            Self::Transaction(transaction) => transaction.quads_for_pattern(subject, predicate, object, graph),
        };
        // Where an encoded term ends in the byte 255, Oxigraph also gives those just after it: 256 to 510 for 255.
        let subject = subject.filter(|subject| subject.is_blank_node()).map(NamedOrBlankNodeRef::into_owned);
        let object = object.filter(|object| !object.is_named_node()).map(as_stored);
        let graph = graph.filter(|graph| graph.is_blank_node()).map(|graph| graph.into_owned());
        let is_as_asked = move |quad: &Quad| {
            subject.as_ref().is_none_or(|subject| *subject == quad.subject)
                && object.as_ref().is_none_or(|object| *object == quad.object)
                && graph.as_ref().is_none_or(|graph| *graph == quad.graph_name)
        };
        Some(Box::new(quads.filter(move |quad| quad.as_ref().map_or(true, &is_as_asked)).map(|quad| Ok(quad?))))
    }
}

pub struct Reader<'a> {
    pub state: State<'a>,
    /// Set aside for this reader, unless it is the state's first.
    unopened: Cell<Option<Box<Unopened<'a>>>>,
    cursor: RefCell<Option<Cursor<'a>>>,
}

impl<'a> Reader<'a> {
    pub fn new(state: State<'a>, cursor: Option<Unopened<'a>>) -> Self {
        Self { state, unopened: Cell::new(cursor.map(Box::new)), cursor: RefCell::new(None) }
    }

    pub fn has_open_cursor(&self) -> bool {
        self.cursor.borrow().is_some()
    }

    pub fn with_cursor<T>(&self, work: impl FnOnce(&mut Cursor<'a>) -> Result<T, GraphError>) -> Result<T, GraphError> {
        let mut cursor = self.cursor.borrow_mut();
        if let Some(cursor) = &mut *cursor {
            return work(cursor);
        }
        let unopened = match self.unopened.take() {
            Some(unopened) => *unopened,
            None => self.state.cursor(0).ok_or_else(|| misbehaved("has no reader left for a snapshot"))?,
        };
        work(cursor.insert(unopened.open()?))
    }

    pub fn quads(&self, pattern: QuadPattern<'_>) -> Matches<'a, Quad> {
        match self.state.quads_directly(pattern) {
            Some(quads) => quads,
            None => gathered(self.with_cursor(|cursor| cursor.quads(pattern))),
        }
    }
}
