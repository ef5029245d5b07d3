//! The answers to earlier look-ups.

use super::labels::is_fleeting;
use crate::graph::{Direction, GraphScope};
use hashbrown::HashMap;
use lru::LruCache;
use oxigraph::model::{NamedNode, Term};

/// How many edges are remembered for the nodes that can be fetched again.
const MAX_REMEMBERED: usize = 2_000_000;

/// The edges of one node in one direction, for one predicate or for all.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Slot {
    pub node: Term,
    pub direction: Direction,
    pub predicate: Option<NamedNode>,
}

/// Predicates, each with the term at the far end.
pub type Edges = Vec<(NamedNode, Term)>;

/// Stands for a [`GraphScope`] in one memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

pub struct Memory {
    scopes: HashMap<GraphScope, ScopeId>,
    recent: LruCache<(ScopeId, Slot), Edges>,
    recent_size: usize,
    /// Whatever involves a fleeting blank node, which could not be fetched again as the same node.
    kept: HashMap<(ScopeId, Slot), Edges>,
    nodes_with_edges: LruCache<(ScopeId, Term), ()>,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            scopes: HashMap::new(),
            recent: LruCache::unbounded(),
            recent_size: 0,
            kept: HashMap::new(),
            nodes_with_edges: LruCache::unbounded(),
        }
    }
}

impl Memory {
    pub fn scope_id(&mut self, scope: &GraphScope) -> ScopeId {
        let next = ScopeId(self.scopes.len());
        *self.scopes.entry(scope.clone()).or_insert(next)
    }

    pub fn remember(&mut self, scope: ScopeId, slot: Slot, edges: Edges) {
        if !edges.is_empty() {
            self.nodes_with_edges.put((scope, slot.node.clone()), ());
            if self.nodes_with_edges.len() > MAX_REMEMBERED / 8 {
                self.nodes_with_edges.pop_lru();
            }
        }
        if is_fleeting(&slot.node) || edges.iter().any(|(_, value)| is_fleeting(value)) {
            self.kept.insert((scope, slot), edges);
            return;
        }
        self.recent_size += 1 + edges.len();
        self.recent_size -= self.recent.put((scope, slot), edges).map_or(0, |old| 1 + old.len());
        while self.recent_size > MAX_REMEMBERED
            && let Some((_, edges)) = self.recent.pop_lru()
        {
            self.recent_size -= 1 + edges.len();
        }
    }

    pub fn has_edges(&self, scope: ScopeId, node: Term) -> bool {
        self.nodes_with_edges.contains(&(scope, node))
    }

    pub fn recall(&mut self, scope: ScopeId, slot: &Slot) -> Option<Edges> {
        if slot.direction == Direction::Outgoing && matches!(slot.node, Term::Literal(_) | Term::Triple(_)) {
            return Some(Vec::new());
        }
        let mut key = (scope, slot.clone());
        if let Some(edges) = self.find(&key) {
            return Some(edges.clone());
        }
        // The edges for all predicates include those for one.
        let wanted = key.1.predicate.take()?;
        Some(self.find(&key)?.iter().filter(|(predicate, _)| *predicate == wanted).cloned().collect())
    }

    fn find(&mut self, key: &(ScopeId, Slot)) -> Option<&Edges> {
        self.kept.get(key).or_else(|| self.recent.get(key))
    }
}
