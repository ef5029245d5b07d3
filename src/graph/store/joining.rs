//! Puts the columns of a scan together again, as triples.

use super::columns::{ColumnTerms, Columns};
use super::cursor::misbehaved;
use super::extract::{BYTES_PER_ROW, Extract, NODES, Outgoing, Terms};
use super::plan::{End, Wanted};
use super::scan_memory::Reservation;
use crate::graph::{GraphError, TermId};

/// The two columns of one predicate, as far as there was room for them.
#[derive(Clone, Default)]
struct Halves {
    subjects: Option<Vec<u32>>,
    /// With the list that the objects are in.
    objects: Option<(u32, Vec<u32>)>,
}

/// A predicate is left out if it has proved too large, or there is no room for it.
pub fn joined(
    wanted: &[Wanted],
    read: Vec<Columns>,
    mut room: Reservation,
    may_repeat: bool,
) -> Result<Extract, GraphError> {
    let (mut terms, mut halves) = (Terms::default(), vec![Halves::default(); wanted.len()]);
    for Columns { terms: own_terms, mut rows, room } in read {
        terms.room.push(room);
        let mut list = NODES;
        match own_terms {
            ColumnTerms::Plain(values) => {
                list = terms.values.len() as u32;
                terms.values.push(values);
            }
            ColumnTerms::Numbered(nodes) if terms.nodes.len() == 0 => terms.nodes = nodes,
            ColumnTerms::Numbered(nodes) => {
                let ids = terms.nodes.absorb(&nodes);
                for row in rows.iter_mut().flat_map(|(_, rows)| rows) {
                    *row = ids[*row as usize].index() as u32;
                }
            }
        }
        for (column, rows) in rows {
            match column.end {
                End::Subjects => halves[column.predicate].subjects = Some(rows),
                End::Objects => halves[column.predicate].objects = Some((list, rows)),
            }
        }
    }
    // An extract numbers its rows in 32 bits.
    let (mut whole, mut rows_left) = (Vec::new(), u32::MAX as usize);
    for (wanted, halves) in wanted.iter().zip(halves) {
        let (Some(subjects), Some((list, objects))) = (halves.subjects, halves.objects) else { continue };
        if subjects.len() != objects.len() {
            return Err(misbehaved("gave two scans of one state different rows"));
        }
        if subjects.len() <= wanted.most.min(rows_left) && room.grow(subjects.len() * BYTES_PER_ROW) {
            rows_left -= subjects.len();
            terms.predicates.push(wanted.predicate.clone());
            whole.push((subjects, list, objects));
        }
    }
    terms.room.push(room);
    let rows = (0..).zip(&whole).flat_map(|(predicate, (subjects, list, objects))| {
        let edges = objects.iter().map(move |value| Outgoing { predicate, list: *list, value: *value });
        subjects.iter().map(|subject| TermId::new(*subject as usize)).zip(edges)
    });
    Ok(Extract::new(terms, rows, may_repeat))
}
