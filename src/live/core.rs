//! What outlasts a change of schema: the store, the turns of its writers, its readers and its listeners.

use super::monitor::ViolationEvent;
use crate::graph::Snapshot;
use oxigraph::store::Store;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, Weak};

/// A reader that a commit overtakes is left this many cursors for each thread: one to work with, the rest to scan.
const CURSORS_PER_THREAD: usize = 4;
const MAX_CURSORS: usize = 64;

/// Is called during a commit, so it must not wait. It says whether it wants more.
pub type Listener = Box<dyn FnMut(&Arc<ViolationEvent>) -> bool + Send>;

pub struct Core {
    pub store: Store,
    /// Oxigraph detects no conflicts, so writers take turns.
    writer: Mutex<()>,
    /// Held for writing while the store and what is known of it move on together, and for reading while a snapshot
    /// is taken.
    gate: RwLock<()>,
    /// Those that were taken since the last commit.
    snapshots: Mutex<Vec<Weak<Snapshot>>>,
    commits: AtomicU64,
    listeners: Mutex<Vec<Listener>>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Core {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            writer: Mutex::default(),
            gate: RwLock::default(),
            snapshots: Mutex::default(),
            commits: AtomicU64::default(),
            listeners: Mutex::default(),
        }
    }

    pub fn writers_turn(&self) -> MutexGuard<'_, ()> {
        lock(&self.writer)
    }

    pub fn no_commit(&self) -> RwLockReadGuard<'_, ()> {
        self.gate.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn no_new_reader(&self) -> RwLockWriteGuard<'_, ()> {
        self.gate.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The gate must be held.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        let snapshot = Arc::new(Snapshot::current(&self.store));
        let mut snapshots = lock(&self.snapshots);
        snapshots.retain(|snapshot| snapshot.strong_count() > 0);
        snapshots.push(Arc::downgrade(&snapshot));
        snapshot
    }

    /// Lets the readers under way go on after a commit, and gives its number. The gate must be held for writing.
    pub fn prepare_commit(&self, threads: usize) -> u64 {
        let snapshots = std::mem::take(&mut *lock(&self.snapshots));
        for snapshot in snapshots.iter().filter_map(Weak::upgrade) {
            snapshot.pin((CURSORS_PER_THREAD * threads).min(MAX_CURSORS));
        }
        self.commits.fetch_add(1, Ordering::SeqCst) + 1
    }

    pub fn commits(&self) -> u64 {
        self.commits.load(Ordering::SeqCst)
    }

    pub fn listen(&self, listener: Listener) {
        lock(&self.listeners).push(listener);
    }

    /// Never waits.
    pub fn tell(&self, event: ViolationEvent) {
        let event = Arc::new(event);
        lock(&self.listeners).retain_mut(|listener| listener(&event));
    }
}
