//! The associations of a map that fail, in an order that does not depend on how they came to.

use crate::engine::program::GoalId;
use oxigraph::model::Term;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Failures {
    /// The nodes are in the order of their N-Triples form.
    by_goal: BTreeMap<GoalId, BTreeMap<String, Term>>,
}

impl Failures {
    pub fn contains(&self, node: &Term, goal: GoalId) -> bool {
        self.by_goal.get(&goal).is_some_and(|nodes| nodes.contains_key(&node.to_string()))
    }

    pub fn set(&mut self, node: &Term, goal: GoalId, fails: bool) {
        let nodes = self.by_goal.entry(goal).or_default();
        if fails {
            nodes.insert(node.to_string(), node.clone());
        } else {
            nodes.remove(&node.to_string());
        }
    }

    pub fn count(&self, goal: GoalId) -> usize {
        self.by_goal.get(&goal).map_or(0, BTreeMap::len)
    }

    /// `None` is every goal.
    pub fn of(&self, wanted: Option<GoalId>) -> impl Iterator<Item = (&Term, GoalId)> {
        let chosen = self.by_goal.iter().filter(move |(goal, _)| wanted.is_none_or(|wanted| wanted == **goal));
        chosen.flat_map(|(goal, nodes)| nodes.values().map(|node| (node, *goal)))
    }
}
