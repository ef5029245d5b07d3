use oxigraph::model::{BlankNode, NamedNode, NamedNodeRef};
use std::fmt;

/// The name of a shape.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ShapeLabel {
    /// A shape named by an IRI.
    Iri(NamedNode),
    /// A shape named by a blank node label.
    Blank(BlankNode),
    /// The schema's start shape.
    Start,
}

impl ShapeLabel {
    /// The label as JSON formats spell it: a bare IRI, `_:label` or `START`.
    pub(crate) fn to_plain_string(&self) -> String {
        match self {
            Self::Iri(iri) => iri.as_str().to_owned(),
            other => other.to_string(),
        }
    }

    pub(crate) fn from_plain_string(text: &str) -> Self {
        match text.strip_prefix("_:") {
            Some(label) => Self::Blank(BlankNode::new_unchecked(label)),
            None if text == "START" => Self::Start,
            None => Self::Iri(NamedNode::new_unchecked(text)),
        }
    }
}

impl fmt::Display for ShapeLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iri(iri) => iri.fmt(f),
            Self::Blank(node) => node.fmt(f),
            Self::Start => f.write_str("START"),
        }
    }
}

impl From<NamedNode> for ShapeLabel {
    fn from(iri: NamedNode) -> Self {
        Self::Iri(iri)
    }
}

impl From<NamedNodeRef<'_>> for ShapeLabel {
    fn from(iri: NamedNodeRef<'_>) -> Self {
        Self::Iri(iri.into_owned())
    }
}
