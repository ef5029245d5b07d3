//! Finds the pair of a node and a goal. Most nodes have few goals, and those are kept side by side, without hashing.

use super::PairId;
use crate::engine::program::GoalId;
use crate::graph::TermId;
use hashbrown::HashMap;

const GOALS_IN_PLACE: usize = 4;
const VACANT: (GoalId, PairId) = (GoalId::NONE, PairId::NONE);

#[derive(Default)]
pub struct PairIndex {
    /// By node, filled from the left.
    first_goals: Vec<[(GoalId, PairId); GOALS_IN_PLACE]>,
    further_goals: HashMap<(TermId, GoalId), PairId>,
}

impl PairIndex {
    pub fn get(&self, node: TermId, goal: GoalId) -> Option<PairId> {
        match self.first_goals.get(node.index())?.iter().find(|(known, _)| *known == goal) {
            Some((_, pair)) => Some(*pair),
            None => self.further_goals.get(&(node, goal)).copied(),
        }
    }

    /// The pair that there is, or else `new`, which is then the one.
    #[inline]
    pub fn get_or_insert(&mut self, node: TermId, goal: GoalId, new: PairId) -> PairId {
        if self.first_goals.len() <= node.index() {
            self.first_goals.resize(node.index() + 1, [VACANT; GOALS_IN_PLACE]);
        }
        for slot in &mut self.first_goals[node.index()] {
            if *slot == VACANT {
                *slot = (goal, new);
            }
            if slot.0 == goal {
                return slot.1;
            }
        }
        *self.further_goals.entry((node, goal)).or_insert(new)
    }

    pub fn clear(&mut self) {
        self.first_goals.clear();
        self.further_goals.clear();
    }
}
