//! `EXTENDS` of a conjunction: the ancestor's further conjuncts must hold of just the edges that it was given.
//!
//! So the edges are shared out among the zones in every way, and the conjuncts are evaluated on those subsets.

use super::{Budget, Matcher};
use crate::engine::ValidationError;
use crate::engine::node_constraint::Reading;
use crate::engine::program::{Body, ConstraintId, ConsumerId, GoalId, Program, PropertyId, Restriction, Role, Shape};
use crate::text::descend;
use oxigraph::model::TermRef;

/// What setting up one trial costs, in steps of the budget.
const TRIAL_STEPS: usize = 50;

/// Edges that no constraint can tell apart.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Seen {
    property: PropertyId,
    satisfied: Vec<ConstraintId>,
}

impl Seen {
    pub fn new(shape: &Shape, mention: usize, fitting: impl Iterator<Item = ConsumerId>) -> Self {
        Self {
            property: shape.mentions[mention].property,
            satisfied: fitting.filter_map(|consumer| shape.consumer(consumer).role.constraint()).collect(),
        }
    }
}

/// So many edges of the `kind`th [`Seen`] go to a consumer.
#[derive(Clone, Copy)]
pub struct Portion {
    pub kind: usize,
    pub consumer: ConsumerId,
    pub edges: u64,
}

pub struct Restrictions<'a> {
    program: &'a Program,
    node: TermRef<'a>,
    reading: Reading,
    kinds: &'a [Seen],
    budget: Budget,
    /// The goals being evaluated, each with its number of edges. Meeting one again is a recursion, which holds.
    in_progress: Vec<(GoalId, u64)>,
}

/// The consumers in one zone that could take edges of one kind.
struct Outlet {
    kind: usize,
    consumers: Vec<ConsumerId>,
    is_last_of_kind: bool,
}

impl<'a> Restrictions<'a> {
    pub fn new(program: &'a Program, node: TermRef<'a>, reading: Reading, kinds: &'a [Seen], budget: Budget) -> Self {
        Self { program, node, reading, kinds, budget, in_progress: Vec::new() }
    }

    /// How the edges, counted by kind, match the shape; `None` if they do not.
    pub fn find_match(&mut self, shape: &Shape, counts: &[u64]) -> Result<Option<Vec<Portion>>, ValidationError> {
        let mut matcher = Matcher::default();
        if !self.program.admits_node(shape, self.node, self.reading, &mut matcher.blocked)? {
            return Ok(None);
        }
        matcher.bag.reset(shape.consumers.len());
        let mut outlets = Vec::new();
        for (kind, seen) in self.kinds.iter().enumerate().filter(|(kind, _)| counts[*kind] > 0) {
            let Some(mention) = shape.mentions.iter().find(|mention| mention.property == seen.property) else {
                if shape.is_closed(self.program.properties[seen.property as usize].is_inverse()) {
                    return Ok(None);
                }
                continue;
            };
            let takes = |consumer: &ConsumerId| match shape.consumer(*consumer).role {
                Role::Constraint(id) => seen.satisfied.contains(&id),
                role => role == Role::Carrier,
            };
            let mut consumers: Vec<ConsumerId> = mention.consumers.iter().copied().filter(takes).collect();
            consumers.extend(mention.extra.filter(|_| consumers.is_empty()));
            if consumers.is_empty() {
                return Ok(None);
            }
            matcher.bag.add(&consumers, counts[kind]);
            consumers.sort_by_key(|consumer| shape.consumer(*consumer).zone);
            let mut zones = consumers.chunk_by(|a, b| shape.consumer(*a).zone == shape.consumer(*b).zone).peekable();
            while let Some(zone) = zones.next() {
                outlets.push(Outlet { kind, consumers: zone.to_vec(), is_last_of_kind: zones.peek().is_none() });
            }
        }
        if !matcher.matches(&shape.expr, &mut self.budget).map_err(|_| self.exhausted(shape))? {
            return Ok(None);
        }
        self.distribute(shape, &outlets, &mut counts.to_vec(), &mut Vec::new(), &mut matcher)
    }

    /// Tries every amount for the outlet after those in `amounts`.
    fn distribute(
        &mut self,
        shape: &Shape,
        outlets: &[Outlet],
        left: &mut [u64],
        amounts: &mut Vec<u64>,
        matcher: &mut Matcher,
    ) -> Result<Option<Vec<Portion>>, ValidationError> {
        let Some(outlet) = outlets.get(amounts.len()) else {
            return self.try_amounts(shape, outlets, amounts, matcher);
        };
        let available = left[outlet.kind];
        for amount in if outlet.is_last_of_kind { available } else { 0 }..=available {
            amounts.push(amount);
            left[outlet.kind] = available - amount;
            if let Some(portions) = descend(|| self.distribute(shape, outlets, left, amounts, matcher))? {
                return Ok(Some(portions));
            }
            amounts.pop();
        }
        left[outlet.kind] = available;
        Ok(None)
    }

    fn try_amounts(
        &mut self,
        shape: &Shape,
        outlets: &[Outlet],
        amounts: &[u64],
        matcher: &mut Matcher,
    ) -> Result<Option<Vec<Portion>>, ValidationError> {
        self.budget.spend(TRIAL_STEPS + shape.expr.nodes.len() + outlets.len()).map_err(|_| self.exhausted(shape))?;
        matcher.bag.reset(shape.consumers.len());
        let classes: Vec<_> =
            outlets.iter().zip(amounts).map(|(outlet, amount)| matcher.bag.add(&outlet.consumers, *amount)).collect();
        if !matcher.matches(&shape.expr, &mut self.budget).map_err(|_| self.exhausted(shape))? {
            return Ok(None);
        }
        let mut portions = Vec::new();
        for ((outlet, amount), class) in outlets.iter().zip(amounts).zip(classes) {
            let portion = |consumer, edges| Portion { kind: outlet.kind, consumer, edges };
            match class {
                None => portions.push(portion(outlet.consumers[0], *amount)),
                Some(class) => portions.extend(
                    (0..*amount)
                        .filter_map(|_| matcher.flow.take(&matcher.bag, class))
                        .map(|consumer| portion(consumer, 1)),
                ),
            }
        }
        Ok(self.first_broken(shape, &portions)?.is_none().then_some(portions))
    }

    /// The first restriction that does not hold when the edges are given out like this.
    pub fn first_broken<'s>(
        &mut self,
        shape: &'s Shape,
        portions: &[Portion],
    ) -> Result<Option<&'s Restriction>, ValidationError> {
        for restriction in &shape.restrictions {
            let mut counts = vec![0; self.kinds.len()];
            let inside =
                portions.iter().filter(|portion| restriction.zones.contains(&shape.consumer(portion.consumer).zone));
            inside.for_each(|portion| counts[portion.kind] += portion.edges);
            self.budget.spend(portions.len()).map_err(|_| self.exhausted(shape))?;
            if !self
                .program
                .evaluate(&restriction.formula, self.node, self.reading, &mut |goal| self.holds(goal, &counts, shape))?
            {
                return Ok(Some(restriction));
            }
        }
        Ok(None)
    }

    fn holds(&mut self, goal: GoalId, counts: &[u64], asker: &Shape) -> Result<bool, ValidationError> {
        self.budget.spend(TRIAL_STEPS + self.in_progress.len() + counts.len()).map_err(|_| self.exhausted(asker))?;
        let entry = (goal, counts.iter().sum());
        if self.in_progress.contains(&entry) {
            return Ok(true);
        }
        self.in_progress.push(entry);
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

    fn exhausted(&self, shape: &Shape) -> ValidationError {
        self.program.exhausted(shape, self.node)
    }
}
