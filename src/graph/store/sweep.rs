//! Scans a whole graph, as closed shapes need, in [passes](super::pass) that run side by side.
//!
//! Some number the subjects. The others number the predicates, each together with its object if a sample shows that its
//! objects repeat. A group is decoded at its first row, and any other object on the spot. In short, and if only `:label`
//! has objects of its own:
//!
//! ```sparql
//! SELECT (:note_row(IF(:is_new_group(), ?s, "")) AS ?none) { ?s ?p ?o FILTER(:takes_row()) } GROUP BY ?s
//!
//! SELECT (:note_row(IF(:is_new_group(), COALESCE(:note_predicate(?p), ?o), IF(BOUND(?key), "", ?o))) AS ?none) {
//!   ?s ?p ?o FILTER(:takes_row())
//!   BIND(IF(sameTerm(?p, :label), ?none, ?o) AS ?key)
//! } GROUP BY ?p ?key
//! ```
//!
//! The queries are made for the occasion, so they cannot be put to a snapshot that a commit has overtaken.

use super::cursor::misbehaved;
use super::extract::{Extract, Outgoing, Terms};
use super::parallel::share_out;
use super::pass::{Half, Job, Limits, Pass, Passed, STRIPE, Share};
use super::prepared;
use super::queries::{aggregated, call, choice, filtered, is_first_row, limited, or_else};
use super::reader::State;
use super::scans::{ScanSettings, Scanned};
use crate::graph::{GraphError, GraphScope, Interner, TermId};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::{BoundPreparedSparqlQuery, SparqlEvaluator};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use std::iter;
use std::sync::Arc;

/// Which predicates have objects that repeat.
pub enum Repeating {
    Only(Vec<NamedNode>),
    AllBut(Vec<NamedNode>),
}

/// What is known of the graph beforehand.
pub struct Outline {
    pub repeating: Repeating,
    /// `None` if there is no telling.
    pub likely_triples: Option<usize>,
    /// With more, the sweep gives up.
    pub most_triples: usize,
}

/// A sweep that has its snapshots and has not begun.
pub struct Sweep<'a> {
    passes: Vec<(Arc<Pass>, BoundPreparedSparqlQuery<'a>)>,
    limits: Arc<Limits>,
    threads: usize,
    may_repeat: bool,
}

impl<'a> Sweep<'a> {
    /// `None` if a commit has overtaken the state.
    pub fn bind(
        state: &State<'a>,
        scope: &GraphScope,
        settings: &ScanSettings,
        threads: usize,
        outline: &Outline,
    ) -> Option<Self> {
        let limits = Arc::new(Limits::new(outline.most_triples, settings.cancellation.clone()));
        let mut passes = Vec::new();
        for (job, most_rows) in jobs(threads, outline) {
            let query = match job.half {
                Half::Subjects => subject_query(most_rows),
                Half::Edges => edge_query(&outline.repeating, most_rows),
            };
            let pass = Arc::new(Pass::new(job, Arc::clone(&limits), settings.memory.reservation()));
            let evaluator = pass.add_functions(SparqlEvaluator::new().without_optimizations());
            passes.push((pass, state.bind_exactly(prepared(evaluator, query, scope.as_dataset()))?));
        }
        Some(Self { passes, limits, threads, may_repeat: scope.may_repeat() })
    }

    /// `None` if the graph has more triples than were allowed, or there is no room for them.
    pub fn run(self) -> Result<Option<Scanned>, GraphError> {
        let helpers = iter::repeat_n(|| Ok(()), self.threads - 1);
        let passed = share_out(self.passes, &mut (), helpers, |(), (pass, query)| {
            if self.limits.are_passed() { Ok(None) } else { pass.run(query).map(Some) }
        })?;
        if self.limits.are_passed() {
            return Ok(None);
        }
        merged(passed.into_iter().flatten().collect(), self.may_repeat).map(Some)
    }
}

/// The job of each pass, and how many rows it goes through at most.
///
/// Edges take about twice as long as subjects. Of two threads, the one with the subjects therefore goes on to the first
/// quarter of the edges: only a first part can be read without going through the rest.
fn jobs(threads: usize, outline: &Outline) -> Vec<(Job, usize)> {
    let all_rows = outline.most_triples + 1;
    let first_stripes = if threads == 2 { outline.likely_triples.unwrap_or(0) / 4 / STRIPE } else { 0 };
    let for_subjects = (threads / 3).max(1);
    let for_edges = (threads - for_subjects).max(1);
    let mut jobs = vec![(Job::new(Half::Edges, first_stripes), all_rows); for_edges];
    jobs.extend(iter::repeat_n((Job::new(Half::Subjects, 0), all_rows), for_subjects));
    if first_stripes > 0 {
        jobs.push((Job::new(Half::Edges, 0), first_stripes * STRIPE));
    }
    jobs
}

fn rows_taken(most: usize) -> GraphPattern {
    let triples = algebra::triple(variable("s"), variable("p"), variable("o"));
    filtered(limited(triples, most), or_else(call("takes_row", []), true))
}

/// A row has its variables in the order of the projection. `?s` is set first, so from then on the row need not grow.
fn query_of(groups: GraphPattern) -> Query {
    algebra::select(algebra::project(groups, ["key", "o", "p", "s"].map(variable)))
}

fn subject_query(most: usize) -> Query {
    let value = choice(is_first_row(), variable("s"), Literal::from(""));
    query_of(aggregated(rows_taken(most), vec![variable("s")], "note_row", value))
}

fn edge_query(repeating: &Repeating, most: usize) -> Query {
    let rows = algebra::bind(rows_taken(most), &variable("key"), repeating_object(repeating));
    let has_key = || Expression::Bound(variable("key"));
    let noting = call("note_predicate", [variable("p").into(), has_key()]);
    let first = Expression::Coalesce(vec![noting, variable("o").into()]);
    let value = choice(is_first_row(), first, choice(has_key(), Literal::from(""), variable("o")));
    query_of(aggregated(rows, vec![variable("p"), variable("key")], "note_row", value))
}

/// `?o` if the objects of `?p` repeat.
fn repeating_object(repeating: &Repeating) -> Expression {
    let (object, none) = (Expression::from(variable("o")), Expression::from(variable("none")));
    let (listed, if_listed, mut expression) = match repeating {
        Repeating::Only(listed) => (listed, object, none),
        Repeating::AllBut(listed) => (listed, none, object),
    };
    for predicate in listed.iter().rev() {
        let is_it = Expression::SameTerm(Box::new(variable("p").into()), Box::new(predicate.clone().into()));
        expression = choice(is_it, if_listed.clone(), expression);
    }
    expression
}

fn merged(passed: Vec<Passed>, may_repeat: bool) -> Result<Scanned, GraphError> {
    let (mut terms, mut predicates) = (Terms::default(), Interner::default());
    let (mut subject_lists, mut subject_shares, mut edge_shares) = (Vec::new(), Vec::new(), Vec::new());
    let mut predicate_ids = Vec::new();
    for (pass, Passed { shares, subjects, predicates: own_predicates, values, room }) in passed.into_iter().enumerate()
    {
        predicate_ids.push(predicates.absorb(&own_predicates));
        subject_lists.push(subjects);
        terms.values.push(values);
        terms.room.push(room);
        for (stripe, share) in shares {
            match share {
                Share::Subjects(rows) => subject_shares.push((stripe, pass, rows)),
                Share::Edges(rows) => edge_shares.push((stripe, pass, rows)),
            }
        }
    }
    subject_shares.sort_unstable_by_key(|(stripe, ..)| *stripe);
    edge_shares.sort_unstable_by_key(|(stripe, ..)| *stripe);
    if !subject_shares.iter().map(|(.., rows)| rows.len()).eq(edge_shares.iter().map(|(.., rows)| rows.len())) {
        return Err(misbehaved("gave two scans of one state different rows"));
    }

    // Stripe by stripe, so that the subjects get their ids in the order of the store.
    terms.nodes.reserve(subject_lists.iter().map(|list| list.len()).sum());
    let mut subject_ids: Vec<Vec<TermId>> = vec![Vec::new(); subject_lists.len()];
    for (_, pass, rows) in &subject_shares {
        let (ids, last) = (&mut subject_ids[*pass], rows.iter().max().map_or(0, |last| *last as usize + 1));
        ids.extend((ids.len()..last).map(|position| terms.nodes.intern(subject_lists[*pass].get(position))));
    }
    drop(subject_lists);
    terms.predicates = TermId::below(predicates.len()).map(|id| predicates.iri(id).into_owned()).collect();

    let (subject_ids, predicate_ids) = (&subject_ids, &predicate_ids);
    let rows =
        subject_shares.iter().zip(&edge_shares).flat_map(|((_, of_subjects, subjects), (_, of_edges, edges))| {
            subjects.iter().zip(edges).map(move |(subject, &(predicate, value))| {
                let predicate = predicate_ids[*of_edges][predicate.index()].index() as u32;
                (subject_ids[*of_subjects][*subject as usize], Outgoing { predicate, list: *of_edges as u32, value })
            })
        });
    let is_in_store_order = rows.clone().is_sorted_by_key(|(subject, _)| subject);
    Ok(Scanned::whole(Extract::new(terms, rows, may_repeat), is_in_store_order))
}
