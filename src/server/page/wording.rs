//! Terms, places in the schema and violations, as the page shows them.

use crate::result::Violation;
use crate::result::json_terms::JsonTerm;
use crate::schema::{Schema, ShapeLabel};
use crate::text::shortened;
use oxigraph::model::{NamedNodeRef, TermRef};
use serde::Serialize;
use serde_json::{Value, json};

const MAX_TERM_CHARS: usize = 500;
const MAX_LINE_CHARS: usize = 160;

/// A term or a shape.
#[derive(Clone, Serialize)]
pub struct Name {
    /// With the schema's prefixes.
    text: String,
    /// What to ask for it by: the IRI, `_:label`, `START` or a term in JSON. A long literal has none.
    id: Option<String>,
    kind: &'static str,
}

/// A line of the schema.
#[derive(Serialize)]
pub struct Line {
    file: String,
    number: Option<usize>,
    text: String,
}

#[derive(Clone, Copy)]
pub struct Wording<'a>(pub &'a Schema);

impl Wording<'_> {
    pub fn term(self, term: TermRef<'_>) -> Name {
        let (id, kind) = match term {
            TermRef::NamedNode(iri) => (Some(iri.as_str().to_owned()), "node"),
            TermRef::BlankNode(node) => (Some(node.to_string()), "node"),
            _ => (serde_json::to_string(&JsonTerm(term)).ok().filter(|id| id.len() < 2 * MAX_TERM_CHARS), "literal"),
        };
        Name { text: shortened(self.0.namespaces().term(term), MAX_TERM_CHARS), id, kind }
    }

    pub fn shape(self, label: &ShapeLabel) -> Name {
        Name { text: self.0.namespaces().label(label), id: Some(label.to_plain_string()), kind: "shape" }
    }

    pub fn property(self, predicate: NamedNodeRef<'_>, is_inverse: bool) -> String {
        self.0.namespaces().predicate(predicate, is_inverse)
    }

    /// The line as it was written. Where that says nothing or too much, as in JSON, `rule` stands in for it.
    pub fn line(self, (file, number): (&str, Option<usize>), rule: impl FnOnce() -> String) -> Line {
        let text = match self.as_written(file, number) {
            Some(text) => text.to_owned(),
            None => shortened(rule(), MAX_LINE_CHARS),
        };
        Line { file: file.to_owned(), number, text }
    }

    fn as_written(&self, file: &str, number: Option<usize>) -> Option<&str> {
        let source = &self.0.documents().iter().find(|document| document.source.name == file)?.source;
        let line = source.text[source.offset(number?, 1)..].split(['\n', '\r']).next()?.trim();
        if source.text.trim_start().starts_with('{') || line.chars().count() > MAX_LINE_CHARS {
            return None;
        }
        Some(line)
    }

    /// What all violations with one root cause have in common.
    pub fn cause(self, violation: &Violation) -> Value {
        let property = violation.predicate().map(|predicate| self.property(predicate.as_ref(), violation.is_inverse()));
        json!({
            "shape": self.shape(violation.shape()),
            "property": property,
            "problem": violation.kind().problem(),
            "expected": violation.expected(),
            "line": self.line(violation.location(), || violation.expected().to_owned()),
        })
    }

    pub fn fault(self, violation: &Violation) -> Value {
        json!({
            "node": self.term(violation.node().as_ref()),
            "cause": self.cause(violation),
            "message": violation.message(),
            "hint": violation.hint(),
            "path": violation.path_texts().collect::<Vec<_>>(),
            "similar": violation.similar(),
            "nearest": violation.nearest().map(|nearest| self.fault(nearest)),
        })
    }
}
