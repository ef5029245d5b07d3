//! One line for each verdict, and under a failure one entry for each violation.

use super::printable;
use crate::result::ABSENT;
use crate::result::{ValidationResult, Violation};
use crate::schema::Namespaces;
use std::io::{self, Write};

pub fn write(
    writer: &mut impl Write,
    namespaces: &Namespaces,
    part: Option<&str>,
    result: &ValidationResult,
) -> io::Result<()> {
    if let Some(label) = part {
        write!(writer, "{}: ", printable(label))?;
    }
    let verb = if result.conforms() { "conforms" } else { "does not conform" };
    writeln!(
        writer,
        "{} {verb} to {}",
        printable(&namespaces.term(result.node().as_ref())),
        namespaces.label(result.shape())
    )?;
    if result.is_absent() {
        writeln!(writer, "  note: {ABSENT}")?;
    }
    for violation in result.violations() {
        write_violation(writer, violation, 2, "- ")?;
    }
    for output in result.output() {
        writeln!(writer, "  output: {}", printable(output.text()))?;
    }
    Ok(())
}

fn write_violation(writer: &mut impl Write, violation: &Violation, indent: usize, lead: &str) -> io::Result<()> {
    write!(writer, "{:indent$}{lead}", "")?;
    if !violation.path().is_empty() {
        write!(writer, "via {}\n{:indent$}  ", printable(&violation.path_texts().collect::<Vec<_>>().join(" → ")), "")?;
    }
    writeln!(writer, "{}", printable(&violation.statement()))?;
    if let Some(nearest) = &violation.nearest {
        write_violation(writer, nearest, indent + 2, "nearest miss: ")?;
    }
    Ok(())
}
