//! The JSON form of shape maps. Members that belong to results are passed over, so results can be validated again.

use super::map::{Selector, ShapeMap, in_full};
use super::names::Names;
use super::sparql_selector;
use crate::graph::{Direction, FocusPattern};
use crate::schema::ShapeLabel;
use crate::schema::shexj::{Json, Reader, Value};
use crate::stack::descend;
use crate::text::{Diagnostic, Source};
use oxigraph::model::{BaseDirection, BlankNode, Literal, NamedOrBlankNode, Term, Triple};
use std::sync::Arc;

pub fn parse(names: &Names, source: &Arc<Source>) -> Result<ShapeMap, Diagnostic> {
    let nodes = Reader { source, namespaces: &names.for_nodes, document: 0, strict: false, expands_prefixes: false };
    let shapes = Reader { namespaces: &names.for_shapes, ..nodes };
    let json = Json::parse(source)?;
    let associations = if let Value::Array(items) = &json.value { &items[..] } else { std::slice::from_ref(&json) };
    let mut map = ShapeMap::default();
    for association in associations {
        if let Some(context) = association.get("@context") {
            return Err(nodes.error(context, "a shape map cannot have a \"@context\"").help("write its IRIs in full"));
        }
        let label = member(&nodes, association, "shape", "shapeLabel")?;
        let shape = if is_keyword(label, "START") { ShapeLabel::Start } else { shapes.label(label)? };
        let shape = names.known(shape).map_err(|message| shapes.error(label, message))?;
        let node = member(&nodes, association, "node", "nodeSelector")?;
        if node.get("sparql").is_some() || node.get("lexical").is_some() {
            let query = nodes.string(member(&nodes, node, "sparql", "lexical")?)?;
            map.warn(names.doubts(query));
            map.push(sparql_selector::parse(query, &names.for_nodes)?, &format!("SPARQL {query:?}"), shape);
        } else {
            let selector = node_or_pattern(&nodes, node)?;
            let written = if let Selector::Pattern(pattern) = &selector { in_full(pattern) } else { String::new() };
            map.push(selector, &written, shape);
        }
    }
    Ok(map)
}

/// The one member that has either name.
fn member<'j>(reader: &Reader<'_>, json: &'j Json, name: &str, older_name: &str) -> Result<&'j Json, Diagnostic> {
    let mut found = json.members().iter().filter(|(key, value)| (key == name || key == older_name) && !value.is_null());
    match (found.next(), found.next()) {
        (Some((_, only)), None) => Ok(only),
        (_, Some((_, second))) => Err(reader.error(second, format!("\"{name}\" is given twice"))),
        (None, None) => reader.required(json, name),
    }
}

fn is_keyword(json: &Json, keyword: &str) -> bool {
    json.get("term").unwrap_or(json).as_str() == Some(keyword)
}

fn node_or_pattern(reader: &Reader<'_>, json: &Json) -> Result<Selector, Diagnostic> {
    let Some(predicate) = json.get("predicate") else { return term(reader, json).map(Selector::Node) };
    reader.only(json, &[&["subject", "predicate", "object"]])?;
    // Results write the IRIs of a triple term in full, which tells it from a pattern whose FOCUS is misspelt.
    let is_term = |end: &Json| end.get("term").is_none() && end.as_str().is_none_or(|name| name.contains(':'));
    let (direction, other_end) = match (json.get("subject"), json.get("object")) {
        (Some(subject), object) if is_keyword(subject, "FOCUS") => (Direction::Outgoing, object),
        (subject, Some(object)) if is_keyword(object, "FOCUS") => (Direction::Incoming, subject),
        (Some(subject), Some(object)) if is_term(subject) && is_term(object) => {
            return term(reader, json).map(Selector::Node);
        }
        _ => return Err(reader.error(json, "a pattern needs \"FOCUS\" as its subject or its object")),
    };
    let other_end = other_end.filter(|end| !is_keyword(end, "_")).map(|end| term(reader, end)).transpose()?;
    Ok(Selector::Pattern(FocusPattern { direction, predicate: Some(reader.iri(predicate)?), other_end }))
}

fn term(reader: &Reader<'_>, json: &Json) -> Result<Term, Diagnostic> {
    if json.as_str().is_some() {
        return Ok(resource(reader, json)?.into());
    }
    let Some(predicate) = json.get("predicate") else { return Ok(literal(reader, json)?.into()) };
    let subject = resource(reader, reader.required(json, "subject")?)?;
    let object = descend(|| term(reader, reader.required(json, "object")?))?;
    Ok(Triple::new(subject, reader.iri(predicate)?, object).into())
}

fn resource(reader: &Reader<'_>, json: &Json) -> Result<NamedOrBlankNode, Diagnostic> {
    match reader.string(json)?.strip_prefix("_:") {
        Some(label) => Ok(BlankNode::new(label).map_err(|error| reader.error(json, error.to_string()))?.into()),
        None => Ok(reader.iri(json)?.into()),
    }
}

fn literal(reader: &Reader<'_>, json: &Json) -> Result<Literal, Diagnostic> {
    let (mut members, mut direction) = (Vec::new(), None);
    for (key, value) in json.members() {
        // JSON-LD spells the members of a literal with `@`.
        match key.trim_start_matches('@') {
            "direction" if direction.is_none() => direction = Some(value),
            key => members.push((key.to_owned(), value.clone())),
        }
    }
    let literal = reader.literal(&Json { value: Value::Object(members), offset: json.offset })?;
    let Some(written) = direction.filter(|direction| !direction.is_null()) else { return Ok(literal) };
    let direction = match reader.string(written)? {
        "ltr" => BaseDirection::Ltr,
        "rtl" => BaseDirection::Rtl,
        _ => return Err(reader.error(written, "a direction is \"ltr\" or \"rtl\"")),
    };
    let Some(language) = literal.language() else {
        return Err(reader.error(written, "a string with a direction needs a \"language\""));
    };
    Ok(Literal::new_directional_language_tagged_literal_unchecked(literal.value(), language, direction))
}
