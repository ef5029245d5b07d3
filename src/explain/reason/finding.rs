//! What is wrong with one node, before it is put into words.

use crate::engine::actions::BoundAction;
use crate::engine::matching::interval::Interval;
use crate::engine::node_constraint::{Mismatch, NodeTest};
use crate::engine::program::{ConstraintId, Formula, GoalId};
use crate::graph::Property;
use crate::schema::ast::Group;
use oxigraph::model::{Term, TermRef};

#[derive(Clone)]
pub struct Finding<'p> {
    /// The goal whose definition holds the rule.
    pub goal: GoalId,
    pub fault: Fault<'p>,
    /// The `OR` of which this concerns the nearest alternative.
    pub choice: Option<&'p Formula>,
}

#[derive(Clone)]
pub enum Fault<'p> {
    /// The node itself fails a node constraint.
    Test(&'p NodeTest, Mismatch<'p>),
    /// The node meets a negated formula; an edge that has a part in that, if there is one.
    Negation(&'p Formula, Option<(&'p Property, Term)>),
    /// An edge's value fails the screening, with the test or negation that it fails.
    Value(ConstraintId, Term, Option<Box<Fault<'p>>>),
    /// An edge's value fails a goal: the cause lies further on.
    Link(ConstraintId, Term, GoalId),
    Closed(Property, Term),
    Count(Count<'p>),
    Action(&'p BoundAction, Option<(ConstraintId, Term)>),
    /// No sharing out of the edges meets the further conjuncts of this ancestor.
    Restriction(usize),
}

#[derive(Clone)]
pub struct Count<'p> {
    pub constraint: ConstraintId,
    pub expected: Interval,
    pub found: u64,
    pub examples: Vec<Term>,
    /// The property's values that do not count: some of them, and their number.
    pub others: (Vec<Term>, usize),
    /// Whether one of those fits this constraint too, and went to another.
    pub others_would_fit: bool,
    /// Some of those that no constraint takes, and that fail this one's goal.
    pub near_misses: Vec<Term>,
    /// The choice or repeated group that the expected number comes from.
    pub within: Option<&'p Group>,
}

impl Finding<'_> {
    pub fn link(&self) -> Option<(ConstraintId, TermRef<'_>, GoalId)> {
        if let Fault::Link(constraint, value, goal) = &self.fault {
            Some((*constraint, value.as_ref(), *goal))
        } else {
            None
        }
    }

    /// Whether the two are the same fault in different values of one property.
    pub fn is_like(&self, other: &Self) -> bool {
        match (&self.fault, &other.fault) {
            (Fault::Value(one, ..), Fault::Value(other, ..))
            | (Fault::Action(_, Some((one, _))), Fault::Action(_, Some((other, _)))) => one == other,
            (Fault::Closed(one, _), Fault::Closed(other, _)) => one == other,
            _ => false,
        }
    }
}
