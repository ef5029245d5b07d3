//! Stands before Oxigraph's RDF/XML parser, which loses parts of some files without a word.
//!
//! That parser takes a file that is cut short for a whole one, and passes over misplaced attributes and over
//! properties of an unknown `rdf:parseType`. Here those are errors. It also keeps only one piece of a text that has
//! CDATA or a comment in it, and keeps carriage returns, so text is passed on in one piece with XML's line ends.

use super::rdf_xml_tags::{add_blank_node, disguise_language_tag, resolve_base};
use super::xml::{ExpandedXml, fault_on, line_ends, parser_fault_on};
use super::{CurrentLine, Pieces, Stream, shortened};
use oxiri::Iri;
use quick_xml::events::{BytesStart, BytesText, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, Writer};
use std::io::{self, BufReader, Read};

const RDF: &[u8] = b"http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const ITS: &[u8] = b"http://www.w3.org/2005/11/its";
const MAX_DEPTH: usize = 1024;
/// The parser compares each attribute of an element with each other.
const MAX_ATTRIBUTES: usize = 4096;

/// The same document, as a stream that fails where a part of it would be lost. Odd language tags are disguised.
pub(crate) struct CheckedRdfXml<R> {
    reader: NsReader<BufReader<Stream<ExpandedXml<R>>>>,
    open: Vec<Element>,
    base: Option<Iri<String>>,
    /// The line on which the next piece starts.
    line: usize,
    /// That of the last piece, or for an end tag that of its start tag.
    current_line: CurrentLine,
    event_bytes: Vec<u8>,
}

struct Element {
    children: Children,
    has_triple_terms: bool,
    /// Its own `xml:base`.
    base: Option<Iri<String>>,
    line: usize,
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
    /// That with which `rdf:type` is written.
    prefix_of_type: Option<String>,
    parse_type: Option<String>,
    version: Option<String>,
}

impl<R: Read> CheckedRdfXml<R> {
    /// `bytes` are UTF-8, whatever they declare.
    pub fn stream(bytes: R, base: Option<&str>, current_line: CurrentLine) -> io::Result<Stream<Self>> {
        let reader = NsReader::from_reader(BufReader::new(ExpandedXml::new(bytes)?.into_stream()));
        let base = base.and_then(|base| Iri::parse(base.to_owned()).ok());
        Ok(Self { reader, open: Vec::new(), base, line: 1, current_line, event_bytes: Vec::new() }.into_stream())
    }

    /// Appends an event to `output`. `false` at the end of the document.
    fn pass_on(&mut self, mut event: Event<'_>, output: &mut Vec<u8>) -> Result<bool, String> {
        let lines = line_ends(&event);
        let blank_lines = line_ends(&event[..event.len() - event.trim_ascii_start().len()]);
        self.current_line.set(self.line + blank_lines);
        if str::from_utf8(&event).is_err() && !matches!(event, Event::Comment(_)) {
            return Err("the text is not UTF-8; name its encoding in the XML declaration".into());
        }
        match &mut event {
            Event::Eof if self.open.is_empty() => return Ok(false),
            Event::Eof => return Err("the XML ends before its elements are closed, so the file is cut short".into()),
            Event::DocType(_) => return Err("a DOCTYPE must stand before the first element".into()),
            Event::Text(text) => self.check_text(text)?,
            Event::Start(tag) => {
                let element = self.check(tag)?;
                self.open.push(element);
            }
            Event::Empty(tag) => _ = self.check(tag)?,
            Event::End(_) => self.current_line.set(self.open.pop().map_or(self.line, |element| element.line)),
            Event::CData(text) => event = Event::Text(text.clone().escape().map_err(|error| error.to_string())?),
            _ => {}
        }
        self.line += lines;
        if matches!(event, Event::Comment(_) | Event::PI(_) | Event::Decl(_)) {
            return Ok(true);
        }
        let is_tag = matches!(event, Event::Start(_) | Event::Empty(_));
        Writer::new(&mut *output).write_event(event).map_err(|error| error.to_string())?;
        normalise_white_space(output, is_tag);
        Ok(true)
    }

    /// The parser finds these faults too, but only once it has read on.
    fn check_text(&self, text: &BytesText<'_>) -> Result<(), String> {
        let text = text.unescape().map_err(|error| error.to_string())?;
        let takes_text =
            self.open.len() > 1 && !matches!(self.open.last(), Some(Element { children: Children::Properties, .. }));
        if takes_text || text.trim_ascii().is_empty() {
            return Ok(());
        }
        Err(format!("the text {:?} stands where only elements can", shortened(text.trim_ascii().to_owned(), 40)))
    }

    fn check(&self, tag: &mut BytesStart<'_>) -> Result<Element, String> {
        if self.open.len() == MAX_DEPTH {
            return Err(format!("elements nest deeper than the limit of {MAX_DEPTH}"));
        }
        if tag.len() > MAX_ATTRIBUTES && tag.attributes().with_checks(false).count() > MAX_ATTRIBUTES {
            return Err(format!("an element has more attributes than the limit of {MAX_ATTRIBUTES}"));
        }
        let (parent, line) = (self.open.last(), self.line);
        if let Some(Element { children: Children::Literal, .. }) = parent {
            return Ok(Element { children: Children::Literal, has_triple_terms: false, base: None, line });
        }
        disguise_language_tag(tag);
        let outer_base = self.open.iter().rev().find_map(|element| element.base.as_ref());
        let base = resolve_base(tag, outer_base.or(self.base.as_ref()));
        let attributes = self.attributes(tag)?;
        let has_triple_terms = match &attributes.version {
            Some(version) => version == "1.2",
            None => parent.is_some_and(|parent| parent.has_triple_terms),
        };
        let children = match parent.map(|parent| parent.children) {
            None if tag.local_name().as_ref() == b"RDF" => Ok(Children::Nodes),
            Some(Children::Properties) => {
                if let Some(prefix) = attributes.prefix_of_type.as_ref().filter(|_| !attributes.names_a_node()) {
                    add_blank_node(tag, prefix);
                }
                attributes.check_property(has_triple_terms)
            }
            _ => attributes.check_node(),
        };
        let children =
            children.map_err(|cause| format!("<{}> {cause}", String::from_utf8_lossy(tag.name().as_ref())))?;
        Ok(Element { children, has_triple_terms, base, line })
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
            if namespace.as_ref() != RDF {
                found.has_properties = true;
                continue;
            }
            let value = || Some(String::from_utf8_lossy(&attribute.value).into_owned());
            match name.as_ref() {
                b"parseType" => found.parse_type = value(),
                b"version" => found.version = value(),
                b"type" => {
                    found.prefix_of_type =
                        attribute.key.prefix().map(|prefix| String::from_utf8_lossy(prefix.as_ref()).into_owned());
                }
                b"value" => found.has_properties = true,
                _ => {}
            }
            found.rdf.push(name.as_ref().to_vec());
        }
        Ok(found)
    }
}

impl Attributes {
    fn first_of(&self, names: &[&'static str]) -> Option<&'static str> {
        names.iter().copied().find(|name| self.rdf.iter().any(|own| own == name.as_bytes()))
    }

    /// As the parser sees it, for which `rdf:type` is not enough.
    fn names_a_node(&self) -> bool {
        self.has_properties || self.first_of(&["resource", "nodeID"]).is_some()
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
        let describes_a_node = self.names_a_node() || self.prefix_of_type.is_some();
        let has_datatype = self.first_of(&["datatype"]).is_some();
        let Some(parse_type) = &self.parse_type else {
            if has_datatype && describes_a_node {
                return Err("has rdf:datatype, but its other attributes make its value a node".into());
            }
            return Ok(Children::Nodes);
        };
        if describes_a_node || has_datatype {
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

impl<R: Read> Pieces for CheckedRdfXml<R> {
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool> {
        let mut event_bytes = std::mem::take(&mut self.event_bytes);
        event_bytes.clear();
        let event = self.reader.read_event_into(&mut event_bytes).map_err(|error| parser_fault_on(self.line, error))?;
        let goes_on = self.pass_on(event, output).map_err(|cause| fault_on(self.current_line.get(), cause));
        self.event_bytes = event_bytes;
        goes_on
    }
}
