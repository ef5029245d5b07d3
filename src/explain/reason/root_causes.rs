//! The graph of failures, in which each leads by a shortest path to one whose fault is its own.
//!
//! Say that `:a` fails because it knows `:b` and `:c`, `:b` because it knows `:c`, and `:c` because it has no name.
//! Diagnosing `:a` gives links to the failures of `:b` and `:c`, which are diagnosed in turn until no new one comes up.
//! `:c` has a fault of its own, so it is a root cause, at distance 0. Routes then spread backwards along the links, the
//! shortest first: `:a` and `:b` both reach `:c` in one step. The routes are kept, so a node that knows `:b` is later
//! explained without a look at either.

use super::diagnosis::Diagnoser;
use super::wording::Wording;
use crate::engine::program::{ConstraintId, GoalId, Program};
use crate::engine::{Typing, ValidationError};
use crate::graph::{Interner, TermId};
use crate::id::id_type;
use crate::result::Step;
use hashbrown::HashMap;
use oxigraph::model::{Term, TermRef};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many steps of a long path are shown before its last.
const LEADING_STEPS: usize = 7;
/// How far along a path those steps are looked for.
const MAX_WALKED: usize = 256;

id_type! {
    /// A node and a goal that it fails, among those of one [`RootCauses`].
    FailureId
}
type Link = (ConstraintId, FailureId);

struct Failure {
    node: TermId,
    goal: GoalId,
    /// `None` for a root cause.
    route: Option<Route>,
    /// Whether it is a root cause or has a route to one. On a cycle that has none, each failure stands for itself.
    has_cause: bool,
}

#[derive(Clone, Copy)]
struct Route {
    distance: u32,
    next: Link,
    /// The link that arrives at the root cause.
    last: Link,
}

#[derive(Default)]
pub struct RootCauses {
    nodes: Interner,
    ids: HashMap<(TermId, GoalId), FailureId>,
    failures: Vec<Failure>,
    /// The failures before this one have their routes.
    resolved: usize,
}

impl RootCauses {
    pub fn len(&self) -> usize {
        self.failures.len()
    }

    /// Its route is known after [`Self::resolve`].
    pub fn failure(&mut self, node: TermRef<'_>, goal: GoalId) -> FailureId {
        let node = self.nodes.intern(node);
        *self.ids.entry((node, goal)).or_insert_with(|| {
            self.failures.push(Failure { node, goal, route: None, has_cause: false });
            FailureId::new(self.failures.len() - 1)
        })
    }

    pub fn find(&self, node: TermRef<'_>, goal: GoalId) -> Option<FailureId> {
        self.ids.get(&(self.nodes.find(node)?, goal)).copied()
    }

    pub fn pair(&self, id: FailureId) -> (Term, GoalId) {
        let failure = &self.failures[id.index()];
        (self.nodes.term(failure.node).into_owned(), failure.goal)
    }

    fn route(&self, id: FailureId) -> Option<Route> {
        self.failures[id.index()].route
    }

    pub fn has_cause(&self, id: FailureId) -> bool {
        self.failures[id.index()].has_cause
    }

    pub fn distance(&self, id: FailureId) -> u32 {
        self.route(id).map_or(0, |route| route.distance)
    }

    pub fn root(&self, id: FailureId) -> FailureId {
        self.route(id).map_or(id, |route| route.last.1)
    }

    /// Diagnoses the new failures and all that they lead to, then routes them outwards from the root causes.
    pub fn resolve(&mut self, program: &Program, typing: &mut Typing<'_>) -> Result<(), ValidationError> {
        // Each link with the failure that it leaves, in the order of their finding.
        let mut links: Vec<(FailureId, Link)> = Vec::new();

        while self.resolved < self.failures.len() {
            let id = FailureId::new(self.resolved);
            let (node, goal) = self.pair(id);
            let findings = Diagnoser::findings(program, typing, node.as_ref(), goal)?;
            let own_links: Option<Vec<_>> = findings.iter().map(|finding| finding.link()).collect();
            self.failures[id.index()].has_cause = own_links.as_ref().is_none_or(Vec::is_empty);
            links.extend(
                own_links
                    .into_iter()
                    .flatten()
                    .map(|(constraint, value, goal)| (id, (constraint, self.failure(value, goal)))),
            );
            self.resolved += 1;
        }
        let target = |link: &u32| links[*link as usize].1.1;
        let mut by_target: Vec<u32> = (0..links.len() as u32).collect();
        by_target.sort_unstable_by_key(target);
        // Among equally short routes the first link wins, so the choice depends on the data alone.
        let mut ready: BinaryHeap<_> = by_target
            .iter()
            .filter(|link| self.has_cause(target(link)))
            .map(|link| Reverse((self.distance(target(link)) + 1, *link)))
            .collect();
        while let Some(Reverse((distance, link))) = ready.pop() {
            let (from, next) = links[link as usize];
            if !std::mem::replace(&mut self.failures[from.index()].has_cause, true) {
                self.failures[from.index()].route =
                    Some(Route { distance, next, last: self.route(next.1).map_or(next, |route| route.last) });
                let arriving = by_target[by_target.partition_point(|link| target(link) < from)..]
                    .iter()
                    .take_while(|link| target(link) == from);
                ready.extend(arriving.map(|link| Reverse((distance + 1, *link))));
            }
        }
        Ok(())
    }

    /// The steps from a node, through its failing value, to the root cause.
    pub fn path(&self, wording: &Wording<'_>, constraint: ConstraintId, first: FailureId) -> Vec<Step> {
        let step = |(constraint, to): Link| wording.step(constraint, self.nodes.term(self.failures[to.index()].node));
        let links = std::iter::successors(Some((constraint, first)), |(_, to)| self.route(*to).map(|route| route.next));
        let (length, mut steps, mut shown_up_to) = (self.distance(first) as usize + 1, Vec::new(), 0);
        // The cells of a list say less than what comes after them.
        let leading = links
            .enumerate()
            .take(MAX_WALKED.min(length - 1))
            .filter(|(_, (constraint, _))| !wording.is_rest_of_list(*constraint));
        let last = self.route(first).map_or((constraint, first), |route| route.last);
        for (position, link) in leading.take(LEADING_STEPS).chain([(length - 1, last)]) {
            steps.push(Step { omitted_before: position - shown_up_to, ..step(link) });
            shown_up_to = position + 1;
        }
        steps
    }
}
