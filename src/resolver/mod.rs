//! Documents by URL: from files that stand for them, or from the network.

#[cfg(feature = "http")]
pub(crate) mod agents;
#[cfg(feature = "http")]
mod download;
mod limited;

use crate::text::percent_decode;
use hashbrown::HashMap;
pub(crate) use limited::Limited;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// Says where a schema, an import, a map, a data file or a JSON-LD context may come from when it is named by a URL.
///
/// A new resolver maps no URL and fetches nothing. A document that was fetched can name no local file.
///
/// ```
/// use oxshex::{Resolver, SchemaReader};
///
/// let copies = tempfile::tempdir()?;
/// std::fs::write(copies.path().join("book.shex"), "<#Book> { <title> . }")?;
/// let resolver = Resolver::new().with_url_mapping("https://example.org/schemas/", copies.path());
/// let schema = SchemaReader::new().with_resolver(resolver).read_url("https://example.org/schemas/book")?;
/// assert_eq!(schema.base_iri(), Some("https://example.org/schemas/book"));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Resolver {
    mappings: Vec<(String, PathBuf)>,
    allows_network: bool,
    timeout: Duration,
    size_limit: u64,
    /// The contexts read so far, or why not. Clones share them, since thousands of files may name the same one.
    contexts: Arc<Mutex<HashMap<String, LoadedContext>>>,
}

/// What a URL is expected to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Schema,
    Map,
    Data,
    Context,
}

pub(crate) struct Resource {
    pub bytes: Box<dyn Read + Send>,
    /// Where it was found, after any redirection.
    pub url: String,
    pub media_type: Option<String>,
    /// The file that stands for the URL; `None` if it was fetched.
    pub file: Option<PathBuf>,
}

/// The error is the cause in words.
pub(crate) type LoadedContext = Result<Arc<Context>, String>;

/// A JSON-LD context.
#[derive(Debug)]
pub(crate) struct Context {
    pub text: String,
    pub url: String,
    pub file: Option<PathBuf>,
}

impl Resolver {
    /// Without mappings and without the network.
    pub fn new() -> Self {
        Self {
            mappings: Vec::new(),
            allows_network: false,
            timeout: Duration::from_secs(60),
            size_limit: 1 << 30,
            contexts: Arc::default(),
        }
    }

    /// Reads the URLs that start with `prefix` from under a directory, or the one that equals it from a file. The
    /// longest prefix counts, and a mapped URL is never fetched.
    pub fn with_url_mapping(mut self, prefix: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.mappings.push((prefix.into(), path.into()));
        self.contexts = Arc::default();
        self
    }

    /// Fetches `http` and `https` URLs that are not mapped. That needs the feature `http`.
    pub fn with_network_allowed(mut self) -> Self {
        self.allows_network = true;
        self.contexts = Arc::default();
        self
    }

    /// How long the download of a schema, a map or a context may take, and how long one of data may stall; 60 seconds by
    /// default.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// How many bytes one download may have, once unpacked; 1 GiB by default.
    pub fn with_size_limit(mut self, bytes: u64) -> Self {
        self.size_limit = bytes;
        self
    }

    /// Whether a name is an `http` or `https` URL, and so not a path.
    pub fn is_url(name: &str) -> bool {
        let scheme = name.split_once("://").map_or("", |(scheme, _)| scheme);
        scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
    }

    /// The text of a shape map or a query, for instance. The error names the URL.
    pub fn read_text(&self, url: &str) -> io::Result<String> {
        let text = self.open(url, Purpose::Map).and_then(|mut resource| resource.text(Purpose::Map));
        text.map_err(|error| io::Error::new(error.kind(), format!("cannot read {}: {error}", without_credentials(url))))
    }

    pub(crate) fn allows_network(&self) -> bool {
        self.allows_network
    }

    pub(crate) fn size_limit(&self) -> u64 {
        self.size_limit
    }

    /// The file that stands for a URL, whether it exists or not.
    pub(crate) fn mapped(&self, url: &str, purpose: Purpose) -> Option<PathBuf> {
        let url = without_fragment(url);
        let applies =
            |(prefix, path): &&(String, PathBuf)| url == prefix || (url.starts_with(prefix) && !path.is_file());
        let (prefix, root) = self.mappings.iter().filter(applies).max_by_key(|(prefix, _)| prefix.len())?;
        let rest = PathBuf::from(percent_decode(url[prefix.len()..].trim_start_matches('/')));
        if !rest.components().all(|part| matches!(part, Component::Normal(_))) {
            return None;
        }
        let path = if rest.as_os_str().is_empty() { root.clone() } else { root.join(rest) };
        let mut completed = purpose.extensions().iter().map(|extension| with_suffix(&path, extension));
        if path.is_file() { Some(path) } else { completed.find(|other| other.is_file()).or(Some(path)) }
    }

    /// The error does not name the URL.
    pub(crate) fn open(&self, url: &str, purpose: Purpose) -> io::Result<Resource> {
        if let Some(path) = self.mapped(url, purpose) {
            let file = File::open(&path).map_err(|error| {
                io::Error::new(error.kind(), format!("it is mapped to {}: {error}", path.display()))
            })?;
            return Ok(Resource { bytes: Box::new(file), url: url.to_owned(), media_type: None, file: Some(path) });
        }
        if !Self::is_url(url) {
            return Err(io::Error::other("only http and https URLs are fetched"));
        }
        if !self.allows_network {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, NETWORK_IS_OFF));
        }
        #[cfg(feature = "http")]
        return download::start(self, without_fragment(url), purpose);
        #[cfg(not(feature = "http"))]
        Err(io::Error::other("this build cannot fetch; it lacks the feature `http`"))
    }

    pub(crate) fn context(&self, url: &str) -> LoadedContext {
        let read = || {
            let mut resource = self.open(url, Purpose::Context)?;
            let text = resource.text(Purpose::Context)?;
            io::Result::Ok(Arc::new(Context { text, url: resource.url, file: resource.file }))
        };
        let mut known = self.contexts.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry_ref(url).or_insert_with(|| read().map_err(|error| error.to_string())).clone()
    }
}

pub(crate) const NETWORK_IS_OFF: &str = "the network is off, and no file is mapped to this URL";

impl Default for Resolver {
    fn default() -> Self {
        Self::new()
    }
}

impl Purpose {
    /// Those that a URL may leave out.
    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Schema => &[".shex", ".json", ".ttl"],
            Self::Context => &[".jsonld", ".json"],
            Self::Map | Self::Data => &[],
        }
    }

    /// The most that is read into memory as one text.
    pub fn max_bytes(self) -> u64 {
        if self == Self::Context { 16 << 20 } else { 128 << 20 }
    }
}

impl Resource {
    pub fn text(&mut self, purpose: Purpose) -> io::Result<String> {
        let mut bytes = Vec::new();
        Limited::new(&mut self.bytes, purpose.max_bytes(), "such a text").read_to_end(&mut bytes)?;
        crate::decode_text(bytes)
    }
}

fn without_fragment(url: &str) -> &str {
    url.split('#').next().unwrap_or(url)
}

/// A URL as messages and base IRIs have it.
pub(crate) fn without_credentials(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    format!("{scheme}://{}", &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

/// The last name in a URL's path.
pub(crate) fn file_name(url: &str) -> &str {
    url.split(['?', '#']).next().unwrap_or(url).rsplit('/').next().unwrap_or_default()
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut path = path.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}
