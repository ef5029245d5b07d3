//! From a path, a URL or a stream to UTF-8 in a known syntax.

use super::json_ld::Contexts;
use super::listeners::Listeners;
use super::packing::Packing;
use super::parse::Syntax;
use super::{Bytes, Location, RdfInput, recognise, unreadable};
use crate::graph::GraphError;
use crate::resolver::{Limited, Purpose, file_name};
use crate::text::xml::{DeclaredEncoding, Transcoded};
use crate::text::{Encoding, Pieces, decode_text, decode_utf8, file_url, sniff_encoding};
use oxigraph::io::RdfParser;
use oxigraph::model::GraphName;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;

/// How much of a file is looked at to recognise it.
const HEAD_BYTES: u64 = 64 << 10;

pub struct OpenInput {
    pub text: Text,
    pub syntax: Syntax,
    pub listeners: Listeners,
    pub graph: GraphName,
    /// The file, if it can be read again.
    pub file: Option<PathBuf>,
}

/// A stream of UTF-8.
pub struct Text {
    pub bytes: Bytes,
    /// A copy of its start.
    pub head: Vec<u8>,
    /// Whether these are the bytes of the file as they stand.
    pub is_plain: bool,
}

/// What finding a document tells of it.
struct Found {
    bytes: Bytes,
    base_iri: Option<String>,
    media_type: Option<String>,
    file: Option<PathBuf>,
    /// The name that its extension is taken from.
    file_name: String,
}

impl RdfInput {
    pub(in crate::graph) fn open(mut self) -> Result<OpenInput, GraphError> {
        let found = self.find().map_err(|error| unreadable(&self.name, error))?;
        let text = Text::of(found.bytes, self.size_limit).map_err(|error| unreadable(&self.name, error))?;
        let listeners = Listeners::new(self.on_warning, self.on_broken_line).until(self.cancellation);
        if text.head.len() < HEAD_BYTES as usize && text.head.trim_ascii().is_empty() {
            listeners.warn(&format!("{} is empty", self.name));
        }
        let format = self
            .format
            .or_else(|| recognise::by_media_type(found.media_type.as_deref()?))
            .or_else(|| recognise::by_name(&found.file_name))
            .unwrap_or_else(|| recognise::by_content(&text.head));
        let mut parser = RdfParser::from_format(format).with_default_graph(self.graph.clone());
        let base_iri = self.base_iri.or(found.base_iri);
        if let Some(base) = &base_iri {
            parser = parser
                .with_base_iri(base)
                .map_err(|error| GraphError::new(format!("<{base}> cannot be a base IRI: {error}")))?;
        }
        let syntax = Syntax {
            name: self.name,
            parser: if self.lenient { parser.lenient() } else { parser },
            is_lenient: self.lenient,
            contexts: Contexts { resolver: self.resolver, base_iri, file: found.file.clone() },
        };
        Ok(OpenInput { text, syntax, listeners, graph: self.graph, file: found.file.filter(|path| path.is_file()) })
    }

    fn find(&mut self) -> io::Result<Found> {
        let file_name_given = self.name.clone();
        let stream = |bytes| Found { bytes, base_iri: None, media_type: None, file: None, file_name: file_name_given };
        Ok(match std::mem::replace(&mut self.location, Location::Stream(Box::new(io::empty()))) {
            Location::Stream(bytes) => stream(bytes),
            Location::Path(path) => {
                let found = stream(Box::new(File::open(&path)?));
                Found { base_iri: Some(file_url(&path)), file: Some(path), ..found }
            }
            Location::Url(url) => {
                let resolver = self.resolver.clone().unwrap_or_default();
                let resource = resolver.open(&url, Purpose::Data)?;
                let file_name = match &resource.file {
                    Some(path) => path.display().to_string(),
                    None => {
                        self.size_limit = self.size_limit.min(resolver.size_limit());
                        file_name(&resource.url).to_owned()
                    }
                };
                let (media_type, file) = (resource.media_type, resource.file);
                Found { bytes: resource.bytes, base_iri: Some(resource.url), media_type, file, file_name }
            }
        })
    }
}

impl Text {
    /// Unpacks and decodes.
    pub fn of(mut rest: Bytes, size_limit: u64) -> io::Result<Self> {
        let mut head = read_head(&mut rest)?;
        let packing = Packing::of(&head)?;
        if packing.is_some() || size_limit < u64::MAX {
            rest = Box::new(Cursor::new(head).chain(rest));
            if let Some(packing) = packing {
                rest = packing.unpack(rest, size_limit);
            }
            rest = Box::new(Limited::new(rest, size_limit, "a download or an upload"));
            head = read_head(&mut rest)?;
            if Packing::of(&head)?.is_some() {
                return Err(io::Error::other("it is compressed twice; unpack it first"));
            }
        }
        let ((encoding, mark), declared) = (sniff_encoding(&head), DeclaredEncoding::of(&head)?);
        if let Some(declared) = declared {
            rest = Box::new(Transcoded::new(Cursor::new(head).chain(rest), declared).into_stream());
            head = read_head(&mut rest)?;
        } else if encoding == Encoding::Utf8 {
            head.drain(..mark);
        } else {
            rest.read_to_end(&mut head)?;
            head = decode_text(head)?.into_bytes();
        }
        let is_plain = packing.is_none()
            && declared.is_none()
            && (encoding, mark) == (Encoding::Utf8, 0)
            && size_limit == u64::MAX;
        let start = head[..head.len().min(HEAD_BYTES as usize)].to_vec();
        Ok(Self { bytes: Box::new(Cursor::new(head).chain(rest)), head: start, is_plain })
    }

    pub fn read_whole(mut self, name: &str) -> Result<String, GraphError> {
        let mut whole = Vec::new();
        self.bytes.read_to_end(&mut whole).map_err(|error| unreadable(name, error))?;
        decode_utf8(whole).map_err(|cause| unreadable(name, cause))
    }
}

fn read_head(bytes: &mut Bytes) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(HEAD_BYTES).read_to_end(&mut head).map(|_| head)
}
