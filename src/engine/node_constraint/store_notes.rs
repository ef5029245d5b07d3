//! Tells users where a store's rewriting of literals bears on their schema.

use super::NodeTest;
use crate::engine::program::Program;
use crate::graph::as_stored;
use crate::schema::ast::{Facet, StemKind, ValueSetValue};
use crate::schema::shexc::facet_text;
use crate::text::shortened;
use crate::xsd::Datatype;

const MAX_NAMED_FACETS: usize = 5;

pub fn store_notes(program: &Program, exact_datatypes: bool) -> Vec<String> {
    let mut notes = Vec::new();
    if !exact_datatypes && program.node_tests.iter().any(|test| asks_for_rewritten_form(test)) {
        notes.push(
            "the store keeps literals in canonical form, so constraints are matched as it would have kept the value \
             (xsd:int accepts an xsd:integer in its range, [1.50] accepts 1.5); --exact-datatypes turns this off"
                .to_owned(),
        );
    }
    let mut facets = Vec::new();
    for test in &program.node_tests {
        let is_on_rewritten = test.datatype.is_rewritten_by_stores() || test.ast.facets.iter().any(Facet::is_numeric);
        let on_spelling = test.ast.facets.iter().filter(|facet| is_on_rewritten && !facet.is_numeric());
        let stems = test
            .ast
            .values
            .iter()
            .flatten()
            .any(is_stem_of_rewritten)
            .then(|| "a literal stem or exclusion".to_owned());
        for text in on_spelling.map(|facet| shortened(facet_text(facet), 40)).chain(stems) {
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

/// Whether it spells out the start of a number or a date.
fn is_stem_of_rewritten(value: &ValueSetValue) -> bool {
    let ValueSetValue::Stem(stem) = value else { return false };
    let mut texts = stem.stem.iter().chain(stem.exclusions.iter().map(|exclusion| &exclusion.value));
    stem.kind == StemKind::Literal
        && texts.any(|text| text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)))
}

fn asks_for_rewritten_form(test: &NodeTest) -> bool {
    let is_changed = |value: &ValueSetValue| matches!(value, ValueSetValue::Literal(literal) if super::value_set::is_rewritten(literal.as_ref()) && as_stored(literal.as_ref().into()).as_ref() != literal.as_ref().into());
    matches!(test.datatype, Datatype::Integer(Some(_), _) | Datatype::Integer(_, Some(_)) | Datatype::DateTimeStamp)
        || test.ast.values.iter().flatten().any(is_changed)
}
