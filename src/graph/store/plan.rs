//! Shares the columns of some predicates out among tasks.
//!
//! A predicate has two columns, its subjects and its objects. A task numbers the terms of its columns in one table, and
//! so decodes each once, which is the dearest step of a scan. The columns that hold the same nodes therefore belong in
//! one task. With `:reportedBy`, leading from issues to users, and `:name`, one task gets the objects of `:reportedBy`
//! and the subjects of `:name`. The first triple of each predicate is taken to show which those are.

use super::cursor::Cursor;
use crate::graph::{GraphError, GraphScope};
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Term};
use petgraph::unionfind::UnionFind;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// No more edges of a node are read to tell what kind it is.
const EDGES_OF_AN_EXAMPLE: usize = 64;

/// A predicate to scan.
pub struct Wanted {
    pub predicate: NamedNode,
    /// About how many triples it has.
    pub rows: usize,
    /// With more, it is not scanned after all.
    pub most: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    /// These go first: the store has them in order, and its terms are read faster in that order.
    Objects,
    Subjects,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Column {
    pub end: End,
    /// A position among the wanted.
    pub predicate: usize,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Task {
    Numbered(Vec<Column>),
    /// The objects of a predicate, where too few repeat to pay for numbering them.
    Plain(usize),
}

impl Task {
    pub fn columns(&self) -> Vec<Column> {
        match self {
            Self::Numbered(columns) => columns.clone(),
            Self::Plain(predicate) => vec![Column { end: End::Objects, predicate: *predicate }],
        }
    }
}

/// The longest comes first.
pub fn tasks(
    cursor: &mut Cursor<'_>,
    scope: &GraphScope,
    wanted: &[Wanted],
    threads: usize,
) -> Result<Vec<Task>, GraphError> {
    let positions: HashMap<&NamedNode, usize> = wanted.iter().map(|wanted| &wanted.predicate).zip(0..).collect();
    let wanted_predicates_of = |cursor: &mut Cursor<'_>, node: &Term| -> Result<Vec<usize>, GraphError> {
        let found = cursor.predicates(scope, Some(node.as_ref()), EDGES_OF_AN_EXAMPLE)?;
        Ok(found.predicates.iter().filter_map(|predicate| positions.get(predicate).copied()).collect())
    };
    // Of predicates that have the same subjects.
    let mut kinds = UnionFind::new(wanted.len());
    // Each with one predicate of its nodes' kind.
    let mut of_a_kind: Vec<(Column, usize)> = Vec::new();
    let mut tasks = Vec::new();
    for (predicate, wanted) in wanted.iter().enumerate() {
        let sample = cursor.first_edges(scope, wanted.predicate.as_ref())?;
        let mut of_object = Vec::new();
        if let Some((subject, object)) = sample.first() {
            for other in wanted_predicates_of(cursor, subject)? {
                kinds.union(predicate, other);
            }
            // Most blank nodes need no decoding.
            if object.is_named_node() {
                of_object = wanted_predicates_of(cursor, object)?;
            }
        }
        of_a_kind.push((Column { end: End::Subjects, predicate }, predicate));
        let objects = Column { end: End::Objects, predicate };
        match of_object.first() {
            Some(other) => of_a_kind.push((objects, *other)),
            None if sample.do_objects_repeat() => tasks.push(Task::Numbered(vec![objects])),
            None => tasks.push(Task::Plain(predicate)),
        }
    }
    let mut by_kind: BTreeMap<usize, Vec<Column>> = BTreeMap::new();
    for (column, predicate) in of_a_kind {
        by_kind.entry(kinds.find_mut(predicate)).or_default().push(column);
    }
    let share = wanted.iter().map(|wanted| 2 * wanted.rows).sum::<usize>().div_ceil(threads);
    for columns in by_kind.into_values() {
        tasks.extend(cut_to_size(columns, wanted, share).into_iter().map(Task::Numbered));
    }
    tasks.sort_by_cached_key(|task| Reverse(rows(&task.columns(), wanted)));
    Ok(tasks)
}

fn rows(columns: &[Column], wanted: &[Wanted]) -> usize {
    columns.iter().map(|column| wanted[column.predicate].rows).sum()
}

/// Each piece decodes its nodes again. So a task may be a third more than one thread's share before it is cut.
fn cut_to_size(mut columns: Vec<Column>, wanted: &[Wanted], share: usize) -> Vec<Vec<Column>> {
    columns.sort_unstable();
    let total = rows(&columns, wanted);
    let size = total / total.div_ceil((share + share / 3).max(1)).max(1);
    let (mut pieces, mut piece, mut filled) = (Vec::new(), Vec::new(), 0);
    for column in columns {
        let more = wanted[column.predicate].rows;
        if filled > 0 && filled + more / 2 > size {
            pieces.push(std::mem::take(&mut piece));
            filled = 0;
        }
        piece.push(column);
        filled += more;
    }
    pieces.push(piece);
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::store::cursor::Unopened;
    use oxigraph::io::RdfFormat;
    use oxigraph::store::Store;

    /// Each task as its columns: `by>` for the objects of `:by`, and `<by` for its subjects.
    fn planned(threads: usize) -> Vec<String> {
        let triples = (0..50).map(|at| format!(":i{at} :by :u{at} ; :state 0 . :u{at} :name 'u{at}' ; :age {at} ."));
        let store = Store::new().unwrap();
        store.load_from_slice(RdfFormat::Turtle, &format!("PREFIX : <x:> {}", triples.collect::<String>())).unwrap();
        let names = ["by", "state", "name", "age"];
        let wanted =
            names.map(|name| Wanted { predicate: NamedNode::new(format!("x:{name}")).unwrap(), rows: 50, most: 50 });
        let mut cursor = Unopened::new(|query| query.on_store(&store)).open().unwrap();
        let show = |column: &Column| match column.end {
            End::Objects => format!("{}>", names[column.predicate]),
            End::Subjects => format!("<{}", names[column.predicate]),
        };
        let tasks = tasks(&mut cursor, &GraphScope::Default, &wanted, threads).unwrap();
        let shown = tasks.iter().map(|task| match task {
            Task::Numbered(columns) => columns.iter().map(show).collect::<Vec<_>>().join(" "),
            Task::Plain(predicate) => format!("plain {}", names[*predicate]),
        });
        shown.collect()
    }

    #[test]
    fn the_columns_that_hold_the_same_nodes_are_numbered_together() {
        assert_eq!(planned(2), ["by> <name <age", "<by <state", "state>", "plain name", "plain age"]);
    }

    #[test]
    fn many_threads_get_a_column_each() {
        assert_eq!(planned(16).len(), 8);
    }
}
