//! The data that a call is about, whichever kind it is.

use crate::failure::Failure;
use crate::files::MemoryGraph;
use crate::foreign::ForeignDataset;
use crate::store::{OpenStore, Store};
use crate::task::{Link, Questions, Task};
use crate::terms;
use oxshex::graph::{self, CustomGraph, EndpointGraph, GraphAccess, GraphScope, StoreGraph};
use oxshex::oxigraph::model::{GraphName, Term};
use oxshex::oxigraph::sparql::QueryResults;
use oxshex::{PreparedQuery, QueryError, ShapeMap};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::sync::Arc;
use std::time::Duration;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Scope {
    graphs: Option<Vec<Option<String>>>,
    union: bool,
}

impl Scope {
    pub fn into_scope(self) -> GraphScope {
        match self.graphs {
            Some(names) => GraphScope::Graphs(names.iter().map(|name| terms::graph_name(name.as_deref())).collect()),
            None if self.union => GraphScope::Union,
            None => GraphScope::Default,
        }
    }
}

/// Makes sure that the names can be written in a query or to a store.
pub fn check_scope(scope: &GraphScope) -> Result<(), Failure> {
    let GraphScope::Graphs(names) = scope else { return Ok(()) };
    for name in names {
        if let GraphName::NamedNode(iri) = name {
            terms::check(iri.into()).map_err(Failure::Argument)?;
        }
    }
    Ok(())
}

/// `oxshex._data.Source`.
#[derive(FromPyObject)]
pub struct Source<'py> {
    native: Bound<'py, PyAny>,
    scope: Scope,
}

enum Unopened {
    Memory(graph::MemoryGraph),
    Store(Arc<OpenStore>),
    Endpoint(graph::Endpoint),
    Foreign { rewrites_literals: bool },
}

impl Source<'_> {
    /// Starts work on this data.
    pub fn start(
        self,
        work: impl FnOnce(&Link, &Data, Questions) -> Result<(), Failure> + Send + 'static,
    ) -> PyResult<Task> {
        let (py, scope) = (self.native.py(), self.scope.into_scope());
        let (mut reader, mut prefixes, mut base) = (py.None(), Vec::new(), None);
        let unopened = if let Ok(memory) = self.native.cast::<MemoryGraph>() {
            let memory = memory.get();
            prefixes.extend(memory.graph.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
            base.clone_from(&memory.base);
            Unopened::Memory(memory.graph.clone())
        } else if let Ok(store) = self.native.cast::<Store>() {
            Unopened::Store(store.get().opened(py)?)
        } else if let Ok(endpoint) = self.native.cast::<Endpoint>() {
            Unopened::Endpoint(endpoint.get().0.clone())
        } else {
            reader = self.native.clone().unbind();
            prefixes = self.native.call_method0("prefixes")?.extract()?;
            Unopened::Foreign { rewrites_literals: self.native.getattr("rewrites_literals")?.extract()? }
        };
        Task::start(reader, move |link, questions| {
            let backend = unopened.open(link, scope.clone())?;
            work(link, &Data { backend, scope, prefixes, base }, questions)
        })
    }

    /// Does work that has one answer.
    pub fn run(self, work: impl FnOnce(&Link, &Data) -> Result<(), Failure> + Send + 'static) -> PyResult<Py<PyAny>> {
        let py = self.native.py();
        self.start(|link, data, _| work(link, data))?.wait(py)
    }
}

impl Unopened {
    fn open(self, link: &Link, scope: GraphScope) -> Result<Backend, Failure> {
        if !matches!(self, Self::Foreign { .. }) {
            check_scope(&scope)?;
        }
        Ok(match self {
            Self::Memory(graph) => Backend::Memory(graph.with_scope(scope)),
            Self::Store(store) => Backend::Store(Box::new(store.live.snapshot(scope)), store),
            Self::Endpoint(endpoint) => Backend::Endpoint(EndpointGraph::new(endpoint).with_scope(scope)),
            Self::Foreign { rewrites_literals } => {
                let dataset = ForeignDataset { link: link.clone(), rewrites_literals };
                Backend::Foreign(CustomGraph::new(dataset).with_scope(scope))
            }
        })
    }
}

pub enum Backend {
    Memory(graph::MemoryGraph),
    Store(Box<StoreGraph<'static>>, Arc<OpenStore>),
    Endpoint(EndpointGraph),
    Foreign(CustomGraph),
}

/// The data as a worker has it.
pub struct Data {
    pub backend: Backend,
    pub scope: GraphScope,
    pub prefixes: Vec<(String, String)>,
    /// The base IRI that the user gave.
    pub base: Option<String>,
}

impl Data {
    pub fn graph(&self) -> &dyn GraphAccess {
        match &self.backend {
            Backend::Memory(graph) => graph,
            Backend::Store(graph, _) => &**graph,
            Backend::Endpoint(graph) => graph,
            Backend::Foreign(graph) => graph,
        }
    }

    pub fn query(&self, query: PreparedQuery) -> Result<QueryResults<'static>, QueryError> {
        match &self.backend {
            Backend::Memory(graph) => query.on(graph),
            Backend::Store(_, store) => store.live.run_query(query, self.scope.clone()),
            Backend::Endpoint(graph) => query.on(graph),
            Backend::Foreign(graph) => query.on(graph),
        }
    }

    /// The base IRI that the files end with.
    pub fn own_base(&self) -> Option<&str> {
        if let Backend::Memory(graph) = &self.backend { graph.base_iri() } else { None }
    }

    /// Some graphs outside the scope in which the map has nodes.
    pub fn graphs_left_out(&self, map: &ShapeMap) -> Vec<Term> {
        let graphs = match &self.backend {
            Backend::Memory(graph) => map.graphs_left_out(graph),
            Backend::Store(graph, _) => map.graphs_left_out(&**graph),
            Backend::Endpoint(graph) => map.graphs_left_out(graph),
            Backend::Foreign(graph) => map.graphs_left_out(graph),
        };
        // An engine without named graphs may refuse the question, and the work itself meets a fault of the data.
        graphs.unwrap_or_default()
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct EndpointSettings {
    auth: Option<(String, String)>,
    token: Option<String>,
    timeout: f64,
    retries: u32,
    concurrency: usize,
    rate_limit: Option<f64>,
    user_agent: Option<String>,
}

#[pyclass(frozen, module = "oxshex._native")]
pub struct Endpoint(graph::Endpoint);

#[pymethods]
impl Endpoint {
    #[new]
    fn new(py: Python<'_>, url: &str, settings: EndpointSettings) -> PyResult<Self> {
        let mut endpoint = graph::Endpoint::new(url)
            .map_err(|error| Failure::from(error).into_exception(py))?
            .with_timeout(duration("timeout", settings.timeout)?)
            .with_retries(settings.retries)
            .with_concurrency(settings.concurrency);
        if let Some((user, password)) = &settings.auth {
            endpoint = endpoint.with_basic_auth(user, password);
        }
        if let Some(token) = &settings.token {
            endpoint = endpoint.with_bearer_token(token);
        }
        if let Some(rate) = settings.rate_limit {
            endpoint = endpoint.with_request_interval(duration("rate_limit", rate.recip())?);
        }
        if let Some(user_agent) = &settings.user_agent {
            endpoint = endpoint.with_user_agent(user_agent);
        }
        Ok(Self(endpoint))
    }

    /// The URL without its credentials.
    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

fn duration(name: &str, seconds: f64) -> PyResult<Duration> {
    if !(1e-6..=1e9).contains(&seconds) {
        return Err(PyValueError::new_err(format!("{name} must be a positive number")));
    }
    Ok(Duration::from_secs_f64(seconds))
}
