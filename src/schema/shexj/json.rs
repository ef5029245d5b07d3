//! A JSON tree that keeps what `serde_json` drops: offsets for messages, and every digit of a number.

use crate::schema::ast::MAX_NESTING;
use crate::stack::descend;
use crate::text::{Diagnostic, Source};
use json_event_parser::{JsonEvent, LowLevelJsonParser};

/// A bracket of ShExC takes several levels of JSON.
pub const MAX_DEPTH: usize = 4 * MAX_NESTING;

#[derive(Debug, Clone)]
pub struct Json {
    pub value: Value,
    pub offset: Option<usize>,
}

#[derive(Debug, Clone)]
pub enum Value {
    Null,
    Boolean(bool),
    Number(String),
    String(String),
    Array(Vec<Json>),
    Object(Vec<(String, Json)>),
}

impl From<Value> for Json {
    fn from(value: Value) -> Self {
        Self { value, offset: None }
    }
}

impl Json {
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let text = &source.text;
        let mut parser = LowLevelJsonParser::new();
        let mut position = 0;
        let (mut open, mut keys, mut root) = (Vec::<Self>::new(), Vec::new(), Value::Null.into());
        loop {
            let offset = text.len()
                - text.get(position..).unwrap_or_default().trim_start_matches([' ', '\t', '\r', '\n', ',', ':']).len();
            let step = parser.parse_next(&text.as_bytes()[position..], true);
            position += step.consumed_bytes;
            let Some(event) = step.event else { continue };
            let event = event.map_err(|error| {
                Diagnostic::new(format!("invalid JSON: {}", error.message()))
                    .at(source, usize::try_from(error.location().start.offset).unwrap_or(offset))
            })?;
            let here = |value| Self { value, offset: Some(offset) };
            let complete = match event {
                JsonEvent::Eof => return Ok(root),
                JsonEvent::Null => Some(here(Value::Null)),
                JsonEvent::Boolean(value) => Some(here(Value::Boolean(value))),
                JsonEvent::Number(number) => Some(here(Value::Number(number.into_owned()))),
                JsonEvent::String(string) => Some(here(Value::String(string.into_owned()))),
                JsonEvent::EndArray | JsonEvent::EndObject => open.pop(),
                JsonEvent::ObjectKey(key) => {
                    keys.push(key.into_owned());
                    None
                }
                _ if open.len() >= MAX_DEPTH => {
                    return Err(Diagnostic::new(format!("the JSON nests deeper than the limit of {MAX_DEPTH}"))
                        .at(source, offset));
                }
                start => {
                    open.push(here(if start == JsonEvent::StartArray {
                        Value::Array(Vec::new())
                    } else {
                        Value::Object(Vec::new())
                    }));
                    None
                }
            };
            match (complete, open.last_mut().map(|parent| &mut parent.value)) {
                (None, _) => {}
                (Some(json), Some(Value::Array(items))) => items.push(json),
                (Some(json), Some(Value::Object(members))) => members.push((keys.pop().unwrap_or_default(), json)),
                (Some(json), _) => root = json,
            }
        }
    }

    pub fn members(&self) -> &[(String, Self)] {
        if let Value::Object(members) = &self.value { members } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.members().iter().find(|(name, json)| name == key && !json.is_null()).map(|(_, json)| json)
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(string) = &self.value { Some(string) } else { None }
    }

    /// The `type` member, or nothing.
    pub fn kind(&self) -> &str {
        self.get("type").and_then(Self::as_str).unwrap_or_default()
    }

    pub fn to_pretty_string(&self) -> String {
        let mut text = String::new();
        self.print(0, &mut text);
        text + "\n"
    }

    fn print(&self, depth: usize, text: &mut String) {
        let quoted = |string: &str| serde_json::Value::from(string).to_string();
        let (brackets, children): (_, Vec<(String, &Self)>) = match &self.value {
            Value::Null => return text.push_str("null"),
            Value::Boolean(value) => return text.push_str(&value.to_string()),
            Value::Number(number) => return text.push_str(number),
            Value::String(string) => return text.push_str(&quoted(string)),
            Value::Array(items) => (['[', ']'], items.iter().map(|item| (String::new(), item)).collect()),
            Value::Object(members) => {
                (['{', '}'], members.iter().map(|(key, json)| (quoted(key) + ": ", json)).collect())
            }
        };
        text.push(brackets[0]);
        for (at, (key, child)) in children.iter().enumerate() {
            text.push_str(&format!("{}\n{}{key}", if at == 0 { "" } else { "," }, "  ".repeat(depth + 1)));
            descend(|| child.print(depth + 1, text));
        }
        if !children.is_empty() {
            text.push_str(&format!("\n{}", "  ".repeat(depth)));
        }
        text.push(brackets[1]);
    }
}
