//! One pass of a sweep over all triples, as the functions of its query see it.
//!
//! Oxigraph cannot start a scan in the middle. So where several threads share a pass, each goes through all the triples,
//! which is cheap, and works on the stripes of rows that it is the first to reach.

use super::cursor::{misbehaved, name, undecodable};
use super::extract::BYTES_PER_ROW;
use super::functions::{BYTES_PER_GROUP, as_number, as_term, take_flag};
use super::scan_memory::Reservation;
use crate::graph::{GraphError, TermList};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term, TermRef};
use oxigraph::sparql::{
    AggregateFunctionAccumulator, BoundPreparedSparqlQuery, CancellationToken, QueryResults, QuerySolutionIter,
    SparqlEvaluator,
};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub const STRIPE: usize = 4096;
const RESERVATION_STEP: usize = 16 << 10;
/// The position of the empty string among a pass's values.
const EMPTY: u32 = 0;

/// The rows that some passes share out.
#[derive(Clone)]
pub struct Stripes {
    taken: Arc<AtomicUsize>,
    of_sweep: Arc<Progress>,
}

struct Progress {
    most_rows: usize,
    cancellation: Option<CancellationToken>,
    /// Known once any pass has seen them all.
    rows: AtomicUsize,
    has_given_up: AtomicBool,
}

impl Stripes {
    pub fn new(most_rows: usize, cancellation: Option<CancellationToken>) -> Self {
        let progress = Progress { most_rows, cancellation, rows: 0.into(), has_given_up: false.into() };
        Self { taken: Arc::default(), of_sweep: Arc::new(progress) }
    }

    /// The same rows once more.
    pub fn another(&self) -> Self {
        Self { taken: Arc::default(), of_sweep: Arc::clone(&self.of_sweep) }
    }
}

pub struct Pass {
    stripes: Stripes,
    rows_seen: AtomicUsize,
    is_in_own_stripe: AtomicBool,
    has_new_group: AtomicBool,
    found: Mutex<Found>,
}

struct Found {
    so_far: Passed,
    /// For what the evaluator holds.
    room_for_groups: Reservation,
}

pub struct Passed {
    /// The stripes that `rows` are from.
    pub stripes: Vec<usize>,
    pub rows: Vec<Row>,
    /// In the order of their first rows.
    pub groups: Vec<Group>,
    keys: TermList,
    pub values: TermList,
    pub room: Reservation,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub group: u32,
    /// What the aggregate was given.
    pub value: u32,
}

/// Its first term in `keys`, and its second in `values` if it has one.
#[derive(Clone, Copy, Default)]
pub struct Group {
    key: u32,
    pub value: Option<u32>,
}

impl Passed {
    fn new(room: Reservation) -> Self {
        let mut values = TermList::default();
        values.push(Literal::from("").as_ref().into());
        Self { stripes: Vec::new(), rows: Vec::new(), groups: Vec::new(), keys: TermList::default(), values, room }
    }

    pub fn key(&self, group: Group) -> TermRef<'_> {
        self.keys.get(group.key as usize)
    }

    fn add_value(&mut self, value: &Term) -> u32 {
        self.values.push(value.as_ref());
        self.values.len() as u32 - 1
    }

    /// The keys count twice, since they will be interned.
    fn has_room(&mut self) -> bool {
        let bytes = 2 * self.keys.allocated_bytes() + self.values.allocated_bytes() + self.rows.len() * BYTES_PER_ROW;
        self.room.cover(bytes, RESERVATION_STEP)
    }
}

impl Pass {
    pub fn new(stripes: Stripes, room: Reservation) -> Self {
        let found = Found { room_for_groups: room.another(), so_far: Passed::new(room) };
        Self {
            stripes,
            rows_seen: 0.into(),
            is_in_own_stripe: false.into(),
            has_new_group: false.into(),
            found: Mutex::new(found),
        }
    }

    fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether there are too many rows, there is no room, or the work was cancelled. No pass then takes another row.
    pub fn has_given_up(&self) -> bool {
        self.stripes.of_sweep.has_given_up.load(Relaxed)
    }

    fn give_up_unless(&self, may_go_on: bool) {
        if !may_go_on {
            self.stripes.of_sweep.has_given_up.store(true, Relaxed);
        }
    }

    /// A pass that joins when two thirds of the rows are gone would only catch up with the others at the end.
    pub fn is_worth_starting(&self) -> bool {
        let (taken, rows) = (self.stripes.taken.load(Relaxed), self.stripes.of_sweep.rows.load(Relaxed));
        !self.has_given_up() && (taken == 0 || rows == 0 || 3 * taken * STRIPE < 2 * rows)
    }

    /// For a query whose aggregate is given each group's one term at its first row, and otherwise the empty string.
    pub fn read_first_rows(&self, query: BoundPreparedSparqlQuery<'_>) -> Result<Passed, GraphError> {
        solutions(query)?.next().transpose()?;
        self.stripes.of_sweep.rows.store(self.rows_seen.load(Relaxed), Relaxed);
        let mut passed = self.take_passed();
        if passed.values.len() != passed.groups.len() + 1 && !self.has_given_up() {
            return Err(undecodable());
        }
        passed.keys = std::mem::take(&mut passed.values);
        for (key, group) in (EMPTY + 1..).zip(&mut passed.groups) {
            group.key = key;
        }
        self.give_up_unless(passed.has_room());
        Ok(passed)
    }

    /// For a query that gives each group with its `:number` and its terms.
    pub fn read_groups(&self, query: BoundPreparedSparqlQuery<'_>) -> Result<Passed, GraphError> {
        let mut groups_given = 0;
        for solution in solutions(query)? {
            let solution = solution?;
            self.stripes.of_sweep.rows.store(self.rows_seen.load(Relaxed), Relaxed);
            if self.has_given_up() {
                break;
            }
            // The aggregate has no value if one of its terms could not be decoded.
            let (Some(number), Some(key)) = (as_number(solution.get(0)), solution.get(1)) else {
                return Err(undecodable());
            };
            let passed = &mut self.found().so_far;
            passed.keys.push(key.as_ref());
            let value = solution.get(2).map(|value| passed.add_value(value));
            passed.groups[number] = Group { key: passed.keys.len() as u32 - 1, value };
            self.give_up_unless(passed.has_room());
            groups_given += 1;
        }
        let passed = self.take_passed();
        if groups_given != passed.groups.len() && !self.has_given_up() {
            return Err(misbehaved("did not give each group once"));
        }
        Ok(passed)
    }

    fn take_passed(&self) -> Passed {
        let found = &mut *self.found();
        found.room_for_groups = found.room_for_groups.another();
        std::mem::replace(&mut found.so_far, Passed::new(found.room_for_groups.another()))
    }

    pub fn add_functions(self: &Arc<Self>, evaluator: SparqlEvaluator) -> SparqlEvaluator {
        let [counting, asking, numbering] = [(); 3].map(|()| Arc::clone(self));
        evaluator
            .with_custom_function(name("is_in_own_stripe"), move |_| counting.count_row())
            .with_custom_function(name("is_new_group"), move |_| take_flag(&asking.has_new_group))
            .with_custom_aggregate_function(name("number"), move || {
                Box::new(Number { number: numbering.new_group(), pass: Arc::clone(&numbering) })
            })
    }

    /// No value stands for true, and the empty string for false, since neither costs anything to make.
    fn count_row(&self) -> Option<Term> {
        let (row, sweep) = (self.rows_seen.load(Relaxed), &self.stripes.of_sweep);
        self.rows_seen.store(row + 1, Relaxed);
        self.give_up_unless(row < sweep.most_rows);
        if row.is_multiple_of(STRIPE) {
            self.give_up_unless(!sweep.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled));
            let stripe = row / STRIPE;
            let is_first = self.stripes.taken.fetch_max(stripe + 1, Relaxed) <= stripe;
            self.is_in_own_stripe.store(is_first, Relaxed);
            if is_first {
                self.found().so_far.stripes.push(stripe);
            }
        }
        if self.is_in_own_stripe.load(Relaxed) && !self.has_given_up() { None } else { Some(Literal::from("").into()) }
    }

    fn new_group(&self) -> u32 {
        self.has_new_group.store(true, Relaxed);
        let Found { so_far, room_for_groups } = &mut *self.found();
        so_far.groups.push(Group::default());
        self.give_up_unless(room_for_groups.cover(so_far.groups.len() * BYTES_PER_GROUP, RESERVATION_STEP));
        so_far.groups.len() as u32 - 1
    }
}

fn solutions(query: BoundPreparedSparqlQuery<'_>) -> Result<QuerySolutionIter<'_>, GraphError> {
    match query.execute()? {
        QueryResults::Solutions(solutions) => Ok(solutions),
        _ => Err(misbehaved("gave no solutions")),
    }
}

struct Number {
    pass: Arc<Pass>,
    number: u32,
}

impl AggregateFunctionAccumulator for Number {
    fn accumulate(&mut self, value: Term) {
        let passed = &mut self.pass.found().so_far;
        let is_empty =
            matches!(&value, Term::Literal(literal) if literal.value().is_empty() && literal.datatype() == xsd::STRING);
        let value = if is_empty { EMPTY } else { passed.add_value(&value) };
        passed.rows.push(Row { group: self.number, value });
        self.pass.give_up_unless(passed.has_room());
    }

    fn finish(&mut self) -> Option<Term> {
        Some(as_term(self.number as usize))
    }
}
