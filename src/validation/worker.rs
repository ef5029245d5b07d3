//! Judges batches of associations on one thread, and decides how long to keep its working memory.

use crate::engine::program::GoalId;
use crate::engine::{CacheView, Typing, ValidationError, Validator};
use crate::explain::reason::Explainer;
use crate::graph::GraphAccess;
use crate::result::ValidationResult;
use crate::shape_map::Association;
use oxigraph::model::Term;
use std::rc::Rc;

/// A flood this many times larger than its batch has covered data that later batches are likely to need too.
const WIDE_FLOOD: usize = 32;
const MIN_WIDE_FLOOD: usize = 1024;
/// This many pairs or failures take too little memory to be worth dropping.
const MIN_KEPT: usize = 1 << 16;
/// About so many pairs fit in the processor's cache, so nodes that bring many each are judged a few at a time.
const PAIRS_PER_PART: usize = 1 << 15;
const SMALLEST_PART: usize = 32;

pub struct Worker<'a> {
    pub typing: Typing<'a>,
    pub explainer: Explainer,
    /// How many pairs and failures may be kept: a multiple of the most that one batch has needed at once.
    allowance: usize,
    held: usize,
    explained: usize,
    /// How many new pairs each node of the last part took.
    pairs_per_node: usize,
}

impl<'a> Worker<'a> {
    pub fn new(validator: &Validator, graph: Rc<dyn GraphAccess + 'a>, cache: CacheView) -> Self {
        Self {
            typing: Typing::new(validator.clone(), graph, cache),
            explainer: Explainer::default(),
            allowance: 0,
            held: 0,
            explained: 0,
            pairs_per_node: 0,
        }
    }

    pub fn judge(
        &mut self,
        batch: Vec<Association<'_>>,
        gives_reasons: bool,
    ) -> Result<Vec<ValidationResult>, ValidationError> {
        let validator = &self.typing.validator;
        if let Some(unknown) = validator.program.unknown_goal()
            && let Some(Association { node, shape, .. }) = batch.iter().find(|association| association.goal == unknown)
        {
            let shape = validator.schema().namespaces().label(shape);
            return Err(ValidationError::UnknownShape(format!(
                "validation has reached {shape} for {node}, and it is not declared"
            )));
        }
        let mut results = Vec::with_capacity(batch.len());
        let mut rest = batch.into_iter();
        while rest.len() > 0 {
            let part = rest.by_ref().take(self.part_size()).collect();
            self.judge_part(part, gives_reasons, &mut results)?;
        }
        Ok(results)
    }

    fn judge_part(
        &mut self,
        part: Vec<Association<'_>>,
        gives_reasons: bool,
        results: &mut Vec<ValidationResult>,
    ) -> Result<(), ValidationError> {
        let verdicts = self.settle(part.iter().map(|association| (&association.node, association.goal)))?;
        let size = part.len();
        for (Association { node, shape, goal, is_named }, conforms) in part.into_iter().zip(verdicts) {
            let violations = if conforms || !gives_reasons {
                Vec::new()
            } else {
                self.explainer.explain(&mut self.typing, node.as_ref(), goal)?
            };
            let is_absent = is_named && !node.is_literal() && !self.typing.is_mentioned(node.as_ref())?;
            results.push(ValidationResult::new(node, shape.clone(), conforms, violations, is_absent));
        }
        self.note_growth(size);
        self.tidy();
        Ok(())
    }

    pub fn verdicts(&mut self, nodes: &[Term], goal: GoalId) -> Result<Vec<bool>, ValidationError> {
        let mut verdicts = Vec::with_capacity(nodes.len());
        while verdicts.len() < nodes.len() {
            // Not afterwards, since the reasons of these nodes may be asked for next.
            self.tidy();
            let part = nodes[verdicts.len()..].iter().take(self.part_size());
            let of_part = self.settle(part.map(|node| (node, goal)))?;
            self.note_growth(of_part.len());
            verdicts.extend(of_part);
        }
        Ok(verdicts)
    }

    /// A back end that wants large batches gets them whole.
    fn part_size(&self) -> usize {
        if self.typing.graph.batch_size().is_some() {
            return usize::MAX;
        }
        (PAIRS_PER_PART / self.pairs_per_node.max(1)).max(SMALLEST_PART)
    }

    fn settle<'n>(&mut self, asked: impl Iterator<Item = (&'n Term, GoalId)>) -> Result<Vec<bool>, ValidationError> {
        let before = self.typing.len();
        let pairs = self.typing.ask_all(asked.map(|(node, goal)| (node.as_ref(), goal)));
        self.typing.settle()?;
        self.pairs_per_node = (self.typing.len() - before) / pairs.len().max(1);
        Ok(pairs.into_iter().map(|pair| self.typing.answer(pair)).collect())
    }

    /// Takes account of what a batch of this many nodes has just added.
    fn note_growth(&mut self, batch_size: usize) {
        let growth =
            self.typing.len().saturating_sub(self.held).max(self.explainer.len().saturating_sub(self.explained));
        if growth > (WIDE_FLOOD * batch_size).max(MIN_WIDE_FLOOD) {
            self.allowance = self.allowance.max(4 * growth);
        }
        (self.held, self.explained) = (self.typing.len(), self.explainer.len());
    }

    /// Keeps memory proportional to what one batch needs, whatever the size of the cache.
    fn tidy(&mut self) {
        if self.typing.len() > self.allowance {
            self.typing.forget();
        }
        if self.explainer.len() > self.allowance.max(MIN_KEPT) {
            self.explainer = Explainer::default();
        }
        (self.held, self.explained) = (self.typing.len(), self.explainer.len());
    }

    /// Ends the work for a single node. Tidying after each would throw away what the next one shares.
    pub fn end_single(&mut self) {
        self.note_growth(1);
        if self.held.max(self.explained) > MIN_KEPT {
            self.tidy();
        }
    }
}
