//! Finds imported schemas on disk. Nothing is fetched.

use super::ast::{Document, Import};
use super::{SchemaError, SchemaReader};
use crate::text::{Diagnostic, percent_decode};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const EXTENSIONS: [&str; 4] = ["", ".shex", ".json", ".ttl"];

/// The main document followed by all that it imports, each once.
pub fn gather(reader: &SchemaReader, main: Document, path: Option<&Path>) -> Result<Vec<Document>, SchemaError> {
    let mut seen: HashSet<PathBuf> = path.map(identity).into_iter().collect();
    let mut paths = vec![path.map(Path::to_owned)];
    let mut documents = vec![main];
    let mut next = 0;
    while let Some(importer) = documents.get(next) {
        let beside = paths[next].as_deref().and_then(Path::parent).map(Path::to_owned);

        let mut imported = Vec::new();
        for import in &importer.imports {
            let path = find(import, importer, beside.as_deref(), &reader.import_dirs)
                .ok_or_else(|| not_found(import, importer))?;
            if seen.insert(identity(&path)) {
                imported.push(reader.read_file(
                    &path,
                    None,
                    Some(import.iri.as_str()).filter(|iri| iri.contains(':')),
                    paths.len(),
                )?);
                paths.push(Some(path));
            }
        }
        documents.append(&mut imported);
        next += 1;
    }
    if let Some(document) = documents[1..].iter().find(|document| !document.start_actions.is_empty()) {
        return Err(Diagnostic::new(format!(
            "{} has start actions, which an imported schema may not have",
            document.source.name
        ))
        .into());
    }
    Ok(documents)
}

/// The same for a schema's ShExC and its ShExJ, so that an import cycle may come back by either.
fn identity(path: &Path) -> PathBuf {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let is_added = |extension: &str| EXTENSIONS.contains(&format!(".{}", extension.to_lowercase()).as_str());
    if path.extension().is_some_and(|extension| is_added(&extension.to_string_lossy())) {
        path.with_extension("")
    } else {
        path
    }
}

fn find(import: &Import, importer: &Document, beside: Option<&Path>, import_dirs: &[PathBuf]) -> Option<PathBuf> {
    let iri = import.iri.as_str().split('#').next()?;
    let as_written = import.as_written.split('#').next().filter(|written| !written.contains(':'));
    let under_base = importer.namespaces.base().and_then(|base| iri.strip_prefix(&base[..=base.rfind('/')?]));
    let inside = |names: [Option<&str>; 2], directories: &[&Path]| {
        let names = names.into_iter().flatten().map(percent_decode).filter(|name| Path::new(name).is_relative());
        names
            .flat_map(|name| EXTENSIONS.map(|extension| format!("{name}{extension}")))
            .flat_map(|name| directories.iter().map(move |directory| directory.join(&name)))
            .find(|path| path.is_file())
    };
    // An absolute path must look like a schema's, so that no other file's text is shown in a syntax error.
    let absolute = || {
        let name = percent_decode(iri.strip_prefix("file://")?);
        let paths = EXTENSIONS.map(|extension| format!("{name}{extension}"));
        paths
            .into_iter()
            .filter(|path| EXTENSIONS[1..].iter().any(|end| path.ends_with(end)))
            .map(PathBuf::from)
            .find(|path| path.is_file())
    };
    let everywhere: Vec<&Path> = beside.into_iter().chain(import_dirs.iter().map(PathBuf::as_path)).collect();
    // A relative path says where beside the importer the file is; its name alone could be that of another.
    let by_name = &everywhere[usize::from(as_written.is_some() && beside.is_some())..];
    inside([as_written, under_base], &everywhere)
        .or_else(absolute)
        .or_else(|| inside([iri.rsplit('/').next(), iri.rsplit(['/', ':', '=']).next()], by_name))
}

fn not_found(import: &Import, importer: &Document) -> Diagnostic {
    let name = import.iri.as_str().rsplit(['/', ':', '=']).next().unwrap_or_default();
    let diagnostic = Diagnostic::new(format!("cannot find the schema <{}> that {} imports", import.as_written, importer.source.name))
        .help(format!("nothing is fetched from the network: save it as `{name}` or `{name}.shex` beside the importing file, or under an import directory"));
    match import.place.offset {
        Some(offset) => diagnostic.at(&importer.source, offset),
        None => diagnostic,
    }
}
