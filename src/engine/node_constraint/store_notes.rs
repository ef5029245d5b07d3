//! Tells users where a store's rewriting of literals bears on their schema.

use super::NodeTest;
use super::value_set::is_rewritten;
use crate::engine::program::Program;
use crate::graph::as_stored;
use crate::schema::ast::{Facet, StemKind, ValueSetValue};
use crate::schema::shexc::facet_text;
use crate::text::shortened;
use crate::xsd::Datatype;
use oxigraph::model::TermRef;
use oxigraph::model::vocab::xsd;

const MAX_NAMED_FACETS: usize = 5;

const MAY_PASS: &str = "a store cannot tell 1 from \"1\"^^xsd:int or 01, so data that fails as a file can pass here; \
    validate the file to judge it as written";
const MATCHED_AS_STORED: &str = "The store keeps literals in canonical form, so constraints are matched as it would have \
    kept the value (xsd:int accepts an xsd:integer in its range, [1.50] accepts 1.5), unless exact datatypes are asked for";

pub fn store_notes(program: &Program, exact_datatypes: bool) -> Vec<String> {
    let (tests, mut notes) = (&program.node_tests, Vec::new());
    if !exact_datatypes && tests.iter().any(|test| asks_for_rewritten_form(test)) {
        notes.push(format!("{MAY_PASS}. {MATCHED_AS_STORED}"));
    } else if tests.iter().any(|test| tells_merged_forms_apart(test)) {
        notes.push(MAY_PASS.to_owned());
    }
    let mut facets = Vec::new();
    for test in tests {
        for text in facets_on_spelling(test) {
            let (file, line) = program.schema.locate(test.ast.place);
            facets.push(format!("{text} ({file}{})", line.map(|line| format!(":{line}")).unwrap_or_default()));
        }
    }
    if facets.len() > MAX_NAMED_FACETS {
        let more = format!("and {} more", facets.len() - MAX_NAMED_FACETS);
        facets.splice(MAX_NAMED_FACETS.., [more]);
    }
    if !facets.is_empty() {
        notes.push(format!("the store rewrites numbers, booleans and dates, so these facets cannot be judged as written and see the stored form: {}", facets.join(", ")));
    }
    notes
}

/// The parts of the test that look at how a number, a boolean or a date is spelt.
fn facets_on_spelling(test: &NodeTest) -> Vec<String> {
    let mut texts = Vec::new();
    if test.datatype.is_rewritten_by_stores() || test.ast.facets.iter().any(Facet::is_numeric) {
        let on_text = test.ast.facets.iter().filter(|facet| !facet.is_numeric());
        texts.extend(on_text.map(|facet| shortened(facet_text(facet), 40)));
    }
    if test.ast.values.iter().flatten().any(is_stem_of_rewritten) {
        texts.push("a literal stem or exclusion".to_owned());
    }
    texts
}

/// Whether it spells out the start of a number or a date.
fn is_stem_of_rewritten(value: &ValueSetValue) -> bool {
    let ValueSetValue::Stem(stem) = value else { return false };
    let mut texts = stem.stem.iter().chain(stem.exclusions.iter().map(|exclusion| &exclusion.value));
    stem.kind == StemKind::Literal
        && texts.any(|text| text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)))
}

/// The numbers, booleans and dates in its value set.
fn listed_rewritable(test: &NodeTest) -> impl Iterator<Item = TermRef<'_>> {
    test.ast.values.iter().flatten().filter_map(|value| match value {
        ValueSetValue::Literal(literal) if is_rewritten(literal.as_ref()) => Some(literal.as_ref().into()),
        _ => None,
    })
}

/// Whether it names a datatype or a literal that a store never has.
fn asks_for_rewritten_form(test: &NodeTest) -> bool {
    matches!(test.datatype, Datatype::Integer(Some(_), _) | Datatype::Integer(_, Some(_)) | Datatype::DateTimeStamp)
        || listed_rewritable(test).any(|literal| as_stored(literal).as_ref() != literal)
}

/// Whether it accepts one of two literals that a store keeps as the same, and not the other.
fn tells_merged_forms_apart(test: &NodeTest) -> bool {
    matches!(test.datatype, Datatype::Integer(..) | Datatype::DateTimeStamp)
        || test.ast.datatype.as_ref().is_some_and(|datatype| *datatype == xsd::DATE_TIME)
        || listed_rewritable(test).next().is_some()
}
