//! What even the lenient parser skips: misspelt or misplaced keywords, and lists and values that no property has.

use super::survey::{Terms, offset_in};
use json_event_parser::{JsonEvent, SliceJsonParser};
use std::borrow::Cow;
use std::collections::BTreeSet;

/// The keywords that mean something as keys outside a context.
const KEYWORDS: [&str; 14] = [
    "@context",
    "@direction",
    "@graph",
    "@id",
    "@included",
    "@index",
    "@language",
    "@list",
    "@nest",
    "@none",
    "@reverse",
    "@set",
    "@type",
    "@value",
];

/// An object that is open.
#[derive(Default)]
struct Object<'a> {
    key: Cow<'a, str>,
    /// Once it has one, the parser takes it for a node and skips what belongs to a value.
    has_property: bool,
}

fn looks_like_keyword(word: &str) -> bool {
    word.strip_prefix('@').is_some_and(|rest| !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

pub fn is_misspelt_keyword(word: &str) -> bool {
    looks_like_keyword(word) && !KEYWORDS.contains(&word)
}

/// The error is the offset of a `@value` that follows a property, which would turn a literal into a node.
pub fn without_effect(text: &str, terms: &Terms) -> Result<BTreeSet<String>, usize> {
    let (mut parser, mut found) = (SliceJsonParser::new(text.as_bytes()), BTreeSet::new());
    let mut open: Vec<Object<'_>> = Vec::new();
    // How many objects were open when a context or a JSON literal began, in which anything may stand.
    let mut opaque_from = None;
    while let Ok(event) = parser.parse_next() {
        match event {
            JsonEvent::Eof => break,
            JsonEvent::StartObject => open.push(Object::default()),
            JsonEvent::EndObject => {
                open.pop();
                opaque_from = opaque_from.filter(|depth| *depth <= open.len());
            }
            JsonEvent::ObjectKey(key) if opaque_from.is_none_or(|depth| open.len() <= depth) => {
                let is_opaque = key == "@context" || key == "@value" || terms.of_json.contains(&*key);
                opaque_from = if is_opaque { Some(open.len()) } else { None };
                let follows_property = open.pop().is_some_and(|object| object.has_property);
                if follows_property && key == "@value" {
                    return Err(offset_in(text, &key).unwrap_or(0));
                }
                let is_late =
                    follows_property && (key == "@language" || key == "@direction" || terms.of_values.contains(&*key));
                let has_no_property = open.last().is_none_or(|parent| parent.key == "@graph");
                let is_adrift = has_no_property && (key == "@list" || key == "@value");
                if is_late || is_adrift || is_misspelt_keyword(&key) || terms.of_nothing.contains(&*key) {
                    found.insert(key.to_string());
                }
                let is_property = !looks_like_keyword(&key) && !terms.not_properties.contains(&*key);
                let makes_a_node = is_property || matches!(&*key, "@reverse" | "@included" | "@nest");
                open.push(Object { key, has_property: follows_property || makes_a_node });
            }
            JsonEvent::String(value) if opaque_from.is_none() => {
                let is_name = open.last().is_some_and(|Object { key, .. }| {
                    key == "@id" || key == "@type" || terms.of_names.contains(&**key)
                });
                if is_name && looks_like_keyword(&value) && value != "@json" {
                    found.insert(value.into_owned());
                }
            }
            _ => {}
        }
    }
    Ok(found)
}
