//! All the triples of some predicates, in memory.

use super::scan_memory::Reservation;
use crate::graph::{Interner, TermId, TermList};
use hashbrown::{DefaultHashBuilder, HashSet, HashTable};
use oxigraph::model::{NamedNode, NamedNodeRef, TermRef};
use std::hash::BuildHasher;
use std::sync::OnceLock;

/// What is held for each triple, besides the terms: its row while that is scanned, and its place in two indexes.
pub const BYTES_PER_ROW: usize = 48;

/// As the list of a value: it is among the nodes.
pub const NODES: u32 = u32::MAX;

/// The terms of a scan.
#[derive(Default)]
pub struct Terms {
    /// The subjects, and the objects that have been numbered.
    pub nodes: Interner,
    pub predicates: Vec<NamedNode>,
    /// The other objects, in a list for each task.
    pub values: Vec<TermList>,
    pub room: Vec<Reservation>,
}

/// An edge of a subject, as positions in [`Terms`].
#[derive(Clone, Copy, Default)]
pub struct Outgoing {
    pub predicate: u32,
    pub list: u32,
    pub value: u32,
}

pub struct Extract {
    terms: Terms,
    by_subject: Buckets<Outgoing>,
    /// By predicate, and built if that is followed backwards.
    by_object: Vec<OnceLock<ObjectIndex>>,
    /// Whether a triple can be in several of the graphs, and so have several rows.
    may_repeat: bool,
}

/// It has no text of its own, so that its size goes by the number of rows alone.
struct ObjectIndex {
    hasher: DefaultHashBuilder,
    /// Each distinct object, by one edge that has it, and its number in `subjects`.
    objects: HashTable<(Outgoing, TermId)>,
    subjects: Buckets<TermId>,
}

impl Extract {
    pub fn new(terms: Terms, rows: impl Iterator<Item = (TermId, Outgoing)> + Clone, may_repeat: bool) -> Self {
        let by_subject = Buckets::new(terms.nodes.len(), rows);
        let by_object = terms.predicates.iter().map(|_| OnceLock::new()).collect();
        Self { terms, by_subject, by_object, may_repeat }
    }

    pub fn len(&self) -> usize {
        self.by_subject.items.len()
    }

    pub fn predicates(&self) -> &[NamedNode] {
        &self.terms.predicates
    }

    /// The edges of each node.
    pub fn outgoing(&self, nodes: &[TermRef<'_>]) -> Vec<&[Outgoing]> {
        let subjects = self.terms.nodes.find_all(nodes);
        subjects.into_iter().map(|subject| subject.map_or(&[][..], |subject| self.by_subject.get(subject))).collect()
    }

    #[inline]
    pub fn value(&self, edge: Outgoing) -> TermRef<'_> {
        if edge.list == NODES {
            return self.terms.nodes.term(TermId::new(edge.value as usize));
        }
        self.terms.values[edge.list as usize].get(edge.value as usize)
    }

    /// The subjects that have these objects with a predicate, each with the position of its object. Each step is taken
    /// for all objects before the next, so that the processor can wait for many reads at once.
    pub fn subjects(&self, predicate: usize, objects: &[TermRef<'_>]) -> Vec<(usize, TermId)> {
        let index = self.by_object[predicate].get_or_init(|| self.index_objects(predicate as u32));
        let number = |object: &TermRef<'_>| {
            Some(index.objects.find(index.hasher.hash_one(object), |(edge, _)| self.value(*edge) == *object)?.1)
        };
        let numbers: Vec<Option<TermId>> = objects.iter().map(number).collect();
        let mut found = Vec::with_capacity(objects.len());
        for (position, number) in numbers.into_iter().enumerate() {
            let subjects = number.map_or(&[][..], |number| index.subjects.get(number));
            // A subject's rows were indexed one after another.
            found.extend(subjects.chunk_by(|one, other| one == other).map(|same| (position, same[0])));
        }
        found
    }

    /// The subjects of one edge, in the order of their ids. It goes through all edges, so it is for asking once.
    pub fn subjects_in_order(&self, predicate: NamedNodeRef<'_>, object: TermRef<'_>) -> Vec<TermId> {
        let Some(predicate) = self.predicates().iter().position(|known| *known == predicate) else { return Vec::new() };
        let is_it = |edge: &Outgoing| edge.predicate as usize == predicate && self.value(*edge) == object;
        self.subject_ids().filter(|subject| self.by_subject.get(*subject).iter().any(is_it)).collect()
    }

    /// After a sweep, which has no other nodes than the subjects.
    pub fn subject_ids(&self) -> impl Iterator<Item = TermId> {
        TermId::below(self.terms.nodes.len())
    }

    pub fn subject(&self, id: TermId) -> TermRef<'_> {
        self.terms.nodes.term(id)
    }

    /// Leaves each edge of one node in once.
    pub fn drop_repeats(&self, edges: &mut Vec<Outgoing>) {
        if self.may_repeat && edges.len() > 1 {
            let mut seen = HashSet::new();
            edges.retain(|edge| seen.insert((edge.predicate, self.value(*edge))));
        }
    }

    fn index_objects(&self, predicate: u32) -> ObjectIndex {
        let mut edges = Vec::new();
        for subject in TermId::below(self.terms.nodes.len()) {
            let own = self.by_subject.get(subject).iter().filter(|edge| edge.predicate == predicate);
            edges.extend(own.map(|edge| (subject, *edge)));
        }
        // In the order of the values, whose text is then read from start to end.
        edges.sort_unstable_by_key(|(_, edge)| (edge.list, edge.value));
        let (hasher, mut objects) = (DefaultHashBuilder::default(), HashTable::with_capacity(edges.len()));
        let hash_of = |(edge, _): &(Outgoing, TermId)| hasher.hash_one(self.value(*edge));
        let mut rows = Vec::with_capacity(edges.len());
        for (subject, edge) in edges {
            let new = (edge, TermId::new(objects.len()));
            let is_same = |(known, _): &(Outgoing, TermId)| self.value(*known) == self.value(edge);
            let (_, number) = *objects.entry(hash_of(&new), is_same, hash_of).or_insert(new).get();
            rows.push((number, subject));
        }
        if self.may_repeat {
            rows.sort_unstable();
        }
        let subjects = Buckets::new(objects.len(), rows.iter().copied());
        ObjectIndex { hasher, objects, subjects }
    }
}

/// A list for each term, all in one vector.
struct Buckets<T> {
    items: Vec<T>,
    /// Each list starts where the one before ends.
    ends: Vec<u32>,
}

impl<T: Copy + Default> Buckets<T> {
    fn new(terms: usize, rows: impl Iterator<Item = (TermId, T)> + Clone) -> Self {
        let mut next = vec![0; terms];
        for (term, _) in rows.clone() {
            next[term.index()] += 1;
        }
        let mut total = 0;
        for start in &mut next {
            total += std::mem::replace(start, total);
        }
        let mut items = vec![T::default(); total as usize];
        for (term, item) in rows {
            items[next[term.index()] as usize] = item;
            next[term.index()] += 1;
        }
        Self { items, ends: next }
    }

    #[inline]
    fn range(&self, term: TermId) -> std::ops::Range<usize> {
        let start = if term.index() == 0 { 0 } else { self.ends[term.index() - 1] };
        start as usize..self.ends[term.index()] as usize
    }

    #[inline]
    fn get(&self, term: TermId) -> &[T] {
        &self.items[self.range(term)]
    }
}
