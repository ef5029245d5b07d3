//! What to say of an import that is nowhere: a place where the search would find it.

use super::search::{EXTENSIONS, Importer, candidates, ends};
use crate::resolver::{NETWORK_IS_OFF, Resolver};
use crate::schema::ast::{Document, Import};
use crate::text::{Diagnostic, percent_decode};
use std::path::{Path, PathBuf};

pub fn advice(import: &Import, document: &Document, importer: &Importer<'_>, import_dirs: &[PathBuf]) -> Diagnostic {
    let iri = import.iri.as_str().split('#').next().unwrap_or_default();
    let written = import.as_written.split('#').next().unwrap_or_default();
    let is_path = !written.contains(':') || iri.starts_with("file:");
    let name = if !written.starts_with('/') && !written.contains(':') {
        percent_decode(written)
    } else {
        percent_decode(own_end(iri, import, document))
    };
    let directory = importer.path.and_then(Path::parent).or(import_dirs.first().map(PathBuf::as_path));
    let named = directory.map(|directory| directory.join(&name));
    let mut places = candidates(import, importer, import_dirs).into_iter().filter(|place| place.files().is_empty());
    let place = places.find(|place| if is_path { place.is_exact } else { Some(&place.path) == named.as_ref() });
    let at_place = place.map(|place| format!("as {}, or ", quoted(&place.path))).unwrap_or_default();
    let mut help = format!("save it {at_place}as {} under an import directory", quoted(name.as_ref()));
    if Resolver::is_url(iri) {
        help = format!("{NETWORK_IS_OFF}; {help}");
    }
    Diagnostic::new(format!("cannot find the schema <{}> that {} imports", import.as_written, document.source.name))
        .help(help)
}

/// The shortest end of the IRI that names neither the importer nor another of its imports.
fn own_end<'a>(iri: &'a str, import: &Import, importer: &Document) -> &'a str {
    let own_name = Path::new(&importer.source.name).file_stem();
    let others = importer.imports.iter().filter(|other| other.iri != import.iri);
    let taken: Vec<&str> = others.flat_map(|other| ends(other.iri.as_str())).collect();
    let is_free = |end: &&str| !taken.contains(end) && (end.contains('/') || Path::new(end).file_stem() != own_name);
    ends(iri).into_iter().rfind(is_free).unwrap_or(iri)
}

fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    let has_extension = EXTENSIONS.iter().any(|extension| path.ends_with(extension));
    format!("`{path}{}`", if has_extension { "" } else { ".shex" })
}
