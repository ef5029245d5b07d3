//! `EXTENDS` of a conjunction: the ancestor's further conjuncts must hold of just the edges that it was given.
//!
//! ```text
//! :P { :p . + } AND { :p [1 2] {2} }
//! :S EXTENDS @:P { :p . }
//! :n :p 1, 2, 3 .
//! ```
//!
//! The edges are of two *kinds*: those that fit `[1 2]`, and the one that does not. Each kind has two *outlets*: the
//! zone of `:S`'s own constraint, and the zone of `:P`'s, which the restriction looks at. Every way to divide the kinds
//! among their outlets is a *trial*. Two trials give `:S` the one edge that it needs. In the first, `:P` gets `3` and
//! one of the others, which breaks the restriction. In the second it gets `1` and `2`, so `:n` conforms.

use super::{Budget, Matcher};
use crate::engine::ValidationError;
use crate::engine::node_constraint::Reading;
use crate::engine::program::{
    Body, ConstraintId, ConsumerId, GoalId, Mention, Program, PropertyId, Restriction, Role, Shape,
};
use crate::stack::descend;
use oxigraph::model::TermRef;

/// What setting up one trial costs, in steps of the budget.
const TRIAL_STEPS: usize = 50;

/// A kind of edges: those of one property that satisfy the same constraints, so that nothing can tell them apart.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EdgeKind {
    property: PropertyId,
    satisfied: Vec<ConstraintId>,
}

impl EdgeKind {
    pub fn new(shape: &Shape, mention: usize, fitting: impl Iterator<Item = ConsumerId>) -> Self {
        Self {
            property: shape.mentions[mention].property,
            satisfied: fitting.filter_map(|consumer| shape.consumer(consumer).role.constraint()).collect(),
        }
    }
}

/// So many edges of one kind go to a consumer.
#[derive(Clone, Copy)]
pub struct Portion {
    /// A position among the kinds.
    pub kind: usize,
    pub consumer: ConsumerId,
    pub edges: u64,
}

/// Matches subsets of one node's edges. A subset is given by `counts`: how many edges of each kind it has.
pub struct Restrictions<'a> {
    program: &'a Program,
    node: TermRef<'a>,
    reading: Reading,
    kinds: &'a [EdgeKind],
    budget: Budget,
    in_progress: Vec<Question>,
}

/// Whether a goal holds of a subset. Questions that are open at one time are each about a subset of the one
/// before, so the same size means the same subset.
#[derive(PartialEq)]
struct Question {
    goal: GoalId,
    edges: u64,
}

/// The consumers in one zone that could take edges of one kind.
struct Outlet {
    kind: usize,
    consumers: Vec<ConsumerId>,
    is_last_of_kind: bool,
}

/// A division of the edges among a shape's outlets, as far as it has been made.
struct Trial<'s> {
    shape: &'s Shape,
    outlets: Vec<Outlet>,
    /// For the first outlets: how many edges each gets.
    amounts: Vec<u64>,
    /// By kind: the edges that no outlet has yet.
    left: Vec<u64>,
    matcher: Matcher,
}

type Match = Result<Option<Vec<Portion>>, ValidationError>;

impl<'a> Restrictions<'a> {
    pub fn new(
        program: &'a Program,
        node: TermRef<'a>,
        reading: Reading,
        kinds: &'a [EdgeKind],
        budget: Budget,
    ) -> Self {
        Self { program, node, reading, kinds, budget, in_progress: Vec::new() }
    }

    /// How the edges match the shape; `None` if they do not.
    pub fn find_match(&mut self, shape: &Shape, counts: &[u64]) -> Match {
        let mut matcher = Matcher::default();
        // The node's own tests and actions. A group whose action fails is blocked, and can take no edge.
        if !self.program.admits_node(shape, self.node, self.reading, &mut matcher.blocked)? {
            return Ok(None);
        }
        matcher.bag.reset(shape.consumers.len());
        let mut outlets = Vec::new();
        for (kind, seen) in self.kinds.iter().enumerate() {
            if counts[kind] == 0 {
                continue;
            }
            let Some(mention) = shape.mentions.iter().find(|mention| mention.property == seen.property) else {
                if shape.is_closed(self.program.property_at(seen.property).is_inverse()) {
                    return Ok(None);
                }
                continue;
            };
            let candidates = candidates(shape, mention, seen);
            if candidates.is_empty() {
                return Ok(None);
            }
            matcher.bag.add(&candidates, counts[kind]);
            outlets.extend(outlets_by_zone(shape, kind, candidates));
        }
        // If the edges do not match even without the restrictions, no trial is needed.
        if !self.matches(shape, &mut matcher)? {
            return Ok(None);
        }
        self.try_every_amount(&mut Trial { shape, outlets, amounts: Vec::new(), left: counts.to_vec(), matcher })
    }

    /// Completes the trial in every way, starting with the first outlet that has no amount.
    fn try_every_amount(&mut self, trial: &mut Trial<'_>) -> Match {
        let Some(&Outlet { kind, is_last_of_kind, .. }) = trial.outlets.get(trial.amounts.len()) else {
            return self.judge(trial);
        };
        let available = trial.left[kind];
        let least = if is_last_of_kind { available } else { 0 };
        for amount in least..=available {
            trial.amounts.push(amount);
            trial.left[kind] = available - amount;
            if let Some(portions) = descend(|| self.try_every_amount(trial))? {
                return Ok(Some(portions));
            }
            trial.amounts.pop();
        }
        trial.left[kind] = available;
        Ok(None)
    }

    /// A complete trial succeeds if the triple expression matches and no restriction is broken.
    fn judge(&mut self, trial: &mut Trial<'_>) -> Match {
        let Trial { shape, outlets, amounts, matcher, .. } = trial;
        self.spend(TRIAL_STEPS + shape.expr.nodes.len() + outlets.len(), shape)?;
        matcher.bag.reset(shape.consumers.len());
        let mut classes = Vec::new();
        for (outlet, amount) in outlets.iter().zip(amounts.iter()) {
            classes.push(matcher.bag.add(&outlet.consumers, *amount));
        }
        if !self.matches(shape, matcher)? {
            return Ok(None);
        }
        let mut portions = Vec::new();
        for (position, outlet) in outlets.iter().enumerate() {
            let (kind, amount) = (outlet.kind, amounts[position]);
            let Some(class) = classes[position] else {
                // An outlet with one consumer makes no class.
                portions.push(Portion { kind, consumer: outlet.consumers[0], edges: amount });
                continue;
            };
            // The outlet has several consumers, and the flow knows which took each edge.
            for _ in 0..amount {
                if let Some(consumer) = matcher.flow.take(&matcher.bag, class) {
                    portions.push(Portion { kind, consumer, edges: 1 });
                }
            }
        }
        if self.first_broken(shape, &portions)?.is_some() {
            return Ok(None);
        }
        Ok(Some(portions))
    }

    /// The first restriction that does not hold when the edges are given out like this.
    pub fn first_broken<'s>(
        &mut self,
        shape: &'s Shape,
        portions: &[Portion],
    ) -> Result<Option<&'s Restriction>, ValidationError> {
        let (program, node, reading) = (self.program, self.node, self.reading);
        for restriction in &shape.restrictions {
            self.spend(portions.len(), shape)?;
            let mut counts = vec![0; self.kinds.len()];
            for portion in portions {
                if restriction.zones.contains(&shape.consumer(portion.consumer).zone) {
                    counts[portion.kind] += portion.edges;
                }
            }
            if !program.evaluate(&restriction.formula, node, reading, &mut |goal| self.holds(goal, &counts, shape))? {
                return Ok(Some(restriction));
            }
        }
        Ok(None)
    }

    /// Whether the node has the goal if it has just these edges. `asker` is blamed if the budget runs out.
    fn holds(&mut self, goal: GoalId, counts: &[u64], asker: &Shape) -> Result<bool, ValidationError> {
        self.spend(TRIAL_STEPS + self.in_progress.len() + counts.len(), asker)?;
        let question = Question { goal, edges: counts.iter().sum() };
        // A question that leads back to itself is a recursion, which holds as any hypothesis does.
        if self.in_progress.contains(&question) {
            return Ok(true);
        }
        self.in_progress.push(question);
        let program = self.program;
        let holds = descend(|| match &program.goal(goal).body {
            Body::Logic(formula) => {
                program.evaluate(formula, self.node, self.reading, &mut |inner| self.holds(inner, counts, asker))
            }
            Body::Shape(shape) => Ok(self.find_match(shape, counts)?.is_some()),
            Body::Undefined => Err(program.undefined(goal)),
        });
        self.in_progress.pop();
        holds
    }

    fn matches(&mut self, shape: &Shape, matcher: &mut Matcher) -> Result<bool, ValidationError> {
        matcher.matches(&shape.expr, &mut self.budget).map_err(|end| end.into_error(self.program, shape, self.node))
    }

    fn spend(&mut self, steps: usize, shape: &Shape) -> Result<(), ValidationError> {
        self.budget.spend(steps).map_err(|end| end.into_error(self.program, shape, self.node))
    }
}

/// The consumers that may take edges of this kind. A carrier takes any, and an observer only marks the edges that fit
/// it. `EXTRA` takes only what no other does.
fn candidates(shape: &Shape, mention: &Mention, kind: &EdgeKind) -> Vec<ConsumerId> {
    let mut candidates = mention.consumers.clone();
    candidates.retain(|consumer| match shape.consumer(*consumer).role {
        Role::Constraint(id) => kind.satisfied.contains(&id),
        Role::Carrier => true,
        Role::Observer(_) | Role::Extra => false,
    });
    if candidates.is_empty() {
        candidates.extend(mention.extra);
    }
    candidates
}

fn outlets_by_zone(shape: &Shape, kind: usize, mut candidates: Vec<ConsumerId>) -> Vec<Outlet> {
    let zone = |consumer: &ConsumerId| shape.consumer(*consumer).zone;
    candidates.sort_by_key(zone);
    let mut outlets = Vec::new();
    for consumers in candidates.chunk_by(|one, other| zone(one) == zone(other)) {
        outlets.push(Outlet {
            kind,
            consumers: consumers.to_vec(),
            is_last_of_kind: consumers.last() == candidates.last(),
        });
    }
    outlets
}
