//! Contexts by reference.
//!
//! The parser asks for a URL without saying who has named it. So the references of each local document are noted as it
//! is read, and only those lead to a file. A fetched context can thus never have one read.

use super::inclusions::Inclusions;
use super::survey::{Reference, Survey, Terms};
use crate::resolver::{Context, LoadedContext, Purpose, Resolver, Resource, without_credentials};
use crate::text::percent_decode;
use hashbrown::HashMap;
use oxigraph::io::{JsonLdProfileSet, LoadedDocument, RdfFormat};
use oxiri::Iri;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many contexts one document may load.
const MAX_LOADS: usize = 256;

/// Where the contexts of one document may come from.
#[derive(Clone)]
pub struct Contexts {
    /// `None` if from nowhere.
    pub resolver: Option<Resolver>,
    pub base_iri: Option<String>,
    /// The document's own.
    pub file: Option<PathBuf>,
}

pub struct Loader {
    resolver: Option<Resolver>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The file that a local document means by each URL.
    files: HashMap<String, PathBuf>,
    terms: Terms,
    inclusions: Inclusions,
    failure: Option<String>,
}

impl Loader {
    pub fn new(contexts: &Contexts, survey: Survey) -> Self {
        let mut state = State::default();
        let references = state.note(survey, contexts.base_iri.as_deref(), contexts.file.as_deref());
        state.inclusions = Inclusions::of_document(references);
        Self { resolver: contexts.resolver.clone(), state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those of all the contexts read so far.
    pub fn terms(&self) -> Terms {
        self.state().terms.clone()
    }

    /// Why the first context that could not be loaded was not.
    pub fn failure(&self) -> Option<String> {
        self.state().failure.clone()
    }

    /// The parser panics if a context that another names cannot be loaded. So it is given an empty one, and whoever
    /// runs it asks for the [failure](Self::failure).
    pub fn load(&self, url: &str) -> LoadedDocument {
        let mut state = self.state();
        let mut document = LoadedDocument {
            url: url.to_owned(),
            content: br#"{"@context": {}}"#.to_vec(),
            format: RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
        };
        if state.failure.is_none() {
            match self.read(url, &mut state) {
                Ok(context) => (document.url, document.content) = (context.url.clone(), context.text.clone().into()),
                Err(cause) => {
                    state.failure = Some(format!("cannot read the context <{}>: {cause}", without_credentials(url)));
                }
            }
        }
        document
    }

    fn read(&self, url: &str, state: &mut State) -> LoadedContext {
        let Some(resolver) = &self.resolver else {
            return Err("contexts by reference are not read here; put the context itself into the document".into());
        };
        let is_new = !state.inclusions.has(url);
        if is_new && state.inclusions.context_count() == MAX_LOADS {
            return Err(format!("the document names more contexts than the limit of {MAX_LOADS}"));
        }
        let beside = state.files.get(url).filter(|_| resolver.mapped(url, Purpose::Context).is_none());
        let context = match beside {
            Some(path) if path.is_file() || !Resolver::is_url(url) => {
                read_file(url, path).map_err(|error| format!("{}: {error}", path.display()))?
            }
            None if url.starts_with("file:") => return Err("only a local file can name another".into()),
            _ => resolver.context(url)?,
        };
        if !is_new {
            return Ok(context);
        }
        let references = state.note(Survey::of(&context.text)?, Some(&context.url), context.file.as_deref());
        state.inclusions.add(url, references)?;
        let members: BTreeMap<String, IgnoredAny> =
            serde_json::from_str(&context.text).map_err(|error| format!("it is not a JSON object: {error}"))?;
        if !members.contains_key("@context") {
            return Err("it has no \"@context\"".into());
        }
        Ok(context)
    }
}

impl State {
    /// Gives the references, made absolute.
    fn note(&mut self, survey: Survey, base_iri: Option<&str>, file: Option<&Path>) -> Vec<Reference> {
        let Survey { mut references, terms } = survey;
        self.terms.extend(terms);
        let Some(base) = base_iri.and_then(|base| Iri::parse(base).ok()) else { return references };
        for reference in &mut references {
            let Ok(url) = base.resolve(&reference.name) else { continue };
            let written = std::mem::replace(&mut reference.name, url.into_inner());
            let Some(directory) = file.and_then(Path::parent) else { continue };
            let path = match written.strip_prefix("file://") {
                Some(path) => percent_decode(path).into(),
                None if !written.contains(':') => directory.join(percent_decode(&written)),
                None => continue,
            };
            self.files.insert(reference.name.clone(), path);
        }
        references
    }
}

fn read_file(url: &str, path: &Path) -> io::Result<Arc<Context>> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut resource =
        Resource { bytes: Box::new(File::open(path)?), url: url.to_owned(), media_type: None, file: None };
    Ok(Arc::new(Context { text: resource.text(Purpose::Context)?, url: resource.url, file: Some(path.to_owned()) }))
}
