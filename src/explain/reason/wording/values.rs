//! What is wrong with one term.

use super::{MAX_RULE_CHARS, Wording};
use crate::engine::actions::BoundAction;
use crate::engine::node_constraint::{Mismatch, NodeTest};
use crate::schema::ast::{Bound, Facet, Measure, NodeKind};
use crate::text::{counted, shortened};
use crate::xsd::{XSD, lexical_form};
use oxigraph::model::TermRef;

impl Wording<'_> {
    pub(super) fn sort_of(&self, term: TermRef<'_>) -> String {
        match term {
            TermRef::Literal(literal) => {
                format!("has the datatype {}", self.namespaces.iri(literal.datatype().as_str()))
            }
            TermRef::NamedNode(_) => "is an IRI".to_owned(),
            TermRef::BlankNode(_) => "is a blank node".to_owned(),
            TermRef::Triple(_) => "is a triple term".to_owned(),
        }
    }

    /// A bare IRI is often meant as a value or as a shape.
    pub(super) fn not_a_literal(&self, test: &NodeTest) -> String {
        let is_standard =
            |iri: &str| [XSD, "http://www.w3.org/1999/02/22-rdf-syntax-ns#"].iter().any(|start| iri.starts_with(start));
        let unusual = test.ast.datatype.as_ref().map(|iri| iri.as_str()).filter(|iri| !is_standard(iri));
        match unusual.map(|iri| self.namespaces.iri(iri)) {
            Some(name) => {
                format!("is not a literal (a bare {name} is a datatype; the value is [{name}] and the shape @{name})")
            }
            None => "is not a literal".to_owned(),
        }
    }

    pub(super) fn failed(&self, action: &BoundAction) -> String {
        let code = action.code.as_ref().map(|code| {
            format!("{{{}%}}", shortened(code.split_whitespace().collect::<Vec<_>>().join(" "), MAX_RULE_CHARS))
        });
        format!(
            "fails the action %{}{}",
            self.namespaces.iri(action.name.as_str()),
            code.unwrap_or_else(|| "%".to_owned())
        )
    }

    pub(super) fn mismatch(&self, term: TermRef<'_>, mismatch: Mismatch<'_>) -> String {
        match (mismatch, term) {
            (Mismatch::Datatype, TermRef::Literal(_)) => self.sort_of(term),
            (Mismatch::Kind(NodeKind::Literal) | Mismatch::Datatype, _) => "is not a literal".to_owned(),
            (Mismatch::Kind(NodeKind::Iri), _) => "is not an IRI".to_owned(),
            (Mismatch::Kind(NodeKind::Blank), _) => "is not a blank node".to_owned(),
            (Mismatch::Kind(NodeKind::NonLiteral), _) => "is neither an IRI nor a blank node".to_owned(),
            (Mismatch::IllFormed(datatype), _) => format!("is not a valid {}", self.namespaces.iri(datatype.as_str())),
            (Mismatch::Values, _) => "is not in the value set".to_owned(),
            (Mismatch::Action(action), _) => self.failed(action),
            (Mismatch::Facet(Facet::Bound(bound, limit)), _) => {
                let relation = match bound {
                    Bound::MinInclusive => "of at least",
                    Bound::MinExclusive => "above",
                    Bound::MaxInclusive => "of at most",
                    Bound::MaxExclusive => "below",
                };
                format!("is not a number {relation} {limit}")
            }
            (Mismatch::Facet(Facet::Measure(Measure::TotalDigits, most)), _) => {
                format!("is not a decimal of at most {}", counted(*most, "digit"))
            }
            (Mismatch::Facet(Facet::Measure(Measure::FractionDigits, most)), _) => {
                format!("is not a decimal of at most {}", counted(*most, "fraction digit"))
            }
            (Mismatch::Facet(Facet::Measure(..)), _) => format!(
                "has {}",
                counted(lexical_form(term).map_or(0, |text| text.chars().count() as u64), "character")
            ),
            (Mismatch::Facet(_), _) => "does not match the pattern".to_owned(),
        }
    }
}
