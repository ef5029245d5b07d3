//! Node kinds, datatypes, facets and value sets.

use super::{Dialect, Parser, Token};
use crate::schema::ast::{
    Bound, Exclusion, Facet, Measure, NodeConstraint, NodeKind, ShapeExpr, Stem, StemKind, ValueSetValue,
};
use crate::schema::pattern::translate;
use crate::text::Diagnostic;
use crate::text::characters::number_datatype;
use crate::xsd::Datatype;
use std::sync::Arc;

impl Parser<'_> {
    fn node_kind(&self) -> Option<NodeKind> {
        NodeKind::from_keyword(self.tokens.word()?)
    }

    fn at_string_facet(&self) -> bool {
        let measure = self.tokens.word().and_then(Measure::from_keyword);
        matches!(self.tokens.current(), Token::Pattern(..))
            || matches!(measure, Some(Measure::Length | Measure::MinLength | Measure::MaxLength))
    }

    fn at_facet(&self) -> bool {
        self.at_string_facet()
            || self
                .tokens
                .word()
                .is_some_and(|word| Measure::from_keyword(word).is_some() || Bound::from_keyword(word).is_some())
    }

    pub(super) fn at_non_literal_constraint(&self) -> bool {
        self.node_kind().is_some_and(|kind| kind != NodeKind::Literal) || self.at_string_facet()
    }

    pub(super) fn at_literal_constraint(&self) -> bool {
        self.node_kind().is_some() || self.tokens.at_iri() || self.tokens.at('[') || self.at_facet()
    }

    pub(super) fn node_constraint(&mut self, inline: bool) -> Result<ShapeExpr, Diagnostic> {
        let mut constraint =
            NodeConstraint { place: self.place(), kind: self.node_kind(), ..NodeConstraint::default() };
        let is_non_literal =
            self.at_non_literal_constraint() && (constraint.kind.is_some() || self.dialect == Dialect::Strict);
        if constraint.kind.is_some() {
            self.tokens.advance()?;
        } else if self.tokens.at('[') {
            self.evidence.standard = true;
            constraint.values = Some(self.bracketed(']', Self::values)?);
        } else if self.tokens.at_iri() {
            constraint.datatype = Some(self.tokens.iri("a datatype")?);
        }
        let is_non_numeric = is_non_literal
            || constraint.datatype.as_ref().is_some_and(|datatype| !Datatype::of(datatype.as_ref()).is_numeric());
        while self.at_facet() {
            let start = self.tokens.offset();
            let facet = self.facet()?;
            let refuse = |problem: &str| {
                Diagnostic::new(format!("{} {problem}", facet.keyword().to_uppercase())).at(self.tokens.source(), start)
            };
            if constraint.facets.iter().any(|other| other.keyword() == facet.keyword()) {
                return Err(refuse("is given twice").help("keep one, or join two constraints with AND"));
            }
            if facet.is_numeric() && is_non_numeric {
                return Err(refuse("applies to numbers only")
                    .help("use it with LITERAL or a numeric datatype such as xsd:integer"));
            }
            constraint.facets.push(facet);
        }
        if !inline {
            constraint.attachments = self.attachments()?;
        }
        Ok(ShapeExpr::Node(Arc::new(constraint)))
    }

    fn facet(&mut self) -> Result<Facet, Diagnostic> {
        if let Token::Pattern(pattern, flags) = self.tokens.current() {
            translate(pattern, flags, self.dialect == Dialect::Strict).map_err(|cause| {
                self.tokens.error(format!("this pattern is not a valid regular expression: {cause}"))
            })?;
            let facet = Facet::Pattern { pattern: pattern.clone(), flags: (*flags).to_owned() };
            return self.tokens.advance().map(|_| facet);
        }
        let word = self.tokens.word().unwrap_or_default();
        self.tokens.advance()?;
        let start = self.tokens.clone();
        let number = self.facet_number()?;
        let (facet, what) = match Bound::from_keyword(word) {
            Some(bound) => (number.map(|number| Facet::Bound(bound, number)), "a number"),
            None => (
                Measure::from_keyword(word)
                    .zip(number.and_then(|number| number.parse().ok()))
                    .map(|(measure, size)| Facet::Measure(measure, size)),
                "a whole number",
            ),
        };
        facet.ok_or_else(|| start.expected(&format!("{what} after {word}")))
    }

    /// A number, or by habit a literal of a numeric datatype such as `"0"^^xsd:integer`.
    fn facet_number(&mut self) -> Result<Option<String>, Diagnostic> {
        let is_typed = self.dialect != Dialect::Strict && matches!(self.tokens.current(), Token::String(..));
        if !is_typed && !matches!(self.tokens.current(), Token::Number(..)) {
            return Ok(None);
        }
        let literal = self.tokens.literal()?;
        let is_number = Datatype::of(literal.datatype()).is_numeric() && number_datatype(literal.value()).is_some();
        Ok(if is_number { Some(literal.value().to_owned()) } else { None })
    }

    /// `(a b c)`, where `_b` admits any blank node.
    pub(super) fn paper_value_set(&mut self) -> Result<ShapeExpr, Diagnostic> {
        let place = self.place();
        let (values, admits_blank) = self.bracketed(')', |parser| {
            let (mut values, mut admits_blank) = (parser.values()?, false);
            while parser.tokens.at('_') && parser.tokens.following() == Token::Word("b") {
                parser.tokens.advance()?;
                parser.tokens.advance()?;
                admits_blank = true;
                values.extend(parser.values()?);
            }
            Ok((values, admits_blank))
        })?;
        self.evidence.paper = true;
        let set =
            ShapeExpr::Node(Arc::new(NodeConstraint { values: Some(values), place, ..NodeConstraint::default() }));
        let blank = || {
            ShapeExpr::Node(Arc::new(NodeConstraint {
                kind: Some(NodeKind::Blank),
                place,
                ..NodeConstraint::default()
            }))
        };
        Ok(if admits_blank { ShapeExpr::Or(vec![set, blank()]) } else { set })
    }

    fn values(&mut self) -> Result<Vec<ValueSetValue>, Diagnostic> {
        let mut values = Vec::new();
        loop {
            let value = if self.tokens.eat('.')? {
                self.stem(None)?
            } else if self.tokens.eat('@')? {
                self.tokens.expect('~').map_err(|error| {
                    error.help("a value set holds values, not shape references; join references with OR")
                })?;
                self.stem(Some((StemKind::Language, String::new())))?
            } else if let Some(value) = self.plain_value()? {
                if self.tokens.eat('~')? { self.stem(Some(as_stem(value)))? } else { value }
            } else {
                return Ok(values);
            };
            values.push(value);
        }
    }

    fn plain_value(&mut self) -> Result<Option<ValueSetValue>, Diagnostic> {
        Ok(Some(if let Token::Language(tag) = *self.tokens.current() {
            self.tokens.advance()?;
            ValueSetValue::Language(tag.to_ascii_lowercase())
        } else if self.tokens.at_literal() {
            ValueSetValue::Literal(self.tokens.literal()?)
        } else if self.tokens.at_iri() {
            ValueSetValue::Iri(self.tokens.iri("an IRI")?)
        } else {
            return Ok(None);
        }))
    }

    /// The exclusions after a stem, or after the wildcard where `head` is `None`.
    fn stem(&mut self, head: Option<(StemKind, String)>) -> Result<ValueSetValue, Diagnostic> {
        let (mut kind, stem) = head.unzip();
        let mut exclusions = Vec::new();
        while self.tokens.eat('-')? {
            let start = self.tokens.offset();
            let (found, value) =
                as_stem(self.plain_value()?.ok_or_else(|| self.tokens.expected("a value to exclude after `-`"))?);
            if *kind.get_or_insert(found) != found {
                let message =
                    "an exclusion must be of the same kind as its stem: all IRIs, all literals or all language tags";
                return Err(Diagnostic::new(message).at(self.tokens.source(), start));
            }
            exclusions.push(Exclusion { value, is_stem: self.tokens.eat('~')? });
        }
        let kind = kind.ok_or_else(|| self.tokens.expected("`-` and a value to exclude after `.` in a value set"))?;
        Ok(ValueSetValue::Stem(Stem { kind, stem, exclusions }))
    }
}

fn as_stem(value: ValueSetValue) -> (StemKind, String) {
    match value {
        ValueSetValue::Iri(iri) => (StemKind::Iri, iri.into_string()),
        ValueSetValue::Literal(literal) => (StemKind::Literal, literal.value().to_owned()),
        ValueSetValue::Language(tag) => (StemKind::Language, tag),
        ValueSetValue::Stem(stem) => (stem.kind, stem.stem.unwrap_or_default()),
    }
}
