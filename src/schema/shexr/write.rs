//! Writes ShExR as Turtle, nested like the JSON.

use super::{RENAMED, SETS, holds_text};
use crate::schema::ast::Document;
use crate::schema::shexj::{self, Json, Value};
use crate::schema::{Namespaces, SHEX, ShapeLabel};
use crate::stack::descend;
use oxigraph::model::{LiteralRef, NamedNodeRef};
use std::collections::VecDeque;

pub fn write_document(document: &Document) -> String {
    let mut namespaces = document.namespaces.without_base();
    namespaces.declare("sx", SHEX);
    let mut text: String = namespaces.prefixes().map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).collect();
    let json = shexj::write_document(document);
    let mut writer = Writer { namespaces, labelled: VecDeque::from([&json]) };
    while let Some(object) = writer.labelled.pop_front() {
        let subject = object.get("id").and_then(Json::as_str).map_or_else(|| "[]".to_owned(), |id| writer.label(id));
        text += &format!("\n{subject} {} .\n", writer.properties(object, 1));
    }
    text
}

struct Writer<'a> {
    namespaces: Namespaces,
    /// Objects with an `id`, which Turtle cannot nest.
    labelled: VecDeque<&'a Json>,
}

impl<'a> Writer<'a> {
    fn label(&self, label: &str) -> String {
        self.namespaces.label(&ShapeLabel::from_plain_string(label))
    }

    fn properties(&mut self, object: &'a Json, depth: usize) -> String {
        let mut text = format!("a sx:{}", object.kind());
        for (key, value) in
            object.members().iter().filter(|(key, _)| !matches!(key.as_str(), "type" | "id" | "@context"))
        {
            let property =
                RENAMED.iter().find(|(member, _)| member == key).map_or(key.as_str(), |(_, property)| property);
            let value = descend(|| self.value(value, object.kind(), key, depth));
            text += &format!(" ;\n{}sx:{property} {value}", "  ".repeat(depth));
        }
        text
    }

    fn value(&mut self, json: &'a Json, kind: &str, key: &str, depth: usize) -> String {
        match &json.value {
            Value::Null => "()".to_owned(),
            Value::Boolean(value) => value.to_string(),
            Value::Number(number) => number.clone(),
            Value::String(text) if key == "nodeKind" => format!("sx:{text}"),
            Value::String(text) if holds_text(kind, key) => LiteralRef::new_simple_literal(text).to_string(),
            Value::String(label) => self.label(label),
            Value::Array(items) => {
                let items: Vec<String> = items.iter().map(|item| self.value(item, kind, key, depth + 1)).collect();
                let line = format!("\n{}", "  ".repeat(depth));
                if SETS.contains(&key) {
                    items.join(", ")
                } else {
                    format!("({}{line})", items.iter().map(|item| format!("{line}  {item}")).collect::<String>())
                }
            }
            Value::Object(_) => self.object(json, depth),
        }
    }

    fn object(&mut self, json: &'a Json, depth: usize) -> String {
        let member = |key: &str| json.get(key).and_then(Json::as_str);
        if let Some(value) = member("value") {
            let literal = match (member("language"), member("type")) {
                (Some(language), _) => LiteralRef::new_language_tagged_literal_unchecked(value, language),
                (None, Some(datatype)) => LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(datatype)),
                (None, None) => LiteralRef::new_simple_literal(value),
            };
            return self.namespaces.term(literal.into());
        }
        if let Some(id) = member("id") {
            self.labelled.push_back(json);
            return self.label(id);
        }
        format!("[ {} ]", self.properties(json, depth + 1))
    }
}
