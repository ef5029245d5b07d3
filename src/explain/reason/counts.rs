//! Which constraints have too few or too many edges, going by the reading of the expression that is nearest to the data.

use super::finding::Count;
use crate::engine::matching::interval::{Interval, Intervals};
use crate::engine::matching::{BagExpr, Budget, Exhausted, Matcher, Operator};
use crate::engine::program::{ConsumerId, Program, Role, Shape};
use crate::engine::{Fit, LocalEdge, Neighbourhood, ValidationError};
use crate::stack::descend;
use oxigraph::model::TermRef;
use std::cmp::Reverse;

const MAX_EXAMPLES: usize = 3;
const MAX_NEAR_MISSES: usize = 32;

pub fn count_faults<'p>(
    program: &'p Program,
    shape: &'p Shape,
    neighbourhood: &Neighbourhood,
    node: TermRef<'_>,
    mut budget: Budget,
) -> Result<Vec<Count<'p>>, ValidationError> {
    let candidates: Vec<Vec<ConsumerId>> =
        neighbourhood.edges.iter().map(|edge| likely_consumers(shape, edge)).collect();
    let mut matcher = Matcher::default();
    matcher.bag.reset(shape.consumers.len());
    let classes: Vec<Option<usize>> = candidates.iter().map(|candidates| matcher.bag.add(candidates, 1)).collect();
    if matcher.matches(&shape.expr, &mut budget).unwrap_or(true) {
        return Ok(Vec::new());
    }
    share_out(&mut matcher, shape, &mut budget).map_err(|end| end.into_error(program, shape, node))?;
    let Matcher { bag, flow, .. } = &mut matcher;
    let consumers: Vec<ConsumerId> = candidates
        .iter()
        .zip(classes)
        .map(|(candidates, class)| class.and_then(|class| flow.take(bag, class)).unwrap_or(candidates[0]))
        .collect();
    let mut loads = vec![0; shape.consumers.len()];
    for consumer in &consumers {
        loads[consumer.index()] += 1;
    }
    let reading = Nearest::new(&shape.expr, &loads);
    let deviations = shape.expr.conjuncts.iter().flat_map(|root| reading.deviations(*root, 1, None));
    let describe = |Deviation { consumer, expected, within }| {
        let Role::Constraint(constraint) = shape.consumer(consumer).role else { return None };
        let mention = shape.consumer(consumer).mention as usize;
        let start = neighbourhood.edges.partition_point(|edge| edge.mention < mention);
        let edges = || {
            neighbourhood.edges[start..].iter().zip(&consumers[start..]).take_while(|(edge, _)| edge.mention == mention)
        };
        let others = || edges().filter(|(_, taker)| **taker != consumer);
        let fails_goal = |edge: &LocalEdge| {
            edge.with_takers(shape).any(|(taker, fit)| taker == consumer && matches!(fit, Fit::FailsGoal(_)))
        };
        let near_misses = others().filter(|(edge, taker)| {
            shape.consumer(**taker).role == Role::Extra && fails_goal(edge) && loads[consumer.index()] < expected.low
        });
        Some(Count {
            constraint,
            expected,
            found: loads[consumer.index()],
            examples: edges()
                .filter(|(_, taker)| **taker == consumer)
                .take(MAX_EXAMPLES)
                .map(|(edge, _)| edge.value.clone())
                .collect(),
            others: (others().take(MAX_EXAMPLES).map(|(edge, _)| edge.value.clone()).collect(), others().count()),
            others_would_fit: others()
                .any(|(edge, _)| edge.with_takers(shape).any(|(taker, fit)| taker == consumer && fit == Fit::Fits)),
            near_misses: near_misses.take(MAX_NEAR_MISSES).map(|(edge, _)| edge.value.clone()).collect(),
            within: within.and_then(|group: usize| shape.expr.nodes[group].group.as_deref()),
        })
    };
    Ok(deviations.filter_map(describe).collect())
}

/// An edge whose value fails only further on was meant for the constraints that lead there.
fn likely_consumers(shape: &Shape, edge: &LocalEdge) -> Vec<ConsumerId> {
    let failing_goals = edge.with_takers(shape).filter(|(_, fit)| matches!(fit, Fit::FailsGoal(_)));
    let leading_on: Vec<ConsumerId> = failing_goals.map(|(consumer, _)| consumer).collect();
    if !leading_on.is_empty() && edge.candidates(shape).is_empty() {
        return leading_on;
    }
    edge.candidates_or_any(shape)
}

/// Meets as many minimums as can be met, then stays within as many maximums.
fn share_out(matcher: &mut Matcher, shape: &Shape, budget: &mut Budget) -> Result<(), Exhausted> {
    let expr = &shape.expr;
    let (mut bounds, mut repetitions) =
        (vec![Interval::ALL; shape.consumers.len()], vec![Interval::exactly(1); expr.nodes.len()]);
    for (position, node) in expr.nodes.iter().enumerate().rev() {
        let body = repetitions[position].times(node.cardinality);
        match &node.operator {
            Operator::Consumer(consumer) => bounds[consumer.index()] = body,
            Operator::EachOf(members) => {
                for member in members {
                    repetitions[*member] = body;
                }
            }
            Operator::OneOf(members) => {
                for member in members {
                    repetitions[*member] = Interval { low: 0, ..body };
                }
            }
        }
    }
    let Matcher { bag, flow, .. } = matcher;
    let classes: Vec<usize> = (0..bag.classes.len()).collect();
    flow.prepare(bag);
    flow.empty(bag, &classes);
    flow.fill(bag, &classes, |consumer| bounds[consumer].low, budget)?;
    flow.fill(bag, &classes, |consumer| bounds[consumer].high, budget)
}

struct Deviation {
    consumer: ConsumerId,
    expected: Interval,
    within: Option<usize>,
}

struct Nearest<'a> {
    expr: &'a BagExpr,
    loads: &'a [u64],
    intervals: Intervals,
    /// By node: how often its body must occur to take all its edges.
    body_needs: Vec<u64>,
}

impl<'a> Nearest<'a> {
    fn new(expr: &'a BagExpr, loads: &'a [u64]) -> Self {
        let mut this = Self { expr, loads, intervals: Intervals::default(), body_needs: Vec::new() };
        let counts: Vec<Interval> = loads.iter().copied().map(Interval::exactly).collect();
        for root in &expr.conjuncts {
            this.intervals.compute(expr, *root, &counts, &[]);
        }
        for node in &expr.nodes {
            let need = match &node.operator {
                Operator::Consumer(consumer) => loads[consumer.index()],
                Operator::EachOf(members) => members.iter().map(|member| this.need(*member)).max().unwrap_or(0),
                Operator::OneOf(members) => members.iter().map(|member| this.need(*member)).sum(),
            };
            this.body_needs.push(need);
        }
        this
    }

    fn need(&self, node: usize) -> u64 {
        self.body_needs[node].div_ceil(self.expr.nodes[node].cardinality.max.max(1))
    }

    /// How many edges must come or go.
    fn cost(&self, deviations: &[Deviation]) -> u64 {
        let of = |Deviation { consumer, expected, .. }: &Deviation| {
            self.loads[consumer.index()].abs_diff(self.loads[consumer.index()].clamp(expected.low, expected.high))
        };
        deviations.iter().map(of).fold(0, u64::saturating_add)
    }

    fn deviations(&self, node: usize, repetitions: u64, within: Option<usize>) -> Vec<Deviation> {
        if self.intervals.repetitions(node).contains(repetitions) {
            return Vec::new();
        }
        let expected = Interval::exactly(repetitions).times(self.expr.nodes[node].cardinality);
        let occurrences = self.body_needs[node].clamp(expected.low, expected.high);
        descend(|| match &self.expr.nodes[node].operator {
            Operator::Consumer(consumer) => vec![Deviation { consumer: *consumer, expected, within }],
            Operator::EachOf(members) => {
                members.iter().flat_map(|member| self.deviations(*member, occurrences, within.or(Some(node)))).collect()
            }
            Operator::OneOf(branches) => self.choose(branches, occurrences, within.or(Some(node))),
        })
    }

    /// Gives the occurrences of a choice to the branches that make the best use of them.
    fn choose(&self, branches: &[usize], occurrences: u64, within: Option<usize>) -> Vec<Deviation> {
        let mut used: Vec<usize> = branches.iter().copied().filter(|branch| self.need(*branch) > 0).collect();
        if used.is_empty() {
            return branches
                .iter()
                .map(|branch| self.deviations(*branch, occurrences, within))
                .min_by_key(|deviations| self.cost(deviations))
                .unwrap_or_default();
        }
        let edges =
            |branch: usize| self.expr.consumers_under(branch).map(|consumer| self.loads[consumer.index()]).sum::<u64>();
        used.sort_by_cached_key(|branch| {
            (
                !self.intervals.repetitions(*branch).contains(self.need(*branch).min(occurrences)),
                Reverse(edges(*branch)),
            )
        });
        // A branch that can match nothing takes up what the others leave.
        let can_idle = branches.iter().any(|branch| self.intervals.repetitions(*branch).high == Interval::ALL.high);
        let mut spare =
            if can_idle { 0 } else { occurrences.saturating_sub(used.iter().map(|branch| self.need(*branch)).sum()) };
        let mut left = occurrences;
        let give = |branch: usize| {
            let given = (self.need(branch).saturating_add(std::mem::take(&mut spare))).min(left);
            left -= given;
            self.deviations(branch, given, within)
        };
        used.into_iter().flat_map(give).collect()
    }
}
