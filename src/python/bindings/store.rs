//! A live store, in a directory or in memory.

use crate::data::{Scope, check_scope};
use crate::failure::Failure;
use crate::files::Documents;
use crate::focus::{Focus, Name, with_warnings};
use crate::query;
use crate::results::Results;
use crate::task::{self, Link};
use crate::terms::{self, Plain};
use crate::validator::Validator;
use oxshex::graph::{GraphScope, StoreGraph};
use oxshex::oxigraph::model::Quad;
use oxshex::oxigraph::store;
use oxshex::{LiveStore, LiveTransaction, ReadOnlyStore, StoreDirectory, WriteError};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    path: Option<PathBuf>,
    guard: Option<Focus>,
    monitor: Option<Focus>,
    read_only: bool,
    upgrade: bool,
    scope: Scope,
}

pub struct OpenStore {
    pub live: LiveStore,
    pub validator: Validator,
    scope: GraphScope,
    /// For counting and flushing. Every write goes through `live`.
    store: store::Store,
    /// It must outlive the clones of its store, and fields are dropped in order.
    reading: Option<ReadOnlyStore>,
}

impl OpenStore {
    fn open(link: &Link, validator: Validator, settings: Settings) -> Result<Self, Failure> {
        let (scope, in_memory) = (settings.scope.into_scope(), store::Store::new()?);
        check_scope(&scope)?;
        // The maps are read first, so that a mistake in them creates no store.
        let read = |focus: Focus| {
            let (parser, no_data) = (validator.inner.map_parser(), StoreGraph::unchanging(&in_memory));
            let map = focus.parse(&validator.inner, &parser, &no_data)?;
            if map.is_empty() {
                return Err(Failure::ShapeMap("the map has no association, so it would watch nothing".to_owned()));
            }
            Ok(with_warnings(link, map))
        };
        let (guard, monitor) = (settings.guard.map(read).transpose()?, settings.monitor.map(read).transpose()?);
        let (store, reading) = match settings.path.map(StoreDirectory::new) {
            None => (in_memory, None),
            Some(directory) if settings.read_only => {
                let reading = directory.read()?;
                (reading.store().clone(), Some(reading))
            }
            Some(directory) if settings.upgrade => (directory.with_upgrade_allowed().open_or_create()?, None),
            Some(directory) => (directory.open_or_create()?, None),
        };
        let mut live = LiveStore::new(store.clone(), oxshex::Validator::clone(&validator.inner));
        if let Some(map) = guard {
            live = live.with_guard(map, scope.clone())?;
        }
        if let Some(map) = monitor {
            live = live.with_monitor(map, scope.clone())?;
        }
        if settings.read_only {
            live = live.read_only();
        }
        for warning in live.warnings() {
            link.warn(warning);
        }
        Ok(Self { live, validator, scope, store, reading })
    }

    /// One transaction, which the guard is asked about.
    fn write<'a>(
        &'a self,
        link: &Link,
        is_dry_run: bool,
        edit: impl FnOnce(LiveTransaction<'a>) -> Result<LiveTransaction<'a>, Failure>,
    ) -> Result<(), Failure> {
        let transaction = edit(self.live.transaction()?.with_cancellation_token(link.token.clone()))?;
        if link.token.is_cancelled() {
            return Err(Failure::Store("the write was cancelled".to_owned()));
        }
        let Err(error) = (if is_dry_run { transaction.dry_run() } else { transaction.commit() }) else {
            return link.answer(());
        };
        let message = error.to_string();
        Err(match error {
            WriteError::Refused(results) => {
                Failure::Refused(message, Results::new(results, self.validator.inner.schema(), Vec::new()))
            }
            other => other.into(),
        })
    }
}

/// `None` once it is closed.
#[pyclass(frozen, module = "oxshex._native")]
pub struct Store(Mutex<Option<Arc<OpenStore>>>);

impl Store {
    pub fn opened(&self, py: Python<'_>) -> PyResult<Arc<OpenStore>> {
        let store = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        store.ok_or_else(|| Failure::Store("the store is closed".to_owned()).into_exception(py))
    }

    fn run(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Link, &OpenStore) -> Result<(), Failure> + Send + 'static,
    ) -> PyResult<Py<PyAny>> {
        let store = self.opened(py)?;
        task::run(py, move |link| work(link, &store))
    }
}

#[pymethods]
impl Store {
    #[staticmethod]
    fn open(py: Python<'_>, validator: &Validator, settings: Settings) -> PyResult<Py<PyAny>> {
        let validator = validator.clone();
        task::run(py, move |link| {
            link.answer(Self(Mutex::new(Some(Arc::new(OpenStore::open(link, validator, settings)?)))))
        })
    }

    #[staticmethod]
    fn back_up(py: Python<'_>, path: PathBuf, destination: PathBuf) -> PyResult<Py<PyAny>> {
        task::run(py, move |link| link.answer(StoreDirectory::new(path).back_up(destination)?))
    }

    fn is_checkpoint(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.opened(py)?.reading.as_ref().is_some_and(ReadOnlyStore::is_checkpoint))
    }

    fn count(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.run(py, |link, store| link.answer(store.store.len()?))
    }

    fn update(&self, py: Python<'_>, text: String, dry_run: bool) -> PyResult<Py<PyAny>> {
        self.run(py, move |link, store| {
            let Validator { inner: validator, allows_network } = &store.validator;
            let mut update = validator
                .prepare_update(query::evaluator(*allows_network), &text)?
                .with_scope(store.scope.clone())
                .with_cancellation_token(link.token.clone());
            if *allows_network {
                update = update.with_load_allowed();
            }
            store.write(link, dry_run, |transaction| Ok(transaction.update(update)?))
        })
    }

    fn load(&self, py: Python<'_>, documents: Documents, graph: Option<String>, dry_run: bool) -> PyResult<Py<PyAny>> {
        self.run(py, move |link, store| {
            let graph = terms::graph_name(graph.as_deref());
            check_scope(&GraphScope::Graphs(vec![graph.clone()]))?;
            let graph = store.scope.resolve(graph.as_ref());
            store.write(link, dry_run, |mut transaction| {
                for input in documents.inputs(link)? {
                    transaction = transaction.load(input.with_default_graph(graph))?;
                }
                Ok(transaction)
            })
        })
    }

    /// The removals come first.
    fn edit(&self, add: &Bound<'_, PyAny>, remove: &Bound<'_, PyAny>, dry_run: bool) -> PyResult<Py<PyAny>> {
        let py = add.py();
        let quads = |quads: &Bound<'_, PyAny>| -> PyResult<Vec<Quad>> {
            quads.try_iter()?.map(|quad| terms::quad(&quad?)).collect()
        };
        let (add, remove) = (quads(add)?, quads(remove)?);
        self.run(py, move |link, store| {
            store.write(link, dry_run, |mut transaction| {
                for quad in &remove {
                    transaction.remove(store.scope.place(quad.as_ref()));
                }
                for quad in &add {
                    for Plain(term) in
                        [Some(Plain::triple(quad.clone().into())), Plain::graph(&quad.graph_name)].iter().flatten()
                    {
                        terms::check(term.as_ref()).map_err(Failure::Data)?;
                    }
                    transaction.insert(store.scope.place(quad.as_ref()));
                }
                Ok(transaction)
            })
        })
    }

    fn violations(&self, py: Python<'_>, shape: Option<Name>, start: usize, end: Option<usize>) -> PyResult<Py<PyAny>> {
        self.run(py, move |link, store| {
            let validator = &store.validator.inner;
            let shape = shape.map(|shape| shape.shape(&validator.map_parser(), validator)).transpose()?;
            store.live.find_violations(link.token.clone())?;
            let violations = store.live.violations(shape.as_ref(), start..end.unwrap_or(usize::MAX))?;
            let results = violations.with_cancellation_token(link.token.clone()).collect()?;
            link.answer(Results::new(results, validator.schema(), Vec::new()))
        })
    }

    /// Lets go of the store without closing it.
    fn abandon(&self) {
        std::mem::forget(self.0.lock().unwrap_or_else(PoisonError::into_inner).take());
    }

    /// Waits for the work that other threads have under way. If that takes more than `seconds`, the last
    /// of them closes the store, and the result is false.
    fn close(&self, py: Python<'_>, seconds: f64) -> PyResult<bool> {
        let start = Instant::now();
        let Some(mut shared) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() else { return Ok(true) };
        let store = loop {
            match Arc::try_unwrap(shared) {
                Ok(store) => break store,
                Err(_) if start.elapsed().as_secs_f64() > seconds => return Ok(false),
                Err(still_shared) => shared = still_shared,
            }
            py.detach(|| thread::sleep(Duration::from_millis(1)));
            py.check_signals()?;
        };
        // Writes move from the log to the tables, so that later readers need not replay them.
        let flushed = py.detach(move || if store.live.commits() > 0 { store.store.flush() } else { Ok(()) });
        flushed.map(|()| true).map_err(|error| Failure::from(error).into_exception(py))
    }
}
