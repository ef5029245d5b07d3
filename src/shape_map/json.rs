//! The JSON form of shape maps. Members that belong to results are passed over, so results can be validated again.

use super::map::{Selector, ShapeMap};
use super::names::Names;
use super::sparql_selector;
use crate::graph::{Direction, FocusPattern};
use crate::schema::ShapeLabel;
use crate::schema::shexj::{Json, Reader, Value};
use crate::text::{Diagnostic, Source};
use oxigraph::model::{BlankNode, Term};
use std::sync::Arc;

pub fn parse(names: &Names, source: &Arc<Source>) -> Result<ShapeMap, Diagnostic> {
    let nodes = Reader { source, namespaces: &names.for_nodes, document: 0, strict: false };
    let shapes = Reader { namespaces: &names.for_shapes, ..nodes };
    let json = Json::parse(source)?;
    let mut map = ShapeMap::default();
    for association in if let Value::Array(items) = &json.value { &items[..] } else { std::slice::from_ref(&json) } {
        let member = |name: &str, older_name: &str| {
            association.get(older_name).map_or_else(|| nodes.required(association, name), Ok)
        };
        let label = member("shape", "shapeLabel")?;
        let shape = if is_keyword(label, "START") { ShapeLabel::Start } else { shapes.label(label)? };
        map.push(
            selector(&nodes, member("node", "nodeSelector")?)?,
            names.known(shape).map_err(|message| shapes.error(label, message))?,
        );
    }
    Ok(map)
}

fn is_keyword(json: &Json, keyword: &str) -> bool {
    json.get("term").unwrap_or(json).as_str() == Some(keyword)
}

fn selector(reader: &Reader<'_>, json: &Json) -> Result<Selector, Diagnostic> {
    if let Some(query) = json.get("sparql").or_else(|| json.get("lexical")) {
        return sparql_selector::parse(reader.string(query)?, reader.namespaces);
    }
    let Some(predicate) = json.get("predicate") else { return term(reader, json).map(Selector::Node) };
    let (direction, other_end) = match (json.get("subject"), json.get("object")) {
        (Some(subject), object) if is_keyword(subject, "FOCUS") => (Direction::Outgoing, object),
        (subject, Some(object)) if is_keyword(object, "FOCUS") => (Direction::Incoming, subject),
        _ => return Err(reader.error(json, "a pattern needs \"FOCUS\" as its subject or its object")),
    };
    let other_end = other_end.filter(|end| !is_keyword(end, "_")).map(|end| term(reader, end)).transpose()?;
    Ok(Selector::Pattern(FocusPattern { direction, predicate: Some(reader.iri(predicate)?), other_end }))
}

fn term(reader: &Reader<'_>, json: &Json) -> Result<Term, Diagnostic> {
    match json.as_str().map(|text| text.strip_prefix("_:")) {
        Some(Some(label)) => {
            BlankNode::new(label).map(Into::into).map_err(|error| reader.error(json, error.to_string()))
        }
        Some(None) => reader.iri(json).map(Into::into),
        None => {
            // JSON-LD spells the members of a literal with `@`.
            let members =
                json.members().iter().map(|(key, value)| (key.trim_start_matches('@').to_owned(), value.clone()));
            reader.literal(&Json { value: Value::Object(members.collect()), offset: json.offset }).map(Into::into)
        }
    }
}
