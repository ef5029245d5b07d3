//! All the triples of some predicates, in memory.
//!
//! They come as two columns. For `:a :p :x . :b :p :x . :a :p :y`, the subjects are `[:a, :b]` with the rows
//! `[0, 1, 0]`, and the objects are `[:x, :y]` with the rows `[0, 0, 1]`. Both have the store's order, so a row means
//! the same in each, and a node's values come in the order that a look-up gives them.

use super::columns::{ObjectColumn, SubjectColumn};
use super::cursor::misbehaved;
use super::scan_memory::Reservation;
use crate::graph::{GraphError, Interner, TermId};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, TermRef};
use std::sync::OnceLock;

/// What an extract holds for each row, besides the terms: its two ends, and its place in two indexes.
pub const BYTES_PER_ROW: usize = 20;

pub struct Extract {
    subjects: SubjectColumn,
    pub columns: Vec<Column>,
    by_subject: Buckets<Outgoing>,
    /// Whether a triple can be in several of the graphs, and so have several rows.
    may_repeat: bool,
    _room: Reservation,
}

pub struct Column {
    pub predicate: NamedNode,
    first_row: usize,
    objects: ObjectColumn,
    /// Built if the predicate is followed backwards: the distinct objects, and the subjects of each.
    by_object: OnceLock<(Interner, Buckets<TermId>)>,
}

/// An edge of a subject, by its column and the position of its value there.
#[derive(Clone, Copy, Default)]
pub struct Outgoing {
    pub column: u32,
    value: u32,
}

impl Extract {
    pub fn new(
        subjects: SubjectColumn,
        objects: Vec<(NamedNode, ObjectColumn)>,
        may_repeat: bool,
        room: Reservation,
    ) -> Result<Self, GraphError> {
        let (mut columns, mut rows) = (Vec::new(), 0);
        for (predicate, objects) in objects {
            let first_row = rows;
            rows += objects.rows.len();
            columns.push(Column { predicate, first_row, objects, by_object: OnceLock::new() });
        }
        if rows != subjects.rows.len() {
            return Err(misbehaved("gave two scans of one state different rows"));
        }
        let mut by_subject = Buckets::sized(subjects.names.len(), subjects.rows.iter().copied());
        for (position, column) in columns.iter().enumerate() {
            for (subject, value) in column.rows(&subjects) {
                by_subject.push(subject, Outgoing { column: position as u32, value });
            }
        }
        Ok(Self { subjects, columns, by_subject, may_repeat, _room: room })
    }

    /// In the order of the columns, and within each in the store's.
    #[inline]
    pub fn outgoing(&self, node: TermRef<'_>) -> &[Outgoing] {
        self.subjects.names.find(node).map_or(&[], |subject| self.by_subject.get(subject))
    }

    /// Passes on the values of edges that are all of one column, each once.
    #[inline]
    pub fn each_value(&self, edges: &[Outgoing], mut found: impl FnMut(TermRef<'_>)) {
        let value = |edge: &Outgoing| self.columns[edge.column as usize].objects.values.get(edge.value as usize);
        if self.may_repeat && edges.len() > 1 {
            return each_once(edges.iter().map(value), found);
        }
        for edge in edges {
            found(value(edge));
        }
    }

    /// Passes on the subjects that have this object in a column, each once.
    pub fn each_subject(&self, column: usize, object: TermRef<'_>, mut found: impl FnMut(TermRef<'_>)) {
        let column = &self.columns[column];
        let (objects, by_object) = column.by_object.get_or_init(|| column.index_objects(&self.subjects));
        let Some(object) = objects.find(object) else { return };
        let subjects = by_object.get(object).iter().map(|subject| self.subjects.names.term(*subject));
        if self.may_repeat {
            return each_once(subjects, found);
        }
        for subject in subjects {
            found(subject);
        }
    }
}

fn each_once<'a>(terms: impl Iterator<Item = TermRef<'a>>, mut found: impl FnMut(TermRef<'_>)) {
    let mut seen = HashSet::new();
    for term in terms {
        if seen.insert(term) {
            found(term);
        }
    }
}

impl Column {
    fn rows(&self, subjects: &SubjectColumn) -> impl Iterator<Item = (TermId, u32)> {
        subjects.rows[self.first_row..].iter().copied().zip(self.objects.rows.iter().copied())
    }

    fn index_objects(&self, subjects: &SubjectColumn) -> (Interner, Buckets<TermId>) {
        let (values, mut objects) = (&self.objects.values, Interner::default());
        objects.reserve(values.len());
        let ids: Vec<TermId> = (0..values.len()).map(|value| objects.intern(values.get(value))).collect();
        let mut by_object = Buckets::sized(objects.len(), self.objects.rows.iter().map(|value| ids[*value as usize]));
        for (subject, value) in self.rows(subjects) {
            by_object.push(ids[value as usize], subject);
        }
        (objects, by_object)
    }
}

/// A list for each term, all in one vector.
struct Buckets<T> {
    items: Vec<T>,
    /// Where each list is filled up to. Once all are full, each starts where the one before ends.
    ends: Vec<u32>,
}

impl<T: Copy + Default> Buckets<T> {
    /// With room for an item for each of the keys.
    fn sized(terms: usize, keys: impl Iterator<Item = TermId>) -> Self {
        let mut ends = vec![0; terms];
        for key in keys {
            ends[key as usize] += 1;
        }
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        Self { items: vec![T::default(); total as usize], ends }
    }

    fn push(&mut self, key: TermId, item: T) {
        let end = &mut self.ends[key as usize];
        self.items[*end as usize] = item;
        *end += 1;
    }

    #[inline]
    fn get(&self, key: TermId) -> &[T] {
        let start = if key == 0 { 0 } else { self.ends[key as usize - 1] };
        &self.items[start as usize..self.ends[key as usize] as usize]
    }
}
