//! Scans a whole graph, as closed shapes need, in two passes that can run side by side.
//!
//! One numbers the subjects. The other numbers the predicates, each together with its object if a sample shows that
//! its objects repeat; any other object is decoded on the spot. If only `:label` has objects of its own:
//!
//! ```sparql
//! SELECT (:number(IF(:is_new_group(), ?s, "")) AS ?number) { { ?s ?p ?o } LIMIT 1000001 } GROUP BY ?s
//!
//! SELECT (:number(IF(BOUND(?key), "", ?o)) AS ?number) ?p ?key {
//!   { ?s ?p ?o } LIMIT 1000001
//!   BIND(IF(sameTerm(?p, :label), ?none, ?o) AS ?key)
//! } GROUP BY ?p ?key
//! ```
//!
//! The queries are made for the occasion, so they cannot be put to a snapshot that a commit has overtaken.

use super::cursor::{misbehaved, name};
use super::extract::{Extract, Outgoing, Terms};
use super::parallel::share_out;
use super::pass::{Pass, Passed, STRIPE, Stripes};
use super::prepared;
use super::reader::State;
use super::scans::{ScanSettings, Scanned};
use crate::graph::{GraphError, GraphScope, Interner, TermId};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{Literal, NamedNode, Variable};
use oxigraph::sparql::{BoundPreparedSparqlQuery, SparqlEvaluator};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use std::iter;
use std::sync::{Arc, Mutex, PoisonError};

/// Which predicates have objects that repeat.
pub enum Repeating {
    Only(Vec<NamedNode>),
    AllBut(Vec<NamedNode>),
}

/// A sweep that has its snapshots and has not begun.
pub struct Sweep<'a> {
    /// The second is for the subjects, and the others share the predicates and objects.
    passes: Vec<(Mutex<Option<BoundPreparedSparqlQuery<'a>>>, Arc<Pass>)>,
    threads: usize,
    may_repeat: bool,
}

const SUBJECT_PASS: usize = 1;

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
        let of_edges = Stripes::new(most, settings.cancellation.clone());
        let mut passes = Vec::new();
        for position in 0..=threads {
            let (query, stripes) = match position {
                SUBJECT_PASS => (subject_query(most), of_edges.another()),
                _ => (edge_query(repeating, most), of_edges.clone()),
            };
            let pass = Arc::new(Pass::new(stripes, settings.memory.reservation()));
            let evaluator = pass.add_functions(SparqlEvaluator::new().without_optimizations());
            let bound = state.bind_exactly(prepared(evaluator, query, scope.as_dataset()))?;
            passes.push((Mutex::new(Some(bound)), pass));
        }
        Some(Self { passes, threads, may_repeat: scope.may_repeat() })
    }

    /// `None` if the graph has more triples than were allowed, or there is no room for them.
    pub fn run(self) -> Result<Option<Scanned>, GraphError> {
        let helpers = iter::repeat_n(|| Ok(()), self.threads - 1);
        let positions: Vec<usize> = (0..self.passes.len()).collect();
        let mut passed = share_out(&positions, &mut (), helpers, |(), &position| {
            let (query, pass) = &self.passes[position];
            match query.lock().unwrap_or_else(PoisonError::into_inner).take() {
                Some(query) if position == SUBJECT_PASS => pass.read_first_rows(query).map(Some),
                Some(query) if pass.is_worth_starting() => pass.read_groups(query).map(Some),
                _ => Ok(None),
            }
        })?;
        if self.passes[0].1.has_given_up() {
            return Ok(None);
        }
        let subjects = passed.remove(SUBJECT_PASS).ok_or_else(|| misbehaved("left out the subjects"))?;
        let is_in_store_order = subjects.rows.is_sorted_by_key(|row| row.group);
        let extract = merged(subjects, passed.into_iter().flatten().collect(), self.may_repeat)?;
        Ok(Some(Scanned::whole(extract, is_in_store_order)))
    }
}

fn subject_query(most: usize) -> Query {
    let is_new = Expression::Coalesce(vec![call("is_new_group"), Literal::from(false).into()]);
    let value = choice(is_new, variable("s").into(), Literal::from("").into());
    let groups = numbering(triples_in_own_stripes(most), vec![variable("s")], value);
    algebra::select(algebra::project(groups, [variable("number")]))
}

fn edge_query(repeating: &Repeating, most: usize) -> Query {
    let (object, none) = (Expression::from(variable("o")), Expression::from(variable("none")));
    let (listed, if_listed, mut key) = match repeating {
        Repeating::Only(listed) => (listed, object.clone(), none),
        Repeating::AllBut(listed) => (listed, none, object.clone()),
    };
    for predicate in listed.iter().rev() {
        let is_it = Expression::SameTerm(Box::new(variable("p").into()), Box::new(predicate.clone().into()));
        key = choice(is_it, if_listed.clone(), key);
    }
    let rows = algebra::bind(triples_in_own_stripes(most), &variable("key"), key);
    let value = choice(Expression::Bound(variable("key")), Literal::from("").into(), object);
    let groups = numbering(rows, vec![variable("p"), variable("key")], value);
    algebra::select(algebra::project(groups, ["number", "p", "key"].map(variable)))
}

fn choice(test: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::If(Box::new(test), Box::new(then), Box::new(otherwise))
}

fn call(function: &str) -> Expression {
    Expression::FunctionCall(Function::Custom(name(function)), Vec::new())
}

fn triples_in_own_stripes(most: usize) -> GraphPattern {
    let triples = algebra::triple(variable("s"), variable("p"), variable("o"));
    let limited = GraphPattern::Slice { inner: Box::new(triples), start: 0, length: Some(most + 1) };
    GraphPattern::Filter {
        expr: Expression::Coalesce(vec![call("is_in_own_stripe"), Literal::from(true).into()]),
        inner: Box::new(limited),
    }
}

fn numbering(rows: GraphPattern, variables: Vec<Variable>, value: Expression) -> GraphPattern {
    let number = AggregateExpression::FunctionCall {
        name: AggregateFunction::Custom(name("number")),
        expr: value,
        distinct: false,
    };
    GraphPattern::Group { inner: Box::new(rows), variables, aggregates: vec![(variable("number"), number)] }
}

fn merged(of_subjects: Passed, of_edges: Vec<Passed>, may_repeat: bool) -> Result<Extract, GraphError> {
    if of_edges.iter().map(|pass| pass.rows.len()).sum::<usize>() != of_subjects.rows.len() {
        return Err(misbehaved("gave two scans of one state different rows"));
    }
    let mut subjects = Interner::default();
    subjects.reserve(of_subjects.groups.len());
    let subject_ids: Vec<TermId> =
        of_subjects.groups.iter().map(|group| subjects.intern(of_subjects.key(*group))).collect();
    let mut predicates = Interner::default();
    let mut predicate_ids =
        |pass: &Passed| pass.groups.iter().map(|group| predicates.intern(pass.key(*group))).collect();
    let predicate_ids: Vec<Vec<TermId>> = of_edges.iter().map(&mut predicate_ids).collect();

    let (mut values, mut room, mut shares) = (Vec::new(), vec![of_subjects.room], Vec::new());
    for pass in of_edges {
        values.push(pass.values);
        room.push(pass.room);
        shares.push((pass.stripes, pass.rows, pass.groups));
    }
    let rows =
        (0..).zip(shares.iter().zip(&predicate_ids)).flat_map(|(list, ((stripes, rows, groups), predicates))| {
            let subjects = stripes.iter().flat_map(|stripe| of_subjects.rows[stripe * STRIPE..].iter().take(STRIPE));
            subjects.zip(rows).map(move |(of_subject, row)| {
                let value = groups[row.group as usize].value.unwrap_or(row.value);
                (of_subject.group, Outgoing { predicate: predicates[row.group as usize].index() as u32, list, value })
            })
        });
    let rows = rows.map(|(group, edge)| (subject_ids[group as usize], edge));
    let predicates = TermId::below(predicates.len()).map(|id| predicates.iri(id).into_owned()).collect();
    Ok(Extract::new(Terms { subjects, predicates, values, _room: room }, rows, may_repeat))
}
