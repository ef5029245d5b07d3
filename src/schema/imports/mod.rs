//! Gathers the schemas that a schema imports, from disk. Nothing is fetched.

mod search;

use super::SchemaError;
use super::ast::{Document, Import};
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};
use search::{EXTENSIONS, Importer, find, identity};
use std::path::{Path, PathBuf};

/// Reads a file, given its base IRI and the number that it is to have among the documents.
type ReadFile<'a> = &'a dyn Fn(&Path, Option<&str>, usize) -> Result<Document, SchemaError>;

/// The main document followed by all that it imports, each once.
pub fn gather(
    main: Document,
    path: Option<&Path>,
    import_dirs: &[PathBuf],
    read: ReadFile<'_>,
) -> Result<Vec<Document>, SchemaError> {
    let mut gathering = Gathering {
        documents: vec![main],
        origins: vec![Origin { path: path.map(Path::to_owned), is_guessed: false }],
        loaded: path.map(identity).into_iter().collect(),
        claims: HashMap::new(),
        guessed: HashSet::new(),
        import_dirs,
        read,
    };
    let mut importer = 0;
    while importer < gathering.documents.len() {
        for import in 0..gathering.documents[importer].imports.len() {
            gathering.follow(importer, import)?;
        }
        importer += 1;
    }
    let documents = gathering.documents;
    if let Some(document) = documents[1..].iter().find(|document| !document.start_actions.is_empty()) {
        let name = &document.source.name;
        return Err(Diagnostic::new(format!("{name} has start actions, which an imported schema may not have")).into());
    }
    Ok(documents)
}

struct Gathering<'a> {
    documents: Vec<Document>,
    /// Where each document came from.
    origins: Vec<Origin>,
    /// The [`identity`] of each file read.
    loaded: HashSet<PathBuf>,
    /// The imports that have led to each file.
    claims: HashMap<PathBuf, Vec<Claim>>,
    /// Each IRI for which a file has been guessed. A second guess, from another importer, could differ.
    guessed: HashSet<String>,
    import_dirs: &'a [PathBuf],
    read: ReadFile<'a>,
}

struct Origin {
    path: Option<PathBuf>,
    /// Whether the file was taken for the IRI that is its base only because their ends agree.
    is_guessed: bool,
}

struct Claim {
    iri: String,
    importer: usize,
    is_guessed: bool,
}

impl Gathering<'_> {
    fn follow(&mut self, importer: usize, import: usize) -> Result<(), SchemaError> {
        let (document, origin) = (&self.documents[importer], &self.origins[importer]);
        let import = &document.imports[import];
        let iri = import.iri.as_str().to_owned();
        let is_absolute = import.as_written.contains(':');
        if is_absolute && self.guessed.contains(&iri) {
            return Ok(());
        }
        let from = Importer { path: origin.path.as_deref(), base: document.namespaces.base() };
        let found = find(import, &from, self.import_dirs, &self.loaded).ok_or_else(|| not_found(import, document))?;
        // What lies beside a guess is a guess too.
        let is_guessed = !found.is_exact || (origin.is_guessed && !iri.starts_with("file:"));
        let claim = Claim { iri: iri.clone(), importer, is_guessed };
        let claims = self.claims.entry(directory_entry(&found.path)).or_default();
        if let Some(rival) = claims.iter().find(|other| claim.clashes_with(other)) {
            return Err(shared_by_accident(import, document, &rival.iri, &found.path).into());
        }
        claims.push(claim);
        if !found.is_exact {
            self.guessed.insert(iri.clone());
        }
        if !self.loaded.insert(identity(&found.path)) {
            return Ok(());
        }
        let base = Some(iri.as_str()).filter(|iri| iri.contains(':'));
        let imported = (self.read)(&found.path, base, self.documents.len())?;
        if !self.has_in_another_notation(&imported, &found.path) {
            let is_guessed = is_guessed && imported.namespaces.base() == base;
            self.origins.push(Origin { path: Some(found.path), is_guessed });
            self.documents.push(imported);
        }
        Ok(())
    }

    /// Whether a document has this one's file name but for the extension, and its labels. A cycle that starts at a
    /// converted schema comes back to the original.
    fn has_in_another_notation(&self, document: &Document, path: &Path) -> bool {
        let labels = |document: &Document| -> HashSet<_> {
            document.declarations.iter().map(|declaration| declaration.label.clone()).collect()
        };
        self.origins.iter().zip(&self.documents).any(|(origin, other)| {
            let Some(other_path) = &origin.path else { return false };
            other_path.file_stem() == path.file_stem()
                && identity(other_path).parent() == identity(path).parent()
                && !document.declarations.is_empty()
                && labels(other) == labels(document)
        })
    }
}

impl Claim {
    /// One schema may well import by its address what another imports by its path. Two addresses are two schemas, and
    /// so are two imports of one schema.
    fn clashes_with(&self, other: &Self) -> bool {
        let are_both_guessed = self.is_guessed && other.is_guessed;
        let is_either_guessed = self.is_guessed || other.is_guessed;
        address(&self.iri) != address(&other.iri)
            && (are_both_guessed || (is_either_guessed && self.importer == other.importer))
    }
}

/// An IRI without what does not tell schemas apart: the scheme, the fragment, and the extension of a notation.
fn address(iri: &str) -> &str {
    let iri = iri.split('#').next().unwrap_or(iri);
    let iri = iri.split_once("://").map_or(iri, |(_, rest)| rest);
    EXTENSIONS.iter().find_map(|extension| iri.strip_suffix(extension)).unwrap_or(iri)
}

/// Unlike [`identity`] this tells a link from its target, so a link lets two IRIs share a file on purpose.
fn directory_entry(path: &Path) -> PathBuf {
    let directory = path.parent().filter(|directory| !directory.as_os_str().is_empty()).unwrap_or(Path::new("."));
    identity(directory).join(path.file_name().unwrap_or_default())
}

fn shared_by_accident(import: &Import, importer: &Document, rival: &str, path: &Path) -> Diagnostic {
    let message = format!("{} would stand for both {} and <{rival}>", path.display(), import.iri);
    let help = "give each a file of its own, in folders named like the end of its IRI; a link lets them share one";
    pointing_at(import, importer, Diagnostic::new(message).help(help))
}

fn not_found(import: &Import, importer: &Document) -> Diagnostic {
    let iri = import.iri.as_str().split('#').next().unwrap_or_default();
    let name = iri.rsplit(['/', ':', '=']).next().unwrap_or_default();
    let own_name = Path::new(&importer.source.name).file_stem().unwrap_or_default();
    // The importer has taken the bare name, so the folder before it in the IRI is needed.
    let name = match iri.rsplit('/').nth(1) {
        Some(folder) if Path::new(name).file_stem() == Some(own_name) => format!("{folder}/{name}"),
        _ => name.to_owned(),
    };
    let has_extension = EXTENSIONS.iter().any(|extension| name.ends_with(extension));
    let names = if has_extension { format!("`{name}`") } else { format!("`{name}` or `{name}.shex`") };
    let message = format!("cannot find the schema <{}> that {} imports", import.as_written, importer.source.name);
    let help = format!(
        "nothing is fetched from the network: save it as {names} beside the importing file, or under an import directory"
    );
    pointing_at(import, importer, Diagnostic::new(message).help(help))
}

fn pointing_at(import: &Import, importer: &Document, diagnostic: Diagnostic) -> Diagnostic {
    match import.place.offset {
        Some(offset) => diagnostic.at(&importer.source, offset),
        None => diagnostic,
    }
}
