//! RDF files as people have them: in any syntax, compressed or not, on disk or at a URL.

mod directory;
mod errors;
mod json_ld;
mod listeners;
mod open;
mod packing;
mod parse;
mod quad_lines;
mod recognise;
mod turtle;

use super::{GraphError, Matches};
use crate::resolver::{Resolver, without_credentials};
pub use directory::RdfFiles;
pub(super) use errors::unreadable;
use hashbrown::HashMap;
pub(super) use listeners::Listeners;
use listeners::{BrokenLineListener, WarningListener};
pub(super) use open::{OpenInput, Text};
use oxigraph::io::RdfFormat;
use oxigraph::model::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxigraph::sparql::CancellationToken;
pub(super) use parse::Syntax;
pub(super) use quad_lines::QuadLines;
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

type Bytes = Box<dyn Read + Send>;

/// An RDF document to read. Its syntax is recognised by extension, or else by content.
///
/// ```
/// use oxshex::graph::RdfInput;
///
/// let input = RdfInput::from_reader("example", "<s> <p> 1, 2 .".as_bytes()).with_base_iri("http://example.org/");
/// assert_eq!(input.quads()?.count(), 2);
/// # Ok::<_, oxshex::graph::GraphError>(())
/// ```
#[must_use]
pub struct RdfInput {
    name: String,
    location: Location,
    format: Option<RdfFormat>,
    base_iri: Option<String>,
    graph: GraphName,
    lenient: bool,
    resolver: Option<Resolver>,
    size_limit: u64,
    on_warning: Option<WarningListener>,
    on_broken_line: Option<BrokenLineListener>,
    cancellation: Option<CancellationToken>,
    pub(super) threads: usize,
}

enum Location {
    Path(PathBuf),
    Url(String),
    Stream(Bytes),
}

impl RdfInput {
    /// A file, whose base IRI is its own `file:` IRI unless another is set.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self::new(path.display().to_string(), Location::Path(path.to_owned()))
    }

    /// A document that the resolver maps or fetches. Its base IRI is where it is found, unless another is set.
    pub fn from_url(url: &str, resolver: Resolver) -> Self {
        Self::new(without_credentials(url), Location::Url(url.to_owned())).with_resolver(resolver)
    }

    /// A stream, with the name that messages call it by.
    pub fn from_reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Location::Stream(Box::new(reader)))
    }

    fn new(name: String, location: Location) -> Self {
        Self {
            name,
            location,
            format: None,
            base_iri: None,
            graph: GraphName::DefaultGraph,
            lenient: false,
            resolver: None,
            size_limit: u64::MAX,
            on_warning: None,
            on_broken_line: None,
            cancellation: None,
            threads: 1,
        }
    }

    /// What messages and results call the document.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sets the syntax instead of recognising it.
    pub fn with_format(mut self, format: RdfFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the base IRI.
    pub fn with_base_iri(mut self, base_iri: impl Into<String>) -> Self {
        self.base_iri = Some(base_iri.into());
        self
    }

    /// Puts the triples of the document's default graph into this graph.
    pub fn with_default_graph(mut self, graph: impl Into<GraphName>) -> Self {
        self.graph = graph.into();
        self
    }

    /// Admits the slightly invalid IRIs and language tags of real dumps.
    pub fn lenient(mut self) -> Self {
        self.lenient = true;
        self
    }

    /// Lets JSON-LD name its contexts by reference: beside the file, or where the resolver finds them. Without one,
    /// no file and no URL is read for a context, which suits data that others send.
    pub fn with_resolver(mut self, resolver: Resolver) -> Self {
        self.resolver = Some(resolver);
        self
    }

    /// Makes it an error if the document has more bytes than this, once it is unpacked.
    pub fn with_size_limit(mut self, bytes: u64) -> Self {
        self.size_limit = bytes;
        self
    }

    /// Skips each broken line of N-Triples and N-Quads, and the rest of each broken statement of Turtle, TriG and N3,
    /// and tells `listener` why. In RDF/XML and JSON-LD an error still ends the reading.
    ///
    /// ```
    /// use oxshex::graph::RdfInput;
    /// use std::sync::mpsc;
    ///
    /// let (sender, skipped) = mpsc::channel();
    /// let input = RdfInput::from_reader("dump.nt", "<a:s> <a:p> oops .\n<a:s> <a:p> <a:o> .".as_bytes());
    /// assert_eq!(input.on_broken_line(move |error| _ = sender.send(error.to_string())).quads()?.count(), 1);
    /// assert!(skipped.try_recv()?.contains("dump.nt:1"));
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_broken_line(mut self, listener: impl Fn(&GraphError) + Send + 'static) -> Self {
        self.on_broken_line = Some(Box::new(listener));
        self
    }

    /// Ends the reading of a [`MemoryGraph`](super::MemoryGraph) with an error once the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.cancellation = Some(token);
        self
    }

    /// Has `listener` told if the document is empty, if it has a language tag that only Turtle's grammar allows, or if a
    /// part of it is left out as its syntax says. That is a JSON-LD key which the context does not define; with nobody
    /// to tell, such a key is an error.
    pub fn on_warning(mut self, listener: impl Fn(&str) + Send + 'static) -> Self {
        self.on_warning = Some(Box::new(listener));
        self
    }

    /// Lets [`MemoryGraph`](super::MemoryGraph) parse an N-Triples or N-Quads file on several threads.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads.max(1);
        self
    }

    /// The quads as a stream, with fresh blank nodes, ready to be added to a store.
    pub fn quads(self) -> Result<Matches<'static, Quad>, GraphError> {
        let OpenInput { text, syntax, listeners, graph, .. } = self.open()?;
        let quads = if matches!(syntax.parser.format(), RdfFormat::JsonLd { .. }) {
            let (quads, _) = json_ld::read(&syntax, &text.read_whole(&syntax.name)?, &listeners)?;
            Box::new(quads.into_iter().map(Ok))
        } else {
            syntax.stream(text.bytes, listeners)?
        };
        let mut fresh: HashMap<BlankNode, BlankNode> = HashMap::new();
        Ok(Box::new(quads.map(move |quad| {
            let mut quad = quad?;
            visit_blank_nodes(&mut quad, |node| {
                // The graph that the caller has chosen is not the document's to rename.
                if !matches!(&graph, GraphName::BlankNode(chosen) if chosen == node) {
                    *node = fresh.entry(node.clone()).or_default().clone();
                }
            });
            Ok(quad)
        })))
    }
}

/// The graph's name comes first, and those in a triple term are included.
pub(super) fn visit_blank_nodes(quad: &mut Quad, mut visit: impl FnMut(&mut BlankNode)) {
    if let GraphName::BlankNode(node) = &mut quad.graph_name {
        visit(node);
    }
    let (mut subject, mut object) = (&mut quad.subject, &mut quad.object);
    loop {
        if let NamedOrBlankNode::BlankNode(node) = subject {
            visit(node);
        }
        match object {
            Term::BlankNode(node) => return visit(node),
            Term::Triple(triple) => (subject, object) = (&mut triple.subject, &mut triple.object),
            _ => return,
        }
    }
}

impl fmt::Debug for RdfInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RdfInput").field("name", &self.name).finish_non_exhaustive()
    }
}
