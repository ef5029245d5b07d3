use super::json_terms::{iri, is_default, label, term};
use crate::graph::DataLocation;
use crate::schema::ShapeLabel;
use oxigraph::model::{NamedNode, Term};
use serde::Serialize;
use std::fmt;

/// One root cause of a failure, with the way to it from the focus node. It displays as one line.
///
/// ```
/// use oxshex::{Validator, ViolationKind};
/// use oxshex::graph::MemoryGraph;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :S { :name . ; :knows @:S * }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :ada :name 'Ada' ; :knows :bob .".parse()?;
/// let results = validator.validate(&graph, &validator.parse_map(":ada@:S")?)?;
/// let violation = &results[0].violations()[0];
/// assert_eq!((violation.kind(), violation.path().len()), (ViolationKind::TooFew, 1));
/// assert_eq!(violation.to_string(), "via :knows :bob: :bob has no :name; expected exactly 1 (schema:1); :bob has no triples at all");
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Violation {
    pub(crate) kind: ViolationKind,
    pub(crate) message: String,
    /// The same for all violations of one rule in one way, whatever the data.
    pub(crate) cause: String,
    #[serde(with = "term")]
    pub(crate) node: Term,
    #[serde(with = "label")]
    pub(crate) shape: ShapeLabel,
    #[serde(serialize_with = "iri::serialize_some", skip_serializing_if = "Option::is_none")]
    pub(crate) predicate: Option<NamedNode>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) inverse: bool,
    #[serde(serialize_with = "term::serialize_some", skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<Term>,
    pub(crate) expected: String,
    pub(crate) file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) data: Option<DataLocation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hint: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) path: Vec<Step>,
    /// How many more violations like this one are not listed.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) similar: usize,
    /// For a missing match, why the value that comes nearest is not one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) nearest: Option<Box<Violation>>,
}

/// The ways to violate a shape.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ViolationKind {
    /// A node or a triple's value fails a node constraint.
    Value,
    /// A property has too few matching values, or none.
    TooFew,
    /// A property has too many.
    TooMany,
    /// A closed shape does not mention the triple's predicate.
    Closed,
    /// The node has what `NOT` forbids.
    Negation,
    /// A semantic action failed.
    Action,
    /// No single triple is to blame, as with an abstract shape that nothing extends.
    Other,
}

/// One triple on the way from the focus node to a root cause.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    #[serde(with = "iri")]
    pub(crate) predicate: NamedNode,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) inverse: bool,
    #[serde(with = "term")]
    pub(crate) value: Term,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) omitted_before: usize,
    /// The step with the schema's prefixes.
    #[serde(skip)]
    pub(crate) text: String,
}

impl Violation {
    /// What kind of violation it is.
    pub fn kind(&self) -> ViolationKind {
        self.kind
    }

    /// The violation in words, without its path and its place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The same without the data, and so the same for all violations of one rule in one way.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// How many more violations like this one are not listed.
    pub fn similar(&self) -> usize {
        self.similar
    }

    /// For a missing match, why the value that comes nearest is not one.
    pub fn nearest(&self) -> Option<&Self> {
        self.nearest.as_deref()
    }

    /// The node at fault: the focus node, or the end of the path.
    pub fn node(&self) -> &Term {
        &self.node
    }

    /// The declaration that holds the violated rule.
    pub fn shape(&self) -> &ShapeLabel {
        &self.shape
    }

    /// The predicate of the offending or missing triple.
    pub fn predicate(&self) -> Option<&NamedNode> {
        self.predicate.as_ref()
    }

    /// Whether the node is that triple's object.
    pub fn is_inverse(&self) -> bool {
        self.inverse
    }

    /// The other end of the offending triple.
    pub fn value(&self) -> Option<&Term> {
        self.value.as_ref()
    }

    /// What the schema asks for.
    pub fn expected(&self) -> &str {
        &self.expected
    }

    /// The schema file of the rule, and its line unless the file is ShExR.
    pub fn location(&self) -> (&str, Option<usize>) {
        (&self.file, self.line)
    }

    /// For data from files, where the offending triple stands, or else the node at fault.
    pub fn data_location(&self) -> Option<&DataLocation> {
        self.data.as_ref()
    }

    /// What has likely gone wrong in the data, such as a misspelt property or a list in place of an item.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The shortest way from the focus node, with its middle left out if it is long.
    pub fn path(&self) -> &[Step] {
        &self.path
    }

    pub(crate) fn as_reason(violations: &[Self]) -> String {
        violations.iter().map(Self::to_string).collect::<Vec<_>>().join(" | ")
    }

    pub(crate) fn place(&self) -> String {
        self.line.map_or_else(|| self.file.clone(), |line| format!("{}:{line}", self.file))
    }

    pub(crate) fn path_texts(&self) -> impl Iterator<Item = String> {
        let mut texts = Vec::new();
        for step in &self.path {
            if step.omitted_before > 0 {
                texts.push(format!("… {} more …", step.omitted_before));
            }
            texts.push(step.text.clone());
        }
        texts.into_iter()
    }

    /// The line without its path and without the nearest value.
    pub(crate) fn statement(&self) -> String {
        let similar = if self.similar > 0 { format!(", and {} more like it", self.similar) } else { String::new() };
        format!("{} ({}){}{similar}", self.message, self.place(), self.about_data())
    }

    /// The place in the data and the hint, to follow the message.
    pub(crate) fn about_data(&self) -> String {
        let location = self.data.as_ref().map(|location| format!(" at {location}"));
        location.unwrap_or_default() + &self.hint.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default()
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "via {}: ", self.path_texts().collect::<Vec<_>>().join(" → "))?;
        }
        f.write_str(&self.statement())?;
        if let Some(nearest) = &self.nearest {
            write!(f, "; nearest miss: {nearest}")?;
        }
        Ok(())
    }
}

impl Step {
    /// The predicate.
    pub fn predicate(&self) -> &NamedNode {
        &self.predicate
    }

    /// Whether the triple is followed backwards.
    pub fn is_inverse(&self) -> bool {
        self.inverse
    }

    /// The node that the step leads to.
    pub fn value(&self) -> &Term {
        &self.value
    }

    /// How many steps before this one are left out.
    pub fn omitted_before(&self) -> usize {
        self.omitted_before
    }
}

impl ViolationKind {
    /// In two or three words.
    pub(crate) fn problem(self) -> &'static str {
        match self {
            Self::Value => "wrong value",
            Self::TooFew => "too few values",
            Self::TooMany => "too many values",
            Self::Closed => "not allowed",
            Self::Negation => "forbidden match",
            Self::Action => "failed action",
            Self::Other => "no match",
        }
    }
}
