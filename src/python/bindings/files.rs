//! RDF documents: files, directories of them, URLs and texts.

use crate::failure::Failure;
use crate::task::{self, Link};
use oxshex::Resolver;
use oxshex::graph::{self, RdfFiles, RdfInput};
use oxshex::oxigraph::io::RdfFormat;
use pyo3::prelude::*;
use std::io::Cursor;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::thread;

pub fn all_cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

pub fn as_url(path: &Path) -> Option<&str> {
    path.to_str().filter(|name| Resolver::is_url(name))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Network {
    pub allow_network: bool,
    url_map: Vec<(String, PathBuf)>,
}

impl Network {
    pub fn resolver(&self) -> Resolver {
        let mut resolver = Resolver::new();
        for (prefix, path) in &self.url_map {
            resolver = resolver.with_url_mapping(prefix, path);
        }
        if self.allow_network { resolver.with_network_allowed() } else { resolver }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Documents {
    paths: Vec<PathBuf>,
    text: Option<Vec<u8>>,
    format: Option<String>,
    base: Option<String>,
    lenient: bool,
    network: Network,
}

impl Documents {
    pub fn inputs(self, link: &Link) -> Result<Vec<RdfInput>, Failure> {
        let resolver = self.network.resolver();
        let format = self.format.as_deref().map(rdf_format).transpose()?;
        let mut inputs = Vec::from_iter(self.text.map(|text| RdfInput::from_reader("data", Cursor::new(text))));
        for path in &self.paths {
            match as_url(path) {
                Some(url) => inputs.push(RdfInput::from_url(url, resolver.clone())),
                None if path.is_dir() => inputs.extend(files_under(path)?.paths().iter().map(RdfInput::from_path)),
                None => inputs.push(RdfInput::from_path(path)),
            }
        }
        let set_up = |mut input: RdfInput| {
            if let Some(format) = format {
                input = input.with_format(format);
            }
            if let Some(base) = &self.base {
                input = input.with_base_iri(base);
            }
            if self.lenient {
                input = input.lenient();
            }
            let link = link.clone();
            input
                .with_resolver(resolver.clone())
                .with_cancellation_token(link.token.clone())
                .on_warning(move |text| link.warn(text))
        };
        Ok(inputs.into_iter().map(set_up).collect())
    }
}

fn files_under(directory: &Path) -> Result<RdfFiles, Failure> {
    let files = RdfFiles::under(directory)?;
    if files.paths().is_empty() {
        let is_store = directory.join("CURRENT").exists();
        let advice = if is_store { "; open a store directory with oxshex.Store(path, read_only=True)" } else { "" };
        let name = directory.display();
        return Err(Failure::Data(format!("{name} has no file with the extension of an RDF syntax{advice}")));
    }
    Ok(files)
}

/// An extension, a media type, or the name that rdflib uses.
fn rdf_format(name: &str) -> Result<RdfFormat, Failure> {
    let name = name.to_ascii_lowercase();
    let extension = match name.replace(['-', '/'], "").as_str() {
        "turtle" => "ttl",
        "ntriples" => "nt",
        "nquads" => "nq",
        "jsonld" => "jsonld",
        "rdfxml" => "rdf",
        _ => &name,
    };
    RdfFormat::from_extension(extension).or_else(|| RdfFormat::from_media_type(&name)).ok_or_else(|| {
        Failure::Argument(format!("{name:?} is no RDF syntax; expected ttl, nt, nq, trig, n3, rdf or jsonld"))
    })
}

#[pyclass(frozen, module = "oxshex._native")]
pub struct MemoryGraph {
    pub graph: graph::MemoryGraph,
    /// The base IRI that the user gave.
    pub base: Option<String>,
}

#[pymethods]
impl MemoryGraph {
    #[staticmethod]
    fn read(py: Python<'_>, documents: Documents, threads: Option<usize>) -> PyResult<Py<PyAny>> {
        task::run(py, move |link| {
            let (base, threads) = (documents.base.clone(), threads.unwrap_or_else(all_cores));
            let inputs = documents.inputs(link)?.into_iter().map(|input| input.with_threads(threads));
            link.answer(Self { graph: graph::MemoryGraph::read(inputs)?, base })
        })
    }

    fn __len__(&self) -> usize {
        self.graph.quad_count()
    }
}
