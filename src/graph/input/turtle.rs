//! Looks over Turtle and its relatives before the parser does. It knows just enough to tell strings, IRIs and comments
//! from the rest.

use crate::text::characters::leading_language_tag;
use crate::text::{Pieces, language_tags};
use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

/// Oxigraph recurses over a triple term.
const MAX_TRIPLE_DEPTH: usize = 128;
const BLOCK_BYTES: u64 = 64 << 10;

pub enum Mark {
    /// What stands between the quotes of a string, as far as it is in this piece.
    Text(Range<usize>),
    LanguageTag(Range<usize>),
    /// The offset after a `[`.
    Bracket(usize),
}

/// Takes a text in one piece, or in pieces that end with a line.
pub struct Scanner {
    /// What ends the string or IRI that the last piece has left open.
    awaited: Option<&'static [u8]>,
    triple_depth: usize,
    /// A lenient parser lets any string go on past the end of a line, and needs no tag disguised.
    is_lenient: bool,
}

impl Scanner {
    pub fn new(is_lenient: bool) -> Self {
        Self { awaited: None, triple_depth: 0, is_lenient }
    }

    pub fn scan(&mut self, text: &[u8], mut found: impl FnMut(Mark)) -> io::Result<()> {
        let mut at = 0;
        while at < text.len() {
            if let Some(end) = self.awaited {
                let start = at;
                at = self.close(text, at, end);
                if end != b">" && self.awaited.is_none() {
                    found(Mark::Text(start..at - end.len()));
                    if let Some(tag) = language_tag(text, at) {
                        found(Mark::LanguageTag(tag));
                    }
                }
                continue;
            }
            at += match &text[at..] {
                [b'#', rest @ ..] => 1 + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
                [b'<', b'<', b'(', ..] => self.enter_triple()?,
                [b')', b'>', b'>', ..] => {
                    self.triple_depth = self.triple_depth.saturating_sub(1);
                    3
                }
                [b'\\', ..] | [b'<', b'<' | b'=', ..] => 2,
                [b'<', ..] => self.open(b">"),
                [b'"', b'"', b'"', ..] => self.open(b"\"\"\""),
                [b'\'', b'\'', b'\'', ..] => self.open(b"'''"),
                [b'"', ..] => self.open(b"\""),
                [b'\'', ..] => self.open(b"'"),
                [b'[', ..] => {
                    found(Mark::Bracket(at + 1));
                    1
                }
                _ => 1,
            };
        }
        Ok(())
    }

    /// Gives the length of the opening mark, which is that of the closing one.
    fn open(&mut self, end: &'static [u8]) -> usize {
        self.awaited = Some(end);
        end.len()
    }

    /// Gives the offset after the closing mark, or the end of the text.
    fn close(&mut self, text: &[u8], mut at: usize, end: &[u8]) -> usize {
        let ends_with_line = !self.is_lenient && matches!(end, b"\"" | b"'");
        while let Some(length) = text.get(at..).and_then(|rest| memchr::memchr3(end[0], b'\\', b'\n', rest)) {
            at += length;
            if text[at..].starts_with(end) || (text[at] == b'\n' && ends_with_line) {
                self.awaited = None;
                return at + end.len();
            }
            at += if text[at] == b'\\' { 2 } else { 1 };
        }
        text.len()
    }

    fn enter_triple(&mut self) -> io::Result<usize> {
        self.triple_depth += 1;
        if self.triple_depth > MAX_TRIPLE_DEPTH {
            return Err(io::Error::other(format!("triple terms nest deeper than the limit of {MAX_TRIPLE_DEPTH}")));
        }
        Ok(3)
    }

    /// The text as the parser is to have it, with odd language tags disguised.
    pub fn prepare<'t>(&mut self, text: &'t [u8]) -> io::Result<Cow<'t, [u8]>> {
        let (mut changed, mut copied, is_lenient) = (Vec::new(), 0, self.is_lenient);
        self.scan(text, |mark| {
            if let Mark::LanguageTag(tag) = mark
                && !is_lenient
                && let Some(disguise) = language_tags::disguised(&String::from_utf8_lossy(&text[tag.clone()]))
            {
                changed.extend(&text[copied..tag.start]);
                changed.extend(disguise.bytes());
                copied = tag.end;
            }
        })?;
        if changed.is_empty() {
            return Ok(text.into());
        }
        changed.extend(&text[copied..]);
        Ok(changed.into())
    }
}

/// That of the string which ends at this offset.
fn language_tag(text: &[u8], end: usize) -> Option<Range<usize>> {
    let start = end + text[end..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count() + 1;
    if text.get(start - 1) != Some(&b'@') {
        return None;
    }
    let length = text[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'-').count();
    Some(start..start + leading_language_tag(str::from_utf8(&text[start..start + length]).ok()?).len())
}

/// A stream, [prepared](Scanner::prepare) as it goes by.
pub struct Prepared<R> {
    bytes: BufReader<R>,
    scanner: Scanner,
}

impl<R: Read> Prepared<R> {
    pub fn new(bytes: R, is_lenient: bool) -> Self {
        Self { bytes: BufReader::new(bytes), scanner: Scanner::new(is_lenient) }
    }
}

impl<R: Read> Pieces for Prepared<R> {
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool> {
        self.bytes.by_ref().take(BLOCK_BYTES).read_to_end(output)?;
        self.bytes.read_until(b'\n', output)?;
        if let Cow::Owned(changed) = self.scanner.prepare(output)? {
            *output = changed;
        }
        Ok(!output.is_empty())
    }
}
