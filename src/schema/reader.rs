use super::ast::Document;
use super::imports::Origin;
use super::{Contents, Namespaces, Schema, SchemaError, SchemaFormat, imports, shexc, shexj, shexr, undeclared};
use crate::resolver::{Purpose, Resolver, file_name, without_credentials};
use crate::text::{Diagnostic, Source, file_url, read_text};
use oxigraph::io::RdfFormat;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reads schemas in ShExC, ShExJ or ShExR, with their imports.
///
/// ```
/// use oxshex::SchemaReader;
///
/// let reader = SchemaReader::new().with_base_iri("http://example.org/");
/// assert!(reader.read_str("<S> { <p> ., <q> . }").is_ok());
/// assert!(reader.strict().read_str("<S> { <p> ., <q> . }").is_err());
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct SchemaReader {
    format: Option<SchemaFormat>,
    base_iri: Option<String>,
    strict: bool,
    skip_imports: bool,
    allows_undeclared: bool,
    pub(super) import_dirs: Vec<PathBuf>,
    pub(super) resolver: Resolver,
    externs: Option<PathBuf>,
    action_code: Option<PathBuf>,
}

impl SchemaReader {
    /// A reader that recognises the format, accepts harmless habits and follows imports.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the format instead of recognising it by extension and content.
    pub fn with_format(mut self, format: SchemaFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the base IRI. A file's default is its own `file:` IRI.
    pub fn with_base_iri(mut self, base_iri: impl Into<String>) -> Self {
        self.base_iri = Some(base_iri.into());
        self
    }

    /// Accepts the standard grammar only.
    pub fn strict(mut self) -> Self {
        self.strict = true;
        self
    }

    /// Adds a directory in which to look for imports, after that of the importing file.
    pub fn with_import_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.import_dirs.push(directory.into());
        self
    }

    /// Sets where a schema or an import that is named by a URL may come from. By default that is from nowhere.
    pub fn with_resolver(mut self, resolver: Resolver) -> Self {
        self.resolver = resolver;
        self
    }

    /// Makes a label that is not declared, in the schema or in a map, a warning. It is an error only once validation
    /// reaches it, and never gives a verdict.
    ///
    /// ```
    /// use oxshex::{SchemaReader, Validator, graph::MemoryGraph};
    ///
    /// let text = "PREFIX : <http://example.org/> :Book { :sequel @:NotWrittenYet ? }";
    /// let validator = Validator::new(SchemaReader::new().with_undeclared_labels_allowed().read_str(text)?)?;
    /// let graph: MemoryGraph = "PREFIX : <http://example.org/> :a :sequel :b .".parse()?;
    /// assert!(validator.validate(&graph, &validator.parse_map(":b@:Book")?)?[0].conforms());
    /// assert!(validator.validate(&graph, &validator.parse_map(":a@:Book")?).is_err());
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_undeclared_labels_allowed(mut self) -> Self {
        self.allows_undeclared = true;
        self
    }

    /// Leaves imports unread, which is enough for converting a schema.
    pub fn without_imports(mut self) -> Self {
        self.skip_imports = true;
        self
    }

    /// Sets the schema file that defines the shapes declared `EXTERNAL`.
    pub fn with_externs(mut self, path: impl Into<PathBuf>) -> Self {
        self.externs = Some(path.into());
        self
    }

    /// Sets the file of `%name{ code %}` entries that gives code to actions written `%name%`.
    pub fn with_action_code(mut self, path: impl Into<PathBuf>) -> Self {
        self.action_code = Some(path.into());
        self
    }

    /// Reads a file in UTF-8 or UTF-16.
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<Schema, SchemaError> {
        let path = path.as_ref();
        let base = self.base_iri.clone().unwrap_or_else(|| file_url(path));
        let main = self.read_file(path, self.format, Some(&base), 0)?;
        self.complete(main, Origin::File(path.to_owned()), Some(&base))
    }

    /// Reads a schema that the [resolver](Self::with_resolver) maps or fetches. The URL is its default base IRI.
    pub fn read_url(&self, url: &str) -> Result<Schema, SchemaError> {
        let base = self.base_iri.clone().unwrap_or_else(|| without_credentials(url));
        let (text, origin) = self.download(url, &base).map_err(Diagnostic::new)?;
        let main = self.parse_download(&text, &origin, self.format, &base, 0)?;
        self.complete(main, origin, Some(&base))
    }

    /// Reads a text. Its imports are left to the import directories and the resolver.
    pub fn read_str(&self, text: &str) -> Result<Schema, SchemaError> {
        let base = self.base_iri.as_deref();
        let main = self.parse(Source::new("schema", text), self.format, None, base, 0)?;
        self.complete(main, Origin::Text, base)
    }

    fn complete(&self, main: Document, origin: Origin, base: Option<&str>) -> Result<Schema, SchemaError> {
        let mut documents = if self.skip_imports { vec![main] } else { imports::gather(self, main, origin)? };
        if let Some(path) = &self.externs {
            let externs = self.read_file(path, None, base, documents.len())?;
            documents.push(Document { defines_externals: true, ..externs });
        }
        let external_code = match &self.action_code {
            Some(path) => self.read_file(path, Some(SchemaFormat::ShExC), base, 0)?.start_actions,
            None => Vec::new(),
        };
        let notes = documents
            .iter()
            .flat_map(|document| document.notes.iter().map(|note| format!("{} {note}", document.source.name)))
            .collect();
        let stand_ins = if self.allows_undeclared { undeclared::stand_ins(&documents) } else { Vec::new() };
        Ok(Schema(Arc::new(Contents { documents, external_code, notes, stand_ins, is_strict: self.strict })))
    }

    pub(super) fn download(&self, url: &str, base: &str) -> Result<(String, Origin), String> {
        let requested = without_credentials(url);
        let cannot_read = |error| format!("cannot read {requested}: {error}");
        let mut resource = self.resolver.open(url, Purpose::Schema).map_err(cannot_read)?;
        let text = resource.text(Purpose::Schema).map_err(cannot_read)?;
        Ok((
            text,
            resource
                .file
                .map_or(Origin::Fetched { requested, found_at: resource.url, base: base.to_owned() }, Origin::File),
        ))
    }

    pub(super) fn parse_download(
        &self,
        text: &str,
        origin: &Origin,
        format: Option<SchemaFormat>,
        base: &str,
        index: usize,
    ) -> Result<Document, SchemaError> {
        let (name, found_at) = match origin {
            Origin::Fetched { requested, found_at, .. } => (requested.clone(), found_at.as_str()),
            Origin::File(path) => (path.display().to_string(), path.to_str().unwrap_or_default()),
            Origin::Text => Default::default(),
        };
        // A server may answer in another notation than the name suggests, so only what content cannot tell is taken.
        let extension = file_name(found_at).rsplit_once('.').map(|(_, extension)| extension.to_lowercase());
        let extension = extension.filter(|extension| ["rdf", "owl", "nt", "shexr"].contains(&extension.as_str()));
        self.parse(Source::new(name, text), format, extension.as_deref(), Some(base), index)
    }

    pub(super) fn read_file(
        &self,
        path: &Path,
        format: Option<SchemaFormat>,
        base: Option<&str>,
        index: usize,
    ) -> Result<Document, SchemaError> {
        let name = path.display().to_string();
        check_size(&name, fs::metadata(path).map_or(0, |metadata| metadata.len()))?;
        let text = read_text(path).map_err(|error| SchemaError::unreadable(&error))?;
        let extension = path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        self.parse(Source::new(name, &text), format, extension.as_deref(), base, index)
    }

    fn parse(
        &self,
        source: Source,
        format: Option<SchemaFormat>,
        extension: Option<&str>,
        base: Option<&str>,
        index: usize,
    ) -> Result<Document, SchemaError> {
        check_size(&source.name, source.text.len() as u64)?;
        let mut namespaces = Namespaces::default();
        if let Some(base) = base {
            namespaces.set_base(base).map_err(Diagnostic::new)?;
        }
        let source = Arc::new(source);
        let rdf_format = extension.filter(|extension| *extension != "txt").and_then(RdfFormat::from_extension);
        let as_rdf = || shexr::read_document(&source, rdf_format, &namespaces, index, self.strict);
        let as_compact = || shexc::read_document(&source, &namespaces, index, self.strict);
        Ok(match format.or_else(|| recognise(&source.text, extension, rdf_format)) {
            Some(SchemaFormat::ShExC) => as_compact(),
            Some(SchemaFormat::ShExJ) => shexj::read_document(&source, &namespaces, index, self.strict),
            Some(SchemaFormat::ShExR) => as_rdf(),
            // ShExC and Turtle open alike, so only parsing tells them apart.
            None => as_compact().or_else(|error| as_rdf().map_err(|_| error)),
        }?)
    }
}

fn recognise(text: &str, extension: Option<&str>, rdf_format: Option<RdfFormat>) -> Option<SchemaFormat> {
    match extension {
        // No ShExC or Turtle document starts with a brace.
        _ if text.trim_start().starts_with('{') => Some(SchemaFormat::ShExJ),
        Some("shex" | "shexc") => Some(SchemaFormat::ShExC),
        Some("json" | "shexj") => Some(SchemaFormat::ShExJ),
        Some("shexr") => Some(SchemaFormat::ShExR),
        _ => rdf_format.map(|_| SchemaFormat::ShExR),
    }
}

fn check_size(name: &str, bytes: u64) -> Result<(), Diagnostic> {
    let limit = Purpose::Schema.max_bytes();
    if bytes > limit {
        return Err(Diagnostic::new(format!(
            "{name} is larger than the limit of {} MiB for a schema file",
            limit >> 20
        )));
    }
    Ok(())
}
