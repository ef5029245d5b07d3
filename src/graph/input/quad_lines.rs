//! Finds the lines of a document's quads, by parsing it a second time. Oxigraph's parsers tell none.
//!
//! A parser that is fed a line at a time gives each quad while the line that ends it is the last one fed. That does not
//! show where a node without a label starts, and the parser of JSON-LD gives nothing before the end. So a property is
//! slipped into each `[ … ]` and each JSON object, whose value is its line:
//!
//! ```text
//! :x :part [                          :x :part [ <urn:oxshex:line> 1 ;
//!   :name "wheel" ] .       becomes     :name "wheel" ] .
//! ```

use super::json_ld::{self, offset_in};
use super::listeners::Listeners;
use super::parse::Syntax;
use super::turtle::{Mark, Scanner};
use crate::graph::{Interner, TermId};
use crate::text::xml::line_ends;
use crate::text::{CheckedRdfXml, CurrentLine, Pieces};
use hashbrown::HashMap;
use json_event_parser::{JsonEvent, SliceJsonParser};
use oxigraph::io::RdfFormat;
use oxigraph::model::{Quad, Term};
use std::io::{self, Read};
use std::ops::Range;

const MARKER: &str = "urn:oxshex:line";
const LONG_STRING_BYTES: usize = 256;

/// 0 stands for a line that is not known.
#[derive(Clone, Copy)]
pub struct QuadLines {
    /// Where the quad's subject starts, if it is marked, and otherwise as `quad`.
    pub subject: u32,
    pub quad: u32,
}

impl Syntax {
    /// One entry for each quad, in the order in which the parser gives them.
    pub fn lines_of_quads(&self, text: &str) -> Option<Vec<QuadLines>> {
        let line = CurrentLine::default();
        let parse = |bytes: &mut dyn Read| {
            let quads = self.parser.clone().lenient().for_reader(bytes);
            gather(quads.map(|quad| Some((quad.ok()?, line.get() as u32))))
        };
        match self.parser.format() {
            RdfFormat::JsonLd { .. } => {
                let unheard = Listeners::new(Some(Box::new(|_| ())), None);
                let (quads, _) = json_ld::read(self, &marked_json(text), &unheard).ok()?;
                gather(quads.into_iter().map(|quad| Some((quad, 0))))
            }
            RdfFormat::RdfXml => parse(
                &mut CheckedRdfXml::stream(text.as_bytes(), self.contexts.base_iri.as_deref(), line.clone()).ok()?,
            ),
            _ => {
                let text = self.marked_turtle(text)?;
                parse(&mut LineByLine { rest: text.as_bytes(), number: 1, line: line.clone() }.into_stream())
            }
        }
    }

    /// Long strings are left out but for their lines. The parser clears a buffer as large as its longest token for each
    /// piece that it is fed.
    fn marked_turtle(&self, text: &str) -> Option<String> {
        let mut edits = Vec::new();
        let found = |mark| match mark {
            Mark::Bracket(offset) if !text[offset..].trim_ascii_start().starts_with(']') => edits.push(offset..offset),
            Mark::Text(inside) if inside.len() > LONG_STRING_BYTES => edits.push(inside),
            _ => {}
        };
        Scanner::new(self.is_lenient).scan(text.as_bytes(), found).ok()?;
        Some(edited(text, edits, |line, replaced| match replaced {
            "" => format!(" <{MARKER}> {line} ;"),
            long => "\n".repeat(line_ends(long.as_bytes())),
        }))
    }
}

/// Takes each quad with the line at which it was given. A node's marker may come after its other quads.
fn gather(quads: impl Iterator<Item = Option<(Quad, u32)>>) -> Option<Vec<QuadLines>> {
    let (mut nodes, mut starts, mut found) = (Interner::default(), HashMap::<TermId, u32>::new(), Vec::new());
    for quad in quads {
        let (quad, line) = quad?;
        let subject = nodes.intern(quad.subject.as_ref().into());
        match &quad.object {
            Term::Literal(start) if quad.predicate == MARKER => {
                starts.entry(subject).or_insert(start.value().parse().ok()?);
            }
            Term::BlankNode(object) => found.push((subject, Some(nodes.intern(object.into())), line)),
            _ => found.push((subject, None, line)),
        }
    }
    let lines = found.into_iter().map(|(subject, object, line)| {
        let start = starts.get(&subject).copied();
        // A triple that leads to `[ … ]` is given at the `]`.
        let at_object = object.and_then(|object| starts.get(&object).copied());
        let quad = at_object.unwrap_or(if line == 0 { start.unwrap_or(0) } else { line });
        QuadLines { subject: start.unwrap_or(quad), quad }
    });
    Some(lines.collect())
}

/// `places` are in ascending order. `replacement` is given the line and the text of each.
fn edited(
    text: &str,
    places: impl IntoIterator<Item = Range<usize>>,
    replacement: impl Fn(usize, &str) -> String,
) -> String {
    let (mut changed, mut copied, mut line) = (String::with_capacity(text.len()), 0, 1);
    for place in places {
        let (before, replaced) = (&text[copied..place.start], &text[place.clone()]);
        line += line_ends(before.as_bytes());
        changed += before;
        changed += &replacement(line, replaced);
        line += line_ends(replaced.as_bytes());
        copied = place.end;
    }
    changed + &text[copied..]
}

/// Marks the objects that describe a node, as far as their keys tell.
fn marked_json(text: &str) -> String {
    #[derive(Default)]
    struct Object {
        /// The offset after its brace.
        start: Option<usize>,
        has_properties: bool,
        is_no_node: bool,
        /// Whether it is in a context or a literal, and whether the value of its current key is.
        is_opaque: bool,
        has_opaque_value: bool,
    }
    let (mut parser, mut open, mut offsets) = (SliceJsonParser::new(text.as_bytes()), Vec::<Object>::new(), Vec::new());
    while let Ok(event) = parser.parse_next() {
        match (event, open.last_mut()) {
            (JsonEvent::Eof, _) => break,
            (JsonEvent::StartObject, parent) => {
                let is_opaque = parent.is_some_and(|parent| parent.is_opaque || parent.has_opaque_value);
                open.push(Object { is_opaque, ..Object::default() });
            }
            (JsonEvent::ObjectKey(key), Some(object)) => {
                if object.start.is_none() {
                    let before = offset_in(text, &key).map(|at| text[..at - 1].trim_ascii_end());
                    object.start = before.filter(|before| before.ends_with('{')).map(str::len);
                }
                object.has_opaque_value = matches!(&*key, "@context" | "@value");
                object.is_no_node |= matches!(&*key, "@value" | "@list" | "@set" | "@graph");
                object.has_properties |= !matches!(&*key, "@id" | "id" | "@context");
            }
            (JsonEvent::EndObject, _) => {
                let node = open.pop().filter(|object| object.has_properties && !object.is_no_node && !object.is_opaque);
                offsets.extend(node.and_then(|node| node.start));
            }
            _ => {}
        }
    }
    offsets.sort_unstable();
    edited(text, offsets.into_iter().map(|offset| offset..offset), |line, _| format!("\"{MARKER}\": {line}, "))
}

/// Feeds Turtle line by line.
struct LineByLine<'a> {
    rest: &'a [u8],
    /// The line on which `rest` starts.
    number: usize,
    /// That of the last term fed.
    line: CurrentLine,
}

impl Pieces for LineByLine<'_> {
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool> {
        // A triple is given only at the mark after it, which may stand on a later line.
        let is_filler = |byte: &&u8| byte.is_ascii_whitespace() || b";,.])".contains(byte);
        let mut length = self.rest.iter().take_while(is_filler).count();
        if length == 0 {
            length = memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len());
            if !self.rest.starts_with(b"#") {
                self.line.set(self.number);
            }
        }
        let (piece, rest) = self.rest.split_at(length);
        output.extend(piece);
        (self.rest, self.number) = (rest, self.number + line_ends(piece));
        Ok(!rest.is_empty())
    }
}
