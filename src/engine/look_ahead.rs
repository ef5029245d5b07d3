//! Reads neighbourhoods, and decides all that can be decided before any neighbour is looked at.

use super::actions::{ActionSite, BoundAction};
use super::matching::Matcher;
use super::node_constraint::Reading;
use super::program::{Constraint, ConsumerId, Program, Shape};
use super::{Fit, Statistics, ValidationError};
use crate::graph::{Edge, EdgeProperty, GraphAccess, Interner};
use crate::text::shortened;
use oxigraph::model::TermRef;

/// A consumer that an edge passes the look-ahead for.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub consumer: ConsumerId,
    /// If the value must also meet a goal: at first the value's term id, and later the hypothesis about it.
    pub target: Option<u32>,
    /// The candidates of one edge stand together.
    pub starts_edge: bool,
}

/// The candidates of a batch of nodes for one shape.
#[derive(Default)]
pub struct LookAhead {
    /// Each with the position of its node, in that order.
    candidates: Vec<(u32, Candidate)>,
    /// By node: whether it has an edge that no consumer can take.
    has_stray_edge: Vec<bool>,
}

/// Where neighbourhoods come from, and how they are judged.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub program: &'a Program,
    pub graph: &'a dyn GraphAccess,
    pub reading: Reading,
}

impl LookAhead {
    /// Values that need typing are added to `terms`.
    pub fn read(
        &mut self,
        sight: Sight<'_>,
        shape: &Shape,
        nodes: &[TermRef<'_>],
        terms: &mut Interner,
        work: &mut Statistics,
    ) -> Result<(), ValidationError> {
        self.candidates.clear();
        self.has_stray_edge.clear();
        self.has_stray_edge.resize(nodes.len(), false);
        let look_up = sight.program.look_up(shape, false);
        if look_up.patterns().next().is_none() {
            return Ok(());
        }
        work.look_ups += nodes.len() as u64;
        let mut outcome = Ok(());
        sight.graph.neighbourhoods(nodes, look_up, &mut |edge| {
            work.triples_read += 1;
            if !self.has_stray_edge[edge.node]
                && let Err(error) = self.add(sight, shape, nodes[edge.node], edge, terms)
            {
                outcome = Err(error);
            }
        })?;
        if !self.candidates.is_sorted_by_key(|(node, _)| *node) {
            self.candidates.sort_by_key(|(node, _)| *node);
        }
        outcome
    }

    #[inline]
    fn add(
        &mut self,
        sight: Sight<'_>,
        shape: &Shape,
        node: TermRef<'_>,
        edge: Edge<'_>,
        terms: &mut Interner,
    ) -> Result<(), ValidationError> {
        let EdgeProperty::Listed(mention) = edge.property else {
            self.has_stray_edge[edge.node] = true;
            return Ok(());
        };
        let mention = &shape.mentions[mention];
        let (first, mut value_id, mut is_taken) = (self.candidates.len(), None, false);
        for consumer in &mention.consumers {
            let constraint = sight.program.constraint_of(shape, *consumer);
            if constraint.map_or(Ok(Fit::Fits), |constraint| {
                sight.program.look_ahead(constraint, node, edge.value, sight.reading)
            })? == Fit::Fits
            {
                let target = constraint
                    .and_then(|constraint| constraint.goal)
                    .map(|_| *value_id.get_or_insert_with(|| terms.intern(edge.value)));
                self.candidates.push((
                    edge.node as u32,
                    Candidate { consumer: *consumer, target, starts_edge: self.candidates.len() == first },
                ));
                is_taken |= !shape.consumer(*consumer).role.is_observer();
            }
        }
        if !is_taken {
            self.candidates.truncate(first);
            self.has_stray_edge[edge.node] = mention.extra.is_none();
        }
        Ok(())
    }

    /// For each node in turn, its candidates, or `None` if it has an edge that no consumer can take.
    pub fn by_node(&self) -> impl Iterator<Item = Option<impl Iterator<Item = Candidate>>> {
        let mut rest = &self.candidates[..];
        (0..).zip(&self.has_stray_edge).map(move |(node, has_stray_edge)| {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|(owner, _)| *owner == node).count());
            (!has_stray_edge).then(|| own.iter().map(|(_, candidate)| *candidate))
        })
    }
}

pub fn edges(candidates: &[Candidate]) -> impl Iterator<Item = &[Candidate]> {
    candidates.chunk_by(|_, next| !next.starts_edge)
}

/// Counts the edges into the matcher's bag. `conforms` says whether a target meets its goal, if that is known.
/// False if some edge has no consumer.
pub fn fill_bag(
    matcher: &mut Matcher,
    shape: &Shape,
    candidates: &[Candidate],
    scratch: &mut Vec<ConsumerId>,
    conforms: impl Fn(u32) -> Option<bool>,
) -> bool {
    matcher.bag.reset(shape.consumers.len());
    for edge in edges(candidates) {
        scratch.clear();
        let mut surely_matches = false;
        for candidate in edge.iter().filter(|candidate| !shape.consumer(candidate.consumer).role.is_observer()) {
            let verdict = candidate.target.map_or(Some(true), &conforms);
            surely_matches |= verdict == Some(true);
            scratch.extend((verdict != Some(false)).then_some(candidate.consumer));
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
    pub fn look_ahead(
        &self,
        constraint: &Constraint,
        node: TermRef<'_>,
        value: TermRef<'_>,
        reading: Reading,
    ) -> Result<Fit, ValidationError> {
        if !self.passes(&constraint.look_ahead, value, reading)? {
            return Ok(Fit::FailsTest);
        }
        let site = ActionSite::Edge(node, &self.properties[constraint.property as usize], value);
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
                .help("make the constraints on a repeated property exclude each other, or raise --matching-budget")
                .to_string(),
        )
    }
}
