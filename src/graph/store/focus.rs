//! The focus nodes of a triple pattern: from a query, and from a sweep once there has been one.

use super::StoreGraph;
use super::extract::Extract;
use super::scans::Scans;
use crate::graph::access::focus_nodes_by_pattern;
use crate::graph::{Direction, FocusPattern, GraphError, Interner, Matches};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::{NamedNode, Term, TermRef};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};
use std::sync::Arc;

/// A job that has had no sweep by this many nodes is left to its query.
const MAX_NODES_BEFORE_SWEEP: usize = 1 << 16;

impl<'a> StoreGraph<'a> {
    pub(super) fn nodes_of(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        let nodes = self.nodes_that_a_sweep_takes_over(pattern).or_else(|| self.queried_nodes(pattern));
        nodes.unwrap_or_else(|| focus_nodes_by_pattern(self, pattern))
    }

    /// `None` unless the query's order is that of a sweep.
    pub(super) fn nodes_that_a_sweep_takes_over(&self, pattern: &FocusPattern) -> Option<Matches<'a, Term>> {
        let edge = match (pattern.direction, &pattern.predicate, pattern.other_end()) {
            _ if self.scope.may_repeat() => return None,
            (Direction::Outgoing, Some(predicate), Some(TermRef::NamedNode(object))) => {
                Some((predicate.clone(), object.into_owned()))
            }
            (Direction::Outgoing, None, None) => None,
            _ => return None,
        };
        let nodes = self.queried_nodes(pattern)?;
        Some(Box::new(Subjects { nodes, given: Some(Interner::default()), scans: Arc::clone(&self.scans), edge }))
    }

    fn queried_nodes(&self, pattern: &FocusPattern) -> Option<Matches<'a, Term>> {
        self.select_in_store(&focus_query(pattern, pattern.may_repeat() || self.scope.may_repeat())?)
    }
}

/// All subjects, or those with one edge. A sweep has decoded them, which the query would do again.
struct Subjects<'g> {
    nodes: Matches<'g, Term>,
    /// What the query has given, as long as a sweep may still take over from it.
    given: Option<Interner>,
    scans: Arc<Scans>,
    /// A predicate and an object.
    edge: Option<(NamedNode, NamedNode)>,
}

impl Subjects<'_> {
    fn take_rest_from(&mut self, extract: Arc<Extract>, given: &Interner) {
        let mut rest = match &self.edge {
            Some((predicate, object)) => extract.subjects_in_order(predicate.as_ref(), object.as_ref().into()),
            None => extract.subject_ids().collect(),
        };
        rest.retain(|subject| given.find(extract.subject(*subject)).is_none());
        self.nodes = Box::new(rest.into_iter().map(move |subject| Ok(extract.subject(subject).into_owned())));
    }
}

impl Iterator for Subjects<'_> {
    type Item = Result<Term, GraphError>;

    fn next(&mut self) -> Option<Self::Item> {
        let Some(mut given) = self.given.take() else { return self.nodes.next() };
        if let Some(extract) = self.scans.scanned().whole_in_store_order() {
            self.take_rest_from(extract, &given);
            return self.nodes.next();
        }
        let node = self.nodes.next()?;
        if let Ok(node) = &node
            && given.len() < MAX_NODES_BEFORE_SWEEP
        {
            given.intern(node.as_ref());
            self.given = Some(given);
        }
        Some(node)
    }
}

/// A query decodes the focus node alone. `None` if it cannot name the other end.
fn focus_query(pattern: &FocusPattern, may_repeat: bool) -> Option<Query> {
    let other_end: TermPattern = match pattern.other_end() {
        None => variable("other").into(),
        Some(TermRef::NamedNode(node)) => node.into_owned().into(),
        Some(TermRef::Literal(literal)) => literal.into_owned().into(),
        Some(_) => return None,
    };
    let predicate: NamedNodePattern = match &pattern.predicate {
        Some(predicate) => predicate.clone().into(),
        None => variable("predicate").into(),
    };
    let triple = match pattern.direction {
        Direction::Outgoing => algebra::triple(variable("focus"), predicate, other_end),
        Direction::Incoming => algebra::triple(other_end, predicate, variable("focus")),
    };
    let nodes = algebra::project(triple, [variable("focus")]);
    Some(algebra::select(if may_repeat { GraphPattern::Distinct { inner: Box::new(nodes) } } else { nodes }))
}
