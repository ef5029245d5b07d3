//! Where the data is.

use super::{FileSettings, SchemaArgs, ScopeArgs, parse_rdf_format, with_directories_listed};
use crate::console::{self, Progress};
use crate::source::{Backend, Source};
use crate::store;
use anyhow::Result;
use clap::{ArgGroup, Args};
use oxigraph::io::RdfFormat;
use oxshex::graph::{GraphScope, MemoryGraph, RdfInput, StoreGraph};
use oxshex::{Resolver, Validator};
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "Data", group(ArgGroup::new("source").required(true)))]
pub struct SourceArgs {
    /// An Oxigraph store directory; it is only read
    #[arg(short, long, value_name = "DIR", group = "source")]
    location: Option<PathBuf>,
    /// RDF files, compressed or not, directories of them, URLs, or - for standard input; repeatable
    #[arg(short, long, value_name = "PATH", num_args = 1.., group = "source")]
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
    /// Print look-ups, triples read and scanned, cache hits and misses to standard error
    #[arg(long)]
    pub stats: bool,
    #[cfg(feature = "http")]
    #[command(flatten)]
    endpoint: super::endpoint::EndpointArgs,
    #[command(flatten)]
    scope: ScopeArgs,
}

impl SourceArgs {
    /// Compiles the schema, then opens the data.
    pub fn open(&self, schema: &SchemaArgs) -> Result<Source> {
        self.open_with(schema.validator()?, schema)
    }

    pub fn open_with(&self, validator: Validator, schema: &SchemaArgs) -> Result<Source> {
        let base = self.base(schema);
        let source = Source {
            backend: self.backend(base, schema.threads(), schema.resolver())?,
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

    /// For a command that validates nothing: the source's validator has no shape.
    pub fn open_without_schema(&self, base: Option<&str>, threads: usize, resolver: Resolver) -> Result<Source> {
        let base = self.data_base.as_deref().or(base);
        Ok(Source {
            backend: self.backend(base, threads, resolver)?,
            validator: Validator::new("".parse()?)?,
            scope: self.scope.scope(),
            base: base.map(str::to_owned),
            prints_statistics: false,
        })
    }

    pub fn base<'a>(&'a self, schema: &'a SchemaArgs) -> Option<&'a str> {
        self.data_base.as_deref().or(schema.base())
    }

    pub fn scope(&self) -> GraphScope {
        self.scope.scope()
    }

    /// The documents of `--data`, none of which is open yet.
    pub fn inputs(&self, base: Option<&str>, resolver: Resolver) -> Result<Vec<RdfInput>> {
        let settings = FileSettings { format: self.data_format, base, lenient: self.lenient, resolver };
        Ok(with_directories_listed(&self.data)?.iter().map(|path| settings.input(path)).collect())
    }

    fn backend(&self, base: Option<&str>, threads: usize, resolver: Resolver) -> Result<Backend> {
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
        let inputs = self.inputs(base, resolver)?.into_iter().map(|input| input.with_threads(threads));
        Ok(Backend::Files(MemoryGraph::read(inputs)?.with_scope(self.scope.scope())))
    }
}
