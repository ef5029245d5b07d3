//! Results in each output format, written as they come.

mod csv;
mod html;
mod junit;
mod parts;
mod sarif;
mod summary;
mod text;
mod turtle;

use crate::result::rdf_writer::writable;
use crate::result::{ValidatedPart, ValidationResult};
use crate::schema::{Namespaces, Schema};
use junit::JUnit;
use parts::Parts;
use sarif::Sarif;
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
    /// JUnit's XML, with a test case for each result. It is held in memory until the end.
    JUnit,
    /// SARIF 2.1.0, with a result for each violation at its line of the data.
    Sarif,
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
    parts: Parts,
    /// How many parts had begun when the last result was written.
    parts_written: usize,
    columns: csv::Columns,
    junit: JUnit,
    sarif: Sarif,
}

impl<W: Write> ReportWriter<W> {
    /// Nothing is written before the first result, so an early error leaves no half of a report.
    pub fn new(format: ReportFormat, schema: &Schema, writer: W) -> Self {
        let (namespaces, title) = (schema.namespaces().clone(), schema.main().source.name.clone());
        Self {
            format,
            namespaces,
            title,
            writer,
            only_failures: false,
            written: 0,
            summary: Summary::default(),
            parts: Parts::default(),
            parts_written: 0,
            columns: csv::Columns::default(),
            junit: JUnit::default(),
            sarif: Sarif::default(),
        }
    }

    /// Leaves out the results that conform. Totals still count them.
    #[must_use]
    pub fn only_failures(mut self) -> Self {
        self.only_failures = true;
        self
    }

    /// Counts a file or a graph, before its results are written. The report then also shows one that has an error or no
    /// result, if its format has a place for that.
    pub fn begin_part(&mut self, part: &ValidatedPart) {
        self.parts.begin(part, &self.namespaces);
    }

    /// Adds a result.
    pub fn write(&mut self, result: &ValidationResult) -> io::Result<()> {
        self.summary.count(result);
        self.parts.count(result, &self.namespaces);
        if self.only_failures && result.conforms() {
            return Ok(());
        }
        match self.format {
            _ if self.written == 0 => self.start()?,
            ReportFormat::Json | ReportFormat::ShapeMap | ReportFormat::Html => self.writer.write_all(b",\n")?,
            _ => {}
        }
        self.written += 1;
        let Self { writer, namespaces, parts, .. } = self;
        match self.format {
            ReportFormat::Text => text::write(writer, namespaces, parts.current_label(), result),
            ReportFormat::Json => Ok(serde_json::to_writer(writer, result)?),
            ReportFormat::JsonLines => {
                serde_json::to_writer(&mut *writer, result).map_err(Into::into).and_then(|()| writer.write_all(b"\n"))
            }
            ReportFormat::ShapeMap => {
                let is_new_part = std::mem::replace(&mut self.parts_written, parts.0.len()) < parts.0.len();
                write_association(writer, parts.current_label().filter(|_| is_new_part), result)
            }
            ReportFormat::Csv => csv::write(writer, self.columns, result),
            ReportFormat::JUnit => {
                self.junit.add(namespaces, parts, result);
                Ok(())
            }
            ReportFormat::Sarif => self.sarif.write(writer, namespaces, parts, result),
            ReportFormat::Turtle => turtle::write(writer, namespaces, self.written, result),
            ReportFormat::Html => html::write(writer, namespaces, parts.current_label(), result),
            ReportFormat::Summary => {
                self.summary.group(namespaces, result);
                Ok(())
            }
        }
    }

    fn start(&mut self) -> io::Result<()> {
        match self.format {
            ReportFormat::Json => self.writer.write_all(b"[\n"),
            ReportFormat::Csv => csv::start(&mut self.writer, &self.parts).map(|columns| self.columns = columns),
            ReportFormat::Sarif => sarif::start(&mut self.writer),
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
        let totals = self.summary.totals() + &self.parts.totals();
        match self.format {
            ReportFormat::Text => writeln!(self.writer, "{line_end}{totals}"),
            ReportFormat::Json => writeln!(self.writer, "{line_end}]"),
            ReportFormat::ShapeMap => write!(self.writer, "{line_end}"),
            ReportFormat::Html => html::finish(&mut self.writer, &self.title, &totals, &self.parts),
            ReportFormat::Summary => {
                self.summary.write(&mut self.writer, &totals).and_then(|()| self.parts.write_list(&mut self.writer))
            }
            ReportFormat::JUnit => self.junit.finish(&mut self.writer, &self.title, &self.parts),
            ReportFormat::Sarif => self.sarif.finish(&mut self.writer, &self.parts),
            _ => Ok(()),
        }?;
        self.writer.flush()?;
        Ok(self.writer)
    }
}

/// A shape map has no place for the file or the graph but a comment.
fn write_association(writer: &mut impl Write, new_part: Option<&str>, result: &ValidationResult) -> io::Result<()> {
    if let Some(label) = new_part {
        writeln!(writer, "# {}", printable(label))?;
    }
    write!(writer, "{}@{}{}", writable(result.node().clone()), if result.conforms() { "" } else { "!" }, result.shape())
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
