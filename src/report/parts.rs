//! The files or graphs of a run that takes each alone, and how each has fared.

use super::printable;
use crate::result::{PartName, ValidatedPart, ValidationResult};
use crate::schema::Namespaces;
use crate::text::counted;
use oxigraph::model::GraphName;
use std::cmp::Reverse;
use std::io::{self, Write};

/// How many parts a summary lists.
const MAX_LISTED: usize = 20;

#[derive(Default)]
pub struct Parts(pub Vec<Part>);

pub struct Part {
    pub name: PartName,
    pub label: String,
    pub error: Option<String>,
    pub is_empty: bool,
    conformant: u64,
    nonconformant: u64,
}

/// The file and the graph in words. `None` for data that is validated as a whole.
fn label(name: &PartName, namespaces: &Namespaces) -> Option<String> {
    let graph = name.graph.as_deref().map(|graph| match graph {
        GraphName::NamedNode(name) => format!("graph {}", namespaces.term(name.into())),
        GraphName::BlankNode(name) => format!("graph {name}"),
        GraphName::DefaultGraph => "default graph".to_owned(),
    });
    match (name.source.as_deref(), graph) {
        (Some(source), Some(graph)) => Some(format!("{source}, {graph}")),
        (source, graph) => graph.or(source.map(str::to_owned)),
    }
}

impl Parts {
    pub fn begin(&mut self, part: &ValidatedPart, namespaces: &Namespaces) {
        self.add(part.name.clone(), part.results().err().map(ToString::to_string), namespaces);
        if let Some(last) = self.0.last_mut() {
            last.is_empty = part.results().is_ok_and(<[_]>::is_empty);
        }
    }

    fn add(&mut self, name: PartName, error: Option<String>, namespaces: &Namespaces) {
        let label = label(&name, namespaces).unwrap_or_default();
        self.0.push(Part { name, label, error, is_empty: false, conformant: 0, nonconformant: 0 });
    }

    /// Begins the result's part if it has one and nobody has.
    pub fn count(&mut self, result: &ValidationResult, namespaces: &Namespaces) {
        let name = result.part_name();
        if self.0.last().map_or(name != PartName::default(), |last| last.name != name) {
            self.add(name, None, namespaces);
        }
        if let Some(part) = self.0.last_mut() {
            *(if result.conforms() { &mut part.conformant } else { &mut part.nonconformant }) += 1;
        }
    }

    /// That of the result which was counted last.
    pub fn current_label(&self) -> Option<&str> {
        self.0.last().map(|part| part.label.as_str())
    }

    pub fn has_sources(&self) -> bool {
        self.0.first().is_some_and(|part| part.name.source.is_some())
    }

    pub fn has_graphs(&self) -> bool {
        self.0.iter().any(|part| part.name.graph.is_some())
    }

    /// What follows the totals of the results.
    pub fn totals(&self) -> String {
        if self.0.is_empty() {
            return String::new();
        }
        let count = |test: fn(&Part) -> bool| self.0.iter().filter(|part| test(part)).count();
        let kinds = [
            (count(|part| part.nonconformant > 0), "with failures"),
            (count(|part| part.error.is_some()), "with an error"),
            (count(|part| part.is_empty), "with no node selected"),
        ];
        let present = kinds.iter().filter(|(count, _)| *count > 0);
        let details: Vec<String> = present.map(|(count, kind)| format!("{count} {kind}")).collect();
        let whole = counted(self.0.len() as u64, if self.has_graphs() { "graph" } else { "file" });
        if details.is_empty() { format!(" in {whole}") } else { format!(" in {whole} ({})", details.join(", ")) }
    }

    /// The worst first.
    pub fn write_list(&self, writer: &mut impl Write) -> io::Result<()> {
        let mut parts: Vec<&Part> = self.0.iter().collect();
        parts.sort_by_key(|part| Reverse((part.error.is_some(), part.nonconformant, part.is_empty)));
        if !parts.is_empty() {
            writeln!(writer)?;
        }
        for part in parts.iter().take(MAX_LISTED) {
            writeln!(writer, "{}: {}", printable(&part.label), printable(&part.outcome()))?;
        }
        if parts.len() > MAX_LISTED {
            writeln!(writer, "… and {} more", parts.len() - MAX_LISTED)?;
        }
        Ok(())
    }
}

impl Part {
    pub fn outcome(&self) -> String {
        match &self.error {
            Some(error) => format!("error: {}", error.lines().next().unwrap_or_default()),
            None if self.is_empty => "the map selects no node".to_owned(),
            None => format!("{} conformant, {} nonconformant", self.conformant, self.nonconformant),
        }
    }
}
