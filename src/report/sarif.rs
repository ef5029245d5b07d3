//! SARIF 2.1.0: a result for each violation, at its line of the data. The rules are known only after the results.

use super::parts::Parts;
use crate::resolver::Resolver;
use crate::result::{ValidationResult, Violation};
use crate::schema::Namespaces;
use crate::text::{file_url, relative_url};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

#[derive(Default)]
pub struct Sarif {
    /// What each rule asks for, by its id.
    rules: BTreeMap<String, String>,
}

pub fn start(writer: &mut impl Write) -> io::Result<()> {
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    write!(writer, "{{\"$schema\":\"{schema}\",\"version\":\"2.1.0\",\"runs\":[{{\"results\":[")
}

impl Sarif {
    pub fn write(
        &mut self,
        writer: &mut impl Write,
        namespaces: &Namespaces,
        parts: &Parts,
        result: &ValidationResult,
    ) -> io::Result<()> {
        if result.conforms() {
            return Ok(());
        }
        let (node, shape) = (namespaces.term(result.node().as_ref()), namespaces.label(result.shape()));
        let part = parts.current_label().map(|label| format!(" in {label}")).unwrap_or_default();
        let verdict = format!("{node} does not conform to {shape}{part}");
        let properties = json!({ "node": result.node().to_string(), "shape": result.shape().to_plain_string() });
        if result.violations().is_empty() {
            let locations = Vec::from_iter(result.source().map(|file| location(file, None)));
            let entry = json!({ "message": message(&verdict), "locations": locations, "properties": properties });
            self.add(writer, &shape, format!("a node must conform to {shape}"), entry)?;
        }
        for violation in result.violations() {
            let (schema_file, schema_line) = violation.location();
            // Without a file for the data, the violated line of the schema is the place to show.
            let (file, line) = match (violation.data_location(), result.source()) {
                (Some(data), _) => (data.file(), data.line()),
                (None, Some(source)) => (source, None),
                (None, None) => (schema_file, schema_line),
            };
            let mut rule = location(schema_file, schema_line);
            rule["message"] = message(&format!("expected {}", violation.expected()));
            let entry = json!({
                "message": message(&format!("{verdict}: {violation}")),
                "locations": [location(file, line)],
                "relatedLocations": [rule],
                "properties": properties,
            });
            self.add(writer, &rule_id(namespaces, violation), violation.cause.clone(), entry)?;
        }
        Ok(())
    }

    fn add(&mut self, writer: &mut impl Write, rule: &str, description: String, mut entry: Value) -> io::Result<()> {
        (entry["ruleId"], entry["level"]) = (rule.into(), "error".into());
        write!(writer, "{}\n{entry}", if self.rules.is_empty() { "" } else { "," })?;
        self.rules.entry(rule.to_owned()).or_insert(description);
        Ok(())
    }

    pub fn finish(&self, writer: &mut impl Write, parts: &Parts) -> io::Result<()> {
        let rules: Vec<Value> =
            self.rules.iter().map(|(id, text)| json!({ "id": id, "shortDescription": message(text) })).collect();
        let tool = json!({ "driver": { "name": "oxshex", "version": env!("CARGO_PKG_VERSION"), "rules": rules } });
        let mut notifications = Vec::new();
        for part in parts.0.iter().filter(|part| part.error.is_some() || part.is_empty) {
            notifications.push(json!({
                "level": if part.is_empty { "note" } else { "error" },
                "message": message(&format!("{}: {}", part.label, part.error.clone().unwrap_or_else(|| part.outcome()))),
                "locations": Vec::from_iter(part.name.source.as_deref().map(|file| location(file, None))),
            }));
        }
        let is_whole = parts.0.iter().all(|part| part.error.is_none());
        let invocation = json!({ "executionSuccessful": is_whole, "toolExecutionNotifications": notifications });
        writeln!(writer, "\n],\"tool\":{tool},\"invocations\":[{invocation}]}}]}}")
    }
}

/// It stays the same when the schema's lines move, so that a service can follow a finding from commit to commit.
fn rule_id(namespaces: &Namespaces, violation: &Violation) -> String {
    let mut id = namespaces.label(violation.shape());
    if let Some(predicate) = violation.predicate() {
        id += &format!(" {}", namespaces.predicate(predicate.as_ref(), violation.is_inverse()));
    }
    format!("{id} {}", json!(violation.kind()).as_str().unwrap_or_default())
}

/// A viewer would take `[text](target)` in the data for a link.
fn message(text: &str) -> Value {
    let text = if text.contains("](") {
        text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]")
    } else {
        text.to_owned()
    };
    json!({ "text": text })
}

fn location(file: &str, line: Option<usize>) -> Value {
    let path = Path::new(file);
    let uri = match file {
        url if Resolver::is_url(url) => url.to_owned(),
        _ if path.is_absolute() => file_url(path),
        _ => relative_url(path),
    };
    let mut place = json!({ "artifactLocation": { "uri": uri } });
    if let Some(line) = line {
        place["region"] = json!({ "startLine": line });
    }
    json!({ "physicalLocation": place })
}
