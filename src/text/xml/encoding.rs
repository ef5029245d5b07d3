//! The encoding that an XML declaration names.

use super::fault_on;
use crate::text::Pieces;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use std::io::{self, BufRead, BufReader, Read};

/// No declaration is longer.
const DECLARATION_BYTES: usize = 512;

/// An encoding other than UTF-8.
#[derive(Clone, Copy)]
pub(crate) enum DeclaredEncoding {
    /// Browsers, and so `encoding_rs`, read this as Windows-1252. XML does not.
    Latin1,
    Other(&'static Encoding),
}

impl DeclaredEncoding {
    /// `None` if the text is not XML, or is in UTF-8.
    pub fn of(head: &[u8]) -> io::Result<Option<Self>> {
        let Some(label) = declared_label(head) else { return Ok(None) };
        let Some(encoding) = Encoding::for_label_no_replacement(label.as_bytes()) else {
            return Err(fault_on(1, format!("the encoding {label:?} is not known; save the file as UTF-8")));
        };
        // A declaration of UTF-16 that can be read byte by byte is a leftover of a conversion.
        if encoding.output_encoding() == UTF_8 || label.contains("ascii") {
            return Ok(None);
        }
        Ok(Some(if encoding == WINDOWS_1252 && !label.contains("1252") { Self::Latin1 } else { Self::Other(encoding) }))
    }
}

fn declared_label(head: &[u8]) -> Option<String> {
    let head = head[..head.len().min(DECLARATION_BYTES)].strip_prefix(b"<?xml")?;
    let head = String::from_utf8_lossy(head);
    let (_, after_name) = head.split("?>").next()?.split_once("encoding")?;
    Some(after_name.split(['"', '\'']).nth(1)?.to_ascii_lowercase())
}

/// The same text in UTF-8.
pub(crate) struct Transcoded<R> {
    bytes: BufReader<R>,
    /// `None` for Latin-1.
    decoder: Option<Decoder>,
    line: usize,
}

impl<R: Read> Transcoded<R> {
    pub fn new(bytes: R, encoding: DeclaredEncoding) -> Self {
        let decoder = match encoding {
            DeclaredEncoding::Latin1 => None,
            DeclaredEncoding::Other(encoding) => Some(encoding.new_decoder_without_bom_handling()),
        };
        Self { bytes: BufReader::new(bytes), decoder, line: 1 }
    }
}

impl<R: Read> Pieces for Transcoded<R> {
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool> {
        let block = self.bytes.fill_buf()?;
        let length = block.len();
        if let Some(decoder) = &mut self.decoder {
            let mut text =
                String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(length).unwrap_or(length));
            let (result, _) = decoder.decode_to_string_without_replacement(block, &mut text, length == 0);
            self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
            if result != DecoderResult::InputEmpty {
                let name = decoder.encoding().name();
                return Err(fault_on(self.line, format!("the text is not in {name}, which it declares")));
            }
            output.extend(text.bytes());
        } else {
            output.extend(encoding_rs::mem::decode_latin1(block).bytes());
        }
        self.bytes.consume(length);
        Ok(length > 0)
    }
}
