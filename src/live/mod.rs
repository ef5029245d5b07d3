//! A store paired with a schema: it owns the writes, so its cache outlives queries and it can refuse bad data.

mod changes;
mod commit;
mod copying;
mod core;
mod demand;
mod dependencies;
mod edges;
mod failures;
mod loading;
mod monitor;
mod prepared_update;
mod revision;
mod selectors;
#[cfg(feature = "server")]
mod serving;
mod suspects;
mod templates;
mod transaction;
mod update;
mod watch;

use self::core::Core;
use crate::engine::{Cache, ValidationError, Validator};
use crate::graph::{GraphError, GraphScope, StoreGraph};
use crate::result::ValidationResult;
use crate::shape_map::ShapeMap;
use crate::sparql::{PreparedQuery, QueryError};
use crate::text::counted;
use crate::validation::Validation;
use dependencies::Dependencies;
#[cfg(feature = "server")]
pub(crate) use monitor::EVENTS_WAITING;
use monitor::Standing;
pub use monitor::{MonitorError, ViolationEvent, Violations};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::{StorageError, Store};
pub use prepared_update::PreparedUpdate;
use std::fmt;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, RwLock};
pub use transaction::LiveTransaction;
use watch::Watch;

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
    /// Another [`LiveStore`] has taken the place of this one, and takes the writes.
    #[error("the schema has been replaced meanwhile")]
    Replaced,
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
    core: Arc<Core>,
    validator: Validator,
    cache: Arc<Cache>,
    dependencies: Dependencies,
    guard: Option<Watch>,
    monitor: Option<Watch>,
    standing: RwLock<Standing>,
    first_pass: Mutex<()>,
    is_read_only: bool,
    is_replaced: AtomicBool,
}

impl LiveStore {
    /// Takes over a store.
    pub fn new(store: Store, validator: Validator) -> Self {
        Self {
            core: Arc::new(Core::new(store)),
            cache: validator.new_cache(),
            dependencies: Dependencies::new(&validator.program),
            validator,
            guard: None,
            monitor: None,
            standing: RwLock::default(),
            first_pass: Mutex::default(),
            is_read_only: false,
            is_replaced: AtomicBool::new(false),
        }
    }

    /// Refuses every write after which an association of the map fails, unless it was selected and failing before.
    pub fn with_guard(self, map: ShapeMap, scope: GraphScope) -> Result<Self, ValidationError> {
        let guard = Some(Watch::new(&self.validator, &self.dependencies, map, scope)?);
        Ok(Self { guard, standing: RwLock::default(), ..self })
    }

    /// Refuses all writes.
    #[must_use]
    pub fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }

    /// Takes the place of another live store, and its data, once the write under way has ended. That is how a schema
    /// and its maps are changed at once. The old one can still be read, and its listeners hear from the new one.
    /// If the old one is read-only, so is this.
    #[must_use]
    pub fn replacing(self, old: &Self) -> Self {
        let (_turn, _no_new_reader) = (old.core.writers_turn(), old.core.no_new_reader());
        old.is_replaced.store(true, Ordering::SeqCst);
        Self {
            core: Arc::clone(&old.core),
            cache: self.validator.new_cache(),
            standing: RwLock::default(),
            is_read_only: self.is_read_only || old.is_read_only,
            ..self
        }
    }

    /// What makes guarded writes cost more than their size, one line each.
    pub fn warnings(&self) -> Vec<String> {
        let watches = [(&self.guard, "guard"), (&self.monitor, "monitor")];
        watches.into_iter().filter_map(|(watch, role)| watch.as_ref()?.warning(role)).collect()
    }

    /// The validator.
    pub fn validator(&self) -> &Validator {
        &self.validator
    }

    /// How many commits there have been, those of the live stores that this has replaced included.
    pub fn commits(&self) -> u64 {
        self.core.commits()
    }

    /// Runs a query with Oxigraph's default evaluator.
    pub fn query(&self, query: &str) -> Result<QueryResults<'static>, QueryError> {
        self.run_query(self.validator.prepare_query(SparqlEvaluator::new(), query)?, GraphScope::Default)
    }

    /// Runs a prepared query. The scope is its default graph unless it names one.
    pub fn run_query(&self, query: PreparedQuery, scope: GraphScope) -> Result<QueryResults<'static>, QueryError> {
        let query = query.for_a_store();
        let run = self.at_one_version(scope, |graph| {
            // The cache's goals are those of our own validator.
            let is_ours = Arc::ptr_eq(&query.validator.program, &self.validator.program);
            let cache = if is_ours { self.current_cache() } else { query.validator.new_cache() };
            query.bind(&graph, cache)
        });
        run()
    }

    /// Prepares a validation of the store as it is now.
    pub fn validation(&self, scope: GraphScope) -> Result<Validation<'static>, GraphError> {
        Ok(self.at_one_version(scope.clone(), |graph| self.validation_of(graph, &scope)))
    }

    /// The store as it is now, for any validator and any number of threads. Later commits are not seen by its
    /// look-ups; a query's own patterns need [`run_query`](Self::run_query) for that.
    pub fn snapshot(&self, scope: GraphScope) -> StoreGraph<'static> {
        self.at_one_version(scope, |graph| graph)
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
        let _no_commit = self.core.no_commit();
        open(StoreGraph::of_snapshot(self.core.snapshot()).with_scope(scope))
    }

    /// The gate must be held since the graph's snapshot was taken.
    fn validation_of(&self, graph: StoreGraph<'static>, scope: &GraphScope) -> Validation<'static> {
        let cache = self.current_cache();
        Validation::new(&self.validator, Rc::new(graph), cache.view(scope, cache.version()))
    }

    /// Commits bring only the cache of the latest live store up to date.
    fn current_cache(&self) -> Arc<Cache> {
        if self.is_replaced() { self.validator.new_cache() } else { Arc::clone(&self.cache) }
    }

    fn is_replaced(&self) -> bool {
        self.is_replaced.load(Ordering::SeqCst)
    }
}

impl fmt::Debug for LiveStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LiveStore").field("validator", &self.validator).finish_non_exhaustive()
    }
}
