use super::ValidationResult;
use crate::engine::ValidationError;
use oxigraph::model::GraphName;
use std::sync::Arc;

/// What came of one file or one graph in a [`PartValidation`](crate::PartValidation).
#[derive(Debug)]
pub struct ValidatedPart {
    pub(crate) name: PartName,
    outcome: Result<Vec<ValidationResult>, ValidationError>,
}

/// Which file, which graph, or which graph of which file. Neither for data that is validated as a whole.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct PartName {
    pub source: Option<Arc<str>>,
    pub graph: Option<Arc<GraphName>>,
}

impl ValidatedPart {
    pub(crate) fn new(name: PartName, mut outcome: Result<Vec<ValidationResult>, ValidationError>) -> Self {
        for result in outcome.iter_mut().flatten() {
            (result.source, result.graph) = (name.source.clone(), name.graph.clone());
        }
        Self { name, outcome }
    }

    /// The [name](crate::graph::RdfInput::name) of the file, if files are validated one by one.
    pub fn source(&self) -> Option<&str> {
        self.name.source.as_deref()
    }

    /// The graph, if graphs are validated one by one.
    pub fn graph(&self) -> Option<&GraphName> {
        self.name.graph.as_deref()
    }

    /// The results, of which there are none if the map selects no node here; or why this part has no verdicts.
    pub fn results(&self) -> Result<&[ValidationResult], &ValidationError> {
        self.outcome.as_deref()
    }
}
