//! A term taken apart into plain text, for the collections that keep many terms in one buffer.

use oxigraph::model::vocab::xsd;
use oxigraph::model::{BaseDirection, BlankNodeRef, LiteralRef, NamedNodeRef, TermRef};
use std::cmp::Ordering;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Iri,
    Blank,
    Simple,
    Typed,
    Tagged,
    LeftToRight,
    RightToLeft,
    Triple,
}

impl Kind {
    pub fn has_qualifier(self) -> bool {
        matches!(self, Self::Typed | Self::Tagged | Self::LeftToRight | Self::RightToLeft)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TermParts<'a> {
    pub kind: Kind,
    /// Empty for a triple term.
    pub text: &'a str,
    /// The datatype or the language, if the kind has one.
    pub qualifier: &'a str,
}

impl<'a> TermParts<'a> {
    #[inline]
    pub fn of(term: TermRef<'a>) -> Self {
        let (kind, text, qualifier) = match term {
            TermRef::NamedNode(iri) => (Kind::Iri, iri.as_str(), ""),
            TermRef::BlankNode(node) => (Kind::Blank, node.as_str(), ""),
            TermRef::Triple(_) => (Kind::Triple, "", ""),
            TermRef::Literal(literal) => match (literal.language(), literal.direction()) {
                (Some(language), None) => (Kind::Tagged, literal.value(), language),
                (Some(language), Some(BaseDirection::Ltr)) => (Kind::LeftToRight, literal.value(), language),
                (Some(language), Some(BaseDirection::Rtl)) => (Kind::RightToLeft, literal.value(), language),
                (None, _) if literal.datatype() == xsd::STRING => (Kind::Simple, literal.value(), ""),
                (None, _) => (Kind::Typed, literal.value(), literal.datatype().as_str()),
            },
        };
        Self { kind, text, qualifier }
    }

    /// By kind, and then as text.
    pub fn order(one: TermRef<'a>, other: TermRef<'a>) -> Ordering {
        match (one, other) {
            (TermRef::Triple(one), TermRef::Triple(other)) => one.to_string().cmp(&other.to_string()),
            _ => Self::of(one).cmp(&Self::of(other)),
        }
    }

    /// `None` for a triple term, which cannot be put together from text.
    #[inline]
    pub fn term(self) -> Option<TermRef<'a>> {
        let Self { kind, text, qualifier } = self;
        let directed = |direction| {
            LiteralRef::new_directional_language_tagged_literal_unchecked(text, qualifier, direction).into()
        };
        Some(match kind {
            Kind::Iri => NamedNodeRef::new_unchecked(text).into(),
            Kind::Blank => BlankNodeRef::new_unchecked(text).into(),
            Kind::Simple => LiteralRef::new_simple_literal(text).into(),
            Kind::Typed => LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(qualifier)).into(),
            Kind::Tagged => LiteralRef::new_language_tagged_literal_unchecked(text, qualifier).into(),
            Kind::LeftToRight => directed(BaseDirection::Ltr),
            Kind::RightToLeft => directed(BaseDirection::Rtl),
            Kind::Triple => return None,
        })
    }
}
