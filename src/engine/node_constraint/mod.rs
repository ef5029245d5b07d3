//! Node constraints: what can be told from a term alone.

mod store_notes;
mod value_set;

use super::ValidationError;
use super::actions::{ActionSite, BoundAction};
use crate::graph::GraphError;
use crate::schema::ast::{Bound, Facet, Measure, NodeConstraint, NodeKind, ValueSetValue};
use crate::schema::pattern::Pattern;
use crate::schema::shexc::facet_text;
use crate::text::shortened;
use crate::xsd::lexical_form;
use crate::xsd::{Datatype, Number};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{NamedNode, TermRef};
use std::sync::{Arc, OnceLock};
pub use store_notes::store_notes;
use value_set::ValueSet;

/// How the terms of a graph relate to what was written.
#[derive(Clone, Copy)]
pub struct Reading {
    /// Whether to match a constraint as a store would have kept the value.
    pub as_stored: bool,
    pub has_blank_node_labels: bool,
    /// Whether the source gives `xsd:double` and `xsd:float` values as `xsd:decimal`.
    pub decimal_may_be_double: bool,
}

pub struct NodeTest {
    pub ast: Arc<NodeConstraint>,
    pub actions: Vec<BoundAction>,
    datatype: Datatype,
    pattern: Option<Arc<Pattern>>,
    /// Built on first use: a large schema has many value sets that a run never meets.
    values: OnceLock<ValueSet>,
}

/// The part of a node constraint that a term fails.
#[derive(Clone, Copy)]
pub enum Mismatch<'a> {
    Kind(NodeKind),
    Datatype,
    /// The datatype is right, but does not have this lexical form.
    IllFormed(&'a NamedNode),
    Values,
    Facet(&'a Facet),
    Action(&'a BoundAction),
}

impl NodeTest {
    pub fn new(ast: Arc<NodeConstraint>, pattern: Option<Arc<Pattern>>, actions: Vec<BoundAction>) -> Self {
        let datatype = ast.datatype.as_ref().map_or(Datatype::Unchecked, |datatype| Datatype::of(datatype.as_ref()));
        Self { ast, actions, datatype, pattern, values: OnceLock::new() }
    }

    #[inline]
    pub fn accepts(&self, term: TermRef<'_>, reading: Reading) -> Result<bool, ValidationError> {
        Ok(self.mismatch(term, reading)?.is_none())
    }

    pub fn mismatch(&self, term: TermRef<'_>, reading: Reading) -> Result<Option<Mismatch<'_>>, ValidationError> {
        let ast = &*self.ast;
        if let Some(kind) = ast.kind.filter(|kind| !has_kind(term, *kind)) {
            return Ok(Some(Mismatch::Kind(kind)));
        }
        if let Some(mismatch) =
            ast.datatype.as_ref().and_then(|datatype| self.datatype_mismatch(datatype, term, reading))
        {
            return Ok(Some(mismatch));
        }
        if ast
            .values
            .as_ref()
            .is_some_and(|values| !self.values.get_or_init(|| ValueSet::new(values)).contains(term, reading))
        {
            return Ok(Some(Mismatch::Values));
        }
        for facet in &ast.facets {
            if !self.satisfies(facet, term, reading)? {
                return Ok(Some(Mismatch::Facet(facet)));
            }
        }
        Ok(BoundAction::first_failing(&self.actions, ActionSite::Node(term))?
            .map(|failed| Mismatch::Action(&self.actions[failed])))
    }

    pub fn asks_for_floating_point(&self) -> bool {
        let is_listed = |value: &ValueSetValue| match value {
            ValueSetValue::Literal(literal) => matches!(literal.datatype(), xsd::DOUBLE | xsd::FLOAT),
            _ => false,
        };
        matches!(self.datatype, Datatype::Double | Datatype::Float) || self.ast.values.iter().flatten().any(is_listed)
    }

    fn datatype_mismatch<'a>(
        &self,
        expected: &'a NamedNode,
        term: TermRef<'_>,
        reading: Reading,
    ) -> Option<Mismatch<'a>> {
        let TermRef::Literal(literal) = term else { return Some(Mismatch::Datatype) };
        let is_stored_form = || match self.datatype {
            Datatype::Integer(..) => literal.datatype() == xsd::INTEGER,
            Datatype::DateTimeStamp => literal.datatype() == xsd::DATE_TIME,
            Datatype::Double | Datatype::Float => {
                reading.decimal_may_be_double && matches!(literal.datatype(), xsd::DECIMAL | xsd::DOUBLE)
            }
            _ => false,
        };
        if literal.datatype() != *expected && !(reading.as_stored && is_stored_form()) {
            return Some(Mismatch::Datatype);
        }
        // A lenient parser lets these datatypes through without a tag.
        let lacks_tag =
            literal.language().is_none() && (*expected == rdf::LANG_STRING || *expected == rdf::DIR_LANG_STRING);
        if lacks_tag || !self.datatype.admits(literal.value()) {
            return Some(Mismatch::IllFormed(expected));
        }
        None
    }

    fn satisfies(&self, facet: &Facet, term: TermRef<'_>, reading: Reading) -> Result<bool, ValidationError> {
        if facet.is_numeric() {
            let TermRef::Literal(literal) = term else { return Ok(false) };
            return Ok(Number::parse(literal.value(), Datatype::of(literal.datatype()))
                .is_some_and(|number| satisfies_numeric(facet, number)));
        }
        if term.is_blank_node() && !reading.has_blank_node_labels {
            return Err(GraphError::new(format!(
                "{} cannot be judged on a blank node, whose label this source does not keep",
                facet_text(facet)
            ))
            .into());
        }
        let Some(text) = lexical_form(term) else { return Ok(false) };
        let length = || text.chars().count() as u64;
        Ok(match (facet, &self.pattern) {
            (Facet::Measure(Measure::MinLength, min), _) => length() >= *min,
            (Facet::Measure(Measure::MaxLength, max), _) => length() <= *max,
            (Facet::Measure(_, exact), _) => length() == *exact,
            (_, Some(pattern)) => pattern.matches(text).map_err(|limit| {
                ValidationError::Limit(format!(
                    "{limit} for {} on {}",
                    facet_text(facet),
                    shortened(term.to_string(), 80)
                ))
            })?,
            (_, None) => false,
        })
    }
}

fn has_kind(term: TermRef<'_>, kind: NodeKind) -> bool {
    match kind {
        NodeKind::Iri => term.is_named_node(),
        NodeKind::Blank => term.is_blank_node(),
        NodeKind::Literal => term.is_literal(),
        NodeKind::NonLiteral => term.is_named_node() || term.is_blank_node(),
    }
}

fn satisfies_numeric(facet: &Facet, number: Number<'_>) -> bool {
    match (facet, number) {
        (Facet::Bound(bound, limit), _) => number.compare(limit).is_some_and(|order| match bound {
            Bound::MinInclusive => order.is_ge(),
            Bound::MinExclusive => order.is_gt(),
            Bound::MaxInclusive => order.is_le(),
            Bound::MaxExclusive => order.is_lt(),
        }),
        (Facet::Measure(Measure::TotalDigits, most), Number::Exact(value, _)) => value.total_digits() <= *most,
        (Facet::Measure(Measure::FractionDigits, most), Number::Exact(value, _)) => value.fraction_digits() <= *most,
        _ => false,
    }
}
