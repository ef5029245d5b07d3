//! The schema, and how to validate with it.

use super::{NetworkArgs, UrlArgs, as_url, is_stdin, read_text};
use crate::console;
use anyhow::Result;
use clap::{Args, ValueEnum};
use oxshex::{Resolver, Schema, SchemaFormat, SchemaReader, Validator, ValidatorBuilder};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::thread;

#[derive(Clone, Copy, ValueEnum)]
pub enum SchemaSyntax {
    #[value(alias = "shex")]
    Shexc,
    #[value(alias = "json")]
    Shexj,
    #[value(alias = "ttl", alias = "turtle")]
    Shexr,
}

impl From<SchemaSyntax> for SchemaFormat {
    fn from(syntax: SchemaSyntax) -> Self {
        match syntax {
            SchemaSyntax::Shexc => Self::ShExC,
            SchemaSyntax::Shexj => Self::ShExJ,
            SchemaSyntax::Shexr => Self::ShExR,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Schema")]
pub struct ReaderArgs {
    /// Base IRI of the schema and of the data [default: each file's own]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Base IRI of the schema alone
    #[arg(long, value_name = "IRI")]
    schema_base: Option<String>,
    /// The schema's syntax [default: by extension, else by content]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    schema_format: Option<SchemaSyntax>,
    /// Accept the standard grammar only
    #[arg(long)]
    strict: bool,
    /// Warn of a label that is not declared, and fail only if validation reaches it
    #[arg(long)]
    allow_undeclared: bool,
    /// Also look for imports here; repeatable
    #[arg(long, value_name = "DIR")]
    import_dir: Vec<PathBuf>,
    /// A schema that defines the EXTERNAL shapes
    #[arg(long, value_name = "FILE")]
    externs: Option<PathBuf>,
    /// Code for the semantic actions that have none of their own
    #[arg(long, value_name = "FILE")]
    sem_acts: Option<PathBuf>,
    #[command(flatten)]
    urls: UrlArgs,
}

impl ReaderArgs {
    pub fn reader(&self) -> SchemaReader {
        let reader = if self.strict { SchemaReader::new().strict() } else { SchemaReader::new() };
        let reader = if self.allow_undeclared { reader.with_undeclared_labels_allowed() } else { reader };
        let reader = reader.with_resolver(self.urls.resolver());
        let reader =
            self.schema_base.as_ref().or(self.base.as_ref()).into_iter().fold(reader, SchemaReader::with_base_iri);
        let reader = self.schema_format.map(Into::into).into_iter().fold(reader, SchemaReader::with_format);
        let reader = self.import_dir.iter().fold(reader, SchemaReader::with_import_dir);
        let reader = self.externs.iter().fold(reader, SchemaReader::with_externs);
        self.sem_acts.iter().fold(reader, SchemaReader::with_action_code)
    }

    pub fn read_with(reader: &SchemaReader, path: &Path) -> Result<Schema> {
        let schema = match as_url(path) {
            Some(url) => reader.read_url(url),
            None if is_stdin(path) => reader.read_str(&read_text(path)?),
            None => reader.read_path(path),
        }?;
        for note in schema.notes() {
            console::say("note", note);
        }
        Ok(schema)
    }

    pub fn compile(&self, path: &Path, builder: ValidatorBuilder) -> Result<Validator> {
        let validator = builder.build(Self::read_with(&self.reader(), path)?)?;
        for warning in validator.warnings() {
            console::say("warning", warning);
        }
        Ok(validator)
    }
}

#[derive(Args)]
pub struct SchemaArgs {
    /// The schema, a file or a URL: ShExC, ShExJ or ShExR
    #[arg(short, long, value_name = "FILE", help_heading = "Schema")]
    pub schema: Option<PathBuf>,
    #[command(flatten)]
    reading: ReaderArgs,
    /// Make no allowance for a store's rewriting of literals
    #[arg(long, help_heading = "Validator")]
    exact_datatypes: bool,
    /// How many typings the cache keeps [default: 4000000]
    #[arg(long, value_name = "ENTRIES", help_heading = "Validator")]
    cache_size: Option<usize>,
    /// How much memory scans of a store may hold; 0 turns them off [default: 2048]
    #[arg(long, value_name = "MEBIBYTES", help_heading = "Validator")]
    scan_memory: Option<usize>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Validator")]
    threads: Option<NonZeroUsize>,
    /// How many steps the match of one neighbourhood may take [default: 200000000]
    #[arg(long, value_name = "STEPS", help_heading = "Validator")]
    matching_budget: Option<u64>,
}

impl SchemaArgs {
    pub fn base(&self) -> Option<&str> {
        self.reading.base.as_deref()
    }

    pub fn network(&self) -> NetworkArgs {
        self.reading.urls.network
    }

    pub fn resolver(&self) -> Resolver {
        self.reading.urls.resolver()
    }

    pub fn threads(&self) -> usize {
        self.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Without `--schema`, a validator that has no shape.
    pub fn validator(&self) -> Result<Validator> {
        let mut builder = Validator::builder().with_threads(self.threads());
        if let Some(entries) = self.cache_size {
            builder = builder.with_cache_size(entries);
        }
        if let Some(mebibytes) = self.scan_memory {
            builder = builder.with_scan_memory(mebibytes.saturating_mul(1 << 20));
        }
        if let Some(steps) = self.matching_budget {
            builder = builder.with_matching_budget(steps);
        }
        if self.exact_datatypes {
            builder = builder.with_exact_datatypes();
        }
        match &self.schema {
            Some(path) => self.reading.compile(path, builder),
            None => Ok(builder.build(self.reading.reader().with_format(SchemaFormat::ShExC).read_str("")?)?),
        }
    }
}
