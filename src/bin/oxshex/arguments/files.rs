//! The RDF documents that arguments name: files, directories, URLs and standard input.

use super::{as_url, is_stdin};
use crate::console;
use anyhow::{Result, ensure};
use oxigraph::io::RdfFormat;
use oxshex::Resolver;
use oxshex::graph::{RdfFiles, RdfInput};
use std::io;
use std::path::{Path, PathBuf};

/// How many of the files that are left out a note names.
const FILES_NAMED: usize = 3;

/// How to read each document.
pub struct FileSettings<'a> {
    pub format: Option<RdfFormat>,
    pub base: Option<&'a str>,
    pub lenient: bool,
    pub resolver: Resolver,
}

impl FileSettings<'_> {
    pub fn input(&self, path: &Path) -> RdfInput {
        let mut input = match as_url(path) {
            Some(url) => RdfInput::from_url(url, self.resolver.clone()),
            None if is_stdin(path) => RdfInput::from_reader("standard input", io::stdin()),
            None => RdfInput::from_path(path),
        };
        if let Some(format) = self.format {
            input = input.with_format(format);
        }
        if let Some(base) = self.base {
            input = input.with_base_iri(base);
        }
        if self.lenient {
            input = input.lenient();
        }
        input.with_resolver(self.resolver.clone()).on_warning(console::warn)
    }
}

/// The arguments with the RDF files of each directory in its place.
pub fn with_directories_listed(arguments: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for argument in arguments {
        if is_stdin(argument) || !argument.is_dir() {
            paths.push(argument.clone());
            continue;
        }
        let (files, name) = (RdfFiles::under(argument)?, argument.display());
        let advice = if argument.join("CURRENT").exists() { "; give a store directory with --location" } else { "" };
        ensure!(!files.paths().is_empty(), "{name} has no file with the extension of an RDF syntax{advice}");
        let left_out = files.left_out();
        if !left_out.is_empty() {
            let names: Vec<String> = left_out.iter().take(FILES_NAMED).map(|path| path.display().to_string()).collect();
            let more = left_out.len() - names.len();
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            console::say("note", format!("left out as not RDF: {}{more}", names.join(", ")));
        }
        paths.extend_from_slice(files.paths());
    }
    Ok(paths)
}
