//! The groups of flags that several commands share.

#[cfg(feature = "http")]
mod endpoint;
mod files;
mod focus;
mod network;
mod schema;
mod source;
mod urls;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
pub use files::{FileSettings, with_directories_listed};
pub use focus::FocusArgs;
pub use network::{NetworkArgs, parse_seconds};
use oxigraph::io::RdfFormat;
use oxigraph::model::NamedNode;
use oxshex::graph::GraphScope;
use oxshex::{ReportFormat, Resolver};
pub use schema::{ReaderArgs, SchemaArgs};
pub use source::SourceArgs;
use std::io::{self, Read};
use std::path::Path;
pub use urls::{UrlArgs, as_url};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Jsonl,
    Shapemap,
    Csv,
    Turtle,
    Html,
    Summary,
    Junit,
    Sarif,
}

impl From<Format> for ReportFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Json => Self::Json,
            Format::Jsonl => Self::JsonLines,
            Format::Shapemap => Self::ShapeMap,
            Format::Csv => Self::Csv,
            Format::Turtle => Self::Turtle,
            Format::Html => Self::Html,
            Format::Summary => Self::Summary,
            Format::Junit => Self::JUnit,
            Format::Sarif => Self::Sarif,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Graphs")]
pub struct ScopeArgs {
    /// Use this named graph in place of the default graph; repeat it for a union
    #[arg(long, value_name = "IRI", value_parser = parse_iri)]
    pub graph: Vec<NamedNode>,
    /// Use the union of all graphs in place of the default graph
    #[arg(long, conflicts_with = "graph")]
    union_default_graph: bool,
}

impl ScopeArgs {
    pub fn scope(&self) -> GraphScope {
        match &self.graph[..] {
            [] if self.union_default_graph => GraphScope::Union,
            [] => GraphScope::Default,
            graphs => GraphScope::Graphs(graphs.iter().cloned().map(Into::into).collect()),
        }
    }
}

pub fn parse_iri(text: &str) -> Result<NamedNode, String> {
    let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
    NamedNode::new(bare).map_err(|error| format!("not an absolute IRI: {error}"))
}

/// An extension, a media type or a usual name.
pub fn parse_rdf_format(name: &str) -> Result<RdfFormat, String> {
    let name = name.to_lowercase();
    let extension = match name.replace(['-', '/'], "").as_str() {
        "turtle" => "ttl",
        "ntriples" => "nt",
        "nquads" => "nq",
        "rdfxml" => "rdf",
        "jsonld" => "jsonld",
        _ => &name,
    };
    RdfFormat::from_extension(extension)
        .or_else(|| RdfFormat::from_media_type(&name))
        .ok_or_else(|| "the RDF formats are ttl, nt, nq, trig, n3, rdf and jsonld".to_owned())
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// A file, or standard input for `-`.
pub fn read_text(path: &Path) -> Result<String> {
    if !is_stdin(path) {
        return Ok(oxshex::read_text(path)?);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).and_then(|_| oxshex::decode_text(bytes)).context("cannot read standard input")
}

/// The same, or a URL.
pub fn read_document(path: &Path, resolver: &Resolver) -> Result<String> {
    match as_url(path) {
        Some(url) => Ok(resolver.read_text(url)?),
        None => read_text(path),
    }
}

/// A query or update with this base, on the same lines as before.
pub fn with_base(base: Option<&NamedNode>, text: &str) -> String {
    base.map_or_else(|| text.to_owned(), |base| format!("BASE {base} {}", text.trim_start_matches('\u{FEFF}')))
}
