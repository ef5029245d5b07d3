//! Works out which verdicts a write changes, going on to a suspect's dependants only if its own verdict does.
//!
//! The suspects are judged on the new data, and take the old verdicts of all other pairs from the cache. If each comes
//! out as it was, the old typing is still a witness, and no other verdict has changed. So renaming an organisation
//! that 50,000 people work for judges one pair. If some come out otherwise, their dependants become suspects, and
//! all are judged again. Negation needs nothing more, since a change in either direction spreads.
//!
//! One old verdict cannot be trusted: a failure on a cycle may be due only to a suspect's former failure, and would
//! keep that suspect failing. So in a stratum where a suspect failed before, cached failures are judged afresh.

use super::suspects::Suspects;
use crate::engine::program::GoalId;
use crate::engine::{CacheView, CertainTyping, NodeKey, Typing, ValidationError, Validator};
use crate::graph::GraphAccess;
use crate::validation::Worker;
use hashbrown::HashSet;
use std::rc::Rc;
use std::sync::Arc;

/// A change that keeps spreading grows the suspects by this factor in each round, so that there are few rounds.
const GROWTH: usize = 4;

pub struct Revision<'a> {
    validator: &'a Validator,
    after: Rc<dyn GraphAccess + 'a>,
    cache: &'a CacheView,
    /// The goals that the map can lead to. Any other matters to the cache alone, and is not worth judging.
    needed: &'a HashSet<GoalId>,
    pub earlier: Typing<'a>,
    /// By suspect: its verdict before the write, if it is judged.
    old_verdicts: Vec<Option<bool>>,
}

pub struct Revised<'a> {
    /// Its verdicts are those after the write, for any pair that the map needs.
    pub judge: Worker<'a>,
    /// The positions of the suspects that are not known to have kept their verdict.
    pub doubtful: Vec<usize>,
}

impl<'a> Revision<'a> {
    pub fn new(
        validator: &'a Validator,
        [before, after]: [Rc<dyn GraphAccess + 'a>; 2],
        cache: &'a CacheView,
        needed: &'a HashSet<GoalId>,
    ) -> Self {
        let earlier = Typing::new(validator.clone(), before, cache.clone());
        Self { validator, after, cache, needed, earlier, old_verdicts: Vec::new() }
    }

    pub fn run(&mut self, suspects: &mut Suspects<'_>) -> Result<Revised<'a>, ValidationError> {
        match self.follow_changed_verdicts(suspects) {
            // A suspect may be one that the map does not need after all, and its having no verdict must refuse nothing.
            Err(ValidationError::UnknownShape(_) | ValidationError::Limit(_) | ValidationError::Action(_)) => {
                suspects.spread_fully(usize::MAX)?;
                self.old_verdicts.clear();
                Ok(Revised { judge: self.judge(suspects), doubtful: (0..suspects.len()).collect() })
            }
            outcome => outcome,
        }
    }

    fn follow_changed_verdicts(&mut self, suspects: &mut Suspects<'_>) -> Result<Revised<'a>, ValidationError> {
        self.spread_from_unjudged(suspects, 0)?;
        loop {
            self.find_old_verdicts(suspects)?;
            let mut judge = self.judge(suspects);
            let mut doubtful = self.compare(suspects, &mut judge.typing)?;
            let known = suspects.len();
            for position in &doubtful {
                suspects.spread(*position, usize::MAX)?;
            }
            self.spread_from_unjudged(suspects, known)?;
            if !suspects.pairs().skip(known).any(|(_, goal)| self.is_judged(goal)) {
                doubtful.extend(known..suspects.len());
                return Ok(Revised { judge, doubtful });
            }
            // A guess that the change goes on spreading. It stops at a hub, where a wrong guess would be dear.
            let (mut position, wanted) = (known, GROWTH * known);
            while position < suspects.len() && suspects.len() < wanted {
                suspects.spread(position, wanted)?;
                position += 1;
            }
            self.spread_from_unjudged(suspects, known)?;
        }
    }

    /// A goal that nothing refers to has no dependants to spare.
    fn is_judged(&self, goal: GoalId) -> bool {
        self.needed.contains(&goal) && self.validator.program.goal(goal).is_referenced
    }

    /// A suspect that is not judged counts as changed.
    fn spread_from_unjudged(&self, suspects: &mut Suspects<'_>, mut position: usize) -> Result<(), ValidationError> {
        while position < suspects.len() {
            if !self.is_judged(suspects.pair(position).1) {
                suspects.spread(position, usize::MAX)?;
            }
            position += 1;
        }
        Ok(())
    }

    fn find_old_verdicts(&mut self, suspects: &Suspects<'_>) -> Result<(), ValidationError> {
        let mut asked = Vec::new();
        for (node, goal) in suspects.pairs().skip(self.old_verdicts.len()) {
            asked.push(if self.is_judged(goal) { Some(self.earlier.ask(node, goal)) } else { None });
        }
        self.earlier.settle()?;
        self.old_verdicts.extend(asked.into_iter().map(|pair| Some(self.earlier.answer(pair?))));
        Ok(())
    }

    /// A worker on the new data that trusts the cache as far as it may.
    fn judge(&self, suspects: &Suspects<'_>) -> Worker<'a> {
        let program = Arc::clone(&self.validator.program);
        let hidden: HashSet<(NodeKey, GoalId)> =
            suspects.pairs().filter_map(|(node, goal)| Some((self.cache.key(node)?, goal))).collect();
        let mut strata_with_failures = HashSet::new();
        for ((_, goal), old) in suspects.pairs().zip(&self.old_verdicts) {
            if *old == Some(!program.goal(goal).assumed) {
                strata_with_failures.insert(program.goal(goal).stratum);
            }
        }
        let is_doubtful = move |CertainTyping { node, goal, holds }| {
            let definition = program.goal(goal);
            // A goal that nothing refers to may become a suspect after this worker has started.
            !definition.is_referenced
                || hidden.contains(&(node, goal))
                || (holds != definition.assumed && strata_with_failures.contains(&definition.stratum))
        };
        Worker::new(self.validator, Rc::clone(&self.after), self.cache.clone().hiding(is_doubtful))
    }

    /// The positions of the suspects that come out otherwise than before, or are not judged.
    fn compare(&self, suspects: &Suspects<'_>, typing: &mut Typing<'_>) -> Result<Vec<usize>, ValidationError> {
        let mut asked = Vec::new();
        for ((node, goal), old) in suspects.pairs().zip(&self.old_verdicts) {
            asked.push(old.map(|old| (typing.ask(node, goal), old)));
        }
        typing.settle()?;
        let is_unchanged = |position: &usize| asked[*position].is_some_and(|(pair, old)| typing.answer(pair) == old);
        Ok((0..asked.len()).filter(|position| !is_unchanged(position)).collect())
    }
}
