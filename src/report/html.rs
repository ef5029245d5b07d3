//! One page that holds the results as JSON and draws only those in view.

use super::parts::Parts;
use crate::result::ABSENT;
use crate::result::{ValidationResult, Violation};
use crate::schema::Namespaces;
use serde_json::{Value, json};
use std::io::{self, Write};

const PAGE: &str = include_str!("page.html");
const SCRIPT: &str = include_str!("page.js");

pub fn start(writer: &mut impl Write) -> io::Result<()> {
    write!(writer, "{PAGE}<script type=\"application/json\" id=\"data\">{{\"results\":[")
}

pub fn write(
    writer: &mut impl Write,
    namespaces: &Namespaces,
    part: Option<&str>,
    result: &ValidationResult,
) -> io::Result<()> {
    let mut row = json!({ "node": namespaces.term(result.node().as_ref()), "shape": namespaces.label(result.shape()) });
    if !result.conforms() {
        row["violations"] = result.violations().iter().map(violation).collect();
    }
    if let Some(label) = part {
        row["part"] = label.into();
    }
    if result.is_absent() {
        row["note"] = ABSENT.into();
    }
    write_data(writer, &row)
}

fn violation(violation: &Violation) -> Value {
    let nearest = violation.nearest.as_ref().map(|nearest| format!("; nearest miss: {nearest}")).unwrap_or_default();
    json!({ "cause": format!("{} ({})", violation.cause, violation.place()), "text": violation.statement() + &nearest, "path": violation.path_texts().collect::<Value>() })
}

pub fn finish(writer: &mut impl Write, title: &str, totals: &str, parts: &Parts) -> io::Result<()> {
    let without_results = parts.0.iter().filter(|part| part.error.is_some() || part.is_empty);
    let gaps: Vec<String> = without_results.map(|part| format!("{}: {}", part.label, part.outcome())).collect();
    writer.write_all(b"],\"about\":")?;
    write_data(writer, &json!({ "title": title, "totals": totals, "gaps": gaps }))?;
    write!(writer, "}}</script>\n<script type=\"module\">\n{SCRIPT}</script>\n</html>\n")
}

/// Without `<`, no text of the data can end the script element.
fn write_data(writer: &mut impl Write, data: &Value) -> io::Result<()> {
    writer.write_all(data.to_string().replace('<', "\\u003c").as_bytes())
}
