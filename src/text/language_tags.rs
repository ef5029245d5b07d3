//! Language tags that Turtle's grammar allows and BCP 47 does not, such as `fr-be-wall`.
//!
//! Oxigraph's parsers refuse them unless they are lenient about everything. So such a tag goes through the parser in
//! the disguise of a tag for private use, and is restored afterwards.

use super::characters::is_language_tag;
use oxigraph::model::{Literal, Term};

const DISGUISE: &str = "x-oxshex";
/// The disguise of `xml:lang=""`, which takes back the language of the elements around it.
pub(crate) const NO_LANGUAGE: &str = DISGUISE;
/// A subtag has eight characters at most, and a byte takes two.
const BYTES_PER_SUBTAG: usize = 4;

/// Whether only Turtle's grammar allows the tag.
pub(crate) fn is_odd(tag: &str) -> bool {
    let is_usual = tag.len() == 2 && !tag.contains('-');
    !is_usual && is_language_tag(tag) && Literal::new_language_tagged_literal("", tag).is_err()
}

/// `None` if the tag needs none.
pub(crate) fn disguised(tag: &str) -> Option<String> {
    let looks_disguised = tag.get(..DISGUISE.len()).is_some_and(|start| start.eq_ignore_ascii_case(DISGUISE));
    let needs_one = is_odd(tag) || (looks_disguised && is_language_tag(tag));
    if !needs_one {
        return None;
    }
    let mut disguise = DISGUISE.to_owned();
    for (position, byte) in tag.to_ascii_lowercase().bytes().enumerate() {
        if position % BYTES_PER_SUBTAG == 0 {
            disguise.push('-');
        }
        disguise += &format!("{byte:02x}");
    }
    Some(disguise)
}

/// Takes the disguise off the tag of a triple's object. Gives the tag if it had one.
pub(crate) fn restore(mut object: &mut Term) -> Option<String> {
    while let Term::Triple(triple) = object {
        object = &mut triple.object;
    }
    let Term::Literal(literal) = object else { return None };
    let digits = literal.language()?.strip_prefix(DISGUISE)?.replace('-', "");
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok().map(char::from);
    let tag: String = (0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?;
    *literal = if tag.is_empty() { Literal::new_simple_literal(literal.value()) } else { with_tag(literal, &tag) };
    Some(tag)
}

pub(crate) fn with_tag(literal: &Literal, tag: &str) -> Literal {
    match literal.direction() {
        Some(direction) => Literal::new_directional_language_tagged_literal_unchecked(literal.value(), tag, direction),
        None => Literal::new_language_tagged_literal_unchecked(literal.value(), tag),
    }
}
