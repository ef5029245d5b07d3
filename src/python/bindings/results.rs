//! The results of a validation. They stay in Rust, and become Python objects only when they are looked at.

use crate::terms::Plain;
use oxshex::{ReportFormat, ReportWriter, Schema, ValidationResult, Violation};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

const FORMATS: [(&str, ReportFormat); 10] = [
    ("text", ReportFormat::Text),
    ("json", ReportFormat::Json),
    ("jsonl", ReportFormat::JsonLines),
    ("shapemap", ReportFormat::ShapeMap),
    ("csv", ReportFormat::Csv),
    ("turtle", ReportFormat::Turtle),
    ("html", ReportFormat::Html),
    ("summary", ReportFormat::Summary),
    ("junit", ReportFormat::JUnit),
    ("sarif", ReportFormat::Sarif),
];

#[pyclass(frozen, module = "oxshex._native")]
pub struct Results {
    results: Vec<ValidationResult>,
    schema: Schema,
    #[pyo3(get)]
    failure_count: usize,
    #[pyo3(get)]
    notes: Vec<String>,
}

impl Results {
    pub fn new(results: Vec<ValidationResult>, schema: &Schema, notes: Vec<String>) -> Self {
        let failure_count = results.iter().filter(|result| !result.conforms()).count();
        Self { results, schema: schema.clone(), failure_count, notes }
    }

    fn at(&self, index: usize) -> PyResult<&ValidationResult> {
        self.results.get(index).ok_or_else(|| PyIndexError::new_err("the report has no such result"))
    }
}

#[pymethods]
impl Results {
    fn __len__(&self) -> usize {
        self.results.len()
    }

    fn failures(&self) -> Vec<usize> {
        (0..self.results.len()).filter(|index| !self.results[*index].conforms()).collect()
    }

    fn conforms(&self, index: usize) -> PyResult<bool> {
        Ok(self.at(index)?.conforms())
    }

    fn node(&self, index: usize) -> PyResult<Plain> {
        Ok(Plain::of(self.at(index)?.node()))
    }

    fn shape(&self, index: usize) -> PyResult<Option<Plain>> {
        Ok(Plain::shape(self.at(index)?.shape()))
    }

    fn reason(&self, index: usize) -> PyResult<Option<&str>> {
        Ok(self.at(index)?.reason())
    }

    fn output(&self, index: usize) -> PyResult<Vec<(&str, &str)>> {
        Ok(self.at(index)?.output().iter().map(|output| (output.name().as_str(), output.text())).collect())
    }

    fn violations<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.at(index)?.violations().iter().map(|violation| fields(py, violation)).collect()
    }

    fn serialize<'py>(&self, py: Python<'py>, format: &str, only_failures: bool) -> PyResult<Bound<'py, PyBytes>> {
        let Some((_, format)) = FORMATS.iter().find(|(name, _)| name.eq_ignore_ascii_case(format)) else {
            let names = FORMATS.map(|(name, _)| name).join(", ");
            return Err(PyValueError::new_err(format!("{format:?} is no report format; expected one of {names}")));
        };
        let bytes = py.detach(|| {
            let mut report = ReportWriter::new(*format, &self.schema, Vec::new());
            if only_failures {
                report = report.only_failures();
            }
            for result in &self.results {
                report.write(result)?;
            }
            report.finish()
        })?;
        Ok(PyBytes::new(py, &bytes))
    }
}

/// The fields of `oxshex.Violation`.
fn fields<'py>(py: Python<'py>, violation: &Violation) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let path = violation
        .path()
        .iter()
        .map(|step| (Plain::of(step.predicate()), step.is_inverse(), Plain::of(step.value()), step.omitted_before()));
    let (file, line) = violation.location();
    fields.set_item("kind", serde_json::json!(violation.kind()).as_str())?;
    fields.set_item("text", violation.to_string())?;
    fields.set_item("message", violation.message())?;
    fields.set_item("cause", violation.cause())?;
    fields.set_item("node", Plain::of(violation.node()))?;
    fields.set_item("shape", Plain::shape(violation.shape()))?;
    fields.set_item("predicate", violation.predicate().map(Plain::of))?;
    fields.set_item("inverse", violation.is_inverse())?;
    fields.set_item("value", violation.value().map(Plain::of))?;
    fields.set_item("expected", violation.expected())?;
    fields.set_item("hint", violation.hint())?;
    fields.set_item("path", path.collect::<Vec<_>>())?;
    fields.set_item("similar", violation.similar())?;
    fields.set_item("file", file)?;
    fields.set_item("line", line)?;
    fields.set_item("data_file", violation.data_location().map(|place| place.file()))?;
    fields.set_item("data_line", violation.data_location().and_then(|place| place.line()))?;
    Ok(fields)
}
