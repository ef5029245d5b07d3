//! Terms for the queries that we write as text.

use super::GraphError;
use crate::text::characters::{is_iri_char, is_language_tag};
use oxigraph::model::TermRef;

/// The term in SPARQL syntax, if it has one that cannot be read as anything else.
pub fn serialised(term: TermRef<'_>) -> Result<String, GraphError> {
    let is_safe = |iri: &str| iri.chars().all(is_iri_char);
    let can_be_sent = match term {
        TermRef::NamedNode(iri) => is_safe(iri.as_str()),
        TermRef::Literal(literal) => {
            is_safe(literal.datatype().as_str()) && literal.language().is_none_or(is_language_tag)
        }
        TermRef::Triple(triple) => {
            [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()]
                .into_iter()
                .all(|part| serialised(part).is_ok())
        }
        TermRef::BlankNode(_) => {
            return Err(GraphError::new(format!(
                "the blank node {term} cannot be named in SPARQL, where a label lasts for one request; start from an IRI, or select it with a pattern"
            )));
        }
    };
    if !can_be_sent {
        return Err(GraphError::new(format!("{term} cannot be written in a query")));
    }
    // Some engines replace `\u…` before they parse, even where its backslash is itself escaped.
    let text = term.to_string();
    let mut pieces = text.split(r"\\");
    let first = pieces.next().unwrap_or_default().to_owned();
    Ok(pieces.fold(first, |text, piece| match piece.split_at_checked(1) {
        Some(("u", rest)) => format!(r"{text}\\\u0075{rest}"),
        Some(("U", rest)) => format!(r"{text}\\\u0055{rest}"),
        _ => format!(r"{text}\\{piece}"),
    }))
}
