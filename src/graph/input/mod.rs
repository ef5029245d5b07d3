//! RDF files as people have them: in any syntax, gzipped or not, in UTF-8 or UTF-16.

mod errors;
mod json_ld;
mod recognise;

use super::{GraphError, Matches};
use crate::text::{CheckedRdfXml, Encoding, decode_text, file_url, sniff_encoding, without_xml_declaration};
pub(super) use errors::{parse_error, unreadable};
use flate2::read::MultiGzDecoder;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{GraphName, Quad};
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

/// How much of a file is looked at to recognise it.
const HEAD_BYTES: u64 = 64 << 10;

type Bytes = Box<dyn Read + Send>;
type Listener = Box<dyn Fn(&str) + Send>;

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
    path: Option<PathBuf>,
    reader: Option<Bytes>,
    format: Option<RdfFormat>,
    base_iri: Option<String>,
    graph: GraphName,
    lenient: bool,
    on_warning: Option<Listener>,
    pub(super) threads: usize,
}

/// An input whose bytes are UTF-8 in a known syntax.
pub(super) struct OpenInput {
    pub name: String,
    pub bytes: Bytes,
    pub parser: RdfParser,
    pub graph: GraphName,
    /// The file, if its bytes are the text as it stands.
    pub plain_file: Option<PathBuf>,
    lenient: bool,
    on_warning: Option<Listener>,
}

impl RdfInput {
    /// A file, whose base IRI is its own `file:` IRI unless another is set.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self {
            path: Some(path.to_owned()),
            reader: None,
            base_iri: Some(file_url(path)),
            ..Self::from_reader(path.display().to_string(), io::empty())
        }
    }

    /// A stream, with the name that messages call it by.
    pub fn from_reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        let reader = Some(Box::new(reader) as Bytes);
        Self {
            name: name.into(),
            path: None,
            reader,
            format: None,
            base_iri: None,
            graph: GraphName::DefaultGraph,
            lenient: false,
            on_warning: None,
            threads: 1,
        }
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

    /// Has `listener` told if the document is empty, or if a part of it is left out as its syntax says. That is a JSON-LD
    /// key which the context does not define; with nobody to tell, such a key is an error.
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
        let mut input = self.open()?;
        if matches!(input.parser.format(), RdfFormat::JsonLd { .. }) {
            let text = input.read_text()?;
            return Ok(Box::new(json_ld::with_fresh_blank_nodes(input.parse_json_ld(&text)?.quads).map(Ok)));
        }
        let OpenInput { name, bytes, parser, .. } = input;
        Ok(Box::new(
            parser
                .rename_blank_nodes()
                .for_reader(bytes)
                .map(move |quad| quad.map_err(|error| parse_error(&name, None, &error))),
        ))
    }

    pub(super) fn open(self) -> Result<OpenInput, GraphError> {
        let name = self.name;
        let (head, mut bytes, is_plain) =
            open_bytes(self.reader, self.path.as_deref()).map_err(|error| unreadable(&name, error))?;
        if let Some(listener) = &self.on_warning
            && head.len() < HEAD_BYTES as usize
            && head.trim_ascii().is_empty()
        {
            listener(&format!("{name} is empty"));
        }
        let format = self.format.or_else(|| recognise::by_name(&name)).unwrap_or_else(|| recognise::by_content(&head));
        if format == RdfFormat::RdfXml {
            bytes = Box::new(CheckedRdfXml::new(bytes));
        }
        let mut parser = RdfParser::from_format(format).with_default_graph(self.graph.clone());
        if let Some(base) = self.base_iri {
            parser = parser
                .with_base_iri(&base)
                .map_err(|error| GraphError::new(format!("<{base}> cannot be a base IRI: {error}")))?;
        }
        let plain_file = self.path.filter(|path| is_plain && path.is_file());
        Ok(OpenInput {
            name,
            bytes,
            graph: self.graph,
            parser: if self.lenient { parser.lenient() } else { parser },
            plain_file,
            lenient: self.lenient,
            on_warning: self.on_warning,
        })
    }
}

impl OpenInput {
    pub fn read_text(&mut self) -> Result<String, GraphError> {
        let mut whole = Vec::new();
        self.bytes
            .read_to_end(&mut whole)
            .and_then(|_| decode_text(whole))
            .map_err(|error| unreadable(&self.name, error))
    }

    pub fn parse_json_ld(&self, text: &str) -> Result<json_ld::Document, GraphError> {
        let document = json_ld::read(&self.name, text, self.parser.clone(), self.lenient)?;
        match (&document.warning, &self.on_warning) {
            (Some(warning), Some(listener)) => listener(warning),
            (Some(warning), None) => return Err(GraphError::new(warning.clone())),
            (None, _) => {}
        }
        Ok(document)
    }
}

/// The start of the text, all of the text, and whether no unpacking or decoding was needed.
fn open_bytes(reader: Option<Bytes>, path: Option<&Path>) -> io::Result<(Vec<u8>, Bytes, bool)> {
    let read_head = |bytes: &mut Bytes| {
        let mut head = Vec::new();
        bytes.take(HEAD_BYTES).read_to_end(&mut head).map(|_| head)
    };
    let mut rest = match reader {
        Some(reader) => reader,
        None => Box::new(File::open(path.unwrap_or(Path::new("")))?),
    };
    let mut head = read_head(&mut rest)?;
    let is_gzip = head.starts_with(&[0x1F, 0x8B]);
    if is_gzip {
        rest = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest)));
        head = read_head(&mut rest)?;
    }
    if let Some(packing) = recognise::other_packing(&head) {
        return Err(io::Error::other(format!("it is compressed with {packing}; unpack it first, or use gzip")));
    }
    let (encoding, mark) = sniff_encoding(&head);
    if encoding == Encoding::Utf8 {
        head.drain(..mark);
    } else {
        rest.read_to_end(&mut head)?;
        head = without_xml_declaration(decode_text(head)?).into_bytes();
    }
    let start = head[..head.len().min(HEAD_BYTES as usize)].to_vec();
    Ok((start, Box::new(Cursor::new(head).chain(rest)), !is_gzip && encoding == Encoding::Utf8 && mark == 0))
}

impl fmt::Debug for RdfInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RdfInput").finish_non_exhaustive()
    }
}
