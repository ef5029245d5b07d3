//! Runs Oxigraph's parsers, with what each syntax needs before and after.

use super::errors::{parse_error, unreadable, with_help};
use super::json_ld::{self, Contexts};
use super::listeners::Listeners;
use super::turtle::{Prepared, Scanner};
use crate::graph::GraphError;
use crate::text::{CheckedRdfXml, CurrentLine, Diagnostic, Pieces, language_tags};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::Quad;
use std::io::{BufRead, BufReader, Read};
use std::iter;

pub type Quads<'a> = Box<dyn Iterator<Item = Result<Quad, GraphError>> + 'a>;

/// How to parse one document.
#[derive(Clone)]
pub struct Syntax {
    pub name: String,
    pub parser: RdfParser,
    pub is_lenient: bool,
    pub contexts: Contexts,
}

/// What a document has declared by its end.
#[derive(Default)]
pub struct Declarations {
    pub prefixes: Vec<(String, String)>,
    pub base_iri: Option<String>,
}

impl Declarations {
    pub fn new<'a>(prefixes: impl Iterator<Item = (&'a str, &'a str)>, base_iri: Option<&str>) -> Self {
        let prefixes = prefixes.map(|(name, iri)| (name.to_owned(), iri.to_owned())).collect();
        Self { prefixes, base_iri: base_iri.map(str::to_owned) }
    }
}

impl Syntax {
    pub fn has_a_quad_a_line(&self) -> bool {
        matches!(self.parser.format(), RdfFormat::NTriples | RdfFormat::NQuads)
    }

    /// Parses a whole text, so that an error can show its place.
    pub fn parse_text(
        &self,
        text: &str,
        listeners: &Listeners,
        mut found: impl FnMut(Quad),
    ) -> Result<Declarations, GraphError> {
        match self.parser.format() {
            RdfFormat::JsonLd { .. } => {
                let (quads, declarations) = json_ld::read(self, text, listeners)?;
                for quad in quads {
                    found(quad);
                }
                Ok(declarations)
            }
            RdfFormat::RdfXml => {
                let line = CurrentLine::default();
                let checked = CheckedRdfXml::stream(text.as_bytes(), self.contexts.base_iri.as_deref(), line.clone());
                let mut quads = self.parser.clone().for_reader(checked.map_err(|error| unreadable(&self.name, error))?);
                for quad in &mut quads {
                    listeners.check_is_wanted()?;
                    found(self.restored(quad.map_err(|error| self.xml_error(&error, &line))?, listeners));
                }
                Ok(Declarations::new(quads.prefixes(), quads.base_iri()))
            }
            _ => {
                let text = Scanner::new(self.is_lenient).prepare(text.as_bytes());
                let text = text.map_err(|error| unreadable(&self.name, error))?;
                let (mut quads, mut broken_line) = (self.parser.clone().for_slice(&text), None);
                for quad in &mut quads {
                    listeners.check_is_wanted()?;
                    match quad {
                        Ok(quad) => found(self.restored(quad, listeners)),
                        Err(error) if listeners.skips_broken_lines() => {
                            self.skip(&error.into(), &mut broken_line, listeners)?;
                        }
                        Err(error) => {
                            let text = String::from_utf8_lossy(&text);
                            return Err(parse_error(&self.name, Some((&text, 0)), &error.into()));
                        }
                    }
                }
                Ok(Declarations::new(quads.prefixes(), quads.base_iri()))
            }
        }
    }

    /// Parses one line of N-Triples or N-Quads, which so many come before.
    pub fn parse_line(&self, line: &[u8], lines_before: usize, listeners: &Listeners) -> Result<Vec<Quad>, GraphError> {
        let error = match Scanner::new(self.is_lenient).prepare(line) {
            Ok(line) => {
                let quads = self.parser.clone().for_slice(&line).map(|quad| Ok(self.restored(quad?, listeners)));
                match quads.collect::<Result<_, RdfParseError>>() {
                    Ok(quads) => return Ok(quads),
                    Err(error) => {
                        parse_error(&self.name, Some((&String::from_utf8_lossy(&line), lines_before)), &error)
                    }
                }
            }
            Err(error) => unreadable(&self.name, format!("line {}: {error}", lines_before + 1)),
        };
        let mut quads = Vec::new();
        // A carriage return alone ends a line too, and the others of such a file are not to go with a broken one.
        if listeners.skips_broken_lines() && line.trim_ascii_end().contains(&b'\r') {
            for (number, line) in line.split(|byte| *byte == b'\r').enumerate() {
                quads.extend(self.parse_line(line, lines_before + number, listeners)?);
            }
        } else {
            listeners.skip(error)?;
        }
        Ok(quads)
    }

    /// Parses anything but JSON-LD as it comes. The first error is the last item.
    pub fn stream(self, bytes: impl Read + 'static, listeners: Listeners) -> Result<Quads<'static>, GraphError> {
        let quads: Quads<'static> =
            if self.parser.format() == RdfFormat::RdfXml {
                let line = CurrentLine::default();
                let checked = CheckedRdfXml::stream(bytes, self.contexts.base_iri.as_deref(), line.clone())
                    .map_err(|error| unreadable(&self.name, error))?;
                Box::new(self.parser.clone().for_reader(checked).map(move |quad| {
                    Ok(self.restored(quad.map_err(|error| self.xml_error(&error, &line))?, &listeners))
                }))
            } else if self.has_a_quad_a_line() && listeners.skips_broken_lines() {
                self.stream_lines(bytes, listeners)
            } else {
                let prepared = Prepared::new(bytes, self.is_lenient).into_stream();
                let mut broken_line = None;
                Box::new(self.parser.clone().for_reader(prepared).filter_map(move |quad| match quad {
                    Ok(quad) => Some(Ok(self.restored(quad, &listeners))),
                    Err(error) => self.skip(&error, &mut broken_line, &listeners).err().map(Err),
                }))
            };
        let mut quads = Some(quads);
        Ok(Box::new(iter::from_fn(move || quads.as_mut()?.next().map(|quad| quad.inspect_err(|_| quads = None)))))
    }

    /// The parser's own recovery would let an open quote or bracket swallow the good lines after it.
    fn stream_lines(self, bytes: impl Read + 'static, listeners: Listeners) -> Quads<'static> {
        let mut lines = BufReader::new(bytes).split(b'\n').enumerate();
        let mut quads = Vec::new().into_iter();
        Box::new(iter::from_fn(move || {
            loop {
                if let Some(quad) = quads.next() {
                    return Some(Ok(quad));
                }
                let (number, line) = lines.next()?;
                let line = line.map_err(|error| unreadable(&self.name, error));
                match line.and_then(|line| self.parse_line(&line, number, &listeners)) {
                    Ok(parsed) => quads = parsed.into_iter(),
                    Err(error) => return Some(Err(error)),
                }
            }
        }))
    }

    /// The parser goes on after the next `.`. A line counts once, however many errors it has.
    fn skip(
        &self,
        error: &RdfParseError,
        last_line: &mut Option<u64>,
        listeners: &Listeners,
    ) -> Result<(), GraphError> {
        let RdfParseError::Syntax(syntax) = error else { return Err(unreadable(&self.name, error)) };
        let line = syntax.location().map(|place| place.start.line);
        if line.is_some() && std::mem::replace(last_line, line) == line {
            return Ok(());
        }
        listeners.skip(parse_error(&self.name, None, error))
    }

    fn restored(&self, mut quad: Quad, listeners: &Listeners) -> Quad {
        let was_prepared = !self.is_lenient || self.parser.format() == RdfFormat::RdfXml;
        if was_prepared
            && let Some(tag) = language_tags::restore(&mut quad.object)
            && !self.is_lenient
            && language_tags::is_odd(&tag)
        {
            listeners.warn_of_odd_tag(&self.name, &tag);
        }
        quad
    }

    fn xml_error(&self, error: &RdfParseError, line: &CurrentLine) -> GraphError {
        let RdfParseError::Syntax(cause) = error else { return unreadable(&self.name, error) };
        let cause = cause.to_string();
        with_help(Diagnostic::new(format!("cannot read {}: line {}: {cause}", self.name, line.get())), &cause)
    }
}
