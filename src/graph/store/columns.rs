//! Scans the subjects and the objects of a predicate apart, so that two threads can, and so that a term that is in
//! many quads is decoded once.
//!
//! For `:a :p :x . :b :p :x . :a :p :y`, the subjects are `[:a, :b]` with the rows `[0, 1, 0]`, and the objects are
//! `[:x, :y]` with the rows `[0, 0, 1]`. Both scans have the store's order, so a row means the same in each.

use super::cursor::{Cursor, Feed, misbehaved, undecodable};
use super::extract::{BYTES_PER_ROW, Extract, Outgoing, Terms};
use super::functions::Notes;
use super::requests::{feed, places_in};
use super::scan_memory::Reservation;
use crate::graph::{GraphError, GraphScope, Interner, TermId, TermList};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, NamedNodeRef};

pub struct SubjectColumn {
    pub names: Interner,
    pub rows: Vec<TermId>,
    pub room: Reservation,
}

pub struct ObjectColumn {
    /// A term may be here more than once.
    pub values: TermList,
    /// Positions in `values`.
    pub rows: Vec<u32>,
    pub room: Reservation,
}

impl Cursor<'_> {
    /// Whether the first objects of a predicate repeat enough to be worth numbering, which costs half of decoding.
    pub fn objects_repeat(&mut self, scope: &GraphScope, predicate: NamedNodeRef<'_>) -> Result<bool, GraphError> {
        let quads = feed(&[None, Some(predicate.into()), None], &places_in(scope));
        let (mut rows, mut distinct) = (0, HashSet::new());
        self.ask([("first_objects", quads)], usize::MAX, |row| {
            rows += 1;
            distinct.insert(row[0].clone());
            Ok(())
        })?;
        Ok(10 * distinct.len() <= 6 * rows)
    }

    /// `None` if there is no room for them.
    pub fn objects(
        &mut self,
        scope: &GraphScope,
        predicate: NamedNodeRef<'_>,
        mut room: Reservation,
    ) -> Result<Option<ObjectColumn>, GraphError> {
        let request = if self.objects_repeat(scope, predicate)? { "numbered_objects" } else { "all_objects" };
        let quads = feed(&[None, Some(predicate.into()), None], &places_in(scope));
        let Some(Column { terms, rows }) = self.column((request, quads), room.another())? else { return Ok(None) };
        if !room.grow(terms.bytes()) {
            return Ok(None);
        }
        Ok(Some(ObjectColumn { values: terms, rows, room }))
    }

    /// The rows come predicate by predicate, each in the order of [`Self::objects`]. `None` if there is no room.
    pub fn subjects(
        &mut self,
        scope: &GraphScope,
        predicates: &[NamedNode],
        mut room: Reservation,
    ) -> Result<Option<SubjectColumn>, GraphError> {
        let places = places_in(scope);
        let quads =
            predicates.iter().flat_map(|predicate| feed(&[None, Some(predicate.into()), None], &places)).collect();
        let Some(Column { terms, rows }) = self.column(("numbered_subjects", quads), room.another())? else {
            return Ok(None);
        };
        // An interner's entries are larger than a list's.
        if !room.grow(2 * terms.bytes()) {
            return Ok(None);
        }
        let mut names = Interner::default();
        names.reserve(terms.len());
        let ids: Vec<TermId> = (0..terms.len()).map(|position| names.intern(terms.get(position))).collect();
        let rows = rows.into_iter().map(|position| ids[position as usize]).collect();
        Ok(Some(SubjectColumn { names, rows, room }))
    }

    /// `room` is for what is held meanwhile. `None` if that is not enough.
    fn column(&mut self, request: (&'static str, Feed), room: Reservation) -> Result<Option<Column>, GraphError> {
        self.tally.notes().room = Some(room);
        let outcome = self.ask([request], u32::MAX as usize, |_| Ok(()));
        let Notes { terms, rows, groups, .. } = self.tally.take_notes();
        outcome?;
        if self.tally.is_past_limit() {
            return Ok(None);
        }
        // The evaluator passes over a row whose term it cannot decode.
        if rows.len() != self.tally.rows() {
            return Err(undecodable());
        }
        if terms.len() < groups {
            return Err(misbehaved("did not give the term of each group"));
        }
        Ok(Some(Column { terms, rows }))
    }
}

struct Column {
    terms: TermList,
    /// Positions in `terms`.
    rows: Vec<u32>,
}

/// Puts the columns together. `None` if there is no room.
pub fn joined(
    SubjectColumn { names, rows: subjects, mut room }: SubjectColumn,
    predicates: Vec<NamedNode>,
    objects: Vec<ObjectColumn>,
    may_repeat: bool,
) -> Result<Option<Extract>, GraphError> {
    if objects.iter().map(|column| column.rows.len()).sum::<usize>() != subjects.len() {
        return Err(misbehaved("gave two scans of one state different rows"));
    }
    if !room.grow(subjects.len() * BYTES_PER_ROW) {
        return Ok(None);
    }
    let mut terms = Terms { nodes: names, predicates, values: Vec::new(), room: vec![room] };
    let mut columns = Vec::new();
    for ObjectColumn { values, rows, room } in objects {
        terms.values.push(values);
        terms.room.push(room);
        columns.push(rows);
    }
    let edges = (0..).zip(&columns).flat_map(|(predicate, rows)| {
        rows.iter().map(move |value| Outgoing { predicate, list: predicate, value: *value })
    });
    Ok(Some(Extract::new(terms, subjects.iter().copied().zip(edges), may_repeat)))
}
