//! The paper's global typing witness: a proof of the verdicts that can be checked without searching.

mod prove;
mod rdf;
mod tree;
mod verify;

use crate::engine::program::{Role, Shape};
use crate::engine::{ValidationError, Validator};
use crate::graph::{GraphAccess, Property};
use crate::result::json_terms::{iri, is_default, label, status, term};
use crate::schema::ShapeLabel;
use crate::shape_map::ShapeMap;
use crate::text::decode_text;
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Term, Triple};
pub(crate) use prove::Prover;
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};
pub use tree::TreeFormat;
pub use verify::FalseClaim;

const FORMAT: &str = "oxshex-witness";
const VERSION: u64 = 1;
const EXTRA: &str = "extra";

/// The typing behind a shape map's verdicts, and for each matched shape the triple consumer of each edge.
///
/// ```
/// use oxshex::Validator;
/// use oxshex::graph::MemoryGraph;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :S { :name LITERAL }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :ada :name 'Ada' ; :born 1815 .".parse()?;
/// let witness = validator.witness(&graph, &validator.parse_map(":ada@:S")?)?;
/// assert_eq!(witness.facts()[0].edges()[0].consumer(), "C1");
/// assert_eq!(witness.matched_triples().count(), 1);
/// assert!(validator.verify(&graph, &witness)?.is_empty());
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Witness {
    format: String,
    version: u64,
    /// Whether the facts go by the alternatives of inherited choices, which the first release did not have.
    #[serde(default)]
    alternatives: bool,
    associations: Vec<Fact>,
    typing: Vec<Fact>,
}

/// The claim that a node has a shape, or does not have it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fact {
    #[serde(with = "term")]
    node: Term,
    #[serde(with = "label")]
    shape: ShapeLabel,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    part: Option<u32>,
    #[serde(rename = "status", with = "status")]
    conforms: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    edges: Vec<ConsumedEdge>,
}

/// An edge of a neighbourhood, with the triple consumer that takes it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ConsumedEdge {
    #[serde(with = "iri")]
    predicate: NamedNode,
    #[serde(default, skip_serializing_if = "is_default")]
    inverse: bool,
    #[serde(with = "term")]
    value: Term,
    consumer: String,
}

/// A file that is not a witness, or is one of a later version.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WitnessError(String);

impl Validator {
    /// Validates a map, and returns the proof of its verdicts.
    pub fn witness(&self, graph: &dyn GraphAccess, map: &ShapeMap) -> Result<Witness, ValidationError> {
        let associations = map.associations(self, graph)?.collect::<Result<Vec<_>, _>>()?;
        let mut prover = Prover::new(self.typing(graph), false);
        for association in &associations {
            prover.typing.ask(association.node.as_ref(), association.goal);
        }
        let mut claims = Vec::new();
        for association in associations {
            let conforms = prover.prove(association.node.as_ref(), association.goal)?;
            claims.push(Fact {
                node: association.node,
                shape: association.shape.clone(),
                part: None,
                conforms,
                edges: Vec::new(),
            });
        }
        Ok(Witness {
            format: FORMAT.to_owned(),
            version: VERSION,
            alternatives: self.program.inherits_loosely,
            associations: claims,
            typing: prover.facts,
        })
    }
}

impl Witness {
    /// Reads the JSON that [`write_json`](Self::write_json) of this or any earlier release wrote.
    pub fn read_json(mut reader: impl Read) -> Result<Self, WitnessError> {
        #[derive(Deserialize)]
        struct Header {
            format: String,
            version: u64,
        }
        let mut bytes = Vec::new();
        let text = reader
            .read_to_end(&mut bytes)
            .and_then(|_| decode_text(bytes))
            .map_err(|error| WitnessError(error.to_string()))?;
        let invalid = |error: serde_json::Error| WitnessError(format!("not a witness: {error}"));
        match serde_json::from_str(&text).map_err(invalid)? {
            Header { format, .. } if format != FORMAT => {
                Err(WitnessError(format!("not a witness: its \"format\" is not \"{FORMAT}\"")))
            }
            Header { version: VERSION, .. } => serde_json::from_str(&text).map_err(invalid),
            Header { version, .. } => Err(WitnessError(format!(
                "the witness has version {version}, and this release reads up to {VERSION}; upgrade oxshex"
            ))),
        }
    }

    /// Writes the witness as JSON, one fact a line.
    pub fn write_json(&self, mut writer: impl Write) -> io::Result<()> {
        write!(writer, "{{\"format\":\"{}\",\"version\":{}", self.format, self.version)?;
        if self.alternatives {
            writer.write_all(b",\"alternatives\":true")?;
        }
        for (name, facts) in [("associations", &self.associations), ("typing", &self.typing)] {
            write!(writer, ",\n\"{name}\":[")?;
            for (position, fact) in facts.iter().enumerate() {
                writer.write_all(if position == 0 { b"\n" } else { b",\n" })?;
                serde_json::to_writer(&mut writer, fact)?;
            }
            writer.write_all(b"\n]")?;
        }
        writer.write_all(b"}\n")?;
        writer.flush()
    }

    /// The verdicts that the witness proves.
    pub fn associations(&self) -> &[Fact] {
        &self.associations
    }

    /// The typing, negative facts included.
    pub fn facts(&self) -> &[Fact] {
        &self.typing
    }

    /// Exactly the triples that the matches use, each once. Those that `EXTRA` tolerates are not used.
    pub fn matched_triples(&self) -> impl Iterator<Item = Triple> {
        let mut seen = HashSet::new();
        let used = self.typing.iter().flat_map(|fact| {
            fact.used_edges().filter_map(|edge| edge.property().triple(fact.node.as_ref(), edge.value.as_ref()))
        });
        used.filter(move |triple| seen.insert(triple.clone()))
    }
}

impl Fact {
    /// The node.
    pub fn node(&self) -> &Term {
        &self.node
    }

    /// The declaration.
    pub fn shape(&self) -> &ShapeLabel {
        &self.shape
    }

    /// If the claim is about a `{ … }` inside the declaration, which one, counting opening braces from 1.
    /// Numbers past the last brace stand for the ways in which those shapes can inherit from a choice.
    pub fn part(&self) -> Option<u32> {
        self.part
    }

    /// Whether the node has the shape.
    pub fn conforms(&self) -> bool {
        self.conforms
    }

    /// The local witness. The edges that an open shape does not mention are not listed.
    pub fn edges(&self) -> &[ConsumedEdge] {
        &self.edges
    }

    fn used_edges(&self) -> impl Iterator<Item = &ConsumedEdge> {
        self.edges.iter().filter(|edge| edge.consumer != EXTRA)
    }
}

impl ConsumedEdge {
    /// The predicate.
    pub fn predicate(&self) -> &NamedNode {
        &self.predicate
    }

    /// Whether the fact's node is the triple's object.
    pub fn is_inverse(&self) -> bool {
        self.inverse
    }

    /// The triple's other end.
    pub fn value(&self) -> &Term {
        &self.value
    }

    /// `C1`, `C2`, … for the shape's triple constraints, `extra`, or `R1`, `R2`, … for an ancestor's restrictions.
    pub fn consumer(&self) -> &str {
        &self.consumer
    }

    fn property(&self) -> Property {
        Property::new(self.predicate.clone(), self.inverse)
    }
}

/// The names that witness files give to a shape's consumers. Stored witnesses rely on their never changing.
fn consumer_names(shape: &Shape) -> Vec<String> {
    let (mut constraints, mut carriers) = (1.., 1..);
    let name = |role| match role {
        Role::Constraint(_) => constraints.next().map(|number: u32| format!("C{number}")),
        Role::Carrier => carriers.next().map(|number: u32| format!("R{number}")),
        Role::Extra => Some(EXTRA.to_owned()),
        Role::Observer(_) => None,
    };
    shape.consumers.iter().map(|consumer| consumer.role).map(name).map(Option::unwrap_or_default).collect()
}
