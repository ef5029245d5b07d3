//! The questions that are put to a back end, and the edges that answer them.

use hashbrown::HashMap;
use oxigraph::model::{NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};
use std::sync::atomic::{AtomicU64, Ordering};

/// Which end of a triple a node is at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Direction {
    /// The node is the subject.
    Outgoing,
    /// The node is the object.
    Incoming,
}

impl Direction {
    pub(crate) const BOTH: [Self; 2] = [Self::Outgoing, Self::Incoming];

    pub(crate) fn opposite(self) -> Self {
        if self == Self::Outgoing { Self::Incoming } else { Self::Outgoing }
    }
}

/// A predicate with a direction: the paper's property or inverse property.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Property {
    pub(crate) predicate: NamedNode,
    pub(crate) direction: Direction,
}

impl Property {
    pub(crate) fn new(predicate: NamedNode, inverse: bool) -> Self {
        Self { predicate, direction: if inverse { Direction::Incoming } else { Direction::Outgoing } }
    }

    /// The predicate.
    pub fn predicate(&self) -> NamedNodeRef<'_> {
        self.predicate.as_ref()
    }

    /// The direction.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    pub(crate) fn is_inverse(&self) -> bool {
        self.direction == Direction::Incoming
    }

    pub(crate) fn opposite(&self) -> Self {
        Self { predicate: self.predicate.clone(), direction: self.direction.opposite() }
    }

    /// The triple of the edge from `node` to `value`, unless its subject would be a literal.
    pub(crate) fn triple(&self, node: TermRef<'_>, value: TermRef<'_>) -> Option<Triple> {
        let (subject, object) = if self.is_inverse() { (value, node) } else { (node, value) };
        Some(Triple::new(NamedOrBlankNode::try_from(subject.into_owned()).ok()?, self.predicate.clone(), object))
    }
}

/// The part of a neighbourhood that one shape needs.
#[derive(Debug)]
pub struct LookUp {
    id: u64,
    properties: Vec<Property>,
    positions: [HashMap<String, usize>; 2],
    whole: [bool; 2],
}

impl LookUp {
    /// `whole` says, for outgoing and for incoming edges, whether unlisted predicates are wanted too.
    pub(crate) fn new(properties: Vec<Property>, whole: [bool; 2]) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let mut positions = [HashMap::new(), HashMap::new()];
        for (position, property) in properties.iter().enumerate() {
            positions[property.direction as usize].insert(property.predicate.as_str().to_owned(), position);
        }
        Self { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), properties, positions, whole }
    }

    /// The properties whose edges are wanted.
    pub fn properties(&self) -> &[Property] {
        &self.properties
    }

    /// Whether the edges of every other predicate in this direction are wanted too, as for a closed shape.
    pub fn wants_all(&self, direction: Direction) -> bool {
        self.whole[direction as usize]
    }

    /// The edge from the `node`th node of a batch, or `None` if it is not wanted.
    pub fn edge<'a>(
        &self,
        node: usize,
        predicate: NamedNodeRef<'a>,
        direction: Direction,
        value: TermRef<'a>,
    ) -> Option<Edge<'a>> {
        let property = match self.position(predicate, direction) {
            Some(position) => EdgeProperty::Listed(position),
            None if self.wants_all(direction) => EdgeProperty::Unlisted(predicate, direction),
            None => return None,
        };
        Some(Edge { node, property, value })
    }

    pub(crate) fn position(&self, predicate: NamedNodeRef<'_>, direction: Direction) -> Option<usize> {
        self.positions[direction as usize].get(predicate.as_str()).copied()
    }

    /// Tells look-ups apart.
    pub(crate) fn id(&self) -> u64 {
        self.id
    }

    /// The listed properties in one direction, with their positions.
    pub(crate) fn listed(&self, direction: Direction) -> impl Iterator<Item = (usize, NamedNodeRef<'_>)> {
        let in_direction =
            self.properties.iter().enumerate().filter(move |(_, property)| property.direction == direction);
        in_direction.map(|(position, property)| (position, property.predicate()))
    }

    /// The triple patterns that cover the look-up; `None` is any predicate.
    pub(crate) fn patterns(&self) -> impl Iterator<Item = (Direction, Option<NamedNodeRef<'_>>)> {
        let mut patterns = Vec::new();
        for direction in Direction::BOTH {
            if self.wants_all(direction) {
                patterns.push((direction, None));
            } else {
                patterns.extend(self.listed(direction).map(|(_, predicate)| (direction, Some(predicate))));
            }
        }
        patterns.into_iter()
    }
}

/// One triple of a neighbourhood, seen from its node. [`LookUp::edge`] makes one.
#[derive(Debug, Clone, Copy)]
pub struct Edge<'a> {
    pub(crate) node: usize,
    pub(crate) property: EdgeProperty<'a>,
    pub(crate) value: TermRef<'a>,
}

impl Edge<'_> {
    /// Of its property in the look-up.
    pub(crate) fn position(&self) -> Option<usize> {
        match self.property {
            EdgeProperty::Listed(position) => Some(position),
            EdgeProperty::Unlisted(..) => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum EdgeProperty<'a> {
    /// A position in [`LookUp::properties`].
    Listed(usize),
    Unlisted(NamedNodeRef<'a>, Direction),
}

/// A triple pattern that selects the nodes at one of its ends.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FocusPattern {
    pub(crate) direction: Direction,
    pub(crate) predicate: Option<NamedNode>,
    pub(crate) other_end: Option<Term>,
}

impl FocusPattern {
    /// `Outgoing` selects subjects and `Incoming` objects.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The predicate, if it is fixed.
    pub fn predicate(&self) -> Option<NamedNodeRef<'_>> {
        self.predicate.as_ref().map(NamedNode::as_ref)
    }

    /// The term at the other end, if it is fixed.
    pub fn other_end(&self) -> Option<TermRef<'_>> {
        self.other_end.as_ref().map(Term::as_ref)
    }

    /// Whether one node can match through several triples.
    pub(crate) fn may_repeat(&self) -> bool {
        self.predicate.is_none() || self.other_end.is_none()
    }
}
