//! A table that is safe to open in a spreadsheet.

use super::parts::Parts;
use crate::result::ValidationResult;
use crate::result::json_terms::status;
use oxigraph::model::{GraphName, Term};
use std::io::{self, Write};

/// Which columns follow the usual four.
#[derive(Clone, Copy, Default)]
pub struct Columns {
    source: bool,
    graph: bool,
}

pub fn start(writer: &mut impl Write, parts: &Parts) -> io::Result<Columns> {
    let (source, graph) = (parts.has_sources(), parts.has_graphs());
    let more = [if source { ",source" } else { "" }, if graph { ",graph" } else { "" }];
    write!(writer, "node,shape,status,reason{}\r\n", more.concat())?;
    Ok(Columns { source, graph })
}

pub fn write(writer: &mut impl Write, columns: Columns, result: &ValidationResult) -> io::Result<()> {
    let node =
        if let Term::NamedNode(iri) = result.node() { iri.as_str().to_owned() } else { result.node().to_string() };
    write!(
        writer,
        "{},{},{},{}",
        cell(&node),
        cell(&result.shape().to_plain_string()),
        status::name(result.conforms()),
        cell(result.reason().unwrap_or_default())
    )?;
    if columns.source {
        write!(writer, ",{}", cell(result.source().unwrap_or_default()))?;
    }
    if columns.graph {
        match result.graph() {
            Some(GraphName::NamedNode(name)) => write!(writer, ",{}", cell(name.as_str())),
            Some(GraphName::BlankNode(name)) => write!(writer, ",{}", cell(&name.to_string())),
            _ => write!(writer, ","),
        }?;
    }
    writer.write_all(b"\r\n")
}

fn cell(text: &str) -> String {
    // A spreadsheet takes a cell that starts with one of these for a formula.
    let guard =
        if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}
