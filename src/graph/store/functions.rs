//! The functions and aggregates of `cursor.rq`, through which it tells us of rows whose terms stay encoded.

use super::cursor::name;
use super::scan_memory::Reservation;
use oxigraph::model::{Literal, NamedNode, Term};
use oxigraph::sparql::{AggregateFunctionAccumulator, SparqlEvaluator};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// About what the evaluator holds for each group of a `GROUP BY`.
pub const BYTES_PER_GROUP: usize = 320;
const GROUPS_PER_RESERVATION: usize = 64;

/// What the functions have seen of the request under way. One thread uses it; the evaluator wants it `Sync` anyway.
#[derive(Default)]
pub struct Tally {
    rows: AtomicUsize,
    limit: AtomicUsize,
    notes: Mutex<Notes>,
}

#[derive(Default)]
pub struct Notes {
    pub predicates: Vec<NamedNode>,
    /// The value of `:list` is a position here.
    pub lists: Vec<Vec<Term>>,
    /// By row: the `:number` of its group.
    pub group_of_row: Vec<u32>,
    pub groups: usize,
    /// If it cannot cover the groups, the limit counts as passed.
    pub room_for_groups: Option<Reservation>,
}

impl Tally {
    pub fn restart(&self, limit: usize) {
        self.rows.store(0, Ordering::Relaxed);
        self.limit.store(limit, Ordering::Relaxed);
    }

    /// How often `:is_past_limit` has been called.
    pub fn rows(&self) -> usize {
        self.rows.load(Ordering::Relaxed)
    }

    pub fn is_past_limit(&self) -> bool {
        self.rows() > self.limit.load(Ordering::Relaxed)
    }

    pub fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take_notes(&self) -> Notes {
        std::mem::take(&mut self.notes())
    }

    pub fn add_functions(self: &Arc<Self>, evaluator: SparqlEvaluator) -> SparqlEvaluator {
        let [counting, noting, listing, numbering] = [(); 4].map(|()| Arc::clone(self));
        evaluator
            .with_custom_function(name("is_past_limit"), move |_| counting.count_row())
            .with_custom_function(name("note_predicate"), move |arguments| noting.note_predicate(arguments))
            .with_custom_aggregate_function(name("list"), move || {
                Box::new(List { tally: Arc::clone(&listing), terms: Vec::new() })
            })
            .with_custom_aggregate_function(name("number"), move || {
                Box::new(Number { number: numbering.new_group(), tally: Arc::clone(&numbering) })
            })
    }

    /// No value stands for false, since making one would cost more than the rest of the call.
    fn count_row(&self) -> Option<Term> {
        self.rows.store(self.rows() + 1, Ordering::Relaxed);
        if self.is_past_limit() { Some(Literal::from(true).into()) } else { None }
    }

    fn note_predicate(&self, arguments: &[Term]) -> Option<Term> {
        let [Term::NamedNode(predicate)] = arguments else { return None };
        self.notes().predicates.push(predicate.clone());
        Some(Literal::from(true).into())
    }

    fn new_group(&self) -> u32 {
        let notes = &mut *self.notes();
        if notes.groups.is_multiple_of(GROUPS_PER_RESERVATION)
            && let Some(room) = &mut notes.room_for_groups
            && !room.grow(GROUPS_PER_RESERVATION * BYTES_PER_GROUP)
        {
            self.limit.store(0, Ordering::Relaxed);
        }
        notes.groups += 1;
        notes.groups as u32 - 1
    }
}

/// A short string is the cheapest term to encode and decode.
pub fn as_term(number: usize) -> Term {
    Literal::new_simple_literal(number.to_string()).into()
}

pub fn as_number(term: Option<&Term>) -> Option<usize> {
    let Some(Term::Literal(literal)) = term else { return None };
    literal.value().parse().ok()
}

struct List {
    tally: Arc<Tally>,
    terms: Vec<Term>,
}

impl AggregateFunctionAccumulator for List {
    fn accumulate(&mut self, term: Term) {
        self.terms.push(term);
    }

    fn finish(&mut self) -> Option<Term> {
        let lists = &mut self.tally.notes().lists;
        lists.push(std::mem::take(&mut self.terms));
        Some(as_term(lists.len() - 1))
    }
}

struct Number {
    tally: Arc<Tally>,
    number: u32,
}

impl AggregateFunctionAccumulator for Number {
    fn accumulate(&mut self, _: Term) {
        self.tally.notes().group_of_row.push(self.number);
    }

    fn finish(&mut self) -> Option<Term> {
        Some(as_term(self.number as usize))
    }
}
