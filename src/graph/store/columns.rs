//! Scans the subjects and the objects of a predicate apart, so that two threads can, and so that a term that is in
//! many quads is decoded once.
//!
//! For `:a :p :x . :b :p :x . :a :p :y`, the subjects are `[:a, :b]` with the rows `[0, 1, 0]`, and the objects are
//! `[:x, :y]` with the rows `[0, 0, 1]`. Both scans have the store's order, so a row means the same in each.

use super::cursor::{Cursor, Feed, misbehaved};
use super::extract::{BYTES_PER_ROW, Extract, Outgoing, Terms};
use super::functions::as_number;
use super::requests::{feed, places_in};
use super::scan_memory::Reservation;
use crate::graph::{GraphError, GraphScope, Interner, TermId, TermList};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, NamedNodeRef, TermRef};
use std::sync::Arc;

/// How many objects `cursor.rq` gives for a first impression.
const SAMPLE: usize = 256;
/// Memory is reserved in steps of this size.
const RESERVATION_STEP: usize = 4 << 10;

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

impl ObjectColumn {
    /// Numbering an object costs about half of decoding it, so it takes this many repeats to pay.
    fn repeats(&self) -> bool {
        let distinct: HashSet<TermRef<'_>> = (0..self.values.len()).map(|position| self.values.get(position)).collect();
        10 * distinct.len() <= 6 * self.values.len()
    }

    /// The value's position, or `None` if there is no room for it.
    fn add(&mut self, value: TermRef<'_>) -> Option<u32> {
        if !self.room.cover(self.values.bytes(), RESERVATION_STEP) {
            return None;
        }
        self.values.push(value);
        u32::try_from(self.values.len() - 1).ok()
    }
}

impl Cursor<'_> {
    /// Whether the first objects of a predicate are worth numbering.
    pub fn objects_repeat(
        &mut self,
        scope: &GraphScope,
        predicate: NamedNodeRef<'_>,
        room: Reservation,
    ) -> Result<bool, GraphError> {
        let quads = feed(&[None, Some(predicate.into()), None], &places_in(scope));
        Ok(self.each_object(("first_objects", quads), room)?.is_some_and(|sample| sample.repeats()))
    }

    /// `None` if there is no room for them.
    pub fn objects(
        &mut self,
        scope: &GraphScope,
        predicate: NamedNodeRef<'_>,
        room: Reservation,
    ) -> Result<Option<ObjectColumn>, GraphError> {
        let quads = feed(&[None, Some(predicate.into()), None], &places_in(scope));
        let Some(sample) = self.each_object(("first_objects", quads.clone()), room.another())? else { return Ok(None) };
        if sample.rows.len() < SAMPLE {
            return Ok(Some(sample));
        }
        if !sample.repeats() {
            return self.each_object(("all_objects", quads), room);
        }
        let mut column = ObjectColumn { values: TermList::default(), rows: Vec::new(), room: room.another() };
        let rows = self.numbered(("numbered_objects", quads), room, |value, _| column.add(value))?;
        Ok(rows.map(|rows| ObjectColumn { rows, ..column }))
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
        let mut names = Interner::default();
        let rows = self.numbered(("numbered_subjects", quads), room.another(), |subject, subjects| {
            if names.len() == 0 {
                names.reserve(subjects);
            }
            if room.cover(names.bytes(), RESERVATION_STEP) { Some(names.intern(subject)) } else { None }
        })?;
        Ok(rows.map(|rows| SubjectColumn { names, rows, room }))
    }

    fn each_object(
        &mut self,
        request: (&'static str, Feed),
        room: Reservation,
    ) -> Result<Option<ObjectColumn>, GraphError> {
        let mut column = Some(ObjectColumn { values: TermList::default(), rows: Vec::new(), room });
        self.ask([request], usize::MAX, |row| {
            let value = row[0].as_ref().ok_or_else(|| misbehaved("gave no object"))?;
            if let Some(so_far) = &mut column {
                match so_far.add(value.as_ref()) {
                    Some(position) => so_far.rows.push(position),
                    None => column = None,
                }
            }
            Ok(())
        })?;
        Ok(column)
    }

    /// By row, the id that `add` gave its term. That is also told how many terms there are, and gives `None` if it has
    /// no room. `room` is for what the evaluator holds meanwhile.
    fn numbered<T: Copy + Default>(
        &mut self,
        request: (&'static str, Feed),
        room: Reservation,
        mut add: impl FnMut(TermRef<'_>, usize) -> Option<T>,
    ) -> Result<Option<Vec<T>>, GraphError> {
        let tally = Arc::clone(&self.tally);
        tally.notes().room_for_groups = Some(room);
        let (mut id_of_group, mut groups_given, mut has_room) = (Vec::new(), 0, true);
        let outcome = self.ask([request], u32::MAX as usize, |row| {
            if id_of_group.is_empty() {
                id_of_group.resize(tally.notes().groups, T::default());
            }
            let groups = id_of_group.len();
            let (Some(term), Some(id)) = (&row[0], as_number(row[1].as_ref()).and_then(|at| id_of_group.get_mut(at)))
            else {
                return Err(misbehaved("gave a term no number"));
            };
            groups_given += 1;
            match add(term.as_ref(), groups) {
                Some(added) => *id = added,
                None => has_room = false,
            }
            Ok(())
        });
        let notes = tally.take_notes();
        outcome?;
        if !has_room || tally.is_past_limit() {
            return Ok(None);
        }
        if groups_given != notes.groups || notes.group_of_row.len() != tally.rows() {
            return Err(misbehaved("did not number each row once"));
        }
        Ok(Some(notes.group_of_row.into_iter().map(|group| id_of_group[group as usize]).collect()))
    }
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
    let mut terms = Terms { subjects: names, predicates, values: Vec::new(), _room: vec![room] };
    let mut columns = Vec::new();
    for ObjectColumn { values, rows, room } in objects {
        terms.values.push(values);
        terms._room.push(room);
        columns.push(rows);
    }
    let edges = (0..).zip(&columns).flat_map(|(predicate, rows)| {
        rows.iter().map(move |value| Outgoing { predicate, list: predicate, value: *value })
    });
    Ok(Some(Extract::new(terms, subjects.iter().copied().zip(edges), may_repeat)))
}
