//! How a schema is read and compiled.

use crate::failure::Failure;
use crate::files::{Network, all_cores, as_url};
use oxshex::{Schema, SchemaFormat, SchemaReader};
use pyo3::prelude::*;
use std::num::NonZeroUsize;
use std::path::PathBuf;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    text: Option<String>,
    path: Option<PathBuf>,
    base: Option<String>,
    format: Option<String>,
    strict: bool,
    allow_undeclared: bool,
    import_dirs: Vec<PathBuf>,
    externs: Option<PathBuf>,
    sem_acts: Option<PathBuf>,
    pub network: Network,
    exact_datatypes: bool,
    cache_size: Option<usize>,
    scan_memory: Option<usize>,
    matching_budget: Option<u64>,
    threads: Option<NonZeroUsize>,
}

impl Settings {
    fn schema(&self) -> Result<Schema, Failure> {
        let mut reader = SchemaReader::new().with_resolver(self.network.resolver());
        if let Some(base) = &self.base {
            reader = reader.with_base_iri(base);
        }
        if let Some(format) = &self.format {
            reader = reader.with_format(schema_format(format)?);
        }
        if self.strict {
            reader = reader.strict();
        }
        if self.allow_undeclared {
            reader = reader.with_undeclared_labels_allowed();
        }
        for directory in &self.import_dirs {
            reader = reader.with_import_dir(directory);
        }
        if let Some(path) = &self.externs {
            reader = reader.with_externs(path);
        }
        if let Some(path) = &self.sem_acts {
            reader = reader.with_action_code(path);
        }
        Ok(match &self.path {
            Some(path) => as_url(path).map_or_else(|| reader.read_path(path), |url| reader.read_url(url)),
            None => reader.read_str(self.text.as_deref().unwrap_or_default()),
        }?)
    }

    pub fn compile(&self) -> Result<oxshex::Validator, Failure> {
        let mut builder = oxshex::Validator::builder().with_threads(self.threads.map_or_else(all_cores, usize::from));
        if let Some(entries) = self.cache_size {
            builder = builder.with_cache_size(entries);
        }
        if let Some(bytes) = self.scan_memory {
            builder = builder.with_scan_memory(bytes);
        }
        if let Some(steps) = self.matching_budget {
            builder = builder.with_matching_budget(steps);
        }
        if self.exact_datatypes {
            builder = builder.with_exact_datatypes();
        }
        Ok(builder.build(self.schema()?)?)
    }
}

pub fn schema_format(name: &str) -> Result<SchemaFormat, Failure> {
    match name.to_ascii_lowercase().as_str() {
        "shexc" => Ok(SchemaFormat::ShExC),
        "shexj" => Ok(SchemaFormat::ShExJ),
        "shexr" => Ok(SchemaFormat::ShExR),
        _ => Err(Failure::Argument(format!("{name:?} is no schema format; expected shexc, shexj or shexr"))),
    }
}
