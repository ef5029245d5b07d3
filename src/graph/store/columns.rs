//! Reads the columns of one [task](super::plan): with a query of its own, or through a cursor.
//!
//! For `:a :p :x . :b :p :x . :a :p :y`, the terms are `[:x, :y, :a, :b]`, the objects `[0, 0, 1]` and the subjects
//! `[2, 3, 2]`. Both columns have the store's order, so a row means the same in each, whichever task has read it.

use super::cursor::{Cursor, misbehaved, solutions, undecodable};
use super::functions::{Notes, Tally, as_term};
use super::plan::{Column, End, Task, Wanted};
use super::prepared;
use super::queries::{aggregated, call, choice, filtered, is_first_row, limited, or_else};
use super::reader::State;
use super::requests::{feed, places_in};
use super::scan_memory::Reservation;
use super::scans::ScanSettings;
use crate::graph::{GraphError, GraphScope, Interner, TermList};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::Literal;
use oxigraph::sparql::{BoundPreparedSparqlQuery, SparqlEvaluator};
use spargebra::algebra::{Expression, GraphPattern};
use std::sync::Arc;

/// What a task has read.
pub struct Columns {
    pub terms: ColumnTerms,
    /// The rows are positions in `terms`.
    pub rows: Vec<(Column, Vec<u32>)>,
    pub room: Reservation,
}

pub enum ColumnTerms {
    Numbered(Interner),
    /// One for each row.
    Plain(TermList),
}

/// A task with a query of its own, which is leaner than a cursor's, and stops where a predicate proves too large.
pub struct OwnQuery<'a> {
    query: BoundPreparedSparqlQuery<'a>,
    tally: Arc<Tally>,
}

impl<'a> OwnQuery<'a> {
    /// `None` if a commit has overtaken the state.
    pub fn bind(state: &State<'a>, scope: &GraphScope, task: &Task, wanted: &[Wanted]) -> Option<Self> {
        let tally = Arc::<Tally>::default();
        let evaluator = tally.add_functions(SparqlEvaluator::new().without_optimizations());
        let query = algebra::select(pattern(task, wanted)?);
        Some(Self { query: state.bind_exactly(prepared(evaluator, query, scope.as_dataset()))?, tally })
    }

    /// `None` if there is no room, or the work is cancelled.
    pub fn read(self, task: &Task, settings: &ScanSettings) -> Result<Option<Columns>, GraphError> {
        self.tally.restart(u32::MAX as usize);
        noted(&self.tally, task, settings, || Ok(solutions(self.query)?.next().transpose().map(drop)?))
    }
}

/// The counterpart of the branches `:numbered` and `:all_objects` of `cursor.rq`.
fn pattern(task: &Task, wanted: &[Wanted]) -> Option<GraphPattern> {
    let (term, other) = (variable("term"), variable("other"));
    let mut branches = Vec::new();
    for (number, column) in task.columns().into_iter().enumerate() {
        let Wanted { predicate, most, .. } = &wanted[column.predicate];
        let triples = match column.end {
            End::Subjects => algebra::triple(term.clone(), predicate.clone(), other.clone()),
            End::Objects => algebra::triple(other.clone(), predicate.clone(), term.clone()),
        };
        let beginning = call("begin_column", [Literal::from(number.to_string()).into()]);
        branches.push(algebra::lateral(filtered(GraphPattern::default(), beginning), limited(triples, most + 1)));
    }
    let rows = algebra::union(branches)?;
    let unless = |test: Expression| Expression::Not(Box::new(test));
    let is_past_limit = call("is_past_limit", []);
    let pattern = if let Task::Plain(_) = task {
        let noting = call("note_term", [term.clone().into()]);
        filtered(rows, unless(or_else(Expression::Coalesce(vec![is_past_limit, noting]), true)))
    } else {
        let value = choice(is_first_row(), term.clone(), Literal::from(""));
        aggregated(filtered(rows, unless(or_else(is_past_limit, false))), vec![term.clone()], "number", value)
    };
    Some(algebra::project(pattern, [term, other]))
}

impl Cursor<'_> {
    /// As [`OwnQuery::read`]. It reads to the end, so the predicates must have been counted.
    pub fn columns(
        &mut self,
        scope: &GraphScope,
        task: &Task,
        wanted: &[Wanted],
        settings: &ScanSettings,
    ) -> Result<Option<Columns>, GraphError> {
        let mut quads = Vec::new();
        for (number, column) in task.columns().into_iter().enumerate() {
            let triple = [None, Some(wanted[column.predicate].predicate.as_ref().into()), None];
            for mut row in feed(&triple, &places_in(scope)) {
                row.extend([Some(as_term(number)), Some(Literal::from(column.end == End::Subjects).into())]);
                quads.push(row);
            }
        }
        let request = if let Task::Plain(_) = task { "all_objects" } else { "numbered" };
        let tally = Arc::clone(&self.tally);
        noted(&tally, task, settings, || self.ask([(request, quads)], u32::MAX as usize, |_| Ok(())))
    }
}

/// What the tally notes while `query` runs.
fn noted(
    tally: &Tally,
    task: &Task,
    settings: &ScanSettings,
    query: impl FnOnce() -> Result<(), GraphError>,
) -> Result<Option<Columns>, GraphError> {
    let wanted = task.columns();
    *tally.notes() = Notes::for_columns(wanted.len(), settings);
    let outcome = query();
    let Notes { terms, mut columns, groups, .. } = tally.take_notes();
    outcome?;
    if tally.is_past_limit() {
        return Ok(None);
    }
    // The evaluator passes over a row whose term it cannot decode.
    if columns.iter().map(Vec::len).sum::<usize>() != tally.rows() {
        return Err(undecodable());
    }
    if terms.len() < groups {
        return Err(misbehaved("did not give the term of each group"));
    }
    let is_plain = matches!(task, Task::Plain(_));
    let mut room = settings.memory.reservation();
    // An interner's entries are larger than a list's.
    let of_terms = if is_plain { terms.bytes() } else { 2 * terms.bytes() };
    if !room.grow(of_terms + tally.rows() * size_of::<u32>()) {
        return Ok(None);
    }
    let terms =
        if is_plain { ColumnTerms::Plain(terms) } else { ColumnTerms::Numbered(interned(&terms, &mut columns)) };
    Ok(Some(Columns { terms, rows: wanted.into_iter().zip(columns).collect(), room }))
}

/// The rows get the terms' new positions.
fn interned(terms: &TermList, columns: &mut [Vec<u32>]) -> Interner {
    let mut interner = Interner::default();
    interner.reserve(terms.len());
    let ids: Vec<u32> = (0..terms.len()).map(|position| interner.intern(terms.get(position)).index() as u32).collect();
    // Unless two of the store's terms read the same, the positions stay as they are.
    if interner.len() < terms.len() {
        for row in columns.iter_mut().flatten() {
            *row = ids[*row as usize];
        }
    }
    interner
}
