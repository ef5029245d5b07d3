//! A short cut through N-Triples and N-Quads. Most lines have no escapes, so their terms are slices of the line, and
//! a term need be checked only the first time it is seen. Any other line is left to the real parser.

use crate::xsd::XSD;
use oxigraph::model::{
    BlankNodeRef, GraphNameRef, Literal, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef, TermRef,
};

/// The quad of a line, not yet [checked](Checker). `None` if the line is anything but plain.
pub fn split<'a>(line: &'a str, may_have_graph: bool, default_graph: GraphNameRef<'a>) -> Option<QuadRef<'a>> {
    let mut rest = line;
    let subject = node(&mut rest)?;
    let predicate = iri(&mut rest)?;
    let object: TermRef<'a> = if rest.starts_with('"') { literal(&mut rest)?.into() } else { node(&mut rest)?.into() };
    let graph = if may_have_graph && !rest.starts_with('.') { node(&mut rest)?.into() } else { default_graph };
    if !matches!(rest, "." | ".\n" | ".\r\n") {
        return None;
    }
    Some(QuadRef::new(subject, predicate, object, graph))
}

#[derive(Default)]
pub struct Checker {
    /// The last IRI that was parsed, up to its last `/` or `#`. Any plain name may follow.
    valid_namespace: String,
}

impl Checker {
    /// Whether the parser would have given this very term.
    pub fn is_valid(&mut self, term: TermRef<'_>) -> bool {
        match term {
            TermRef::NamedNode(iri) => self.is_iri(iri.as_str()),
            TermRef::Literal(literal) => match (literal.language(), literal.datatype().as_str()) {
                (Some(tag), _) => {
                    (tag.len() == 2 && !tag.contains('-')) || Literal::new_language_tagged_literal("", tag).is_ok()
                }
                // rdf:langString and rdf:dirLangString need a language tag.
                (None, datatype) => {
                    is_name_in(XSD, datatype) || (!datatype.ends_with("angString") && self.is_iri(datatype))
                }
            },
            _ => true,
        }
    }

    fn is_iri(&mut self, iri: &str) -> bool {
        if !self.valid_namespace.is_empty() && is_name_in(&self.valid_namespace, iri) {
            return true;
        }
        if NamedNodeRef::new(iri).is_err() {
            return false;
        }
        if let Some(end) = iri.rfind(['/', '#']) {
            iri[..=end].clone_into(&mut self.valid_namespace);
        }
        true
    }
}

fn is_name_in(namespace: &str, iri: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    iri.strip_prefix(namespace).is_some_and(|name| name.bytes().all(is_plain))
}

/// Takes a text of this length, then `end` if there is one, then one space.
fn until<'a>(rest: &mut &'a str, end: Option<char>, length: usize) -> Option<&'a str> {
    let (text, after) = rest.split_at_checked(length)?;
    *rest = end.map_or(Some(after), |end| after.strip_prefix(end))?.strip_prefix(' ')?;
    Some(text)
}

fn iri<'a>(rest: &mut &'a str) -> Option<NamedNodeRef<'a>> {
    *rest = rest.strip_prefix('<')?;
    until(rest, Some('>'), memchr::memchr(b'>', rest.as_bytes())?).map(NamedNodeRef::new_unchecked)
}

fn node<'a>(rest: &mut &'a str) -> Option<NamedOrBlankNodeRef<'a>> {
    let Some(label) = rest.strip_prefix("_:") else { return iri(rest).map(Into::into) };
    *rest = label;
    let label =
        until(rest, None, label.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count())?;
    if label.is_empty() {
        return None;
    }
    Some(BlankNodeRef::new_unchecked(label).into())
}

fn literal<'a>(rest: &mut &'a str) -> Option<LiteralRef<'a>> {
    let (value, after) = rest[1..].split_at(memchr::memchr3(b'"', b'\\', b'\r', &rest.as_bytes()[1..])?);
    *rest = after.strip_prefix('"')?;
    if let Some(datatype) = rest.strip_prefix("^^") {
        *rest = datatype;
        return Some(LiteralRef::new_typed_literal(value, iri(rest)?));
    }
    let Some(tag) = rest.strip_prefix('@') else {
        return until(rest, None, 0).map(|_| LiteralRef::new_simple_literal(value));
    };
    *rest = tag;
    let tag = until(rest, None, tag.bytes().take_while(|byte| byte.is_ascii_lowercase() || *byte == b'-').count())?;
    Some(LiteralRef::new_language_tagged_literal_unchecked(value, tag))
}
