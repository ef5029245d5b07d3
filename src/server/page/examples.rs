//! Example queries about one shape, written with its own names.

use super::maps;
use super::question::Question;
use super::rules::{Rules, value_shape};
use crate::graph::serialised;
use crate::schema::ast::{Cardinality, TripleConstraint};
use crate::schema::{Namespaces, ShapeLabel};
use crate::server::{Job, Refusal};
use crate::shape_map::{Selector, ShapeMap};
use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdf;
use serde_json::{Value, json};

const MAX_COLUMNS: usize = 5;
const MAX_LINKS: usize = 2;
const LIMIT: &str = "LIMIT 100";
const ANY_SUBJECT: &str = "{ SELECT DISTINCT ?node { ?node ?predicate ?value } }";

/// These need no schema.
const GENERAL: [(&str, &str); 3] = [
    ("Some triples", "SELECT * {\n  ?subject ?predicate ?object\n}\nLIMIT 100"),
    ("Classes", "SELECT ?class (COUNT(*) AS ?nodes) {\n  ?node a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?nodes)"),
    ("Named graphs", "SELECT ?graph {\n  GRAPH ?graph {}\n}\nLIMIT 100"),
];

/// For the shape that is asked about, else for the map's first, else for the schema's first.
pub fn list(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let validator = job.live.validator();
    let (rules, map) = (Rules::new(validator.schema())?, maps::chosen(job, question).unwrap_or_default());
    // A query's base need not be the schema's.
    let names = validator.schema().namespaces().without_base();
    let in_map = map.entries.iter().flat_map(|entry| &entry.shapes);
    let asked = question.shape();
    let mut candidates = asked.iter().chain(in_map).map(|shape| rules.resolved(shape)).chain(rules.concrete_shapes());
    let shape = candidates.find(|shape| matches!(shape, ShapeLabel::Iri(iri) if is_writable(iri)));
    let mut examples = Vec::new();
    if let Some(shape) = shape {
        let constraints = rules.of(shape).into_iter().map(AsRef::as_ref);
        let constraints: Vec<_> = constraints.filter(|constraint| is_plain_property(constraint)).collect();
        let guess = maps::guessed(validator)?;
        let focus = [&*map, &guess].into_iter().find_map(|map| pattern_for(map, shape, &rules, &names));
        let focus = focus.unwrap_or_else(|| match constraints.first() {
            Some(first) => {
                format!("{{ SELECT DISTINCT ?node {{ ?node {} ?value }} }}", names.iri(first.predicate.as_str()))
            }
            None => ANY_SUBJECT.to_owned(),
        });
        examples = about_shape(&names.label(shape), &focus, &constraints, &names);
    }
    examples.extend(GENERAL.map(|(title, query)| (title.to_owned(), query.to_owned())));
    Ok(json!({
        "shape": shape.map(ShapeLabel::to_plain_string),
        "examples": Vec::from_iter(examples.iter().map(|(title, query)| json!({ "title": title, "query": query }))),
    }))
}

/// Whether the IRI, written in a query, can be read as nothing else.
fn is_writable(iri: &NamedNode) -> bool {
    serialised(iri.as_ref().into()).is_ok()
}

fn is_plain_property(constraint: &TripleConstraint) -> bool {
    !constraint.inverse && constraint.predicate != rdf::TYPE && is_writable(&constraint.predicate)
}

/// The map's first pattern for the shape, as a group that gives each `?node` once.
fn pattern_for(map: &ShapeMap, shape: &ShapeLabel, rules: &Rules<'_>, names: &Namespaces) -> Option<String> {
    let entry = map.entries.iter().find(|entry| entry.shapes.iter().any(|label| rules.resolved(label) == shape))?;
    let Selector::Pattern(pattern) = &entry.selector else { return None };
    let triple = maps::pattern_text(pattern, names, "?node", ["?predicate", "?value"])?;
    Some(if pattern.may_repeat() {
        format!("{{ SELECT DISTINCT ?node {{ {triple} }} }}")
    } else {
        format!("{triple} .")
    })
}

/// Titles and queries. `focus` binds `?node`.
fn about_shape(
    shape: &str,
    focus: &str,
    constraints: &[&TripleConstraint],
    names: &Namespaces,
) -> Vec<(String, String)> {
    let conforms = format!("shex:conforms(?node, {shape})");
    let (mut variables, mut columns) = (vec!["?node".to_owned()], String::new());
    let is_single =
        |constraint: &&&TripleConstraint| constraint.modifiers.cardinality.unwrap_or(Cardinality::ONE).max == 1;
    for constraint in constraints.iter().filter(is_single).take(MAX_COLUMNS) {
        let variable = variable_for(&constraint.predicate);
        if !variables.contains(&variable) {
            columns += &format!("\n  OPTIONAL {{ ?node {} {variable} }}", names.iri(constraint.predicate.as_str()));
            variables.push(variable);
        }
    }
    let (variables, reason) = (variables.join(" "), format!("(shex:reason(?node, {shape}) AS ?why)"));
    let query =
        |columns: &str, lines: String, end: &str| format!("SELECT {columns} {{\n  {focus}\n  {lines}\n}}\n{end}");
    let (counts, verdict) = ("?conforms (COUNT(*) AS ?nodes)", format!("BIND({conforms} AS ?conforms)"));
    let mut examples = vec![
        ("Failures and why".to_owned(), query(&format!("?node {reason}"), format!("FILTER(!{conforms})"), LIMIT)),
        ("Conforming nodes".to_owned(), query(&variables, format!("FILTER({conforms}){columns}"), LIMIT)),
        ("Count by verdict".to_owned(), query(counts, verdict, "GROUP BY ?conforms")),
    ];
    let links = constraints.iter().filter_map(|constraint| match value_shape(constraint)? {
        ShapeLabel::Iri(target) if is_writable(target) => Some((&constraint.predicate, target)),
        _ => None,
    });
    for (predicate, target) in links.take(MAX_LINKS) {
        let (predicate, target) = (names.iri(predicate.as_str()), names.iri(target.as_str()));
        let lines = format!("?node {predicate} ?target .\n  FILTER(!shex:conforms(?target, {target}))");
        examples.push((format!("Broken {predicate} links"), query("?node ?target", lines, LIMIT)));
    }
    examples
}

fn variable_for(predicate: &NamedNode) -> String {
    let local_name = predicate.as_str().rsplit(['/', '#', ':']).next().unwrap_or_default();
    let name: String = local_name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
    format!("?{}", if name.is_empty() { "value" } else { &name })
}
