//! The check of one pair under the current hypotheses, which makes the further hypotheses that it needs.

use super::{Pair, PairId, Stage, Typing};
use crate::engine::ValidationError;
use crate::engine::edge_memory::Origin;
use crate::engine::matching::{Budget, EdgeKind, Restrictions};
use crate::engine::program::{Body, Formula, Program, Shape};
use crate::engine::screening::{Candidate, Condition, Screen, edges, fill_bag};
use crate::graph::TermId;
use crate::stack::descend;
use std::collections::BTreeMap;
use std::ops::Range;

/// A choice with no more alternatives than this is evaluated from its start each time.
const NARROW_CHOICE: usize = 2;

impl Typing<'_> {
    /// Reads the nodes of these pairs, and decides those that their own edges decide.
    pub(super) fn screen(&mut self, program: &Program, shape: &Shape, batch: &[PairId]) -> Result<(), ValidationError> {
        let mut nodes: Vec<TermId> = batch.iter().map(|pair| self.pairs[pair.index()].node).collect();
        let origin = Origin { program, graph: &*self.graph, terms: &self.nodes };
        self.memory.read(origin, shape, &mut nodes, &mut self.work)?;
        for &id in batch {
            let (node, start) = (self.pairs[id.index()].node, self.candidates.len());
            let screen = Screen { program, shape, memory: &self.memory, reading: self.reading };
            let is_met = |condition| if condition == Condition::None { Some(true) } else { None };
            let could_match = screen.add_candidates(node, &mut self.nodes, &mut self.candidates)?
                && self.admits_node(program, shape, node)?
                && fill_bag(&mut self.matcher, shape, &self.candidates[start..], &mut self.scratch, is_met)
                && self.matcher.could_match(&shape.expr);
            let is_ambiguous = !self.matcher.bag.classes.is_empty() || !shape.restrictions.is_empty();
            let has_condition = self.candidates[start..].iter().any(|candidate| candidate.condition != Condition::None);
            if could_match && (is_ambiguous || has_condition) {
                let pair = &mut self.pairs[id.index()];
                pair.stage = if is_ambiguous { Stage::Ambiguous } else { Stage::Screened };
                pair.candidates = start as u32..self.candidates.len() as u32;
            } else {
                self.candidates.truncate(start);
                self.decide(id, could_match);
            }
        }
        Ok(())
    }

    /// As [`Program::admits_node`], without fetching a node that nothing looks at.
    #[inline]
    fn admits_node(&mut self, program: &Program, shape: &Shape, node: TermId) -> Result<bool, ValidationError> {
        if !shape.looks_at_its_node() {
            self.matcher.blocked.clear();
            return Ok(true);
        }
        program.admits_node(shape, self.nodes.term(node), self.reading, &mut self.matcher.blocked)
    }

    pub(super) fn check(&mut self, program: &Program, id: PairId) -> Result<(), ValidationError> {
        let pair = &mut self.pairs[id.index()];
        pair.is_queued = false;
        let (goal, stage) = (pair.goal, pair.stage);
        let holds = match &program.goal(goal).body {
            _ if stage == Stage::Decided => return Ok(()),
            Body::Logic(Formula::Any(alternatives))
                if alternatives.len() > NARROW_CHOICE && program.goal(goal).assumed =>
            {
                self.choose(program, id, alternatives)?
            }
            Body::Logic(formula) => self.evaluate(program, id, formula)?,
            Body::Shape(shape) => self.check_shape(program, shape, id)?,
            Body::Undefined => return Err(program.undefined(goal)),
        };
        match holds {
            None => self.enqueue(id, false),
            Some(holds) if holds != program.goal(goal).assumed => self.decide(id, holds),
            Some(_) => {}
        }
        Ok(())
    }

    /// As [`Self::evaluate`], for a choice that may be among hundreds of shapes, such as the descendants of one. It goes on from
    /// where it was, and makes no pair for an alternative that the edges already read rule out. The goal is assumed
    /// to hold, so an alternative that has failed never comes back.
    fn choose(
        &mut self,
        program: &Program,
        id: PairId,
        alternatives: &[Formula],
    ) -> Result<Option<bool>, ValidationError> {
        let Pair { node, failed_alternatives, .. } = self.pairs[id.index()];
        for alternative in &alternatives[failed_alternatives as usize..] {
            let mut outcome = Some(false);
            if !self.is_ruled_out(program, node, alternative) {
                outcome = self.evaluate(program, id, alternative)?;
            }
            if outcome != Some(false) {
                return Ok(outcome);
            }
            self.pairs[id.index()].failed_alternatives += 1;
        }
        Ok(Some(false))
    }

    fn is_ruled_out(&self, program: &Program, node: TermId, formula: &Formula) -> bool {
        let Formula::Goal(goal) = formula else { return false };
        matches!(&program.goal(*goal).body, Body::Shape(shape) if self.memory.rules_out(program, shape, node))
    }

    /// `None` while it waits for a lower stratum. An alternative is hypothesised only once those before it have failed.
    fn evaluate(&mut self, program: &Program, id: PairId, formula: &Formula) -> Result<Option<bool>, ValidationError> {
        let node = self.pairs[id.index()].node;
        Ok(match formula {
            Formula::Test(_) | Formula::Inline(_) => {
                Some(program.passes(formula, self.nodes.term(node), self.reading)?)
            }
            Formula::Goal(goal) => {
                let target = self.hypothesise(node, *goal);
                if self.require(program, id, target) { Some(self.answer(target)) } else { None }
            }
            Formula::Not(operand) => descend(|| self.evaluate(program, id, operand))?.map(|holds| !holds),
            Formula::All(operands) => {
                let mut all = Some(true);
                for operand in operands {
                    match descend(|| self.evaluate(program, id, operand))? {
                        Some(false) => return Ok(Some(false)),
                        one => all = all.and(one),
                    }
                }
                all
            }
            Formula::Any(operands) => {
                for operand in operands {
                    let outcome = descend(|| self.evaluate(program, id, operand))?;
                    if outcome != Some(false) {
                        return Ok(outcome);
                    }
                }
                Some(false)
            }
        })
    }

    /// `None` while it waits for other pairs.
    fn check_shape(&mut self, program: &Program, shape: &Shape, id: PairId) -> Result<Option<bool>, ValidationError> {
        let stage = self.pairs[id.index()].stage;
        if stage != Stage::Linked && !self.link(program, shape, id) {
            return Ok(None);
        }
        // The paper's look-ahead. Sharing out edges is dear, and the screening of their values may rule out most ways.
        if stage == Stage::Ambiguous && self.conditions_of(id).any(|required| required.stage == Stage::Unread) {
            return Ok(None);
        }
        if stage == Stage::Screened && self.conditions_of(id).all(|required| required.holds) {
            return Ok(Some(true));
        }
        Ok(Some(self.matches(program, shape, id)?))
    }

    /// The pairs in the conditions of a linked pair's candidates.
    fn conditions_of(&self, id: PairId) -> impl Iterator<Item = &Pair> {
        let Range { start, end } = self.pairs[id.index()].candidates;
        self.candidates[start as usize..end as usize].iter().filter_map(|candidate| match candidate.condition {
            Condition::PairHolds(pair) => Some(&self.pairs[pair.index()]),
            _ => None,
        })
    }

    /// Hypothesises what the candidates need of their values. False if some of that must be waited for.
    fn link(&mut self, program: &Program, shape: &Shape, id: PairId) -> bool {
        let mut is_ready = true;
        self.pairs[id.index()].stage = Stage::Linked;
        for at in self.pairs[id.index()].candidates.clone() {
            let Candidate { consumer, condition, .. } = self.candidates[at as usize];
            let Condition::ValueConforms(value) = condition else { continue };
            let Some(goal) = program.constraint_of(shape, consumer).and_then(|constraint| constraint.goal) else {
                continue;
            };
            let target = self.hypothesise(value, goal);
            self.candidates[at as usize].condition = Condition::PairHolds(target);
            is_ready &= self.require(program, id, target);
        }
        is_ready
    }

    /// Whether the neighbourhood matches under the current hypotheses.
    fn matches(&mut self, program: &Program, shape: &Shape, id: PairId) -> Result<bool, ValidationError> {
        let node = self.pairs[id.index()].node;
        if shape.restrictions.is_empty() && !self.admits_node(program, shape, node)? {
            return Ok(false);
        }
        let Self { pairs, matcher, scratch, validator, nodes, .. } = self;
        // Only a search needs one, and all threads share the count of its token's clones.
        let budget = || Budget::new(validator.settings.matching_budget, validator.cancellation.clone());
        let pair = &pairs[id.index()];
        let candidates = &self.candidates[pair.candidates.start as usize..pair.candidates.end as usize];
        let is_met = |condition| match condition {
            Condition::PairHolds(pair) => pairs[pair.index()].holds,
            Condition::None | Condition::ValueConforms(_) => true,
        };
        if shape.restrictions.is_empty() {
            if !fill_bag(matcher, shape, candidates, scratch, |condition| Some(is_met(condition))) {
                return Ok(false);
            }
            if matcher.bag.classes.is_empty() {
                return Ok(matcher.could_match(&shape.expr));
            }
            let outcome = matcher.matches(&shape.expr, &mut budget());
            return outcome.map_err(|end| end.into_error(program, shape, nodes.term(node)));
        }
        let mut counts: BTreeMap<EdgeKind, u64> = BTreeMap::new();
        for edge in edges(candidates) {
            let fitting =
                edge.iter().filter(|candidate| is_met(candidate.condition)).map(|candidate| candidate.consumer);
            *counts
                .entry(EdgeKind::new(shape, shape.consumer(edge[0].consumer).mention as usize, fitting))
                .or_default() += 1;
        }
        let (kinds, counts): (Vec<EdgeKind>, Vec<u64>) = counts.into_iter().unzip();
        let node = nodes.term(node);
        Ok(Restrictions::new(program, node, self.reading, &kinds, budget()).find_match(shape, &counts)?.is_some())
    }
}
