//! Value sets: terms, language tags, stems and exclusions.

use super::Reading;
use crate::graph::{Interner, as_stored};
use crate::schema::ast::{Stem, StemKind, ValueSetValue};
use crate::xsd::Datatype;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{LiteralRef, TermRef};

#[derive(Default)]
pub struct ValueSet {
    terms: Interner,
    /// The literals that a store rewrites, as it keeps them.
    stored: Interner,
    languages: Vec<String>,
    stems: Vec<Stem>,
}

pub fn is_rewritten(literal: LiteralRef<'_>) -> bool {
    Datatype::of(literal.datatype()).is_rewritten_by_stores()
}

impl ValueSet {
    pub fn new(values: &[ValueSetValue]) -> Self {
        let mut set = Self::default();
        for value in values {
            match value {
                ValueSetValue::Iri(iri) => _ = set.terms.intern(iri.as_ref().into()),
                ValueSetValue::Literal(literal) => {
                    set.terms.intern(literal.as_ref().into());
                    if is_rewritten(literal.as_ref()) {
                        set.stored.intern(as_stored(literal.as_ref().into()).as_ref());
                    }
                }
                ValueSetValue::Language(tag) => set.languages.push(tag.clone()),
                ValueSetValue::Stem(stem) => set.stems.push(stem.clone()),
            }
        }
        set
    }

    pub fn contains(&self, term: TermRef<'_>, reading: Reading) -> bool {
        let is_listed = |term: TermRef<'_>| self.terms.len() > 0 && self.terms.find(term).is_some();
        if is_listed(term) || self.stems.iter().any(|stem| in_range(stem, term)) {
            return true;
        }
        let TermRef::Literal(literal) = term else { return false };
        match literal.language() {
            Some(tag) if self.languages.iter().any(|known| known.eq_ignore_ascii_case(tag)) => true,
            // A lenient parser or another engine may keep a tag's capitals.
            Some(tag) if tag.bytes().any(|byte| byte.is_ascii_uppercase()) && literal.direction().is_none() => {
                is_listed(
                    LiteralRef::new_language_tagged_literal_unchecked(literal.value(), &tag.to_ascii_lowercase())
                        .into(),
                )
            }
            Some(_) => false,
            None if reading.as_stored && reading.decimal_may_be_double && literal.datatype() == xsd::DECIMAL => {
                [xsd::DECIMAL, xsd::DOUBLE, xsd::FLOAT].into_iter().any(|datatype| {
                    let retyped = LiteralRef::new_typed_literal(literal.value(), datatype);
                    self.stored.find(as_stored(retyped.into()).as_ref()).is_some()
                })
            }
            None => {
                reading.as_stored
                    && self.stored.len() > 0
                    && is_rewritten(literal)
                    && self.stored.find(as_stored(term).as_ref()).is_some()
            }
        }
    }
}

fn in_range(range: &Stem, term: TermRef<'_>) -> bool {
    let text = match (range.kind, term) {
        (StemKind::Iri, TermRef::NamedNode(iri)) => Some(iri.as_str()),
        (StemKind::Literal, TermRef::Literal(literal)) => Some(literal.value()),
        (StemKind::Language, TermRef::Literal(literal)) => literal.language(),
        _ => None,
    };
    let Some(text) = text else { return false };
    let fits = |value: &str, is_stem: bool| match (range.kind, is_stem) {
        (StemKind::Language, true) => {
            value.is_empty()
                || (text.get(..value.len()).is_some_and(|head| head.eq_ignore_ascii_case(value))
                    && matches!(text.as_bytes().get(value.len()), None | Some(b'-')))
        }
        (StemKind::Language, false) => text.eq_ignore_ascii_case(value),
        (_, true) => text.starts_with(value),
        (_, false) => text == value,
    };
    range.stem.as_ref().is_none_or(|stem| fits(stem, true))
        && !range.exclusions.iter().any(|exclusion| fits(&exclusion.value, exclusion.is_stem))
}
