//! The paper's flooding algorithm: hypothesise, record who requires what, retract along `requires`.
//!
//! The lowest stratum with work to do always goes first. So whatever a pair needs from a lower stratum is certain by
//! the time the pair is looked at again, and there is no recursion over the data.

use super::look_ahead::{Candidate, LookAhead, Sight, edges, fill_bag};
use super::matching::{Budget, Matcher, Restrictions, Seen};
use super::node_constraint::Reading;
use super::program::{Body, ConsumerId, Formula, GoalId, Program, Shape};
use super::{CacheView, Statistics, ValidationError, Validator};
use crate::graph::{GraphAccess, Interner, TermId};
use crate::text::descend;
use hashbrown::HashMap;
use oxigraph::model::{Term, TermRef};
use oxigraph::sparql::CancellationToken;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

const NODES_PER_LOOK_UP: usize = 1024;
/// A pair with more candidates than this is checked again only when the smaller ones have come to rest.
const LARGE_NEIGHBOURHOOD: usize = 64;

pub type PairId = u32;

/// A node and a goal: a hypothesis until its stratum has no work left, and a certain typing from then on.
struct Pair {
    node: TermId,
    goal: GoalId,
    candidates: Range<u32>,
    /// The head of a list in `requires`.
    required_by: Option<u32>,
    holds: bool,
    stage: Stage,
    is_queued: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unread,
    /// Its neighbourhood has passed the look-ahead.
    Read,
    /// The values that it depends on have hypotheses of their own.
    Linked,
    /// Retracted, or decided on its own.
    Decided,
    Cached,
}

/// The typing under construction for one graph.
pub struct Typing<'a> {
    pub validator: Validator,
    pub graph: Rc<dyn GraphAccess + 'a>,
    pub reading: Reading,
    pub cache: CacheView,
    pub work: Statistics,
    nodes: Interner,
    pairs: Vec<Pair>,
    pair_ids: HashMap<(TermId, GoalId), PairId>,
    candidates: Vec<Candidate>,
    /// Linked lists of a requiring pair and the next entry.
    requires: Vec<(PairId, Option<u32>)>,
    /// By stratum, and then by whether the pairs are large ones to check again.
    to_check: BTreeMap<(u32, bool), Vec<PairId>>,
    /// The pairs before this one were settled by earlier calls.
    settled: usize,
    /// Lower-stratum pairs before this one are certain.
    round_start: usize,
    look_ahead: LookAhead,
    pub(super) matcher: Matcher,
    scratch: Vec<ConsumerId>,
}

impl<'a> Typing<'a> {
    pub fn new(validator: Validator, graph: Rc<dyn GraphAccess + 'a>, cache: CacheView) -> Self {
        validator.equip(&*graph);
        Self {
            reading: validator.reading(&*graph),
            validator,
            graph,
            cache,
            work: Statistics::default(),
            nodes: Interner::default(),
            pairs: Vec::new(),
            pair_ids: HashMap::new(),
            candidates: Vec::new(),
            requires: Vec::new(),
            to_check: BTreeMap::new(),
            settled: 0,
            round_start: 0,
            look_ahead: LookAhead::default(),
            matcher: Matcher::default(),
            scratch: Vec::new(),
        }
    }

    pub fn holds(&mut self, node: TermRef<'_>, goal: GoalId) -> Result<bool, ValidationError> {
        let pair = self.ask(node, goal);
        self.settle()?;
        Ok(self.answer(pair))
    }

    /// Adds a question, whose answer is ready after [`Self::settle`].
    pub fn ask(&mut self, node: TermRef<'_>, goal: GoalId) -> PairId {
        let node = self.nodes.intern(node);
        self.hypothesise(node, goal)
    }

    pub fn answer(&self, pair: PairId) -> bool {
        self.pairs[pair as usize].holds
    }

    /// The answer, if it takes no work.
    pub fn known(&mut self, node: TermRef<'_>, goal: GoalId) -> Option<bool> {
        let pair = (self.settled > 0).then(|| self.pair_ids.get(&(self.nodes.find(node)?, goal))).flatten();
        let own = pair.filter(|pair| (**pair as usize) < self.settled).map(|pair| self.answer(*pair));
        own.or_else(|| self.cache.get(node, goal).inspect(|_| self.work.cache_hits += 1))
    }

    /// How many pairs are held.
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Drops the working memory; what the cache has stays there.
    pub fn forget(&mut self) {
        self.nodes.clear();
        self.pairs.clear();
        self.pair_ids.clear();
        self.to_check.clear();
        self.candidates.clear();
        self.requires.clear();
        self.settled = 0;
        self.validator.record(std::mem::take(&mut self.work));
    }

    pub fn budget(&self) -> Budget {
        Budget(self.validator.settings.matching_budget)
    }

    /// Makes every pair certain. After an error nothing is kept, since what there is may be a hypothesis.
    pub fn settle(&mut self) -> Result<(), ValidationError> {
        if self.settled == self.pairs.len() {
            return Ok(());
        }
        let program = Arc::clone(&self.validator.program);
        self.flood(&program).inspect_err(|_| self.forget())?;
        for pair in self.pairs[self.settled..].iter().filter(|pair| pair.stage != Stage::Cached) {
            if self.cache.wants(program.goal(pair.goal)) {
                self.cache.put(self.nodes.term(pair.node), pair.goal, pair.holds);
            }
        }
        self.settled = self.pairs.len();
        self.candidates.clear();
        self.requires.clear();
        Ok(())
    }

    fn flood(&mut self, program: &Program) -> Result<(), ValidationError> {
        let batch_size = self.graph.batch_size().unwrap_or(NODES_PER_LOOK_UP);
        while let Some((_, mut round)) = self.to_check.pop_first() {
            self.round_start = self.pairs.len();
            let kind = |pair: &Pair| (pair.goal, pair.stage == Stage::Unread);
            round.sort_by_key(|pair| kind(&self.pairs[*pair as usize]));
            let mut rest = &round[..];
            while let Some(first) = rest.first() {
                if self.validator.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled) {
                    return Err(ValidationError::Cancelled);
                }
                let (goal, is_unread) = kind(&self.pairs[*first as usize]);
                let batch;
                (batch, rest) = rest.split_at(
                    rest.iter()
                        .take(batch_size)
                        .take_while(|pair| kind(&self.pairs[**pair as usize]) == (goal, is_unread))
                        .count(),
                );
                if let (Body::Shape(shape), true) = (&program.goal(goal).body, is_unread) {
                    self.read(program, shape, batch)?;
                }
                batch.iter().try_for_each(|pair| self.check(program, *pair))?;
            }
        }
        Ok(())
    }

    fn hypothesise(&mut self, node: TermId, goal: GoalId) -> PairId {
        let id = self.pairs.len() as PairId;
        let known = *self.pair_ids.entry((node, goal)).or_insert(id);
        if known != id {
            return known;
        }
        let definition = self.validator.program.goal(goal);
        let mut cached = None;
        if self.cache.wants(definition) {
            cached = self.cache.get(self.nodes.term(node), goal);
            *(if cached.is_some() { &mut self.work.cache_hits } else { &mut self.work.cache_misses }) += 1;
        }
        let stage = if cached.is_some() { Stage::Cached } else { Stage::Unread };
        self.pairs.push(Pair {
            node,
            goal,
            candidates: 0..0,
            required_by: None,
            holds: cached.unwrap_or(definition.assumed),
            stage,
            is_queued: false,
        });
        self.enqueue(id, false);
        id
    }

    fn enqueue(&mut self, id: PairId, is_recheck: bool) {
        let pair = &mut self.pairs[id as usize];
        if !pair.is_queued && !matches!(pair.stage, Stage::Decided | Stage::Cached) {
            pair.is_queued = true;
            let stratum = self.validator.program.goal(pair.goal).stratum;
            self.to_check
                .entry((stratum, is_recheck && pair.candidates.len() > LARGE_NEIGHBOURHOOD))
                .or_default()
                .push(id);
        }
    }

    /// Fixes a pair's value. If that is not what was assumed, whatever required the pair is checked again.
    fn decide(&mut self, id: PairId, holds: bool) {
        let pair = &mut self.pairs[id as usize];
        pair.stage = Stage::Decided;
        let mut entry = pair.required_by.filter(|_| pair.holds != holds);
        pair.holds = holds;
        while let Some(at) = entry {
            let requiring;
            (requiring, entry) = self.requires[at as usize];
            self.enqueue(requiring, true);
        }
    }

    /// Records that `asker` relies on `target`. False if it must first wait for the target's lower stratum.
    fn require(&mut self, program: &Program, asker: PairId, target: PairId) -> bool {
        let stratum = |pair: PairId| program.goal(self.pairs[pair as usize].goal).stratum;
        if (target as usize) < self.settled
            || matches!(self.pairs[target as usize].stage, Stage::Decided | Stage::Cached)
        {
            return true;
        }
        if stratum(target) < stratum(asker) {
            return (target as usize) < self.round_start;
        }
        let head = self.pairs[target as usize].required_by.replace(self.requires.len() as u32);
        self.requires.push((asker, head));
        true
    }

    fn read(&mut self, program: &Program, shape: &Shape, batch: &[PairId]) -> Result<(), ValidationError> {
        // Copies, since reading adds to the interner that they come from.
        let terms: Vec<Term> =
            batch.iter().map(|pair| self.nodes.term(self.pairs[*pair as usize].node).into_owned()).collect();
        let nodes: Vec<TermRef<'_>> = terms.iter().map(Term::as_ref).collect();
        let mut look_ahead = std::mem::take(&mut self.look_ahead);
        look_ahead.read(
            Sight { program, graph: &*self.graph, reading: self.reading },
            shape,
            &nodes,
            &mut self.nodes,
            &mut self.work,
        )?;
        for ((pair, node), candidates) in batch.iter().zip(&nodes).zip(look_ahead.by_node()) {
            let start = self.candidates.len();
            let has_no_stray_edge = candidates.map(|candidates| self.candidates.extend(candidates)).is_some();
            let own = &self.candidates[start..];
            let could_match = has_no_stray_edge
                && program.admits_node(shape, *node, self.reading, &mut self.matcher.blocked)?
                && fill_bag(&mut self.matcher, shape, own, &mut self.scratch, |_| None)
                && self.matcher.could_match(&shape.expr);
            let is_exact = || {
                self.matcher.bag.classes.is_empty()
                    && shape.restrictions.is_empty()
                    && own.iter().all(|candidate| candidate.target.is_none())
            };
            if !could_match || is_exact() {
                self.candidates.truncate(start);
                self.decide(*pair, could_match);
            } else {
                let pair = &mut self.pairs[*pair as usize];
                (pair.stage, pair.candidates) = (Stage::Read, start as u32..self.candidates.len() as u32);
            }
        }
        self.look_ahead = look_ahead;
        Ok(())
    }

    fn check(&mut self, program: &Program, id: PairId) -> Result<(), ValidationError> {
        let pair = &mut self.pairs[id as usize];
        pair.is_queued = false;
        let (goal, stage) = (pair.goal, pair.stage);
        let holds = match &program.goal(goal).body {
            _ if stage == Stage::Decided => return Ok(()),
            Body::Logic(formula) => self.evaluate(program, id, formula)?,
            Body::Shape(shape) if stage == Stage::Read && !self.link(program, shape, id) => None,
            Body::Shape(shape) => Some(self.matches(program, shape, id)?),
            Body::Undefined => return Err(program.undefined(goal)),
        };
        match holds {
            None => self.enqueue(id, false),
            Some(holds) if holds != program.goal(goal).assumed => self.decide(id, holds),
            Some(_) => {}
        }
        Ok(())
    }

    /// `None` while it waits for a lower stratum. An alternative is hypothesised only once those before it have failed.
    fn evaluate(&mut self, program: &Program, id: PairId, formula: &Formula) -> Result<Option<bool>, ValidationError> {
        let node = self.pairs[id as usize].node;
        Ok(match formula {
            Formula::Test(_) | Formula::Inline(_) => {
                Some(program.passes(formula, self.nodes.term(node), self.reading)?)
            }
            Formula::Goal(goal) => {
                let target = self.hypothesise(node, *goal);
                self.require(program, id, target).then(|| self.answer(target))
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
                let mut outcomes = operands.iter().map(|operand| descend(|| self.evaluate(program, id, operand)));
                outcomes.find(|outcome| !matches!(outcome, Ok(Some(false)))).unwrap_or(Ok(Some(false)))?
            }
        })
    }

    /// Hypothesises what the candidates need of their values. False if some of that must be waited for.
    fn link(&mut self, program: &Program, shape: &Shape, id: PairId) -> bool {
        let mut is_ready = true;
        self.pairs[id as usize].stage = Stage::Linked;
        for at in self.pairs[id as usize].candidates.clone() {
            let Candidate { consumer, target, .. } = self.candidates[at as usize];
            if let Some((value, goal)) =
                target.zip(program.constraint_of(shape, consumer).and_then(|constraint| constraint.goal))
            {
                let target = self.hypothesise(value, goal);
                self.candidates[at as usize].target = Some(target);
                is_ready &= self.require(program, id, target);
            }
        }
        is_ready
    }

    /// Whether the neighbourhood matches under the current hypotheses.
    fn matches(&mut self, program: &Program, shape: &Shape, id: PairId) -> Result<bool, ValidationError> {
        let mut budget = self.budget();
        let Self { pairs, matcher, scratch, .. } = self;
        let pair = &pairs[id as usize];
        let node = self.nodes.term(pair.node);
        let candidates = &self.candidates[pair.candidates.start as usize..pair.candidates.end as usize];
        let conforms = |target: PairId| pairs[target as usize].holds;
        if shape.restrictions.is_empty() {
            return Ok(program.admits_node(shape, node, self.reading, &mut matcher.blocked)?
                && fill_bag(matcher, shape, candidates, scratch, |target| Some(conforms(target)))
                && matcher.matches(&shape.expr, &mut budget).map_err(|_| program.exhausted(shape, node))?);
        }
        let mut counts: BTreeMap<Seen, u64> = BTreeMap::new();
        for edge in edges(candidates) {
            let fitting = edge
                .iter()
                .filter(|candidate| candidate.target.is_none_or(conforms))
                .map(|candidate| candidate.consumer);
            *counts.entry(Seen::new(shape, shape.consumer(edge[0].consumer).mention as usize, fitting)).or_default() +=
                1;
        }
        let (kinds, counts): (Vec<Seen>, Vec<u64>) = counts.into_iter().unzip();
        Ok(Restrictions::new(program, node, self.reading, &kinds, budget).find_match(shape, &counts)?.is_some())
    }
}

impl Drop for Typing<'_> {
    fn drop(&mut self) {
        self.validator.record(self.work);
    }
}
