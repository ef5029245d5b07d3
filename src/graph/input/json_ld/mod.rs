//! Reads JSON-LD without losing any of it unnoticed.
//!
//! The standard has a processor skip whatever it cannot turn into RDF. We parse leniently, which keeps it all, and
//! then judge each term as the Turtle parser would, so a bad IRI or language tag is an error. A key that the context
//! does not define is left out, as the standard says, but with a warning.

mod contexts;
mod inclusions;
mod keywords;
mod survey;
mod undefined_keys;

use super::errors::{parse_error, with_help};
use super::listeners::Listeners;
use super::parse::{Declarations, Syntax};
use crate::graph::GraphError;
use crate::text::{Diagnostic, Source, language_tags, shortened};
pub use contexts::Contexts;
use contexts::Loader;
use hashbrown::HashSet;
use oxigraph::io::RdfParser;
use oxigraph::model::{BlankNodeRef, GraphName, Literal, NamedNodeRef, Quad, Term, TermRef};
use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use survey::Survey;
pub use survey::offset_in;
use undefined_keys::is_undefined;

/// How many keys a warning lists.
const KEYS_NAMED: usize = 20;
/// The parser recurses over the nesting and over terms that define each other, within the limits of the survey. This
/// much stack is only reserved, not touched.
const STACK_BYTES: usize = 64 << 20;

/// No term is judged if the syntax is lenient.
pub fn read(syntax: &Syntax, text: &str, listeners: &Listeners) -> Result<(Vec<Quad>, Declarations), GraphError> {
    let source = || Source::new(&syntax.name, text);
    let survey = Survey::of(text).map_err(|cause| GraphError::new(format!("{}: {cause}", syntax.name)))?;
    let loader = Arc::new(Loader::new(&syntax.contexts, survey));
    let parse_leniently = |text: &str| parse(&syntax.name, text, syntax.parser.clone().lenient(), &loader);
    let (mut quads, mut declarations) = parse_leniently(text)?;
    let mut left_out = BTreeSet::new();
    if !syntax.is_lenient {
        left_out.extend(quads.iter().filter(|quad| is_undefined(quad)).map(|quad| quad.predicate.as_str().to_owned()));
        if !left_out.is_empty()
            && let Some(text) = undefined_keys::hidden(text, &left_out, |text| Some(parse_leniently(text).ok()?.0))
        {
            (quads, declarations) = parse_leniently(&text)?;
        }
        // A key with an escape cannot be hidden. The strict parser skips it, and must have nothing else to skip.
        let needs_strict_parser = quads.iter().any(is_undefined);
        check_terms(&quads, !needs_strict_parser).map_err(|fault| fault.pointed_at(&source()))?;
        if needs_strict_parser {
            (quads, declarations) = parse(&syntax.name, text, syntax.parser.clone(), &loader)?;
        }
    }
    left_out.append(&mut keywords::without_effect(text, &loader.terms()).map_err(|offset| {
        let error = Diagnostic::new("an object with \"@value\" cannot have properties too").at(&source(), offset);
        GraphError::new(error.help("give the properties to a node, and the value to one of them").to_string())
    })?);
    if !left_out.is_empty() {
        let warning = warning_of(&syntax.name, &left_out);
        if !listeners.warn(&warning) {
            return Err(GraphError::new(warning));
        }
    }
    let mut tags = quads.iter().filter_map(|quad| language_tag(&quad.object));
    if !syntax.is_lenient
        && let Some(tag) = tags.find(|tag| language_tags::is_odd(tag))
    {
        listeners.warn_of_odd_tag(&syntax.name, tag);
    }
    Ok((quads, declarations))
}

fn warning_of(name: &str, left_out: &BTreeSet<String>) -> String {
    let mut keys: Vec<String> = left_out.iter().take(KEYS_NAMED).map(|key| format!("{key:?}")).collect();
    if left_out.len() > KEYS_NAMED {
        keys.push(format!("{} more", left_out.len() - KEYS_NAMED));
    }
    format!(
        "{name}: JSON-LD leaves out what its context does not define, or what means nothing where it stands: {}; \
         define each in \"@context\", as null if it is not meant as data",
        keys.join(", ")
    )
}

fn parse(
    name: &str,
    text: &str,
    parser: RdfParser,
    loader: &Arc<Loader>,
) -> Result<(Vec<Quad>, Declarations), GraphError> {
    let shared = AssertUnwindSafe(Arc::clone(loader));
    let mut parser = parser.for_slice(text).with_document_loader(move |url| Ok(shared.load(url)));
    let quads: Result<Vec<Quad>, _> = stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || parser.by_ref().collect());
    if let Some(cause) = loader.failure() {
        return Err(GraphError::new(format!("{name}: {cause}")));
    }
    let mut quads = quads.map_err(|error| parse_error(name, Some((text, 0)), &error.into()))?;
    for quad in &mut quads {
        lower_the_language_tag(&mut quad.object);
    }
    Ok((quads, Declarations::new(parser.prefixes(), parser.base_iri())))
}

fn language_tag(term: &Term) -> Option<&str> {
    if let Term::Literal(literal) = term { literal.language() } else { None }
}

/// Every other parser does so, and the lenient one does not.
fn lower_the_language_tag(term: &mut Term) {
    let Term::Literal(literal) = term else { return };
    if let Some(tag) = literal.language().filter(|tag| tag.bytes().any(|byte| byte.is_ascii_uppercase())) {
        *literal = language_tags::with_tag(literal, &tag.to_ascii_lowercase());
    }
}

/// The part of a term that is not valid, and why.
struct Fault<'a> {
    culprit: &'a str,
    cause: String,
}

/// Fails on the first bad term.
fn check_terms(quads: &[Quad], admits_odd_tags: bool) -> Result<(), Fault<'_>> {
    let mut checked = HashSet::new();
    for quad in quads.iter().filter(|quad| !is_undefined(quad)) {
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.as_ref().into()),
            GraphName::BlankNode(name) => Some(name.as_ref().into()),
            GraphName::DefaultGraph => None,
        };
        let terms: [TermRef<'_>; 3] =
            [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        for term in terms.into_iter().chain(graph) {
            if (term.is_literal() || checked.insert(term))
                && let Some(fault) = fault(term, admits_odd_tags)
            {
                return Err(fault);
            }
        }
    }
    Ok(())
}

fn fault(term: TermRef<'_>, admits_odd_tags: bool) -> Option<Fault<'_>> {
    let (culprit, kind, error) = match term {
        TermRef::NamedNode(iri) => (iri.as_str(), "IRI", NamedNodeRef::new(iri.as_str()).err()?.to_string()),
        TermRef::BlankNode(node) => {
            (node.as_str(), "blank node label", BlankNodeRef::new(node.as_str()).err()?.to_string())
        }
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) if admits_odd_tags && language_tags::is_odd(tag) => return None,
            Some(tag) => (tag, "language tag", Literal::new_language_tagged_literal("", tag).err()?.to_string()),
            None => return fault(literal.datatype().into(), admits_odd_tags),
        },
        TermRef::Triple(_) => return None,
    };
    Some(Fault { culprit, cause: format!("{:?} is not a valid {kind}: {error}", shortened(culprit.to_owned(), 200)) })
}

impl Fault<'_> {
    /// The parser tells no place, and the context may have put a prefix before what was written. So this points at the
    /// string that ends most like the culprit.
    fn pointed_at(&self, source: &Source) -> GraphError {
        let (Self { culprit, cause }, text) = (self, source.text.to_ascii_lowercase());
        for (start, _) in culprit.char_indices().take(300) {
            let quoted = serde_json::Value::from(culprit[start..].to_ascii_lowercase()).to_string();
            if let Some(offset) = text.find(&quoted[1..]) {
                return with_help(Diagnostic::new(cause).at(source, offset), cause);
            }
        }
        with_help(Diagnostic::new(format!("{}: {cause}", source.name)), cause)
    }
}
