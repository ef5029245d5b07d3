//! Scans a whole graph, as closed shapes need, in two or more [passes](super::pass) that can run side by side.
//!
//! For the subjects, a pass groups its rows by subject. For the edges, it groups them by predicate, together with the
//! object if a sample shows that the predicate's objects repeat. A group is decoded at its first row, and any other
//! object on the spot. If only `:label` has objects of its own, and in short:
//!
//! ```sparql
//! SELECT (:note_row(IF(:is_new_group(), ?first, IF(BOUND(?key), "", ?o))) AS ?none) {
//!   { ?s ?p ?o } LIMIT 1000001
//!   FILTER(:takes_row())
//!   BIND(IF(:takes_edges(), ?p, ?none) AS ?predicate)
//!   BIND(IF(BOUND(?predicate), IF(sameTerm(?p, :label), ?none, ?o), ?s) AS ?key)
//! } GROUP BY ?predicate ?key
//! ```
//!
//! `?first` stands for telling `:note_predicate` of `?predicate`, and giving `?key` or else `?o`.
//! The query is made for the occasion, so it cannot be put to a snapshot that a commit has overtaken.

use super::cursor::misbehaved;
use super::extract::{Extract, Outgoing, Terms};
use super::parallel::share_out;
use super::pass::{Pass, Passed, Share, Stripes};
use super::prepared;
use super::queries::{aggregated, call, choice, filtered, limited, or_else};
use super::reader::State;
use super::scans::{ScanSettings, Scanned};
use crate::graph::{GraphError, GraphScope, Interner, TermId};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::{BoundPreparedSparqlQuery, SparqlEvaluator};
use spargebra::Query;
use spargebra::algebra::Expression;
use std::iter;
use std::sync::Arc;

/// Which predicates have objects that repeat.
pub enum Repeating {
    Only(Vec<NamedNode>),
    AllBut(Vec<NamedNode>),
}

/// A sweep that has its snapshots and has not begun.
pub struct Sweep<'a> {
    passes: Vec<(Arc<Pass>, BoundPreparedSparqlQuery<'a>)>,
    stripes: Arc<Stripes>,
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
        repeating: &Repeating,
        most: usize,
    ) -> Option<Self> {
        let stripes = Arc::new(Stripes::new(most, settings.cancellation.clone()));
        let mut passes = Vec::new();
        for _ in 0..threads.max(2) {
            let pass = Arc::new(Pass::new(Arc::clone(&stripes), settings.memory.reservation()));
            let evaluator = pass.add_functions(SparqlEvaluator::new().without_optimizations());
            let query = state.bind_exactly(prepared(evaluator, query(repeating, most), scope.as_dataset()))?;
            passes.push((pass, query));
        }
        Some(Self { passes, stripes, threads, may_repeat: scope.may_repeat() })
    }

    /// `None` if the graph has more triples than were allowed, or there is no room for them.
    pub fn run(self) -> Result<Option<Scanned>, GraphError> {
        let helpers = iter::repeat_n(|| Ok(()), self.threads - 1);
        let passed = share_out(self.passes, &mut (), helpers, |(), (pass, query)| {
            if self.stripes.have_given_up() { Ok(None) } else { pass.run(query).map(Some) }
        })?;
        if self.stripes.have_given_up() {
            return Ok(None);
        }
        merged(passed.into_iter().flatten().collect(), self.may_repeat).map(Some)
    }
}

fn query(repeating: &Repeating, most: usize) -> Query {
    let [s, p, o, predicate, key, none] = ["s", "p", "o", "predicate", "key", "none"].map(variable);
    let rows = limited(algebra::triple(s.clone(), p.clone(), o.clone()), most + 1);
    let rows = filtered(rows, or_else(call("takes_row", []), true));
    let rows = algebra::bind(rows, &predicate, choice(or_else(call("takes_edges", []), true), p.clone(), none));
    let is_edge = Expression::Bound(predicate.clone());
    let rows = algebra::bind(rows, &key, choice(is_edge, repeating_object(repeating), s.clone()));

    let has_key = || Expression::Bound(key.clone());
    let noting = call("note_predicate", [predicate.clone().into(), has_key()]);
    let first = Expression::Coalesce(vec![noting, choice(has_key(), key.clone(), o.clone())]);
    let later = choice(has_key(), Literal::from(""), o.clone());
    let value = choice(or_else(call("is_new_group", []), false), first, later);
    let groups = aggregated(rows, vec![predicate.clone(), key.clone()], "note_row", value);
    // A row has its variables in this order. `?s` is set first, so from then on the row need not grow.
    algebra::select(algebra::project(groups, [key, predicate, o, p, s]))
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
