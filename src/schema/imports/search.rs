//! Finds the file of one import.
//!
//! A relative IRI or a `file:` IRI says where the file is. Any other is looked for by the ends of its path, the
//! longest first. For `<https://example.org/person/schema>` those are `example.org/person/schema`, `person/schema` and
//! `schema`, each beside the importer and then under each import directory, and each also with an extension added.

use crate::schema::ast::Import;
use crate::text::percent_decode;
use hashbrown::HashSet;
use std::path::{Component, Path, PathBuf};

/// Those of the three notations, which an IRI may leave out.
pub const EXTENSIONS: [&str; 3] = [".shex", ".json", ".ttl"];

pub struct Importer<'a> {
    pub path: Option<&'a Path>,
    pub base: Option<&'a str>,
}

pub struct Found {
    pub path: PathBuf,
    /// Whether the import says that the file is there. Otherwise only the end of its IRI agrees with the path.
    pub is_exact: bool,
}

/// A path to try, with or without an extension added.
pub struct Candidate {
    pub path: PathBuf,
    pub is_exact: bool,
    /// An absolute path must look like a schema's, so that no other file's text is shown in a syntax error.
    needs_extension: bool,
}

/// The same for every path to one file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// `loaded` has the [`identity`] of the files read so far.
pub fn find(
    import: &Import,
    importer: &Importer<'_>,
    import_dirs: &[PathBuf],
    loaded: &HashSet<PathBuf>,
) -> Option<Found> {
    let own_file = importer.path.map(identity);
    let mut itself = None;
    for candidate in candidates(import, importer, import_dirs) {
        let mut files = candidate.files();
        // Of a schema's notations, the one that has been read is meant.
        files.sort_by_key(|path| !loaded.contains(&identity(path)));
        for path in files {
            let found = Found { path, is_exact: candidate.is_exact };
            if own_file != Some(identity(&found.path)) {
                return Some(found);
            }
            // A schema may import itself, but a likeness of names does not show that it does.
            if found.is_exact {
                itself = Some(found);
            }
        }
    }
    itself
}

/// The best first.
pub fn candidates(import: &Import, importer: &Importer<'_>, import_dirs: &[PathBuf]) -> Vec<Candidate> {
    let iri = import.iri.as_str().split('#').next().unwrap_or_default();
    let relative = import.as_written.split('#').next().filter(|written| !written.contains(':'));
    let beside = importer.path.and_then(Path::parent);
    let mut candidates = Vec::new();
    if let Some(name) = relative.map(percent_decode).filter(|name| Path::new(name).is_relative()) {
        for directory in beside.into_iter().chain(import_dirs.iter().map(PathBuf::as_path)) {
            candidates.push(Candidate { path: directory.join(&name), is_exact: true, needs_extension: false });
        }
    }
    let under_base = importer.base.and_then(|base| iri.strip_prefix(&base[..=base.rfind('/')?]));
    if let Some(path) = iri.strip_prefix("file://") {
        candidates.push(Candidate { path: percent_decode(path).into(), is_exact: true, needs_extension: true });
    }
    for end in ends(iri) {
        let name = PathBuf::from(percent_decode(end));
        if !name.components().all(|part| matches!(part, Component::Normal(_))) {
            continue;
        }
        // A relative path has said where beside the importer the file is; a part of it could be another's.
        if let Some(directory) = beside
            && (relative.is_none() || under_base == Some(end))
        {
            let is_exact = under_base == Some(end);
            candidates.push(Candidate { path: directory.join(&name), is_exact, needs_extension: false });
        }
        for directory in import_dirs {
            candidates.push(Candidate { path: directory.join(&name), is_exact: false, needs_extension: false });
        }
    }
    candidates
}

/// What follows each slash, and last of all the bare name in an IRI such as `<…/Special:Schema?id=E5>`.
pub fn ends(iri: &str) -> Vec<&str> {
    let iri = iri.trim_end_matches('/');
    let mut ends: Vec<&str> = iri.match_indices('/').map(|(slash, _)| &iri[slash + 1..]).collect();
    if ends.is_empty() {
        ends.push(iri);
    }
    ends.extend(iri.rsplit(['/', ':', '=']).next());
    ends.dedup();
    ends.retain(|end| !end.is_empty());
    ends
}

impl Candidate {
    pub fn files(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        if !self.needs_extension || EXTENSIONS.iter().any(|extension| self.path.to_string_lossy().ends_with(extension))
        {
            paths.push(self.path.clone());
        }
        for extension in EXTENSIONS {
            let mut path = self.path.clone().into_os_string();
            path.push(extension);
            paths.push(path.into());
        }
        paths.retain(|path| path.is_file());
        paths
    }
}
