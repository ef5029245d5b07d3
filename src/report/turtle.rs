//! Results as RDF.

use crate::result::rdf_writer::{Description, VOCABULARY};
use crate::result::{ValidationResult, Violation};
use crate::schema::Namespaces;
use oxigraph::model::{BlankNode, GraphName, Literal};
use std::io::{self, Write};

pub fn start(writer: &mut impl Write, namespaces: &mut Namespaces) -> io::Result<()> {
    *namespaces = namespaces.without_base();
    namespaces.declare("ox", VOCABULARY);
    for (name, iri) in namespaces.prefixes() {
        writeln!(writer, "PREFIX {name}: <{iri}>")?;
    }
    Ok(())
}

pub fn write(
    writer: &mut impl Write,
    namespaces: &Namespaces,
    number: u64,
    result: &ValidationResult,
) -> io::Result<()> {
    let mut description = Description::new(BlankNode::new_unchecked(format!("oxshex-result{number}")), "Result");
    description.verdict(result.node(), result.shape(), result.conforms());
    description.add("reason", result.reason().map(Literal::from));
    description.add("source", result.source().map(Literal::from));
    match result.graph() {
        Some(GraphName::NamedNode(name)) => description.add("graph", Some(name.clone())),
        Some(GraphName::BlankNode(name)) => description.add("graph", Some(name.clone())),
        _ => {}
    }
    for violation in result.violations() {
        description.nest("violation", "Violation", |nested| describe(nested, violation));
    }
    for about_one in description.into_triples().chunk_by(|one, other| one.subject == other.subject) {
        let lines = about_one.iter().map(|triple| {
            format!(
                "{} {}",
                namespaces.predicate(triple.predicate.as_ref(), false),
                namespaces.term(triple.object.as_ref())
            )
        });
        writeln!(writer, "\n{} {} .", about_one[0].subject, lines.collect::<Vec<_>>().join(" ;\n  "))?;
    }
    Ok(())
}

fn describe(description: &mut Description, violation: &Violation) {
    let number = |number: usize| Literal::from(number as i64);
    description.add(
        "kind",
        serde_json::to_value(violation.kind).ok().as_ref().and_then(serde_json::Value::as_str).map(Literal::from),
    );
    for (property, text) in [
        ("message", &violation.message),
        ("cause", &violation.cause),
        ("expected", &violation.expected),
        ("file", &violation.file),
    ] {
        description.add(property, Some(Literal::from(text.as_str())));
    }
    description.add("line", violation.line.map(number));
    description.add("hint", violation.hint().map(Literal::from));
    if let Some(location) = violation.data_location() {
        description.add("dataFile", Some(Literal::from(location.file())));
        description.add("dataLine", location.line().map(number));
    }
    description.add("node", Some(violation.node.clone()));
    description.shape(&violation.shape);
    description.edge(violation.predicate.as_ref(), violation.inverse, violation.value.as_ref());
    let mut position = 0;
    for step in &violation.path {
        position += 1 + step.omitted_before;
        description.nest("step", "Step", |nested| {
            nested.add("position", Some(number(position)));
            nested.edge(Some(&step.predicate), step.inverse, Some(&step.value));
        });
    }
}
