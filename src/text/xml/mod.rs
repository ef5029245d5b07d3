//! XML as its standard defines it, where the parser of RDF/XML falls short: encodings, entities and default attributes.

mod doctype;
mod encoding;
mod expansion;

pub(crate) use encoding::{DeclaredEncoding, Transcoded};
pub(crate) use expansion::ExpandedXml;
use std::fmt::Display;
use std::io;

/// How many lines end in this text.
pub(crate) fn line_ends(text: &[u8]) -> usize {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|at| text[*at] == b'\n' || text.get(at + 1) != Some(&b'\n')).count()
}

pub(crate) fn fault_on(line: usize, cause: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("line {line}: {cause}"))
}

/// An error of the stream beneath has its line already.
pub(crate) fn parser_fault_on(line: usize, error: quick_xml::Error) -> io::Error {
    match error {
        quick_xml::Error::Io(cause) => io::Error::new(cause.kind(), cause.to_string()),
        error => fault_on(line, error),
    }
}
