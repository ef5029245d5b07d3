use super::json_terms::{iri, is_default, label, status, term};
use super::part::PartName;
use super::violation::Violation;
use crate::schema::ShapeLabel;
use oxigraph::model::{GraphName, NamedNode, Term};
use serde::{Serialize, Serializer};
use std::sync::Arc;

/// The verdict on one node and one shape. It serialises as in the `json` report.
#[derive(Debug, Clone, Serialize)]
pub struct ValidationResult {
    #[serde(with = "term")]
    node: Term,
    #[serde(with = "label")]
    shape: ShapeLabel,
    #[serde(rename = "status", with = "status")]
    conforms: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    violations: Vec<Violation>,
    #[serde(rename = "absent", skip_serializing_if = "is_default")]
    is_absent: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) output: Vec<ActionOutput>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) source: Option<Arc<str>>,
    #[serde(serialize_with = "serialize_graph", skip_serializing_if = "has_no_name")]
    pub(super) graph: Option<Arc<GraphName>>,
}

fn has_no_name(graph: &Option<Arc<GraphName>>) -> bool {
    graph.as_ref().is_none_or(|graph| graph.is_default_graph())
}

fn serialize_graph<S: Serializer>(graph: &Option<Arc<GraphName>>, serializer: S) -> Result<S::Ok, S::Error> {
    match graph.as_deref() {
        Some(GraphName::NamedNode(name)) => serializer.serialize_str(name.as_str()),
        Some(GraphName::BlankNode(name)) => serializer.collect_str(name),
        _ => serializer.serialize_none(),
    }
}

/// What a semantic action put out.
#[derive(Debug, Clone, Serialize)]
pub struct ActionOutput {
    #[serde(rename = "extension", with = "iri")]
    pub(crate) name: NamedNode,
    #[serde(rename = "prints")]
    pub(crate) text: String,
}

pub(crate) const ABSENT: &str = "no triple mentions this node; check its spelling, its prefix and the graph";

impl ValidationResult {
    pub(crate) fn new(
        node: Term,
        shape: ShapeLabel,
        conforms: bool,
        violations: Vec<Violation>,
        is_absent: bool,
    ) -> Self {
        let reason = match (violations.is_empty(), is_absent) {
            (true, _) => None,
            (false, true) => Some(format!("{ABSENT} | {}", Violation::as_reason(&violations))),
            (false, false) => Some(Violation::as_reason(&violations)),
        };
        Self { node, shape, conforms, reason, violations, is_absent, output: Vec::new(), source: None, graph: None }
    }

    /// The focus node.
    pub fn node(&self) -> &Term {
        &self.node
    }

    /// The shape.
    pub fn shape(&self) -> &ShapeLabel {
        &self.shape
    }

    /// Whether the node has the shape.
    pub fn conforms(&self) -> bool {
        self.conforms
    }

    /// Why not, as one line. `None` if the node conforms or no reasons were asked for.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The independent violations, each followed to its root cause.
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// Whether the map names a node that occurs in no triple, which is usually a typing mistake.
    pub fn is_absent(&self) -> bool {
        self.is_absent
    }

    /// The [name](crate::graph::RdfInput::name) of the file, if files are validated one by one.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// The graph, if graphs are validated one by one.
    pub fn graph(&self) -> Option<&GraphName> {
        self.graph.as_deref()
    }

    pub(crate) fn part_name(&self) -> PartName {
        PartName { source: self.source.clone(), graph: self.graph.clone() }
    }

    /// The output of the semantic actions in this node's match, less what earlier results have had.
    pub fn output(&self) -> &[ActionOutput] {
        &self.output
    }
}

impl ActionOutput {
    /// The name of the action.
    pub fn name(&self) -> &NamedNode {
        &self.name
    }

    /// Its output.
    pub fn text(&self) -> &str {
        &self.text
    }
}
