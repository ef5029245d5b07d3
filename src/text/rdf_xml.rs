//! Stands before Oxigraph's RDF/XML parser, which loses parts of some files without a word.
//!
//! That parser takes a file that is cut short for a whole one, and passes over misplaced attributes and over
//! properties of an unknown `rdf:parseType`. Here those are errors. It also keeps only one piece of a text that has
//! CDATA or a comment in it, and keeps carriage returns, so text is passed on in one piece with XML's line ends.

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{QName, ResolveResult};
use quick_xml::{NsReader, Writer};
use std::io::{self, BufReader, Cursor, Read};

const RDF: &[u8] = b"http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const ITS: &[u8] = b"http://www.w3.org/2005/11/its";

/// The same document, as a stream that fails where a part of it would be lost.
pub(crate) struct CheckedRdfXml<R> {
    reader: NsReader<BufReader<R>>,
    open: Vec<Element>,
    line: usize,
    event_bytes: Vec<u8>,
    output: Cursor<Vec<u8>>,
}

struct Element {
    children: Children,
    has_triple_terms: bool,
}

/// What the child elements of an element stand for.
#[derive(Clone, Copy)]
enum Children {
    Nodes,
    Properties,
    Literal,
}

/// The attributes of an element that the checks concern.
#[derive(Default)]
struct Attributes {
    /// The local names of those in the RDF namespace.
    rdf: Vec<Vec<u8>>,
    has_properties: bool,
    parse_type: Option<String>,
    version: Option<String>,
}

impl<R: Read> CheckedRdfXml<R> {
    pub fn new(bytes: R) -> Self {
        let reader = NsReader::from_reader(BufReader::new(bytes));
        Self { reader, open: Vec::new(), line: 1, event_bytes: Vec::new(), output: Cursor::default() }
    }

    /// Appends the next piece of the document to `output`. `false` at its end.
    fn pass_on(&mut self, event_bytes: &mut Vec<u8>, output: &mut Vec<u8>) -> Result<bool, String> {
        let mut event = self.reader.read_event_into(event_bytes).map_err(|error| error.to_string())?;
        let line_ends = memchr::memchr_iter(b'\n', &event).count();
        match &event {
            Event::Eof if self.open.is_empty() => return Ok(false),
            Event::Eof => return Err("the XML ends before its elements are closed, so the file is cut short".into()),
            Event::Start(tag) => {
                let element = self.check(tag)?;
                self.open.push(element);
            }
            Event::Empty(tag) => _ = self.check(tag)?,
            Event::End(_) => _ = self.open.pop(),
            Event::CData(text) => event = Event::Text(text.clone().escape().map_err(|error| error.to_string())?),
            _ => {}
        }
        self.line += line_ends;
        if matches!(event, Event::Comment(_) | Event::PI(_)) {
            return Ok(true);
        }
        let is_tag = matches!(event, Event::Start(_) | Event::Empty(_));
        Writer::new(&mut *output).write_event(event).map_err(|error| error.to_string())?;
        normalise_white_space(output, is_tag);
        Ok(true)
    }

    fn check(&self, tag: &BytesStart<'_>) -> Result<Element, String> {
        let parent = self.open.last();
        if let Some(Element { children: Children::Literal, .. }) = parent {
            return Ok(Element { children: Children::Literal, has_triple_terms: false });
        }
        let attributes = self.attributes(tag)?;
        let has_triple_terms = match &attributes.version {
            Some(version) => version == "1.2",
            None => parent.is_some_and(|parent| parent.has_triple_terms),
        };
        let children = match parent.map(|parent| parent.children) {
            None if tag.local_name().as_ref() == b"RDF" => Ok(Children::Nodes),
            Some(Children::Properties) => attributes.check_property(has_triple_terms),
            _ => attributes.check_node(),
        };
        let children =
            children.map_err(|cause| format!("<{}> {cause}", String::from_utf8_lossy(tag.name().as_ref())))?;
        Ok(Element { children, has_triple_terms })
    }

    fn attributes(&self, tag: &BytesStart<'_>) -> Result<Attributes, String> {
        let mut found = Attributes::default();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let (ResolveResult::Bound(namespace), name) = self.reader.resolve_attribute(attribute.key) else {
                continue;
            };
            if attribute.key.as_ref().starts_with(b"xml") || namespace.as_ref() == ITS {
                continue;
            }
            if !is_rdf(namespace.as_ref(), attribute.key) {
                found.has_properties = true;
                continue;
            }
            let value = || Some(String::from_utf8_lossy(&attribute.value).into_owned());
            match name.as_ref() {
                b"parseType" => found.parse_type = value(),
                b"version" => found.version = value(),
                b"value" => found.has_properties = true,
                _ => {}
            }
            found.rdf.push(name.as_ref().to_vec());
        }
        Ok(found)
    }
}

/// Ontology editors declare the namespace through an entity, as in `xmlns:rdf="&rdf;"`.
fn is_rdf(namespace: &[u8], name: QName<'_>) -> bool {
    namespace == RDF || (namespace.starts_with(b"&") && name.as_ref().starts_with(b"rdf:"))
}

impl Attributes {
    fn first_of(&self, names: &[&'static str]) -> Option<&'static str> {
        names.iter().copied().find(|name| self.rdf.iter().any(|own| own == name.as_bytes()))
    }

    fn check_node(&self) -> Result<Children, String> {
        match self.first_of(&["resource", "datatype", "parseType"]) {
            Some(name) => Err(format!("stands for a node, so it cannot have rdf:{name}; rdf:about gives a node's IRI")),
            None => Ok(Children::Properties),
        }
    }

    fn check_property(&self, has_triple_terms: bool) -> Result<Children, String> {
        if self.first_of(&["about"]).is_some() {
            return Err("stands for a property, so it cannot have rdf:about; rdf:resource gives its value".into());
        }
        let names_a_node = self.has_properties || self.first_of(&["resource", "nodeID"]).is_some();
        let (has_type, has_datatype) = (self.first_of(&["type"]).is_some(), self.first_of(&["datatype"]).is_some());
        let Some(parse_type) = &self.parse_type else {
            if has_datatype && names_a_node {
                return Err("has rdf:datatype, but its other attributes make its value a node".into());
            }
            if has_type && !names_a_node {
                return Err("has rdf:type alone, which cannot be read; write its value as an element".into());
            }
            return Ok(Children::Nodes);
        };
        if names_a_node || has_type || has_datatype {
            return Err("has rdf:parseType, so its other attributes cannot describe its value".into());
        }
        match parse_type.as_str() {
            "Resource" => Ok(Children::Properties),
            "Literal" => Ok(Children::Literal),
            "Collection" => Ok(Children::Nodes),
            "Triple" if has_triple_terms => Ok(Children::Nodes),
            "Triple" => Err("holds a triple term, which needs rdf:version=\"1.2\"".into()),
            other => Err(format!(
                "has the rdf:parseType {other:?}; those known are Resource, Literal, Collection and Triple"
            )),
        }
    }
}

/// XML reads any line end as a line feed, and in an attribute a line end or a tab as a space.
fn normalise_white_space(bytes: &mut Vec<u8>, is_tag: bool) {
    if !is_tag && !bytes.contains(&b'\r') {
        return;
    }
    let mut follows_return = false;
    bytes.retain_mut(|byte| {
        let is_second_half = follows_return && *byte == b'\n';
        follows_return = *byte == b'\r';
        if is_tag && matches!(*byte, b'\r' | b'\n' | b'\t') {
            *byte = b' ';
        } else if follows_return {
            *byte = b'\n';
        }
        !is_second_half
    });
}

impl<R: Read> Read for CheckedRdfXml<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.position() == self.output.get_ref().len() as u64 {
            let mut event_bytes = std::mem::take(&mut self.event_bytes);
            let mut output = std::mem::take(&mut self.output).into_inner();
            event_bytes.clear();
            output.clear();
            let goes_on = self
                .pass_on(&mut event_bytes, &mut output)
                .map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, format!("line {}: {cause}", self.line)))?;
            (self.event_bytes, self.output) = (event_bytes, Cursor::new(output));
            if !goes_on {
                break;
            }
        }
        self.output.read(buffer)
    }
}
