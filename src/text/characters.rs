//! The character classes and small terminals that ShExC shares with Turtle.

use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;

/// `PN_CHARS_BASE`
pub fn starts_name(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

pub fn starts_local_name(c: char) -> bool {
    starts_name(c) || matches!(c, '_' | '0'..='9')
}

/// `PN_CHARS`
pub fn continues_name(c: char) -> bool {
    starts_local_name(c) || matches!(c, '-' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub fn is_iri_char(c: char) -> bool {
    c > ' ' && !matches!(c, '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\')
}

/// The name that `text` starts with: dots may stand inside it but not at its end.
pub fn leading_name(text: &str) -> &str {
    text[..text.find(|c| !continues_name(c) && c != '.').unwrap_or(text.len())].trim_end_matches('.')
}

/// Whether the text can follow a prefix without escapes.
pub fn is_plain_local_name(text: &str) -> bool {
    text.chars().next().is_none_or(starts_local_name) && leading_name(text) == text
}

/// The `LANGTAG` that `text` starts with, without its `@`; empty if there is none.
pub fn leading_language_tag(text: &str) -> &str {
    let bytes = text.as_bytes();
    let mut end = bytes.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    while end > 0 && bytes.get(end) == Some(&b'-') && bytes.get(end + 1).is_some_and(u8::is_ascii_alphanumeric) {
        end += 1 + bytes[end + 1..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    }
    &text[..end]
}

pub fn is_language_tag(text: &str) -> bool {
    !text.is_empty() && leading_language_tag(text) == text
}

/// The `INTEGER`, `DECIMAL` or `DOUBLE` that `text` starts with, and its datatype.
pub fn leading_number(text: &str) -> Option<(&str, NamedNodeRef<'static>)> {
    let bytes = text.as_bytes();
    let sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let digits = |at: usize| at + bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let integer_end = digits(sign(0));
    let has_integer = integer_end > sign(0);
    let fraction_end = if bytes.get(integer_end) == Some(&b'.') { digits(integer_end + 1) } else { integer_end };
    let has_fraction = fraction_end > integer_end + 1;
    if !has_integer && !has_fraction {
        return None;
    }
    if matches!(bytes.get(fraction_end), Some(b'e' | b'E')) {
        let exponent_start = sign(fraction_end + 1);
        if digits(exponent_start) > exponent_start {
            return Some((&text[..digits(exponent_start)], xsd::DOUBLE));
        }
    }
    Some(if has_fraction { (&text[..fraction_end], xsd::DECIMAL) } else { (&text[..integer_end], xsd::INTEGER) })
}

/// The datatype that the text has when written as a bare number.
pub fn number_datatype(text: &str) -> Option<NamedNodeRef<'static>> {
    leading_number(text).filter(|(number, _)| number.len() == text.len()).map(|(_, datatype)| datatype)
}
