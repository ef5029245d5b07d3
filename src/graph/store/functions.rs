//! The functions and aggregates through which a cursor, or the query of a column, tells us of rows whose terms stay
//! encoded.

use super::cursor::name;
use super::scan_memory::Reservation;
use super::scans::ScanSettings;
use crate::graph::TermList;
use oxigraph::model::{Literal, NamedNode, Term};
use oxigraph::sparql::{AggregateFunctionAccumulator, CancellationToken, SparqlEvaluator};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// About what the evaluator holds for each group of a `GROUP BY`.
pub const BYTES_PER_GROUP: usize = 320;
pub const RESERVATION_STEP: usize = 16 << 10;

/// What the functions have seen of the request under way. One thread uses it; the evaluator wants it `Sync` anyway.
#[derive(Default)]
pub struct Tally {
    rows: AtomicUsize,
    limit: AtomicUsize,
    has_new_group: AtomicBool,
    notes: Mutex<Notes>,
}

#[derive(Default)]
pub struct Notes {
    pub predicates: Vec<NamedNode>,
    /// The value of `:list` is a position here.
    pub lists: Vec<Vec<Term>>,
    /// One for each group of `:number`, or for each call of `:note_term`.
    pub terms: TermList,
    /// By column and row: a position in `terms`.
    pub columns: Vec<Vec<u32>>,
    /// The one that is being read.
    column: usize,
    pub groups: usize,
    /// If it cannot cover the terms, the groups and the rows, the limit counts as passed.
    room: Option<Reservation>,
    /// Likewise once this is cancelled.
    cancellation: Option<CancellationToken>,
}

impl Notes {
    pub fn for_columns(columns: usize, settings: &ScanSettings) -> Self {
        Self {
            columns: vec![Vec::new(); columns],
            room: Some(settings.memory.reservation()),
            cancellation: settings.cancellation.clone(),
            ..Self::default()
        }
    }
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
        let [counting, noting, beginning, collecting, asking, listing, numbering] = [(); 7].map(|()| Arc::clone(self));
        evaluator
            .with_custom_function(name("is_past_limit"), move |_| counting.count_row())
            .with_custom_function(name("note_predicate"), move |arguments| noting.note_predicate(arguments))
            .with_custom_function(name("begin_column"), move |arguments| beginning.begin_column(arguments))
            .with_custom_function(name("note_term"), move |arguments| collecting.note_term(arguments))
            .with_custom_function(name("is_new_group"), move |_| take_flag(&asking.has_new_group))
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

    fn begin_column(&self, arguments: &[Term]) -> Option<Term> {
        self.notes().column = as_number(arguments.first())?;
        Some(Literal::from(true).into())
    }

    /// It has no value.
    fn note_term(&self, arguments: &[Term]) -> Option<Term> {
        let notes = &mut *self.notes();
        notes.terms.push(arguments.first()?.as_ref());
        self.add_row(notes, notes.terms.len() as u32 - 1);
        None
    }

    fn add_row(&self, notes: &mut Notes, term: u32) {
        notes.columns[notes.column].push(term);
        let bytes = notes.terms.allocated_bytes() + notes.groups * BYTES_PER_GROUP + self.rows() * size_of::<u32>();
        if notes.room.as_mut().is_some_and(|room| !room.cover(bytes, RESERVATION_STEP))
            || notes.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled)
        {
            self.limit.store(0, Ordering::Relaxed);
        }
    }

    fn new_group(&self) -> u32 {
        self.has_new_group.store(true, Ordering::Relaxed);
        let notes = &mut *self.notes();
        notes.groups += 1;
        notes.groups as u32 - 1
    }
}

/// True if the flag was set, which it then no longer is. Otherwise no value.
pub fn take_flag(flag: &AtomicBool) -> Option<Term> {
    if !flag.load(Ordering::Relaxed) {
        return None;
    }
    flag.store(false, Ordering::Relaxed);
    Some(Literal::from(true).into())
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
    fn accumulate(&mut self, term: Term) {
        let notes = &mut *self.tally.notes();
        // The query gives a term only if it has taken the flag since this group was made.
        if notes.terms.len() == self.number as usize && !self.tally.has_new_group.load(Ordering::Relaxed) {
            notes.terms.push(term.as_ref());
        }
        self.tally.add_row(notes, self.number);
    }

    fn finish(&mut self) -> Option<Term> {
        None
    }
}
