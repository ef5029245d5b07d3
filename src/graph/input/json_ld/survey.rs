//! A first look at a JSON-LD text: whether it is within the limits, and what its contexts say.
//!
//! The parser keeps a copy of an object's contents for each object around it, and recurses over them. So the limits are
//! on the depth, and on the sum of the depths of all values, which is what the memory goes by.

use super::keywords::is_misspelt_keyword;
use hashbrown::HashSet;
use json_event_parser::{JsonEvent, SliceJsonParser};
use std::borrow::Cow;

/// Of objects and arrays together.
const MAX_DEPTH: usize = 128;
/// The sum of the depths may be this much, and so much for each byte of the text.
const FREE_WEIGHT: usize = 1 << 20;
const WEIGHT_PER_BYTE: usize = 2;
/// How many terms of a text's contexts may be used to define others.
const MAX_DEFINING_TERMS: usize = 1024;

#[derive(Default)]
pub struct Survey {
    pub references: Vec<Reference>,
    pub terms: Terms,
}

/// A context that a text names.
pub struct Reference {
    pub name: String,
    /// Whether it is the context of one term.
    pub is_scoped: bool,
}

/// The terms that some context gives a special meaning.
#[derive(Clone, Default)]
pub struct Terms {
    /// Other names for `@value`, `@language` and `@direction`.
    pub of_values: HashSet<String>,
    /// Other names for any keyword, and terms that are defined as null.
    pub not_properties: HashSet<String>,
    /// Those whose values are JSON literals.
    pub of_json: HashSet<String>,
    /// Those whose strings name nodes or types.
    pub of_names: HashSet<String>,
    /// Other names for a misspelt keyword.
    pub of_nothing: HashSet<String>,
}

impl Terms {
    pub fn extend(&mut self, other: Self) {
        self.of_values.extend(other.of_values);
        self.not_properties.extend(other.not_properties);
        self.of_json.extend(other.of_json);
        self.of_names.extend(other.of_names);
        self.of_nothing.extend(other.of_nothing);
    }

    /// Takes note of a string or a null in a context, given the keys that lead to it.
    fn note(&mut self, keys: &[Cow<'_, str>], value: Option<&str>) {
        let term = match keys {
            [.., term, key] if key == "@type" && value == Some("@json") => {
                self.of_json.insert(term.to_string());
                return;
            }
            [.., term, key] if key == "@type" && matches!(value, Some("@id" | "@vocab")) => {
                self.of_names.insert(term.to_string());
                return;
            }
            [.., term, key] if key == "@id" => term,
            [.., context, term] if context == "@context" => term,
            _ => return,
        };
        if matches!(value, Some("@value" | "@language" | "@direction")) {
            self.of_values.insert(term.to_string());
        }
        if matches!(value, Some("@id" | "@type")) {
            self.of_names.insert(term.to_string());
        }
        if value.is_some_and(is_misspelt_keyword) {
            self.of_nothing.insert(term.to_string());
        }
        if value.is_none_or(|value| value.starts_with('@')) {
            self.not_properties.insert(term.to_string());
        }
    }
}

impl Survey {
    /// An error of syntax ends the survey, and is left to the parser.
    pub fn of(text: &str) -> Result<Self, String> {
        let (mut survey, mut parser) = (Self::default(), SliceJsonParser::new(text.as_bytes()));
        let (mut depth, mut weight) = (0, 0);
        // The current key of each open object, and how many were open when a context began.
        let (mut keys, mut context_from) = (Vec::<Cow<'_, str>>::new(), None);
        let (mut defined, mut used) = (HashSet::new(), HashSet::new());
        while let Ok(event) = parser.parse_next() {
            match event {
                JsonEvent::Eof => break,
                JsonEvent::StartArray => depth += 1,
                JsonEvent::EndArray => depth -= 1,
                JsonEvent::StartObject => {
                    depth += 1;
                    keys.push("".into());
                }
                JsonEvent::EndObject => {
                    depth -= 1;
                    keys.pop();
                    context_from = context_from.filter(|from| *from <= keys.len());
                }
                JsonEvent::ObjectKey(key) => {
                    if context_from.is_none_or(|from| keys.len() <= from) {
                        context_from = if key == "@context" { Some(keys.len()) } else { None };
                    } else {
                        used.extend(key.split_once(':').map(|(prefix, _)| prefix.to_owned()));
                        defined.insert(key.to_string());
                    }
                    keys.pop();
                    keys.push(key);
                }
                JsonEvent::String(value) if context_from.is_some() => {
                    if keys.last().is_some_and(|key| key == "@context" || key == "@import") {
                        let is_scoped = keys.iter().filter(|key| *key == "@context").count() > 1;
                        survey.references.push(Reference { name: value.to_string(), is_scoped });
                    }
                    survey.terms.note(&keys, Some(&value));
                    used.extend(value.split_once(':').map(|(prefix, _)| prefix.to_owned()));
                    if keys.last() != Some(&value) {
                        used.insert(value.into_owned());
                    }
                }
                JsonEvent::Null if context_from.is_some() => survey.terms.note(&keys, None),
                _ => {}
            }
            weight += keys.len();
            if depth > MAX_DEPTH {
                let line =
                    keys.iter().rev().find_map(|key| offset_in(text, key)).map_or(1, |at| text[..at].lines().count());
                return Err(format!("line {line}: JSON nests deeper than the limit of {MAX_DEPTH}"));
            }
        }
        if weight > FREE_WEIGHT + WEIGHT_PER_BYTE * text.len() {
            return Err("too many values are nested too deeply for the limit on memory; flatten the JSON-LD".into());
        }
        if defined.intersection(&used).count() > MAX_DEFINING_TERMS {
            return Err(format!("more terms of the context define others than the limit of {MAX_DEFINING_TERMS}"));
        }
        Ok(survey)
    }
}

/// Where a string that the JSON parser has given stands in the text. `None` if it has escapes, and so is a copy.
pub fn offset_in(text: &str, part: &str) -> Option<usize> {
    part.as_ptr().addr().checked_sub(text.as_ptr().addr()).filter(|offset| *offset < text.len())
}
