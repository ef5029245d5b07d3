//! One state of a store, for as many readers as want it.
//!
//! Each query has a snapshot of its own, and Oxigraph cannot copy one. But until the next commit, every new one is the
//! same. So a snapshot costs nothing while it is current, and whoever commits first sets some cursors aside for it.

use super::cursor::Unopened;
use oxigraph::store::Store;
use std::sync::{Mutex, PoisonError, RwLock};

pub struct Snapshot {
    /// It may have moved on.
    pub store: Store,
    /// `None` while the store is in this state.
    spare_cursors: RwLock<Option<Mutex<Vec<Unopened<'static>>>>>,
}

impl Snapshot {
    /// [`Self::pin`] must come before any commit.
    pub fn current(store: &Store) -> Self {
        Self { store: store.clone(), spare_cursors: RwLock::new(None) }
    }

    /// Sets cursors aside, at least one. No commit may fall between them.
    pub fn pin(&self, cursors: usize) {
        let mut spare = self.spare_cursors.write().unwrap_or_else(PoisonError::into_inner);
        spare.get_or_insert_with(|| Mutex::new((0..cursors).map(|_| self.latest_cursor()).collect()));
    }

    /// Lets `start` take a snapshot of its own, if that would be the same.
    pub fn if_current<T>(&self, start: impl FnOnce(&Store) -> T) -> Option<T> {
        match *self.spare_cursors.read().unwrap_or_else(PoisonError::into_inner) {
            None => Some(start(&self.store)),
            Some(_) => None,
        }
    }

    /// `None` if it would not leave this many for others.
    pub fn cursor(&self, leaving: usize) -> Option<Unopened<'static>> {
        let spare = self.spare_cursors.read().unwrap_or_else(PoisonError::into_inner);
        let Some(spare) = &*spare else { return Some(self.latest_cursor()) };
        let mut spare = spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() > leaving { spare.pop() } else { None }
    }

    /// A cursor on whatever state the store is in.
    pub fn latest_cursor(&self) -> Unopened<'static> {
        Unopened::new(|query| query.on_store(&self.store))
    }
}
