//! Applies the DOCTYPE: replaces entities, within a bound, and adds default attributes.

use super::doctype::{Doctype, read_prolog};
use super::{fault_on, line_ends, parser_fault_on};
use crate::text::{Pieces, shortened};
use hashbrown::HashSet;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};
use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

const MAX_PROLOG_BYTES: u64 = 1 << 20;
/// The DOCTYPE may add this much text, and so many times what has been read.
const FREE_BYTES: usize = 1 << 20;
const MAX_GROWTH: usize = 10;
const MAX_ENTITY_DEPTH: usize = 32;

/// The same document on the same lines, without its prolog and with no need of it.
pub(crate) struct ExpandedXml<R> {
    reader: Reader<BufReader<Chain<Cursor<Vec<u8>>, R>>>,
    doctype: Doctype,
    /// How many more bytes the DOCTYPE may add.
    allowance: usize,
    line: usize,
    event_bytes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Content,
    Tag,
}

impl<R: Read> ExpandedXml<R> {
    /// `bytes` are UTF-8.
    pub fn new(mut bytes: R) -> io::Result<Self> {
        let mut head = Vec::new();
        bytes.by_ref().take(MAX_PROLOG_BYTES).read_to_end(&mut head)?;
        let (doctype, length) = read_prolog(head.utf8_chunks().next().map_or("", |chunk| chunk.valid()))?;
        head.splice(..length, vec![b'\n'; line_ends(&head[..length])]);
        let mut reader = Reader::from_reader(BufReader::new(Cursor::new(head).chain(bytes)));
        reader.config_mut().check_end_names = false;
        reader.config_mut().allow_unmatched_ends = true;
        Ok(Self { reader, doctype, allowance: FREE_BYTES, line: 1, event_bytes: Vec::new() })
    }

    fn expand_event(&mut self, event: Event<'_>, output: &mut Vec<u8>) -> Result<(), String> {
        self.allowance = self.allowance.saturating_add(MAX_GROWTH * event.len());
        let mut expander = Expander { doctype: &self.doctype, allowance: &mut self.allowance, output };
        match &event {
            Event::Text(text) => expander.expand(text, Within::Content, 0),
            Event::Start(tag) => expander.tag(tag, b">"),
            Event::Empty(tag) => expander.tag(tag, b"/>"),
            _ => Writer::new(output).write_event(event).map_err(|error| error.to_string()),
        }
    }
}

impl<R: Read> Pieces for ExpandedXml<R> {
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool> {
        if self.doctype.entities.is_empty() && self.doctype.defaults.is_empty() {
            output.extend(self.reader.get_mut().fill_buf()?);
            self.reader.get_mut().consume(output.len());
            return Ok(!output.is_empty());
        }
        let mut event_bytes = std::mem::take(&mut self.event_bytes);
        event_bytes.clear();
        let event = self.reader.read_event_into(&mut event_bytes).map_err(|error| parser_fault_on(self.line, error))?;
        if event == Event::Eof {
            return Ok(false);
        }
        let lines = line_ends(&event);
        self.expand_event(event, output).map_err(|cause| fault_on(self.line, cause))?;
        self.line += lines;
        self.event_bytes = event_bytes;
        Ok(true)
    }
}

struct Expander<'a> {
    doctype: &'a Doctype,
    allowance: &'a mut usize,
    output: &'a mut Vec<u8>,
}

impl Expander<'_> {
    fn tag(&mut self, tag: &BytesStart<'_>, end: &[u8]) -> Result<(), String> {
        self.output.push(b'<');
        self.expand(tag, Within::Tag, 0)?;
        if let Some(defaults) = self.doctype.defaults.get(&*String::from_utf8_lossy(tag.name().as_ref())) {
            let mut attributes = tag.attributes();
            let mut present: HashSet<&[u8]> =
                attributes.with_checks(false).flatten().map(|attribute| attribute.key.0).collect();
            for (name, value) in defaults {
                self.spend(name.len() + value.len())?;
                if present.insert(name.as_bytes()) {
                    self.expand(format!(" {name}=\"{value}\"").as_bytes(), Within::Tag, 0)?;
                }
            }
        }
        self.output.extend(end);
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        *self.allowance = self.allowance.checked_sub(bytes).ok_or_else(|| {
            format!("entities expand past the limit of {} MiB and {MAX_GROWTH} times the text", FREE_BYTES >> 20)
        })?;
        Ok(())
    }

    /// `depth` is 0 for the document's own text. References that are not the DOCTYPE's are left to the parser.
    fn expand(&mut self, mut text: &[u8], within: Within, depth: usize) -> Result<(), String> {
        let mut is_in_markup = false;
        while let Some((byte, rest)) = text.split_first() {
            text = rest;
            if *byte == b'&'
                && let Some(end) = memchr::memchr2(b';', b'&', rest).filter(|end| rest[*end] == b';')
                && self.entity(&rest[..end], if is_in_markup { Within::Tag } else { within }, depth)?
            {
                text = &rest[end + 1..];
                continue;
            }
            match (*byte, within) {
                _ if depth == 0 => self.output.push(*byte),
                (b'<', Within::Tag) => return Err("an entity puts `<` into an attribute".into()),
                (b'"', Within::Tag) => self.output.extend(b"&quot;"),
                (b'\'', Within::Tag) => self.output.extend(b"&apos;"),
                // A line end of an entity is no line of the document.
                (b'\n' | b'\r', _) if is_in_markup || within == Within::Tag => self.output.push(b' '),
                (b'\n' | b'\r', _) => self.output.extend(format!("&#{byte};").bytes()),
                (b'<' | b'>', _) => {
                    is_in_markup = *byte == b'<';
                    self.output.push(*byte);
                }
                _ => self.output.push(*byte),
            }
        }
        Ok(())
    }

    /// Whether the DOCTYPE declares it.
    fn entity(&mut self, name: &[u8], within: Within, depth: usize) -> Result<bool, String> {
        let name = String::from_utf8_lossy(name);
        let Some(replacement) = self.doctype.entities.get(&*name) else { return Ok(false) };
        if quick_xml::escape::resolve_xml_entity(&name).is_some() {
            return Ok(false);
        }
        let named = || shortened(name.to_string(), 100);
        let Some(replacement) = replacement else {
            return Err(format!("the entity &{}; is external, and nothing outside the document is read", named()));
        };
        if depth == MAX_ENTITY_DEPTH {
            return Err(format!("the entity &{}; holds itself, or entities nest past the limit of {depth}", named()));
        }
        self.spend(replacement.len())?;
        self.expand(replacement.as_bytes(), within, depth + 1).map(|()| true)
    }
}
