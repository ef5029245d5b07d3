//! Results in each output format, written as they come.

mod html;
mod summary;
mod text;
mod turtle;

use crate::result::ValidationResult;
use crate::result::json_terms::status;
use crate::result::rdf_writer::writable;
use crate::schema::{Namespaces, Schema};
use oxigraph::model::Term;
use std::borrow::Cow;
use std::fmt;
use std::io::{self, Write};
use summary::Summary;

/// A format for validation results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// For reading, with the schema's prefixes.
    Text,
    /// One JSON array.
    Json,
    /// One JSON object a line.
    JsonLines,
    /// A result shape map: `<node>@<Shape>` or `<node>@!<Shape>`.
    ShapeMap,
    /// A table that is safe to open in a spreadsheet.
    Csv,
    /// RDF that can be loaded and queried.
    Turtle,
    /// One self-contained page.
    Html,
    /// Counts and examples by root cause.
    Summary,
}

/// Writes results in one format.
///
/// ```
/// use oxshex::graph::MemoryGraph;
/// use oxshex::{ReportFormat, ReportWriter, Validator};
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :S { :p . }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :a :q 1 .".parse()?;
/// let mut report = ReportWriter::new(ReportFormat::ShapeMap, validator.schema(), Vec::new());
/// for result in validator.validate(&graph, &validator.parse_map(":a@:S")?)? {
///     report.write(&result)?;
/// }
/// assert_eq!(report.finish()?, b"<http://example.org/a>@!<http://example.org/S>\n");
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub struct ReportWriter<W: Write> {
    format: ReportFormat,
    namespaces: Namespaces,
    title: String,
    writer: W,
    only_failures: bool,
    written: u64,
    summary: Summary,
}

impl<W: Write> ReportWriter<W> {
    /// Nothing is written before the first result, so an early error leaves no half of a report.
    pub fn new(format: ReportFormat, schema: &Schema, writer: W) -> Self {
        let (namespaces, title) = (schema.namespaces().clone(), schema.main().source.name.clone());
        Self { format, namespaces, title, writer, only_failures: false, written: 0, summary: Summary::default() }
    }

    /// Leaves out the results that conform. Totals still count them.
    #[must_use]
    pub fn only_failures(mut self) -> Self {
        self.only_failures = true;
        self
    }

    /// Adds a result.
    pub fn write(&mut self, result: &ValidationResult) -> io::Result<()> {
        self.summary.count(result);
        if self.only_failures && result.conforms() {
            return Ok(());
        }
        match self.format {
            _ if self.written == 0 => self.start()?,
            ReportFormat::Json | ReportFormat::ShapeMap | ReportFormat::Html => self.writer.write_all(b",\n")?,
            _ => {}
        }
        self.written += 1;
        let Self { writer, namespaces, .. } = self;
        match self.format {
            ReportFormat::Text => text::write(writer, namespaces, result),
            ReportFormat::Json => Ok(serde_json::to_writer(writer, result)?),
            ReportFormat::JsonLines => {
                serde_json::to_writer(&mut *writer, result).map_err(Into::into).and_then(|()| writer.write_all(b"\n"))
            }
            ReportFormat::ShapeMap => write!(
                writer,
                "{}@{}{}",
                writable(result.node().clone()),
                if result.conforms() { "" } else { "!" },
                result.shape()
            ),
            ReportFormat::Csv => write_csv(writer, result),
            ReportFormat::Turtle => turtle::write(writer, namespaces, self.written, result),
            ReportFormat::Html => html::write(writer, namespaces, result),
            ReportFormat::Summary => {
                self.summary.group(namespaces, result);
                Ok(())
            }
        }
    }

    fn start(&mut self) -> io::Result<()> {
        match self.format {
            ReportFormat::Json => self.writer.write_all(b"[\n"),
            ReportFormat::Csv => self.writer.write_all(b"node,shape,status,reason\r\n"),
            ReportFormat::Turtle => turtle::start(&mut self.writer, &mut self.namespaces),
            ReportFormat::Html => html::start(&mut self.writer),
            _ => Ok(()),
        }
    }

    /// Completes the report, and returns the writer flushed.
    pub fn finish(mut self) -> io::Result<W> {
        if self.written == 0 {
            self.start()?;
        }
        let line_end = if self.written == 0 { "" } else { "\n" };
        match self.format {
            ReportFormat::Text => writeln!(self.writer, "{line_end}{}", self.summary.totals()),
            ReportFormat::Json => writeln!(self.writer, "{line_end}]"),
            ReportFormat::ShapeMap => write!(self.writer, "{line_end}"),
            ReportFormat::Html => html::finish(&mut self.writer, &self.title, &self.summary.totals()),
            ReportFormat::Summary => self.summary.write(&mut self.writer),
            _ => Ok(()),
        }?;
        self.writer.flush()?;
        Ok(self.writer)
    }
}

fn write_csv(writer: &mut impl Write, result: &ValidationResult) -> io::Result<()> {
    let node =
        if let Term::NamedNode(iri) = result.node() { iri.as_str().to_owned() } else { result.node().to_string() };
    let cell = |text: &str| {
        // A spreadsheet takes a cell that starts with one of these for a formula.
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
            "'"
        } else {
            ""
        };
        if text.contains([',', ';', '"', '\t', '\n', '\r']) {
            format!("\"{guard}{}\"", text.replace('"', "\"\""))
        } else {
            format!("{guard}{text}")
        }
    };
    write!(
        writer,
        "{},{},{},{}\r\n",
        cell(&node),
        cell(&result.shape().to_plain_string()),
        status::name(result.conforms()),
        cell(result.reason().unwrap_or_default())
    )
}

/// The text with nothing that a terminal would act on.
fn printable(text: &str) -> Cow<'_, str> {
    let is_active = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_active) {
        return text.into();
    }
    text.chars().map(|c| if is_active(c) { format!("\\u{:04X}", u32::from(c)) } else { c.to_string() }).collect()
}

impl<W: Write> fmt::Debug for ReportWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReportWriter")
            .field("format", &self.format)
            .field("written", &self.written)
            .finish_non_exhaustive()
    }
}
