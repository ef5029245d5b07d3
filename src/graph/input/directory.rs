//! The RDF files under a directory.

use super::errors::unreadable;
use super::open::Text;
use super::recognise;
use crate::graph::GraphError;
use hashbrown::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// The files under a directory, at any depth, in the order of their names.
///
/// An RDF file is known by its extension, compressed or not; one that ends in `.json` or `.xml` also by its start.
/// Names that start with a dot are passed over, and a link to a directory is followed once.
///
/// ```
/// use oxshex::graph::{MemoryGraph, RdfFiles, RdfInput};
///
/// let directory = tempfile::tempdir()?;
/// std::fs::write(directory.path().join("a.ttl"), "<a:s> <a:p> 1 .")?;
/// std::fs::write(directory.path().join("README.md"), "Examples")?;
/// let files = RdfFiles::under(directory.path())?;
/// assert_eq!(files.left_out().len(), 1);
/// assert_eq!(MemoryGraph::read(files.paths().iter().map(RdfInput::from_path))?.quad_count(), 1);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct RdfFiles {
    paths: Vec<PathBuf>,
    left_out: Vec<PathBuf>,
}

impl RdfFiles {
    /// Lists a directory.
    pub fn under(directory: impl AsRef<Path>) -> Result<Self, GraphError> {
        let (mut files, mut visited) = (Self::default(), HashSet::new());
        let mut todo = vec![directory.as_ref().to_owned()];
        while let Some(directory) = todo.pop() {
            let cannot_list = |error: io::Error| unreadable(&directory.display().to_string(), error);
            if !visited.insert(directory.canonicalize().map_err(cannot_list)?) {
                continue;
            }
            let mut paths = visible_entries(&directory).map_err(cannot_list)?;
            paths.sort_unstable();
            for path in paths.into_iter().rev() {
                if path.is_dir() {
                    todo.push(path);
                } else if is_rdf(&path) {
                    files.paths.push(path);
                } else {
                    files.left_out.push(path);
                }
            }
        }
        files.paths.sort_unstable();
        files.left_out.sort_unstable();
        Ok(files)
    }

    /// The RDF files, each as the directory's path joined with its own.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The other files.
    pub fn left_out(&self) -> &[PathBuf] {
        &self.left_out
    }
}

fn visible_entries(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    Ok(paths)
}

/// A file that cannot be read counts, so that its error is told. A pipe does not, since it might never end.
fn is_rdf(path: &Path) -> bool {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return false;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let starts_with = |test: fn(&str) -> bool| {
        let text = File::open(path).and_then(|file| Text::of(Box::new(file), u64::MAX));
        text.map_or(true, |text| test(&String::from_utf8_lossy(&text.head)))
    };
    match recognise::extension(&name).as_deref() {
        Some("owl") => true,
        Some("xml") => starts_with(|head| head.contains("http://www.w3.org/1999/02/22-rdf-syntax-ns#")),
        Some("json") => starts_with(|head| {
            ["\"@context\"", "\"@graph\"", "\"@id\""].iter().any(|key| head.contains(key))
                && !head.contains("www.w3.org/ns/shex.jsonld")
        }),
        _ => recognise::by_name(&name).is_some(),
    }
}
