//! One pass of a sweep over all triples, as the functions of its query see it.
//!
//! A query can number one thing only, so a pass reads either the subjects of the rows or their edges. Oxigraph cannot
//! start a scan in the middle. So where several passes share a job, each goes through all the rows, which is cheap, and
//! works on the stripes that it is the first to reach.

use super::cursor::{name, solutions, undecodable};
use super::extract::BYTES_PER_ROW;
use super::functions::{BYTES_PER_GROUP, RESERVATION_STEP, take_flag};
use super::scan_memory::Reservation;
use crate::graph::{GraphError, Interner, TermId, TermList};
use oxigraph::model::{Literal, Term};
use oxigraph::sparql::{AggregateFunctionAccumulator, BoundPreparedSparqlQuery, CancellationToken, SparqlEvaluator};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub const STRIPE: usize = 4096;

/// What all passes of a sweep go by.
pub struct Limits {
    most_rows: usize,
    cancellation: Option<CancellationToken>,
    has_given_up: AtomicBool,
}

impl Limits {
    pub fn new(most_rows: usize, cancellation: Option<CancellationToken>) -> Self {
        Self { most_rows, cancellation, has_given_up: false.into() }
    }

    /// Whether there are too many rows, there is no room, or the work was cancelled. No pass then takes another row.
    pub fn are_passed(&self) -> bool {
        self.has_given_up.load(Relaxed)
    }

    fn give_up_unless(&self, may_go_on: bool) {
        if !may_go_on {
            self.has_given_up.store(true, Relaxed);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Half {
    Subjects,
    Edges,
}

/// One half of the rows, from some stripe on, for one or more passes to share.
#[derive(Clone)]
pub struct Job {
    pub half: Half,
    next_stripe: Arc<AtomicUsize>,
}

impl Job {
    pub fn new(half: Half, first_stripe: usize) -> Self {
        Self { half, next_stripe: Arc::new(first_stripe.into()) }
    }

    /// For a pass that has just reached this stripe. `None` if another has been there.
    fn take(&self, stripe: usize) -> Option<Share> {
        if self.next_stripe.fetch_max(stripe + 1, Relaxed) > stripe {
            return None;
        }
        Some(match self.half {
            Half::Subjects => Share::Subjects(Vec::new()),
            Half::Edges => Share::Edges(Vec::new()),
        })
    }
}

/// One half of the rows of a stripe.
pub enum Share {
    /// Each a predicate, and a position in the values.
    Edges(Vec<(TermId, u32)>),
    /// Positions in the subjects.
    Subjects(Vec<u32>),
}

pub struct Pass {
    job: Job,
    limits: Arc<Limits>,
    rows_seen: AtomicUsize,
    rows_taken: AtomicUsize,
    has_share: AtomicBool,
    has_new_group: AtomicBool,
    found: Mutex<Found>,
}

struct Found {
    so_far: Passed,
    rows: usize,
    groups: usize,
    /// For what the evaluator holds.
    room_for_groups: Reservation,
    /// That of the newest group, and whether the group has one object too.
    predicate: Option<(TermId, bool)>,
}

pub struct Passed {
    /// With the numbers of their stripes.
    pub shares: Vec<(usize, Share)>,
    pub subjects: TermList,
    pub predicates: Interner,
    pub values: TermList,
    pub room: Reservation,
}

impl Found {
    fn new(room: Reservation) -> Self {
        let room_for_groups = room.another();
        let (subjects, predicates, values) = Default::default();
        let so_far = Passed { shares: Vec::new(), subjects, predicates, values, room };
        Self { so_far, rows: 0, groups: 0, room_for_groups, predicate: None }
    }

    /// The subjects count twice, since they will be interned. A row's other half is some other share's.
    fn has_room(&mut self) -> bool {
        let Passed { subjects, values, room, .. } = &mut self.so_far;
        let bytes = 2 * subjects.allocated_bytes() + values.allocated_bytes() + self.rows * BYTES_PER_ROW / 2;
        room.cover(bytes, RESERVATION_STEP)
            && self.room_for_groups.cover(self.groups * BYTES_PER_GROUP, RESERVATION_STEP)
    }

    /// What a group stands for, by the term of its first row.
    fn first_row(&mut self, term: &Term) -> Meaning {
        self.groups += 1;
        match (self.so_far.shares.last(), self.predicate.take()) {
            (Some((_, Share::Subjects(_))), _) => Meaning::Subject(add(&mut self.so_far.subjects, term)),
            (_, Some((predicate, true))) => Meaning::Edge(predicate, add(&mut self.so_far.values, term)),
            (_, Some((predicate, false))) => Meaning::Predicate(predicate),
            (_, None) => Meaning::Unreadable,
        }
    }

    fn add_row(&mut self, meaning: Meaning, term: &Term) {
        let Passed { shares, values, .. } = &mut self.so_far;
        match (shares.last_mut(), meaning) {
            (Some((_, Share::Subjects(rows))), Meaning::Subject(subject)) => rows.push(subject),
            (Some((_, Share::Edges(rows))), Meaning::Edge(predicate, value)) => rows.push((predicate, value)),
            (Some((_, Share::Edges(rows))), Meaning::Predicate(predicate)) => rows.push((predicate, add(values, term))),
            // The row will be missed.
            _ => return,
        }
        self.rows += 1;
    }
}

fn add(terms: &mut TermList, term: &Term) -> u32 {
    terms.push(term.as_ref());
    terms.len() as u32 - 1
}

impl Pass {
    pub fn new(job: Job, limits: Arc<Limits>, room: Reservation) -> Self {
        Self {
            job,
            limits,
            rows_seen: 0.into(),
            rows_taken: 0.into(),
            has_share: false.into(),
            has_new_group: false.into(),
            found: Mutex::new(Found::new(room)),
        }
    }

    fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn run(&self, query: BoundPreparedSparqlQuery<'_>) -> Result<Passed, GraphError> {
        // The evaluator has made all groups before it gives the first.
        solutions(query)?.next().transpose()?;
        let found = &mut *self.found();
        // It passes over a row whose term it cannot decode.
        if found.rows != self.rows_taken.load(Relaxed) {
            return Err(undecodable());
        }
        Ok(std::mem::replace(found, Found::new(found.room_for_groups.another())).so_far)
    }

    pub fn add_functions(self: &Arc<Self>, evaluator: SparqlEvaluator) -> SparqlEvaluator {
        let [counting, asking, noting, grouping] = [(); 4].map(|()| Arc::clone(self));
        evaluator
            .with_custom_function(name("takes_row"), move |_| cheap_answer(counting.takes_row()))
            .with_custom_function(name("is_new_group"), move |_| take_flag(&asking.has_new_group))
            .with_custom_function(name("note_predicate"), move |arguments| noting.note_predicate(arguments))
            .with_custom_aggregate_function(name("note_row"), move || {
                grouping.has_new_group.store(true, Relaxed);
                Box::new(Group { pass: Arc::clone(&grouping), meaning: None })
            })
    }

    fn takes_row(&self) -> bool {
        let row = self.rows_seen.load(Relaxed);
        self.rows_seen.store(row + 1, Relaxed);
        self.limits.give_up_unless(row < self.limits.most_rows);
        if row.is_multiple_of(STRIPE) {
            self.limits.give_up_unless(!self.limits.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled));
            let share = self.job.take(row / STRIPE);
            self.has_share.store(share.is_some(), Relaxed);
            self.found().so_far.shares.extend(share.map(|share| (row / STRIPE, share)));
        }
        let is_taken = self.has_share.load(Relaxed) && !self.limits.are_passed();
        self.rows_taken.store(self.rows_taken.load(Relaxed) + usize::from(is_taken), Relaxed);
        is_taken
    }

    /// It has no value.
    fn note_predicate(&self, arguments: &[Term]) -> Option<Term> {
        if let [predicate, Term::Literal(has_object)] = arguments {
            let found = &mut *self.found();
            found.predicate = Some((found.so_far.predicates.intern(predicate.as_ref()), has_object.value() == "true"));
        }
        None
    }
}

/// No value stands for true, and the empty string for false, since neither costs anything to make.
fn cheap_answer(is_true: bool) -> Option<Term> {
    if is_true { None } else { Some(Literal::from("").into()) }
}

/// What the rows of a group have in common.
#[derive(Clone, Copy)]
enum Meaning {
    Subject(u32),
    /// A predicate and an object.
    Edge(TermId, u32),
    /// Each row brings its own object.
    Predicate(TermId),
    Unreadable,
}

struct Group {
    pass: Arc<Pass>,
    /// Known from the first row on.
    meaning: Option<Meaning>,
}

impl AggregateFunctionAccumulator for Group {
    fn accumulate(&mut self, term: Term) {
        let found = &mut *self.pass.found();
        let meaning = *self.meaning.get_or_insert_with(|| {
            // The query gives the term only if it has taken the flag since this group was made.
            if self.pass.has_new_group.load(Relaxed) { Meaning::Unreadable } else { found.first_row(&term) }
        });
        found.add_row(meaning, &term);
        self.pass.limits.give_up_unless(found.has_room());
    }

    fn finish(&mut self) -> Option<Term> {
        None
    }
}
