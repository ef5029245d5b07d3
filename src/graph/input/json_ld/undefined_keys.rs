//! Has the parser pass over the keys that no context defines, with all that stands under them.
//!
//! Left to itself it passes over too little: it keeps the types of the nodes under such a key, and takes the key for a
//! property that makes a `@graph` beside it a named one. It does pass over a key that looks like a keyword, so each gets
//! such a name. One name may be defined here and undefined there, so a probe first finds out which is which:
//!
//! ```text
//! {"note": 1}     probed as     {"note": "urn:oxshex:key:2", "note": 1}     read as     {"@undefined": 1}
//! ```

use super::survey::offset_in;
use json_event_parser::{JsonEvent, SliceJsonParser};
use oxigraph::model::{Quad, Term};
use std::collections::{BTreeMap, BTreeSet};

/// The offset of the key follows.
const PROBE: &str = "urn:oxshex:key:";

/// Whether the lenient parser has made this quad of a key that no context has made an IRI of.
pub fn is_undefined(quad: &Quad) -> bool {
    !quad.predicate.as_str().contains(':')
}

/// The text with those keys renamed that have one of these names and are undefined. `parse` is lenient.
pub fn hidden(text: &str, names: &BTreeSet<String>, parse: impl Fn(&str) -> Option<Vec<Quad>>) -> Option<String> {
    let keys = keys_named(text, names);
    let probed = replaced(text, keys.clone(), |offset, key| format!(r#"{key}": "{PROBE}{offset}", "{key}"#));
    let mut undefined = BTreeMap::new();
    for quad in parse(&probed)?.iter().filter(|quad| is_undefined(quad)) {
        if let Term::Literal(value) = &quad.object
            && let Some(offset) = value.value().strip_prefix(PROBE).and_then(|offset| offset.parse().ok())
            && let Some(key) = keys.get(&offset)
        {
            undefined.insert(offset, *key);
        }
    }
    Some(replaced(text, undefined, |_, _| "@undefined".to_owned()))
}

/// By offset, each as it is written between its quotes.
fn keys_named<'t>(text: &'t str, names: &BTreeSet<String>) -> BTreeMap<usize, &'t str> {
    let (mut parser, mut keys) = (SliceJsonParser::new(text.as_bytes()), BTreeMap::new());
    while let Ok(event) = parser.parse_next() {
        match event {
            JsonEvent::Eof => break,
            JsonEvent::ObjectKey(key) if names.contains(&*key) => {
                if let Some(offset) = offset_in(text, &key) {
                    keys.insert(offset, &text[offset..offset + key.len()]);
                }
            }
            _ => {}
        }
    }
    keys
}

fn replaced(text: &str, keys: BTreeMap<usize, &str>, replacement: impl Fn(usize, &str) -> String) -> String {
    let (mut changed, mut copied) = (String::with_capacity(text.len()), 0);
    for (offset, key) in keys {
        changed += &text[copied..offset];
        changed += &replacement(offset, key);
        copied = offset + key.len();
    }
    changed + &text[copied..]
}
