//! What an inference ends with.

use super::draft::{Drafter, Trusted};
use super::outliers::Outliers;
use super::survey::Survey;
use crate::graph::GraphError;
use crate::{SchemaError, ShapeMap, ValidationError};
use oxigraph::model::NamedNode;

/// A schema that was inferred, and the map that goes with it.
#[derive(Debug, Clone)]
pub struct InferredSchema {
    schema_text: String,
    map_text: String,
    shape_count: usize,
    node_count: usize,
    outlier_count: usize,
    sample: Option<ShapeMap>,
    notes: Vec<String>,
}

impl InferredSchema {
    pub(super) fn new(survey: &Survey, drafter: &Drafter<'_>, trusted: &Trusted, outliers: &Outliers) -> Self {
        let draft = drafter.draft(trusted, outliers);
        let mut nodes: Vec<_> = survey.roots().flat_map(|(_, shape)| &shape.members).collect();
        nodes.sort_unstable();
        nodes.dedup();
        Self {
            schema_text: draft.text,
            map_text: drafter.map_text(),
            shape_count: draft.shape_count,
            node_count: nodes.len(),
            outlier_count: outliers.node_count(),
            sample: if survey.is_partial() { Some(drafter.map_of_members()) } else { None },
            notes: survey.notes(),
        }
    }

    /// The schema in standard ShExC, with comments.
    pub fn schema_text(&self) -> &str {
        &self.schema_text
    }

    /// The shape map that gives the nodes their shapes, in the compact syntax. Unless it repeats a map that was given,
    /// it has only `{FOCUS …}` patterns, which are cheap to guard.
    pub fn map_text(&self) -> &str {
        &self.map_text
    }

    /// How many shapes the schema declares.
    pub fn shape_count(&self) -> usize {
        self.shape_count
    }

    /// How many nodes the map's shapes were inferred from. Nested nodes do not count.
    pub fn node_count(&self) -> usize {
        self.node_count
    }

    /// How many of those nodes do not conform. With a threshold of 1 there is none.
    pub fn outlier_count(&self) -> usize {
        self.outlier_count
    }

    /// The nodes that were read, each with its shape, if sampling left any node out.
    pub fn sample(&self) -> Option<&ShapeMap> {
        self.sample.as_ref()
    }

    /// Remarks on the data, one line each.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

/// Why no schema was inferred.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InferenceError {
    /// The threshold is not a share.
    #[error("the threshold must be above 0 and at most 1, such as 0.95, and {0} is not")]
    Threshold(f64),
    /// The graph is empty, the map selects nothing, or a sample finds no class.
    #[error("there is no node to infer a shape from")]
    NoNodes,
    /// A class that was asked for has no instance.
    #[error("no node has the type {0}")]
    EmptyClass(NamedNode),
    /// The data could not be read.
    #[error(transparent)]
    Graph(#[from] GraphError),
    /// The schema could not be compiled to look for outliers.
    #[error(transparent)]
    Schema(#[from] SchemaError),
    /// The search for outliers reached a limit, or could not read the data.
    #[error(transparent)]
    Validation(#[from] ValidationError),
}
