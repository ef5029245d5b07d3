//! A store paired with a schema: it owns the writes, so its cache outlives queries and it can refuse bad data.

mod changes;
mod copying;
mod demand;
mod dependencies;
mod edges;
mod guard;
mod revision;
mod selectors;
mod suspects;
mod templates;
mod transaction;
mod update;

use crate::engine::{Cache, ValidationError, Validator};
use crate::graph::{GraphError, GraphScope, Snapshot, StoreGraph};
use crate::result::ValidationResult;
use crate::shape_map::ShapeMap;
use crate::sparql::{PreparedQuery, QueryError};
use crate::text::counted;
use crate::validation::Validation;
use dependencies::Dependencies;
use guard::Guard;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::{StorageError, Store};
use std::fmt;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError, RwLock, Weak};
pub use transaction::LiveTransaction;
pub use update::PreparedUpdate;

/// A reader that a commit overtakes is left this many cursors for each thread: one to work with, the rest to scan.
const CURSORS_PER_THREAD: usize = 4;
const MAX_CURSORS: usize = 64;

/// A write that was not made. Nothing of it is in the store.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The guard refused it, for these new violations.
    #[error("the guard refused the write: it would add {}", counted(.0.len() as u64, "violation"))]
    Refused(Vec<ValidationResult>),
    /// The update cannot be carried out, as when it drops a graph that does not exist.
    #[error("{0}")]
    Invalid(String),
    /// The data to load could not be read.
    #[error(transparent)]
    Input(GraphError),
    /// The update or its `WHERE` clause could not be evaluated.
    #[error(transparent)]
    Query(#[from] QueryError),
    /// The guard could not reach a verdict.
    #[error(transparent)]
    Validation(#[from] ValidationError),
    /// The store failed.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

/// A store that is validated while it is being written. Share it between threads by reference or in an `Arc`.
///
/// Each query and each validation sees one committed state, `shex:` calls included, and readers do not wait for
/// each other. Certain typings stay cached until a commit can affect them. For that, every write must go through
/// this value, and none through a clone of the store.
///
/// ```
/// use oxigraph::store::Store;
/// use oxshex::graph::GraphScope;
/// use oxshex::{LiveStore, Validator, WriteError};
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :Person { :name LITERAL }".parse()?)?;
/// let guard = validator.parse_map("{FOCUS a :Person}@:Person")?;
/// let live = LiveStore::new(Store::new()?, validator).with_guard(guard, GraphScope::Default)?;
/// live.update("INSERT DATA { :ada a :Person ; :name 'Ada' }")?;
/// assert!(matches!(live.update("DELETE WHERE { :ada :name ?name }"), Err(WriteError::Refused(_))));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub struct LiveStore {
    store: Store,
    validator: Validator,
    cache: Arc<Cache>,
    dependencies: Dependencies,
    guard: Option<Guard>,
    is_read_only: bool,
    /// Oxigraph detects no conflicts, so writers take turns.
    writer: Mutex<()>,
    /// Held for writing while the store and the cache move on together, and for reading while a snapshot is taken.
    gate: RwLock<()>,
    /// Those that were taken since the last commit.
    snapshots: Mutex<Vec<Weak<Snapshot>>>,
}

impl LiveStore {
    /// Takes over a store.
    pub fn new(store: Store, validator: Validator) -> Self {
        let (cache, dependencies) = (validator.new_cache(), Dependencies::new(&validator.program));
        Self {
            store,
            validator,
            cache,
            dependencies,
            guard: None,
            is_read_only: false,
            writer: Mutex::new(()),
            gate: RwLock::new(()),
            snapshots: Mutex::default(),
        }
    }

    /// Refuses every write after which an association of the map fails, unless it was selected and failing before.
    pub fn with_guard(self, map: ShapeMap, scope: GraphScope) -> Result<Self, ValidationError> {
        Ok(Self { guard: Some(Guard::new(&self.validator, &self.dependencies, map, scope)?), ..self })
    }

    /// Refuses all writes.
    #[must_use]
    pub fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }

    /// What makes guarded writes cost more than their size, one line each.
    pub fn warnings(&self) -> Vec<String> {
        self.guard.iter().filter_map(Guard::warning).collect()
    }

    /// The validator.
    pub fn validator(&self) -> &Validator {
        &self.validator
    }

    /// Runs a query with Oxigraph's default evaluator.
    pub fn query(&self, query: &str) -> Result<QueryResults<'static>, QueryError> {
        self.run_query(self.validator.prepare_query(SparqlEvaluator::new(), query)?, GraphScope::Default)
    }

    /// Runs a prepared query. The scope is its default graph unless it names one.
    pub fn run_query(&self, query: PreparedQuery, scope: GraphScope) -> Result<QueryResults<'static>, QueryError> {
        // The cache's goals are those of our own validator.
        let cache = if Arc::ptr_eq(&query.validator.program, &self.validator.program) {
            Arc::clone(&self.cache)
        } else {
            query.validator.new_cache()
        };
        let run = self.at_one_version(scope, |graph| query.bind(&graph, cache));
        run()
    }

    /// Prepares a validation of the store as it is now.
    pub fn validation(&self, scope: GraphScope) -> Result<Validation<'static>, GraphError> {
        Ok(self.at_one_version(scope.clone(), |graph| {
            Validation::new(&self.validator, Rc::new(graph), self.cache.view(&scope, self.cache.version()))
        }))
    }

    /// Runs an update in a transaction of its own, with Oxigraph's default evaluator.
    pub fn update(&self, update: &str) -> Result<(), WriteError> {
        let update = self.validator.prepare_update(SparqlEvaluator::new(), update)?;
        self.transaction()?.update(update)?.commit()
    }

    /// Starts a transaction, after the one under way has ended. Readers go on meanwhile.
    pub fn transaction(&self) -> Result<LiveTransaction<'_>, WriteError> {
        if self.is_read_only {
            return Err(WriteError::Invalid("the store is read-only".to_owned()));
        }
        LiveTransaction::start(self)
    }

    fn at_one_version<T>(&self, scope: GraphScope, open: impl FnOnce(StoreGraph<'static>) -> T) -> T {
        let _no_commit = self.gate.read().unwrap_or_else(PoisonError::into_inner);
        let snapshot = Arc::new(Snapshot::current(&self.store));
        {
            let mut snapshots = self.snapshots.lock().unwrap_or_else(PoisonError::into_inner);
            snapshots.retain(|snapshot| snapshot.strong_count() > 0);
            snapshots.push(Arc::downgrade(&snapshot));
        }
        open(StoreGraph::of_snapshot(snapshot).with_scope(scope))
    }

    /// Lets the readers under way go on after a commit. The gate must be held for writing.
    fn pin_snapshots(&self) {
        let snapshots = std::mem::take(&mut *self.snapshots.lock().unwrap_or_else(PoisonError::into_inner));
        let cursors = (CURSORS_PER_THREAD * self.validator.settings.threads).min(MAX_CURSORS);
        for snapshot in snapshots.iter().filter_map(Weak::upgrade) {
            snapshot.pin(cursors);
        }
    }
}

impl fmt::Debug for LiveStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveStore").field("validator", &self.validator).finish_non_exhaustive()
    }
}
