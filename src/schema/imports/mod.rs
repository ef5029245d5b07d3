//! Gathers the schemas that a schema imports: from a mapped file, else from a file that the search finds, else from
//! the network if that is allowed. What a fetched schema imports is never searched for on disk.

mod missing;
mod search;

use super::ast::{Document, Import};
use super::{SchemaError, SchemaReader};
use crate::resolver::{Purpose, Resolver};
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};
use oxiri::Iri;
use search::{EXTENSIONS, Found, Importer, find, identity};
use std::path::{Path, PathBuf};

/// A server could go on naming new imports for ever.
const MAX_FETCHED: usize = 1000;

/// Where a document came from.
pub enum Origin {
    File(PathBuf),
    Fetched {
        requested: String,
        /// After any redirection.
        found_at: String,
        /// The base IRI that it was read with.
        base: String,
    },
    Text,
}

/// The main document followed by all that it imports, each once.
pub fn gather(reader: &SchemaReader, main: Document, origin: Origin) -> Result<Vec<Document>, SchemaError> {
    let mut gathering = Gathering {
        documents: Vec::new(),
        origins: Vec::new(),
        guessed_documents: HashSet::new(),
        loaded: origin.path().map(identity).into_iter().collect(),
        claims: HashMap::new(),
        guessed: HashSet::new(),
        fetched: HashSet::new(),
        reader,
    };
    gathering.add(main, origin);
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
    /// Those whose file was taken for the IRI that is their base only because their ends agree.
    guessed_documents: HashSet<usize>,
    /// The [`identity`] of each file read.
    loaded: HashSet<PathBuf>,
    /// The imports that have led to each file.
    claims: HashMap<PathBuf, Vec<Claim>>,
    /// Each IRI for which a file has been guessed. A second guess, from another importer, could differ.
    guessed: HashSet<String>,
    /// The [`address`] of each URL that has been asked for, or has answered.
    fetched: HashSet<String>,
    reader: &'a SchemaReader,
}

impl Origin {
    fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

struct Claim {
    iri: String,
    importer: usize,
    is_guessed: bool,
}

impl Gathering<'_> {
    fn add(&mut self, document: Document, origin: Origin) {
        if let Origin::Fetched { requested, found_at, .. } = &origin {
            self.fetched.extend([requested, found_at].map(|url| address(url).to_owned()));
        }
        self.origins.push(origin);
        self.documents.push(document);
    }

    fn follow(&mut self, importer: usize, number: usize) -> Result<(), SchemaError> {
        let (document, origin) = (&self.documents[importer], &self.origins[importer]);
        let import = &document.imports[number];
        let iri = import.iri.as_str().to_owned();
        let is_absolute = import.as_written.contains(':');
        if is_absolute && self.guessed.contains(&iri) {
            return Ok(());
        }
        let SchemaReader { resolver, import_dirs, .. } = self.reader;
        let from = Importer { path: origin.path(), base: document.namespaces.base() };
        let is_local = !matches!(origin, Origin::Fetched { .. });
        let url = url_of(import, document, origin);
        let mapped = resolver.mapped(&url, Purpose::Schema);
        let mut found = mapped.clone().filter(|path| path.is_file()).map(|path| Found { path, is_exact: true });
        if found.is_none() && is_local {
            found = find(import, &from, import_dirs, &self.loaded);
        }
        let Some(found) = found else {
            if !is_local || mapped.is_some() || (resolver.allows_network() && Resolver::is_url(&url)) {
                return self.fetch(importer, number, &url);
            }
            return Err(pointing_at(import, document, missing::advice(import, document, &from, import_dirs)).into());
        };
        // What lies beside a guess is a guess too.
        let is_guessed = !found.is_exact
            || (mapped.is_none() && self.guessed_documents.contains(&importer) && !iri.starts_with("file:"));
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
        let imported = self.reader.read_file(&found.path, None, base, self.documents.len())?;
        if !self.has_in_another_notation(&imported, &found.path) {
            if is_guessed && imported.namespaces.base() == base {
                self.guessed_documents.insert(self.documents.len());
            }
            self.add(imported, Origin::File(found.path));
        }
        Ok(())
    }

    /// The base of what is fetched is the import's IRI, wherever it is found, so the importer can name its labels.
    fn fetch(&mut self, importer: usize, number: usize, url: &str) -> Result<(), SchemaError> {
        let document = &self.documents[importer];
        let import = &document.imports[number];
        let refusal = |cause: String| pointing_at(import, document, Diagnostic::new(cause));
        if !Resolver::is_url(url) && self.reader.resolver.mapped(url, Purpose::Schema).is_none() {
            return Err(refusal(format!("a fetched schema can import only an http or https URL, not <{url}>")).into());
        }
        if !self.fetched.insert(address(url).to_owned()) {
            return Ok(());
        }
        if self.documents.len() > MAX_FETCHED {
            return Err(refusal(format!("more schemas are imported than the limit of {MAX_FETCHED}")).into());
        }
        let (text, origin) = self.reader.download(url, import.iri.as_str()).map_err(refusal)?;
        let is_known = |other: &Origin| match (other, &origin) {
            (Origin::Fetched { found_at: known, .. }, Origin::Fetched { found_at, .. }) => known == found_at,
            _ => false,
        };
        if !self.origins.iter().any(is_known) {
            let imported =
                self.reader.parse_download(&text, &origin, None, import.iri.as_str(), self.documents.len())?;
            self.add(imported, origin);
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
            let Some(other_path) = origin.path() else { return false };
            other_path.file_stem() == path.file_stem()
                && identity(other_path).parent() == identity(path).parent()
                && !document.declarations.is_empty()
                && labels(other) == labels(document)
        })
    }
}

/// What a fetched schema imports by a relative IRI lies beside the place where it was found, unless it declares a base.
fn url_of(import: &Import, importer: &Document, origin: &Origin) -> String {
    if let Origin::Fetched { found_at, base, .. } = origin
        && importer.namespaces.base() == Some(base)
        && let Ok(url) = Iri::parse(found_at.as_str()).and_then(|base| base.resolve(&import.as_written))
    {
        return url.into_inner();
    }
    import.iri.as_str().to_owned()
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

fn pointing_at(import: &Import, importer: &Document, diagnostic: Diagnostic) -> Diagnostic {
    match import.place.offset {
        Some(offset) => diagnostic.at(&importer.source, offset),
        None => diagnostic,
    }
}
