//! Screening: all that a node's own edges decide, before any neighbour's edges are looked at.
//!
//! An edge is a candidate for each triple consumer whose node constraints and actions its value passes. A node fails
//! here if some edge has no candidate, or if the counts cannot work out even should every neighbour conform.

use super::actions::{ActionSite, BoundAction};
use super::edge_memory::{EdgeMemory, RunProperty};
use super::matching::Matcher;
use super::node_constraint::Reading;
use super::program::{Constraint, ConsumerId, Program, Shape};
use super::typing::PairId;
use super::{Fit, ValidationError};
use crate::graph::{Direction, Interner, TermId};
use crate::text::shortened;
use oxigraph::model::TermRef;

/// A consumer that may take an edge.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub consumer: ConsumerId,
    pub condition: Condition,
    /// The candidates of one edge stand together.
    pub starts_edge: bool,
}

/// What is still open about a candidate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    None,
    /// This value must meet the goal of the consumer's constraint.
    ValueConforms(TermId),
    /// The same, once that has become a hypothesis.
    PairHolds(PairId),
}

/// Screens nodes for one shape.
pub struct Screen<'a> {
    pub program: &'a Program,
    pub shape: &'a Shape,
    pub memory: &'a EdgeMemory,
    pub reading: Reading,
}

impl Screen<'_> {
    /// Adds the candidates of a node that has been read. False if it has an edge that no consumer can take.
    /// Values that need typing are added to `terms`.
    pub fn add_candidates(
        &self,
        node: TermId,
        terms: &mut Interner,
        candidates: &mut Vec<Candidate>,
    ) -> Result<bool, ValidationError> {
        let wants = self.program.wants(self.shape);
        for run in self.memory.runs(node) {
            let Some(mention) = wants.mention_of(run.property) else {
                if self.is_forbidden(run.property) {
                    return Ok(false);
                }
                continue;
            };
            for value in self.memory.values(run) {
                if !self.add_edge(node, mention, value, terms, candidates)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// For a property that the shape does not mention.
    pub fn is_forbidden(&self, property: RunProperty) -> bool {
        self.shape.is_closed(property.direction(self.program) == Direction::Incoming)
    }

    /// False if no consumer can take the edge.
    #[inline]
    fn add_edge(
        &self,
        node: TermId,
        mention: usize,
        value: TermRef<'_>,
        terms: &mut Interner,
        candidates: &mut Vec<Candidate>,
    ) -> Result<bool, ValidationError> {
        let mention = &self.shape.mentions[mention];
        let first = candidates.len();
        let mut value_id = None;
        let mut is_taken = false;
        for &consumer in &mention.consumers {
            let mut condition = Condition::None;
            if let Some(constraint) = self.program.constraint_of(self.shape, consumer) {
                // Only an action looks at the node, and fetching that costs more than most tests.
                let fits = if constraint.actions.is_empty() {
                    self.program.passes(&constraint.value_tests, value, self.reading)?
                } else {
                    self.program.screen_value(constraint, terms.term(node), value, self.reading)? == Fit::Fits
                };
                if !fits {
                    continue;
                }
                if constraint.goal.is_some() {
                    condition = Condition::ValueConforms(*value_id.get_or_insert_with(|| terms.intern(value)));
                }
            }
            candidates.push(Candidate { consumer, condition, starts_edge: candidates.len() == first });
            is_taken |= !self.shape.consumer(consumer).role.is_observer();
        }
        if !is_taken {
            candidates.truncate(first);
        }
        Ok(is_taken || mention.extra.is_some())
    }
}

pub fn edges(candidates: &[Candidate]) -> impl Iterator<Item = &[Candidate]> {
    candidates.chunk_by(|_, next| !next.starts_edge)
}

/// Counts the edges into the matcher's bag. `is_met` says whether a condition is met, if that is known.
/// False if some edge has no consumer.
pub fn fill_bag(
    matcher: &mut Matcher,
    shape: &Shape,
    candidates: &[Candidate],
    scratch: &mut Vec<ConsumerId>,
    is_met: impl Fn(Condition) -> Option<bool>,
) -> bool {
    matcher.bag.reset(shape.consumers.len());
    for edge in edges(candidates) {
        scratch.clear();
        let mut surely_matches = false;
        for candidate in edge.iter().filter(|candidate| !shape.consumer(candidate.consumer).role.is_observer()) {
            let verdict = is_met(candidate.condition);
            surely_matches |= verdict == Some(true);
            if verdict != Some(false) {
                scratch.push(candidate.consumer);
            }
        }
        // EXTRA takes only what matches no constraint.
        if !surely_matches {
            scratch.extend(shape.mentions[shape.consumer(edge[0].consumer).mention as usize].extra);
        }
        if scratch.is_empty() {
            return false;
        }
        matcher.bag.add(scratch, 1);
    }
    true
}

impl Program {
    /// How a value fares with all of a constraint but its goal.
    #[inline]
    pub fn screen_value(
        &self,
        constraint: &Constraint,
        node: TermRef<'_>,
        value: TermRef<'_>,
        reading: Reading,
    ) -> Result<Fit, ValidationError> {
        if !self.passes(&constraint.value_tests, value, reading)? {
            return Ok(Fit::FailsTest);
        }
        let site = ActionSite::Edge(node, &self.properties[constraint.property.index()], value);
        Ok(BoundAction::first_failing(&constraint.actions, site)?.map_or(Fit::Fits, Fit::FailsAction))
    }

    /// Whether the node itself passes the shape's inherited tests and its actions. Lists the groups whose action fails.
    #[inline]
    pub fn admits_node(
        &self,
        shape: &Shape,
        node: TermRef<'_>,
        reading: Reading,
        blocked: &mut Vec<usize>,
    ) -> Result<bool, ValidationError> {
        blocked.clear();
        for (group, actions) in &shape.group_actions {
            blocked.extend(BoundAction::first_failing(actions, ActionSite::Node(node))?.map(|_| *group));
        }
        Ok(self.passes(&shape.inherited_tests, node, reading)?
            && BoundAction::first_failing(&shape.actions, ActionSite::Node(node))?.is_none())
    }

    pub fn exhausted(&self, shape: &Shape, node: TermRef<'_>) -> ValidationError {
        let message = format!(
            "the limit on matching effort was reached for {}: too many of its values fit several constraints of this shape",
            shortened(node.to_string(), 200)
        );
        ValidationError::Limit(
            self.schema
                .error(message, shape.ast.place)
                .help("make the constraints on a repeated property exclude each other, or raise the matching budget")
                .to_string(),
        )
    }
}
