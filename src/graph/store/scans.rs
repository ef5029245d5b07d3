//! What has been scanned of one graph in one state, shared by the threads that read it.

use super::extract::Extract;
use super::ledger::Ledger;
use super::reader::Reader;
use super::scan_memory::ScanMemory;
use super::scanning::Round;
use crate::graph::{GraphError, GraphScope};
use hashbrown::HashMap;
use oxigraph::model::NamedNodeRef;
use oxigraph::sparql::{CancellationToken, QueryEvaluationError};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

/// What a validator allows a store to spend on scans.
#[derive(Clone)]
pub struct ScanSettings {
    pub memory: Arc<ScanMemory>,
    pub threads: usize,
    pub min_look_ups: usize,
    pub cancellation: Option<CancellationToken>,
    /// Counts for the statistics.
    pub triples_scanned: Arc<AtomicU64>,
}

impl ScanSettings {
    pub fn check_is_wanted(&self) -> Result<(), GraphError> {
        match &self.cancellation {
            Some(token) if token.is_cancelled() => Err(QueryEvaluationError::Cancelled.into()),
            _ => Ok(()),
        }
    }
}

#[derive(Clone, Default)]
pub struct Scanned {
    pub extracts: Vec<Arc<Extract>>,
    places: HashMap<String, ColumnPlace>,
    /// Whether the graph has no other predicate.
    pub is_whole: bool,
    is_in_store_order: bool,
}

#[derive(Clone, Copy)]
pub struct ColumnPlace {
    pub extract: usize,
    pub column: usize,
}

impl Scanned {
    /// `is_in_store_order` if the store gave its triples subject by subject, so that the subjects' ids have that order.
    pub fn whole(extract: Extract, is_in_store_order: bool) -> Self {
        let mut this = Self { is_whole: true, is_in_store_order, ..Self::default() };
        this.add(extract);
        this
    }

    fn len(&self) -> usize {
        self.extracts.iter().map(|extract| extract.len()).sum()
    }

    pub fn whole_in_store_order(&self) -> Option<Arc<Extract>> {
        self.extracts.first().filter(|_| self.is_in_store_order).cloned()
    }

    pub fn place(&self, predicate: NamedNodeRef<'_>) -> Option<ColumnPlace> {
        self.places.get(predicate.as_str()).copied()
    }

    /// Whether all the predicate's triples are known, if it has any.
    pub fn has(&self, predicate: NamedNodeRef<'_>) -> bool {
        self.is_whole || self.places.contains_key(predicate.as_str())
    }

    pub fn add(&mut self, extract: Extract) {
        for (column, predicate) in extract.predicates().iter().enumerate() {
            let place = ColumnPlace { extract: self.extracts.len(), column };
            self.places.insert(predicate.as_str().to_owned(), place);
        }
        self.extracts.push(Arc::new(extract));
    }
}

#[derive(Default)]
pub struct Scans {
    /// A round replaces it, so that readers need no lock while they use it.
    scanned: RwLock<Arc<Scanned>>,
    /// Held during a round, so that look-ups wait for it and leave it the cores.
    accounts: Mutex<Accounts>,
}

#[derive(Default)]
pub struct Accounts {
    pub ledger: Ledger,
    /// Nothing is scanned without.
    pub settings: Option<ScanSettings>,
}

impl Scans {
    pub fn scanned(&self) -> Arc<Scanned> {
        Arc::clone(&self.scanned.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn accounts(&self) -> MutexGuard<'_, Accounts> {
        self.accounts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has a round if one of these predicates, which are about to be looked up, is due. `None` is any predicate.
    pub fn scan_if_due<'p>(
        &self,
        reader: &Reader<'_>,
        scope: &GraphScope,
        mut predicates: impl Iterator<Item = Option<NamedNodeRef<'p>>>,
    ) -> Result<(), GraphError> {
        let Accounts { ledger, settings: Some(settings) } = &mut *self.accounts() else { return Ok(()) };
        if settings.memory.free() == 0 || !predicates.any(|predicate| ledger.is_due(predicate, settings.min_look_ups)) {
            return Ok(());
        }
        let before = self.scanned();
        let mut scanned = Scanned::clone(&before);
        Round { reader, scope, settings }.run(ledger, &mut scanned)?;
        if (scanned.extracts.len(), scanned.is_whole) != (before.extracts.len(), before.is_whole) {
            settings.triples_scanned.fetch_add((scanned.len() - before.len()) as u64, Ordering::Relaxed);
            *self.scanned.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(scanned);
        }
        Ok(())
    }
}

impl fmt::Debug for ScanSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScanSettings")
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
