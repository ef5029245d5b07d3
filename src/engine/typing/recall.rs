//! What the cache had on the nodes of a typing, fetched for many at once.

use crate::engine::program::GoalId;
use crate::engine::{CacheView, NodeKey, Verdict};
use crate::graph::{Interner, TermId};
use std::ops::Range;

#[derive(Default)]
pub struct Recall {
    /// By node, as far as they have been fetched.
    nodes: Vec<Recalled>,
    verdicts: Vec<Verdict>,
}

struct Recalled {
    /// `None` for a node that is never cached.
    key: Option<NodeKey>,
    verdicts: Range<u32>,
}

impl Recall {
    /// A node that has not been fetched brings all such nodes along, since they are about to be asked for.
    #[inline]
    pub fn verdict(&mut self, cache: &CacheView, nodes: &Interner, node: TermId, goal: GoalId) -> Option<bool> {
        if self.nodes.len() <= node.index() {
            self.catch_up(cache, nodes);
        }
        let Range { start, end } = self.nodes[node.index()].verdicts;
        let verdicts = &self.verdicts[start as usize..end as usize];
        Some(verdicts[verdicts.binary_search_by_key(&goal, |verdict| verdict.goal).ok()?].holds)
    }

    /// The key of a node whose [verdict](Self::verdict) has been asked for.
    pub fn key(&self, node: TermId) -> Option<NodeKey> {
        self.nodes[node.index()].key
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.verdicts.clear();
    }

    fn catch_up(&mut self, cache: &CacheView, nodes: &Interner) {
        let mut wanted = Vec::with_capacity(nodes.len() - self.nodes.len());
        for position in self.nodes.len()..nodes.len() {
            let key = cache.key(nodes.term(TermId::new(position)));
            self.nodes.push(Recalled { key, verdicts: 0..0 });
            wanted.extend(key.map(|key| (key, position)));
        }
        cache.get_all(&mut wanted, |position, verdict| {
            let own = &mut self.nodes[position].verdicts;
            if own.start == own.end {
                own.start = self.verdicts.len() as u32;
            }
            self.verdicts.push(verdict);
            own.end = self.verdicts.len() as u32;
        });
    }
}
