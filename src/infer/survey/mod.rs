//! Gives nodes to shapes, and counts what the nodes of each shape have.
//!
//! ```turtle
//! :ada a :Person ; :knows :bob ; :address [ :geo [ :lat 50.6 ] ] .
//! :bob a :Person .
//! :cfg :port 80 .
//! ```
//!
//! | shape's origin | members | found by |
//! | --- | --- | --- |
//! | the class `:Person` | `:ada`, `:bob` | `roots` |
//! | nested under `:address` of that shape | the outer blank node | `counting`, as it meets the value |
//! | nested under `:geo` | the inner blank node | likewise |
//! | the untyped subjects of `:port` | `:cfg` | `leftovers` |
//!
//! Nothing that is kept depends on the order in which nodes and edges come, except ids.

mod counting;
mod leftovers;
mod nodes;
mod reader;
mod roots;
mod tally;
mod vocabulary;

use super::{Focus, Inference, InferenceError};
use crate::graph::{GraphAccess, TermId};
use crate::id::id_type;
use crate::schema::ShapeLabel;
use crate::shape_map::Selector;
use crate::text::{counted, shortened};
use hashbrown::{HashMap, HashSet};
pub use nodes::{Group, Nodes};
use reader::Reader;
use std::collections::VecDeque;
pub use tally::{Kind, PropertyTally, Sort, SortTally};
pub use vocabulary::{Vocabulary, WordId, is_writable};

id_type! {
    /// A position in [`Survey::shapes`].
    ShapeId
}

/// What the members of a shape have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Origin {
    Class(WordId),
    /// The map that was given pairs them with this label.
    Label(ShapeLabel),
    /// They have this predicate, and no class.
    SubjectsOf(WordId),
    /// They have no class, and are values of the predicate: on the members of one shape, or of any nested shape.
    Nested {
        parent: Option<ShapeId>,
        predicate: WordId,
    },
}

pub struct Shape {
    pub origin: Origin,
    pub members: Vec<TermId>,
    pub properties: HashMap<WordId, PropertyTally>,
    /// Whether sampling left nodes out.
    pub is_partial: bool,
    /// Whether a member has a predicate that ShExC cannot write, so that the shape must stay open.
    pub has_unwritable_predicate: bool,
    /// Whether its selector also selects nodes that have a class, which are not members.
    pub exempts_typed_nodes: bool,
}

impl Shape {
    pub fn is_nested(&self) -> bool {
        matches!(self.origin, Origin::Nested { .. })
    }

    /// A value of a sampled class may be one of the nodes that were not read.
    pub fn can_be_referred_to(&self) -> bool {
        !(self.is_partial && matches!(self.origin, Origin::Class(_)))
    }
}

#[derive(Default)]
pub struct Survey {
    pub vocabulary: Vocabulary,
    pub nodes: Nodes,
    pub shapes: Vec<Shape>,
    /// The entries of the map that was given.
    pub selectors: Vec<(Selector, ShapeId)>,
    by_origin: HashMap<Origin, ShapeId>,
    /// Members whose edges are still to be counted.
    waiting: VecDeque<(TermId, ShapeId)>,
    nested_members: HashSet<(TermId, ShapeId)>,
    /// Past this many distinct values, a property's values are no longer told apart.
    most_values: usize,
    members_without_triples: u64,
}

/// As many as a value set can have.
pub const MOST_CLASSES_LISTED: usize = 64;
/// Each outlier may have a value of its own, and these must not hide the few common ones.
const MOST_VALUES_WITH_OUTLIERS: usize = 4096;

impl Survey {
    pub fn of(graph: &dyn GraphAccess, inference: &Inference) -> Result<Self, InferenceError> {
        let most_values = if inference.threshold < 1.0 { MOST_VALUES_WITH_OUTLIERS } else { MOST_CLASSES_LISTED };
        let mut survey = Self { most_values, ..Self::default() };
        let mut reader = Reader::new(graph, inference.sample.is_some(), inference.cancellation.0.clone());
        let sample = inference.sample.map_or(usize::MAX, usize::from);
        match &inference.focus {
            Focus::Everything if inference.sample.is_none() => {
                let untyped = survey.add_all_subjects(&mut reader)?;
                survey.count_waiting(&mut reader)?;
                survey.add_leftovers(&mut reader, &untyped)?;
            }
            Focus::Everything => survey.add_all_classes(graph, sample)?,
            Focus::Classes(classes) => survey.add_classes(graph, classes, sample)?,
            Focus::Map(map) => survey.add_map(graph, map, sample)?,
        }
        survey.count_waiting(&mut reader)?;
        if survey.shapes.iter().all(|shape| shape.members.is_empty()) {
            return Err(InferenceError::NoNodes);
        }
        Ok(survey)
    }

    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.index()]
    }

    /// The shapes that the map selects nodes for.
    pub fn roots(&self) -> impl Iterator<Item = (ShapeId, &Shape)> {
        ShapeId::below(self.shapes.len()).zip(&self.shapes).filter(|(_, shape)| !shape.is_nested())
    }

    /// `None` for a class that was not asked for.
    pub fn shape_of(&self, group: Group) -> Option<ShapeId> {
        match group {
            Group::Class(class) => self.by_origin.get(&Origin::Class(class)).copied(),
            Group::Shape(shape) => Some(shape),
        }
    }

    pub fn is_partial(&self) -> bool {
        self.shapes.iter().any(|shape| shape.is_partial)
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(iri) = self.vocabulary.least_unwritable() {
            let iri = shortened(format!("{iri:?}"), 100);
            notes.push(format!("invalid IRIs such as {iri} cannot stand in a schema, so it says nothing of them"));
        }
        if self.members_without_triples > 0 {
            let nodes = counted(self.members_without_triples, "node");
            notes.push(format!("the map has {nodes} without triples, which makes constraints optional"));
        }
        for (_, shape) in self.roots() {
            if let Origin::Label(label) = &shape.origin
                && shape.members.is_empty()
            {
                notes.push(format!("the map selects no node for {label}, so that shape is empty"));
            }
        }
        notes
    }

    fn shape_for(&mut self, origin: Origin) -> ShapeId {
        *self.by_origin.entry(origin).or_insert_with_key(|origin| {
            self.shapes.push(Shape {
                origin: origin.clone(),
                members: Vec::new(),
                properties: HashMap::new(),
                is_partial: false,
                has_unwritable_predicate: false,
                exempts_typed_nodes: false,
            });
            ShapeId::new(self.shapes.len() - 1)
        })
    }

    /// The node must not be a member yet.
    fn add_member(&mut self, node: TermId, shape: ShapeId) {
        self.shapes[shape.index()].members.push(node);
        self.nodes.note_shaped(node);
        self.waiting.push_back((node, shape));
    }
}
