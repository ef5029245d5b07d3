//! Users' text: decoding it, and pointing at a place in it.

pub(crate) mod characters;
mod current_line;
mod decode;
mod diagnostic;
mod file_url;
pub(crate) mod language_tags;
mod pieces;
mod rdf_xml;
mod rdf_xml_tags;
pub(crate) mod xml;

pub(crate) use current_line::CurrentLine;
pub(crate) use decode::{Encoding, decode_utf8, sniff_encoding};
pub use decode::{decode_text, read_text};
pub(crate) use diagnostic::{Diagnostic, Source, nearest};
pub(crate) use file_url::{file_url, percent_decode, relative_url};
pub(crate) use pieces::{Pieces, Stream};
pub(crate) use rdf_xml::CheckedRdfXml;

/// `1 triple`, `2 triples`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// At most `limit` characters of `text`, with an ellipsis where some are left out.
pub(crate) fn shortened(mut text: String, limit: usize) -> String {
    if let Some((cut, _)) = text.char_indices().nth(limit) {
        text.truncate(cut);
        text.push('…');
    }
    text
}
