//! The lexical forms of strings, XML names and binary data.

use crate::text::characters::{continues_name, starts_name};

/// Whether XML has every character. Version 1.1 has all but these three.
pub fn is_string(lexical: &str) -> bool {
    // Most texts have no byte with which one of them starts.
    memchr::memchr2(0, 0xEF, lexical.as_bytes()).is_none() || !lexical.contains(['\0', '\u{FFFE}', '\u{FFFF}'])
}

pub fn is_normalized_string(lexical: &str) -> bool {
    is_string(lexical) && !lexical.contains(['\t', '\n', '\r'])
}

pub fn is_token(lexical: &str) -> bool {
    is_normalized_string(lexical) && lexical.trim_matches(' ') == lexical && !lexical.contains("  ")
}

pub fn is_language(lexical: &str) -> bool {
    lexical.split('-').enumerate().all(|(at, part)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (at > 0 && byte.is_ascii_digit()))
    })
}

pub fn is_name_token(lexical: &str) -> bool {
    !lexical.is_empty() && lexical.chars().all(|c| continues_name(c) || matches!(c, ':' | '.'))
}

pub fn is_name(lexical: &str) -> bool {
    is_name_token(lexical) && lexical.starts_with(|c| starts_name(c) || matches!(c, ':' | '_'))
}

pub fn is_name_without_colon(lexical: &str) -> bool {
    is_name(lexical) && !lexical.contains(':')
}

pub fn is_qualified_name(lexical: &str) -> bool {
    lexical.splitn(2, ':').all(is_name_without_colon)
}

pub fn is_hex(lexical: &str) -> bool {
    lexical.len().is_multiple_of(2) && lexical.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// One space may stand between two symbols, and the bits that padding leaves over must be zero.
pub fn is_base64(lexical: &str) -> bool {
    let symbols = lexical.replace(' ', "");
    let body = symbols.trim_end_matches('=');
    let ends_well = match symbols.len() - body.len() {
        0 => true,
        1 => body.ends_with(|c| "AEIMQUYcgkosw048".contains(c)),
        2 => body.ends_with(|c| "AQgw".contains(c)),
        _ => false,
    };
    ends_well
        && is_token(lexical)
        && symbols.len().is_multiple_of(4)
        && body.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/'))
}
