//! Reads JSON-LD without losing any of it unnoticed.
//!
//! The standard has a processor skip whatever it cannot turn into RDF. We parse leniently, which keeps it all, and
//! then judge each term as the Turtle parser would, so a bad IRI or language tag is an error. A key that the context
//! does not define is left out, as the standard says, but with a warning.

use super::errors::{parse_error, with_help};
use crate::graph::GraphError;
use crate::text::{Diagnostic, Source, shortened};
use hashbrown::{HashMap, HashSet};
use json_event_parser::{JsonEvent, SliceJsonParser};
use oxigraph::io::RdfParser;
use oxigraph::model::{
    BlankNode, BlankNodeRef, GraphName, Literal, NamedNodeRef, NamedOrBlankNode, Quad, Term, TermRef,
};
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
/// How many keys a warning lists.
const KEYS_NAMED: usize = 20;

pub struct Document {
    pub quads: Vec<Quad>,
    pub prefixes: Vec<(String, String)>,
    pub base_iri: Option<String>,
    /// Says what the text has and the quads have not.
    pub warning: Option<String>,
}

/// `parser` is strict unless `is_lenient`, in which case no term is judged.
pub fn read(name: &str, text: &str, parser: RdfParser, is_lenient: bool) -> Result<Document, GraphError> {
    let mut document = parse(name, text, parser.clone().lenient())?;
    let mut left_out = BTreeSet::new();
    if !is_lenient {
        left_out = check_terms(name, text, &document.quads)?;
    }
    if !left_out.is_empty() {
        // The strict parser skips those keys and the properties under them, and by now it can skip nothing else.
        document = parse(name, text, parser)?;
    }
    left_out.append(&mut keywords_without_effect(text));
    if !left_out.is_empty() {
        let mut keys: Vec<String> = left_out.iter().take(KEYS_NAMED).map(|key| format!("{key:?}")).collect();
        if left_out.len() > KEYS_NAMED {
            keys.push(format!("{} more", left_out.len() - KEYS_NAMED));
        }
        document.warning = Some(format!(
            "{name}: JSON-LD leaves out what its context does not define, or what means nothing where it stands: {}; \
             define each in \"@context\", as null if it is not meant as data",
            keys.join(", ")
        ));
    }
    Ok(document)
}

fn parse(name: &str, text: &str, parser: RdfParser) -> Result<Document, GraphError> {
    let (mut parser, mut quads) = (parser.for_slice(text), Vec::new());
    for quad in &mut parser {
        let mut quad = quad.map_err(|error| parse_error(name, Some((text, 0)), &error.into()))?;
        lower_the_language_tag(&mut quad.object);
        quads.push(quad);
    }
    Ok(Document {
        quads,
        prefixes: parser.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())).collect(),
        base_iri: parser.base_iri().map(str::to_owned),
        warning: None,
    })
}

/// Every other parser does so, and the lenient one does not.
fn lower_the_language_tag(term: &mut Term) {
    let Term::Literal(literal) = term else { return };
    let Some(tag) = literal.language().filter(|tag| tag.bytes().any(|byte| byte.is_ascii_uppercase())) else { return };
    let (value, tag) = (literal.value(), tag.to_ascii_lowercase());
    *literal = match literal.direction() {
        Some(direction) => Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction),
        None => Literal::new_language_tagged_literal_unchecked(value, tag),
    };
}

/// Fails on the first bad term. Gives the keys that no context has made an IRI of.
fn check_terms(name: &str, text: &str, quads: &[Quad]) -> Result<BTreeSet<String>, GraphError> {
    let (mut undefined_keys, mut checked) = (BTreeSet::new(), HashSet::new());
    for quad in quads {
        if !quad.predicate.as_str().contains(':') {
            undefined_keys.insert(quad.predicate.as_str().to_owned());
            continue;
        }
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.as_ref().into()),
            GraphName::BlankNode(name) => Some(name.as_ref().into()),
            GraphName::DefaultGraph => None,
        };
        let terms: [TermRef<'_>; 3] =
            [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        for term in terms.into_iter().chain(graph) {
            if (term.is_literal() || checked.insert(term))
                && let Some((culprit, cause)) = fault(term)
            {
                return Err(with_help(pointing_at(culprit, &cause, &Source::new(name, text)), &cause));
            }
        }
    }
    Ok(undefined_keys)
}

/// The part of a term that is not valid, and why.
fn fault(term: TermRef<'_>) -> Option<(&str, String)> {
    let (culprit, kind, error) = match term {
        TermRef::NamedNode(iri) => (iri.as_str(), "IRI", NamedNodeRef::new(iri.as_str()).err()?.to_string()),
        TermRef::BlankNode(node) => {
            (node.as_str(), "blank node label", BlankNodeRef::new(node.as_str()).err()?.to_string())
        }
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) => (tag, "language tag", Literal::new_language_tagged_literal("", tag).err()?.to_string()),
            None => return fault(literal.datatype().into()),
        },
        TermRef::Triple(_) => return None,
    };
    Some((culprit, format!("{:?} is not a valid {kind}: {error}", shortened(culprit.to_owned(), 200))))
}

/// The parser tells no place, and the context may have put a prefix before what was written. So this points at the
/// string that ends most like the culprit.
fn pointing_at(culprit: &str, cause: &str, source: &Source) -> Diagnostic {
    let text = source.text.to_ascii_lowercase();
    for (start, _) in culprit.char_indices().take(300) {
        let quoted = serde_json::Value::from(culprit[start..].to_ascii_lowercase()).to_string();
        if let Some(offset) = text.find(&quoted[1..]) {
            return Diagnostic::new(cause).at(source, offset);
        }
    }
    Diagnostic::new(format!("{}: {cause}", source.name))
}

/// What even the lenient parser skips: misspelt or misplaced keywords, and lists and values that no property has.
fn keywords_without_effect(text: &str) -> BTreeSet<String> {
    let looks_like_keyword = |word: &str| {
        word.strip_prefix('@')
            .is_some_and(|rest| !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_alphabetic()))
    };
    let (mut parser, mut found) = (SliceJsonParser::new(text.as_bytes()), BTreeSet::new());
    // The current key of each open object.
    let mut keys = Vec::new();
    // How many objects were open when a context or a JSON literal began, in which anything may stand.
    let mut opaque_from = None;
    while let Ok(event) = parser.parse_next() {
        match event {
            JsonEvent::Eof => break,
            JsonEvent::StartObject => keys.push("".into()),
            JsonEvent::EndObject => _ = keys.pop(),
            JsonEvent::ObjectKey(key) if opaque_from.is_none_or(|depth| keys.len() <= depth) => {
                opaque_from = if key == "@context" || key == "@value" { Some(keys.len()) } else { None };
                keys.pop();
                let has_no_property = keys.last().is_none_or(|parent| parent == "@graph");
                let is_adrift = has_no_property && (key == "@list" || key == "@value");
                if is_adrift || (looks_like_keyword(&key) && !KEYWORDS.contains(&&*key)) {
                    found.insert(key.to_string());
                }
                keys.push(key);
            }
            JsonEvent::String(value) if opaque_from.is_none() => {
                let is_name = keys.last().is_some_and(|key| key == "@id" || key == "@type");
                if is_name && looks_like_keyword(&value) && value != "@json" {
                    found.insert(value.into_owned());
                }
            }
            _ => {}
        }
    }
    found
}

/// The same quads with blank nodes that no other document has.
pub fn with_fresh_blank_nodes(quads: Vec<Quad>) -> impl Iterator<Item = Quad> {
    let mut fresh: HashMap<BlankNode, BlankNode> = HashMap::new();
    quads.into_iter().map(move |mut quad| {
        let mut rename = |node: &mut BlankNode| *node = fresh.entry(node.clone()).or_default().clone();
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            rename(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            rename(node);
        }
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            rename(node);
        }
        quad
    })
}
