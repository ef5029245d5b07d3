//! A graph as it would be after some edits, and the places where edits can fall.

use crate::graph::{Direction, GraphAccess, Matches, far_end};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNode, NamedNodeRef, Term, TermRef, Triple};
use std::cell::RefCell;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Edit {
    pub is_insertion: bool,
    pub triple: Triple,
}

pub struct Overlay<'a> {
    base: &'a dyn GraphAccess,
    edits: Vec<Edit>,
    edited: HashSet<Triple>,
    /// By direction, then by the node at that end.
    inserted: [HashMap<Term, Vec<Triple>>; 2],
    read: RefCell<Option<Slots>>,
}

impl<'a> Overlay<'a> {
    pub fn with(base: &'a dyn GraphAccess, edits: impl IntoIterator<Item = Edit>) -> Self {
        let mut overlay = Self {
            base,
            edits: Vec::new(),
            edited: HashSet::new(),
            inserted: Default::default(),
            read: RefCell::new(None),
        };
        overlay.extend(edits);
        overlay
    }

    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// A smallest repair never undoes an edit of its own.
    pub fn has_edited(&self, triple: &Triple) -> bool {
        self.edited.contains(triple)
    }

    pub fn push(&mut self, edit: Edit) {
        if !self.edited.insert(edit.triple.clone()) {
            return;
        }
        for direction in Direction::BOTH.into_iter().filter(|_| edit.is_insertion) {
            self.inserted[direction as usize]
                .entry(far_end(&edit.triple, direction.opposite()).into_owned())
                .or_default()
                .push(edit.triple.clone());
        }
        self.edits.push(edit);
    }

    pub fn extend(&mut self, edits: impl IntoIterator<Item = Edit>) {
        for edit in edits {
            self.push(edit);
        }
    }

    pub fn truncate(&mut self, length: usize) {
        for Edit { is_insertion, triple } in self.edits.split_off(length).into_iter().rev() {
            for direction in Direction::BOTH.into_iter().filter(|_| is_insertion) {
                self.inserted[direction as usize]
                    .get_mut(&far_end(&triple, direction.opposite()).into_owned())
                    .and_then(Vec::pop);
            }
            self.edited.remove(&triple);
        }
    }

    pub fn start_recording(&self) {
        self.read.replace(Some(Slots::default()));
    }

    /// What has been read since recording started.
    pub fn recorded(&self) -> Slots {
        self.read.take().unwrap_or_default()
    }
}

impl GraphAccess for Overlay<'_> {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let end = subject.map(|node| (node, Direction::Outgoing)).or(object.map(|node| (node, Direction::Incoming)));
        if let (Some(read), Some((node, direction))) = (&mut *self.read.borrow_mut(), end) {
            read.add(Some(node.into_owned()), direction, predicate.map(NamedNodeRef::into_owned));
        }
        let near: Vec<&Triple> = match end {
            Some((node, direction)) => {
                self.inserted[direction as usize].get(&node.into_owned()).into_iter().flatten().collect()
            }
            None => self.edits.iter().filter(|edit| edit.is_insertion).map(|edit| &edit.triple).collect(),
        };
        let fits = |triple: &&Triple| {
            predicate.is_none_or(|predicate| predicate == triple.predicate)
                && object.is_none_or(|object| object == triple.object.as_ref())
        };
        let inserted: Vec<Triple> = near.into_iter().filter(fits).cloned().collect();
        // An endpoint refuses to be asked about a blank node that it did not send.
        let is_invented = [subject, object].into_iter().flatten().any(super::samples::is_placeholder_node);
        let kept: Matches<'_, Triple> =
            if is_invented { Box::new(std::iter::empty()) } else { self.base.triples(subject, predicate, object) };
        Box::new(
            kept.filter(|triple| triple.as_ref().map_or(true, |triple| !self.edited.contains(triple)))
                .chain(inserted.into_iter().map(Ok)),
        )
    }

    fn rewrites_literals(&self) -> bool {
        self.base.rewrites_literals()
    }

    fn calls_doubles_decimal(&self) -> bool {
        self.base.calls_doubles_decimal()
    }

    fn keeps_blank_node_labels(&self) -> bool {
        self.base.keeps_blank_node_labels()
    }
}

/// Sets of triples, each given by one end and the predicate. `None` stands for any invented node, or any predicate.
#[derive(Default)]
pub struct Slots {
    members: HashSet<(Option<Term>, Direction, Option<NamedNode>)>,
    predicates: HashSet<(Direction, Option<NamedNode>)>,
}

impl Slots {
    pub fn add(&mut self, node: Option<Term>, direction: Direction, predicate: Option<NamedNode>) {
        self.predicates.insert((direction, predicate.clone()));
        self.members.insert((node, direction, predicate));
    }

    pub fn has_triple(&self, triple: &Triple) -> bool {
        let has = |direction: Direction, predicate| {
            self.members.contains(&(Some(far_end(triple, direction.opposite()).into_owned()), direction, predicate))
        };
        Direction::BOTH
            .into_iter()
            .any(|direction| has(direction, None) || has(direction, Some(triple.predicate.clone())))
    }

    /// Whether one triple could be in both: under the same node, or seen from its two ends.
    pub fn overlaps(&self, other: &Self) -> bool {
        other
            .members
            .iter()
            .any(|slot| self.members.contains(slot) || self.predicates.contains(&(slot.1.opposite(), slot.2.clone())))
    }

    pub fn absorb(&mut self, other: &Self) {
        self.members.extend(other.members.iter().cloned());
        self.predicates.extend(other.predicates.iter().cloned());
    }
}
