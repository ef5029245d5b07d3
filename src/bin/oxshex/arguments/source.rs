//! Where the data is.

use super::{SchemaArgs, ScopeArgs, parse_rdf_format, rdf_input};
use crate::console::{self, Progress};
use crate::source::{Backend, Source};
use crate::store;
use anyhow::Result;
use clap::{ArgGroup, Args};
use oxigraph::io::RdfFormat;
use oxshex::Validator;
use oxshex::graph::{MemoryGraph, StoreGraph};
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "Data", group(ArgGroup::new("source").required(true)))]
pub struct SourceArgs {
    /// An Oxigraph store directory; it is only read
    #[arg(short, long, value_name = "DIR", group = "source")]
    location: Option<PathBuf>,
    /// An RDF file, gzipped or not, or - for standard input; repeatable
    #[arg(short, long, value_name = "FILE", group = "source")]
    data: Vec<PathBuf>,
    /// Base IRI of the data alone
    #[arg(long, value_name = "IRI")]
    data_base: Option<String>,
    /// The files' syntax [default: by extension, else by content]
    #[arg(long, value_name = "FORMAT", value_parser = parse_rdf_format)]
    data_format: Option<RdfFormat>,
    /// Admit slightly invalid IRIs and language tags
    #[arg(long)]
    lenient: bool,
    /// Print look-ups, triples read, cache hits and misses to standard error
    #[arg(long)]
    stats: bool,
    #[cfg(feature = "http")]
    #[command(flatten)]
    endpoint: super::endpoint::EndpointArgs,
    #[command(flatten)]
    scope: ScopeArgs,
}

impl SourceArgs {
    /// Compiles the schema, then opens the data.
    pub fn open(&self, schema: &SchemaArgs) -> Result<Source> {
        let validator: Validator = schema.validator()?;
        let base = self.data_base.as_deref().or(schema.base());
        let source = Source {
            backend: self.backend(base, schema.threads())?,
            validator,
            scope: self.scope.scope(),
            base: base.map(str::to_owned),
            prints_statistics: self.stats,
        };
        for note in source.validator.notes_for(source.graph()) {
            console::say("note", console::with_flag(note));
        }
        Ok(source)
    }

    fn backend(&self, base: Option<&str>, threads: usize) -> Result<Backend> {
        #[cfg(feature = "http")]
        if let Some(endpoint) = self.endpoint.endpoint()? {
            return Ok(Backend::Endpoint(oxshex::graph::EndpointGraph::new(endpoint).with_scope(self.scope.scope())));
        }
        if let Some(location) = &self.location {
            let reading = store::open_for_reading(location)?;
            return Ok(Backend::Store {
                graph: Box::new(StoreGraph::unchanging(&reading.store).with_scope(self.scope.scope())),
                _reading: reading,
            });
        }
        let _progress = Progress::start("reading", None);
        let inputs = self.data.iter().map(|path| {
            rdf_input(path, self.data_format, base, self.lenient).with_threads(threads).on_warning(console::warn)
        });
        Ok(Backend::Files(MemoryGraph::read(inputs)?.with_scope(self.scope.scope())))
    }
}
