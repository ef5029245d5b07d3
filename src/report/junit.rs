//! JUnit's XML: a test case for each result, and a suite for each file or graph.
//!
//! The counts stand before the cases, so these are held until the end.

use super::parts::Parts;
use super::printable;
use crate::result::{ValidationResult, Violation};
use crate::schema::Namespaces;
use std::io::{self, Write};

#[derive(Default)]
pub struct JUnit {
    /// One for each part, or one in all.
    suites: Vec<Suite>,
}

#[derive(Default, Clone)]
struct Suite {
    cases: String,
    counts: Counts,
}

#[derive(Default, Clone, Copy)]
struct Counts {
    tests: usize,
    failures: usize,
    errors: usize,
    skipped: usize,
}

impl JUnit {
    pub fn add(&mut self, namespaces: &Namespaces, parts: &Parts, result: &ValidationResult) {
        self.suites.resize(parts.0.len().max(1), Suite::default());
        let Some(Suite { cases, counts }) = self.suites.last_mut() else { return };
        let shape = namespaces.label(result.shape());
        let name = format!("{}@{}", namespaces.term(result.node().as_ref()), shape);
        let class = parts.current_label().unwrap_or(&shape);
        *cases += &format!("    <testcase name=\"{}\" classname=\"{}\"", escaped(&name), escaped(class));
        let location = result.violations().iter().find_map(Violation::data_location);
        if let Some(file) = location.map(|location| location.file()).or(result.source()) {
            *cases += &format!(" file=\"{}\"", escaped(file));
        }
        if let Some(line) = location.and_then(|location| location.line()) {
            *cases += &format!(" line=\"{line}\"");
        }
        counts.tests += 1;
        if result.conforms() {
            *cases += "/>\n";
            return;
        }
        counts.failures += 1;
        let details: Vec<String> =
            result.violations().iter().map(|violation| escaped(&violation.to_string())).collect();
        *cases += &format!(
            ">\n      <failure type=\"nonconformant\" message=\"{}\">{}</failure>\n    </testcase>\n",
            escaped(result.reason().unwrap_or("does not conform")),
            details.join("\n")
        );
    }

    pub fn finish(mut self, writer: &mut impl Write, title: &str, parts: &Parts) -> io::Result<()> {
        self.suites.resize(parts.0.len().max(1), Suite::default());
        for (Suite { cases, counts }, part) in self.suites.iter_mut().zip(&parts.0) {
            let inside = match &part.error {
                Some(error) => {
                    counts.errors += 1;
                    let lines: Vec<String> = error.lines().map(escaped).collect();
                    format!(
                        "<error message=\"{}\">{}</error>",
                        lines.first().map_or("", String::as_str),
                        lines.join("\n")
                    )
                }
                None if part.is_empty => {
                    counts.skipped += 1;
                    format!("<skipped message=\"{}\"/>", part.outcome())
                }
                None => continue,
            };
            counts.tests += 1;
            let label = escaped(&part.label);
            *cases +=
                &format!("    <testcase name=\"{label}\" classname=\"{label}\">\n      {inside}\n    </testcase>\n");
        }
        let total = self.suites.iter().fold(Counts::default(), |total, suite| total.plus(suite.counts));
        writeln!(writer, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>", total.attributes(title))?;
        for (position, suite) in self.suites.iter().enumerate() {
            let name = parts.0.get(position).map_or(title, |part| &part.label);
            writeln!(writer, "  <testsuite {}>\n{}  </testsuite>", suite.counts.attributes(name), suite.cases)?;
        }
        writeln!(writer, "</testsuites>")
    }
}

impl Counts {
    fn plus(self, other: Self) -> Self {
        Self {
            tests: self.tests + other.tests,
            failures: self.failures + other.failures,
            errors: self.errors + other.errors,
            skipped: self.skipped + other.skipped,
        }
    }

    fn attributes(self, name: &str) -> String {
        let (name, Self { tests, failures, errors, skipped }) = (escaped(name), self);
        format!("name=\"{name}\" tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" skipped=\"{skipped}\"")
    }
}

/// One line of text. XML has no way to hold a control character, U+FFFE or U+FFFF.
fn escaped(text: &str) -> String {
    quick_xml::escape::escape(printable(text).replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")).into_owned()
}
