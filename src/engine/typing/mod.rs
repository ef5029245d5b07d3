//! The paper's flooding algorithm: hypothesise, record who requires what, retract along `requires`.
//!
//! The lowest stratum with work to do always goes first. So whatever a pair needs from a lower stratum is certain by
//! the time the pair is looked at again, and there is no recursion over the data.
//!
//! Take `:S { :name . ; :knows @:S * }` on `:a :name 1 ; :knows :b . :b :knows :a`, and ask whether `:a` is an `:S`.
//!
//! 1. The pair (`:a`, `:S`) is hypothesised and read. Its own edges are in order, if `:b` is an `:S`.
//! 2. So (`:b`, `:S`) is hypothesised, and is noted as required by (`:a`, `:S`).
//! 3. `:b` is read and has no name. Its pair is retracted, and what required it is checked again.
//! 4. `:a` now has an edge that no consumer takes, and is retracted too. No work is left, so both are certain.
//!
//! Had `:b` a name, step 3 would find (`:a`, `:S`) already hypothesised, and the two would hold each other up.

mod checks;
mod pair_index;
mod recall;

use super::edge_memory::{EdgeMemory, Origin};
use super::matching::{Budget, Matcher};
use super::node_constraint::Reading;
use super::program::{Body, ConsumerId, GoalId, Program, Shape};
use super::screening::Candidate;
use super::{CacheView, CertainTyping, Statistics, ValidationError, Validator};
use crate::graph::{GraphAccess, Interner, TermId};
use crate::id::id_type;
use oxigraph::model::TermRef;
use pair_index::PairIndex;
use recall::Recall;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

const NODES_PER_LOOK_UP: usize = 1024;
/// A pair with more candidates than this is checked again only when the smaller ones have come to rest.
const LARGE_NEIGHBOURHOOD: usize = 64;

id_type! {
    /// A node and a goal, among those of one [`Typing`].
    PairId
}

/// A node and a goal: a hypothesis until its stratum has no work left, and a certain typing from then on.
struct Pair {
    node: TermId,
    goal: GoalId,
    candidates: Range<u32>,
    /// The head of a list in `requires`.
    required_by: Option<u32>,
    /// Where the goal is a choice: so many of its first alternatives have failed for good.
    failed_alternatives: u32,
    holds: bool,
    stage: Stage,
    is_queued: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unread,
    /// It has passed the screening, and matches if all its conditions are met.
    Screened,
    /// It has passed the screening, but has edges that several consumers could take.
    Ambiguous,
    /// The values that it depends on have hypotheses of their own.
    Linked,
    /// Retracted, or decided on its own.
    Decided,
    Cached,
}

/// An entry in the list of the pairs that require one pair.
#[derive(Clone, Copy)]
struct Requirement {
    by: PairId,
    next: Option<u32>,
}

/// When a queued pair is checked: the least turn goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    stratum: u32,
    is_large_recheck: bool,
}

/// The typing under construction for one graph.
pub struct Typing<'a> {
    pub validator: Validator,
    pub graph: Rc<dyn GraphAccess + 'a>,
    pub reading: Reading,
    pub cache: CacheView,
    pub work: Statistics,
    nodes: Interner,
    recall: Recall,
    pairs: Vec<Pair>,
    pair_ids: PairIndex,
    candidates: Vec<Candidate>,
    requires: Vec<Requirement>,
    to_check: BTreeMap<Turn, Vec<PairId>>,
    /// The pairs before this one were settled by earlier calls.
    settled: usize,
    /// Lower-stratum pairs before this one are certain.
    round_start: usize,
    pub memory: EdgeMemory,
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
            recall: Recall::default(),
            pairs: Vec::new(),
            pair_ids: PairIndex::default(),
            candidates: Vec::new(),
            requires: Vec::new(),
            to_check: BTreeMap::new(),
            settled: 0,
            round_start: 0,
            memory: EdgeMemory::default(),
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

    /// As [`Self::ask`] for each, with one visit to the cache for all.
    pub fn ask_all<'n>(&mut self, questions: impl Iterator<Item = (TermRef<'n>, GoalId)>) -> Vec<PairId> {
        let questions: Vec<_> = questions.map(|(node, goal)| (self.nodes.intern(node), goal)).collect();
        questions.into_iter().map(|(node, goal)| self.hypothesise(node, goal)).collect()
    }

    pub fn answer(&self, pair: PairId) -> bool {
        self.pairs[pair.index()].holds
    }

    /// The answer, if it takes no work.
    pub fn known(&mut self, node: TermRef<'_>, goal: GoalId) -> Option<bool> {
        if self.settled > 0
            && let Some(node) = self.nodes.find(node)
            && let Some(pair) = self.pair_ids.get(node, goal)
            && pair.index() < self.settled
        {
            return Some(self.answer(pair));
        }
        let cached = self.cache.get(self.cache.key(node)?, goal)?;
        self.work.cache_hits += 1;
        Some(cached)
    }

    /// Puts the edges that a shape needs of a node in [`Self::memory`].
    pub fn read_node(&mut self, node: TermRef<'_>, shape: &Shape) -> Result<TermId, ValidationError> {
        let node = self.nodes.intern(node);
        let origin = Origin { program: &self.validator.program, graph: &*self.graph, terms: &self.nodes };
        self.memory.read(origin, shape, &mut [node], &mut self.work)?;
        Ok(node)
    }

    /// Whether the node is in some triple. The graph is asked only if no edge of it has been read.
    pub fn is_mentioned(&self, node: TermRef<'_>) -> Result<bool, ValidationError> {
        Ok(self.nodes.find(node).is_some_and(|node| self.memory.has_edge_of(node)) || self.graph.mentions(node)?)
    }

    /// What has been settled here and is worth caching.
    pub fn certain_typings(&self) -> Vec<CertainTyping> {
        self.worth_caching(&self.pairs[..self.settled])
    }

    /// In the order that the cache takes them fastest.
    fn worth_caching(&self, pairs: &[Pair]) -> Vec<CertainTyping> {
        let mut typings = Vec::new();
        for &Pair { node, goal, holds, stage, .. } in pairs {
            if stage != Stage::Cached
                && self.cache.wants(self.validator.program.goal(goal))
                && let Some(node) = self.recall.key(node)
            {
                typings.push(CertainTyping { node, goal, holds });
            }
        }
        typings.sort_unstable_by_key(|typing| typing.node);
        typings
    }

    /// How many pairs are held.
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Drops the working memory; what the cache has stays there.
    pub fn forget(&mut self) {
        self.nodes.clear();
        self.recall.clear();
        self.memory.clear();
        self.pairs.clear();
        self.pair_ids.clear();
        self.to_check.clear();
        self.candidates.clear();
        self.requires.clear();
        self.settled = 0;
        self.validator.record(std::mem::take(&mut self.work));
    }

    pub fn budget(&self) -> Budget {
        Budget::new(self.validator.settings.matching_budget, self.validator.cancellation.clone())
    }

    /// Makes every pair certain. After an error nothing is kept, since what there is may be a hypothesis.
    pub fn settle(&mut self) -> Result<(), ValidationError> {
        if self.settled == self.pairs.len() {
            return Ok(());
        }
        let program = Arc::clone(&self.validator.program);
        self.flood(&program).inspect_err(|_| self.forget())?;
        self.cache.put(&self.worth_caching(&self.pairs[self.settled..]));
        self.settled = self.pairs.len();
        self.candidates.clear();
        self.requires.clear();
        Ok(())
    }

    fn flood(&mut self, program: &Program) -> Result<(), ValidationError> {
        let batch_size = self.graph.batch_size().unwrap_or(NODES_PER_LOOK_UP);
        while let Some((_, mut round)) = self.to_check.pop_first() {
            self.round_start = self.pairs.len();
            // The unread go first, so that a pair that has waited for their screening finds it done.
            let kind = |pair: &Pair| (pair.stage != Stage::Unread, pair.goal);
            round.sort_by_key(|pair| kind(&self.pairs[pair.index()]));
            let mut rest = &round[..];
            while let Some(&first) = rest.first() {
                self.validator.check_is_wanted()?;
                let first = &self.pairs[first.index()];
                let is_alike = |pair: &&PairId| kind(&self.pairs[pair.index()]) == kind(first);
                let batch;
                (batch, rest) = rest.split_at(rest.iter().take(batch_size).take_while(is_alike).count());
                if let Body::Shape(shape) = &program.goal(first.goal).body
                    && first.stage == Stage::Unread
                {
                    self.screen(program, shape, batch)?;
                }
                for pair in batch {
                    self.check(program, *pair)?;
                }
            }
        }
        Ok(())
    }

    fn cached(&mut self, node: TermId, goal: GoalId) -> Option<bool> {
        let cached = self.recall.verdict(&self.cache, &self.nodes, node, goal);
        match cached {
            Some(_) => self.work.cache_hits += 1,
            None => self.work.cache_misses += 1,
        }
        cached
    }

    fn hypothesise(&mut self, node: TermId, goal: GoalId) -> PairId {
        let id = PairId::new(self.pairs.len());
        let known = self.pair_ids.get_or_insert(node, goal, id);
        if known != id {
            return known;
        }
        let definition = self.validator.program.goal(goal);
        let assumed = definition.assumed;
        let cached = if self.cache.wants(definition) { self.cached(node, goal) } else { None };
        let stage = if cached.is_some() { Stage::Cached } else { Stage::Unread };
        self.pairs.push(Pair {
            node,
            goal,
            candidates: 0..0,
            required_by: None,
            failed_alternatives: 0,
            holds: cached.unwrap_or(assumed),
            stage,
            is_queued: false,
        });
        self.enqueue(id, false);
        id
    }

    fn enqueue(&mut self, id: PairId, is_recheck: bool) {
        let pair = &mut self.pairs[id.index()];
        if !pair.is_queued && !matches!(pair.stage, Stage::Decided | Stage::Cached) {
            pair.is_queued = true;
            let stratum = self.validator.program.goal(pair.goal).stratum;
            let is_large_recheck = is_recheck && pair.candidates.len() > LARGE_NEIGHBOURHOOD;
            self.to_check.entry(Turn { stratum, is_large_recheck }).or_default().push(id);
        }
    }

    /// Fixes a pair's value. If that is not what was assumed, whatever required the pair is checked again.
    fn decide(&mut self, id: PairId, holds: bool) {
        let pair = &mut self.pairs[id.index()];
        pair.stage = Stage::Decided;
        let mut entry = pair.required_by.filter(|_| pair.holds != holds);
        pair.holds = holds;
        while let Some(at) = entry {
            let Requirement { by, next } = self.requires[at as usize];
            self.enqueue(by, true);
            entry = next;
        }
    }

    /// Records that `asker` relies on `target`. False if it must first wait for the target's lower stratum.
    fn require(&mut self, program: &Program, asker: PairId, target: PairId) -> bool {
        let stratum = |pair: PairId| program.goal(self.pairs[pair.index()].goal).stratum;
        if target.index() < self.settled || matches!(self.pairs[target.index()].stage, Stage::Decided | Stage::Cached) {
            return true;
        }
        if stratum(target) < stratum(asker) {
            return target.index() < self.round_start;
        }
        let head = self.pairs[target.index()].required_by.replace(self.requires.len() as u32);
        self.requires.push(Requirement { by: asker, next: head });
        true
    }
}

impl Drop for Typing<'_> {
    fn drop(&mut self) {
        self.validator.record(self.work);
    }
}
