use super::Pieces;
use super::xml::{DeclaredEncoding, Transcoded};
use std::path::Path;
use std::{fs, io};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
    Utf32,
}

/// The encoding that a text's first bytes show, and the length of its byte order mark.
pub(crate) fn sniff_encoding(head: &[u8]) -> (Encoding, usize) {
    match head {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => (Encoding::Utf32, 4),
        [_, 0, 0, 0, ..] | [0, 0, 0, _, ..] => (Encoding::Utf32, 0),
        [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
        [0xFF, 0xFE, ..] => (Encoding::Utf16Little, 2),
        [0xFE, 0xFF, ..] => (Encoding::Utf16Big, 2),
        // Every syntax that we read starts with an ASCII character.
        [1..=0x7F, 0, ..] => (Encoding::Utf16Little, 0),
        [0, 1..=0x7F, ..] => (Encoding::Utf16Big, 0),
        _ => (Encoding::Utf8, 0),
    }
}

/// Decodes UTF-8, UTF-16 or the encoding that an XML declaration names, and drops a byte order mark. Any other encoding
/// is an error that names the line.
///
/// ```
/// assert_eq!(oxshex::decode_text(b"\xFF\xFEo\0k\0".to_vec())?, "ok");
/// assert!(oxshex::decode_text(b"caf\xE9".to_vec()).is_err());
/// # Ok::<_, std::io::Error>(())
/// ```
pub fn decode_text(mut bytes: Vec<u8>) -> io::Result<String> {
    if let Some(encoding) = DeclaredEncoding::of(&bytes)? {
        return io::read_to_string(Transcoded::new(&bytes[..], encoding).into_stream());
    }
    let (encoding, mark) = sniff_encoding(&bytes);
    bytes.drain(..mark);
    let text = match encoding {
        Encoding::Utf8 => decode_utf8(bytes),
        Encoding::Utf16Little => decode_utf16(&bytes, u16::from_le_bytes),
        Encoding::Utf16Big => decode_utf16(&bytes, u16::from_be_bytes),
        Encoding::Utf32 => Err("the text is encoded as UTF-32; save it as UTF-8".to_owned()),
    };
    text.map_err(|message| io::Error::new(io::ErrorKind::InvalidData, message))
}

/// Reads a file through [`decode_text`]. The error names the file.
pub fn read_text(path: impl AsRef<Path>) -> io::Result<String> {
    let path = path.as_ref();
    fs::read(path)
        .and_then(decode_text)
        .map_err(|error| io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display())))
}

pub(crate) fn decode_utf8(bytes: Vec<u8>) -> Result<String, String> {
    String::from_utf8(bytes).map_err(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let line = valid.iter().filter(|byte| **byte == b'\n').count() + 1;
        format!(
            "line {line} is not UTF-8 (byte 0x{:02X}): the encoding is probably Latin-1 or a Windows code page; save it as UTF-8",
            rest[0]
        )
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| odd.is_empty())
        .ok_or_else(|| "the text starts as UTF-16 but is cut short or damaged; save it as UTF-8".to_owned())
}
