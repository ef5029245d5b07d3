//! The LRU of certain typings, shared between threads and, on a live store, between queries.
//!
//! A node's typings are kept and evicted together. So a node that has many shapes costs one entry, and a write can
//! ask which typings of a node there are to go stale.

use super::program::{Goal, GoalId, Origin};
use crate::graph::GraphScope;
use hashbrown::HashMap;
use lru::LruCache;
use oxigraph::model::TermRef;
use siphasher::sip128::{Hasher128, SipHasher13};
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const MAX_SHARDS: usize = 64;
const MIN_SHARD_ENTRIES: usize = 4096;
/// Past this many scopes they are all retired, so that neither they nor the work of a commit grow without bound.
const MAX_SCOPES: usize = 1024;

/// A node in a scope, by a keyed 128-bit hash: the way in which Oxigraph itself identifies terms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeKey([u64; 2]);

/// A verdict that rests on no hypothesis.
#[derive(Clone, Copy)]
pub struct CertainTyping {
    pub node: NodeKey,
    pub goal: GoalId,
    pub holds: bool,
}

/// An id is never used twice, so retiring a scope makes its entries unreachable.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ScopeId(u64);

struct Entry {
    /// The first version of the data that all these verdicts are known for.
    since: u64,
    verdicts: Verdicts,
}

/// What is known of one node, in the order of the goals.
#[derive(Default)]
struct Verdicts(SmallVec<[Verdict; 4]>);

#[derive(Clone, Copy)]
pub struct Verdict {
    pub goal: GoalId,
    pub holds: bool,
}

impl Verdicts {
    fn position(&self, goal: GoalId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&goal, |verdict| verdict.goal)
    }
}

struct Shard {
    /// Unbounded only so that memory is taken as entries come; `put` evicts.
    entries: LruCache<NodeKey, Entry>,
    typings: usize,
}

impl Shard {
    fn add(&mut self, of_one_node: &[CertainTyping], version: u64) {
        let empty = || Entry { since: 0, verdicts: Verdicts::default() };
        let entry = self.entries.get_or_insert_mut(of_one_node[0].node, empty);
        for &CertainTyping { goal, holds, .. } in of_one_node {
            if let Err(position) = entry.verdicts.position(goal) {
                entry.verdicts.0.insert(position, Verdict { goal, holds });
                entry.since = version;
                self.typings += 1;
            }
        }
    }

    fn evict_down_to(&mut self, typings: usize) {
        while self.typings > typings {
            let Some((_, evicted)) = self.entries.pop_lru() else { break };
            self.typings -= evicted.verdicts.0.len();
        }
    }
}

pub struct Cache {
    shards: Vec<Mutex<Shard>>,
    shard_capacity: usize,
    hasher: SipHasher13,
    /// How many commits there have been.
    version: AtomicU64,
    is_frozen: AtomicBool,
    scopes: Mutex<Scopes>,
}

#[derive(Default)]
struct Scopes {
    ids: HashMap<GraphScope, ScopeId>,
    made: u64,
}

/// While this lives, nothing enters the cache.
pub struct Freeze<'a>(&'a Cache);

impl Drop for Freeze<'_> {
    fn drop(&mut self) {
        self.0.is_frozen.store(false, Ordering::SeqCst);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        let random = || RandomState::new().hash_one(());
        let shards = (capacity / MIN_SHARD_ENTRIES).clamp(1, MAX_SHARDS);
        Self {
            shards: (0..shards).map(|_| Mutex::new(Shard { entries: LruCache::unbounded(), typings: 0 })).collect(),
            shard_capacity: capacity / shards,
            hasher: SipHasher13::new_with_keys(random(), random()),
            version: AtomicU64::new(0),
            is_frozen: AtomicBool::new(false),
            scopes: Mutex::default(),
        }
    }

    /// It grows with the key, so that sorting keys brings those of a shard together.
    fn shard_number(&self, node: NodeKey) -> usize {
        (((node.0[0] >> 32) * self.shards.len() as u64) >> 32) as usize
    }

    fn shard(&self, node: NodeKey) -> MutexGuard<'_, Shard> {
        lock(&self.shards[self.shard_number(node)])
    }

    pub fn version(&self) -> u64 {
        self.version.load(Ordering::SeqCst)
    }

    /// How many typings there are.
    pub fn len(&self) -> usize {
        self.shards.iter().map(|shard| lock(shard).typings).sum()
    }

    /// The cache as a reader of one graph sees it, whose snapshot is that of `version`.
    pub fn view(self: &Arc<Self>, scope: &GraphScope, version: u64) -> CacheView {
        if self.shard_capacity == 0 {
            return CacheView::none();
        }
        let Scopes { ids, made } = &mut *lock(&self.scopes);
        if ids.len() >= MAX_SCOPES && !ids.contains_key(scope) {
            ids.clear();
        }
        *made += 1;
        let scope = *ids.entry(scope.clone()).or_insert(ScopeId(*made));
        CacheView { cache: Some(Arc::clone(self)), scope, version, keeps_focus_typings: true, hidden: None }
    }

    pub fn scopes(&self) -> Vec<GraphScope> {
        lock(&self.scopes).ids.keys().cloned().collect()
    }

    /// For the one writer, so that no typing slips in after it has worked out which ones are stale.
    pub fn freeze(&self) -> Freeze<'_> {
        self.is_frozen.store(true, Ordering::SeqCst);
        Freeze(self)
    }
}

impl Freeze<'_> {
    /// Moves to the next version of the data. Only the scopes in `kept` survive, less their `stale` typings.
    /// No reader of the new version may start before this returns.
    pub fn advance(self, kept: &[ScopeId], stale: &[(NodeKey, GoalId)]) {
        let cache = self.0;
        // From here on older readers add nothing, so what is removed below stays removed.
        cache.version.fetch_add(1, Ordering::SeqCst);
        lock(&cache.scopes).ids.retain(|_, id| kept.contains(id));
        for (node, goal) in stale {
            let shard = &mut *cache.shard(*node);
            let Some(entry) = shard.entries.peek_mut(node) else { continue };
            if let Ok(position) = entry.verdicts.position(*goal) {
                entry.verdicts.0.remove(position);
                shard.typings -= 1;
            }
            if entry.verdicts.0.is_empty() {
                shard.entries.pop(node);
            }
        }
    }
}

#[derive(Clone)]
pub struct CacheView {
    cache: Option<Arc<Cache>>,
    scope: ScopeId,
    version: u64,
    keeps_focus_typings: bool,
    hidden: Option<Arc<dyn Fn(CertainTyping) -> bool + Send + Sync>>,
}

impl CacheView {
    pub fn none() -> Self {
        Self { cache: None, scope: ScopeId::default(), version: 0, keeps_focus_typings: false, hidden: None }
    }

    /// For a cache that ends with one shape map: what only the map asks for is never asked again, and is not kept.
    pub fn for_one_pass(self) -> Self {
        Self { keeps_focus_typings: false, ..self }
    }

    /// For a reader of uncommitted changes, while the cache is frozen: the typings that may not hold for it.
    pub fn hiding(self, is_doubtful: impl Fn(CertainTyping) -> bool + Send + Sync + 'static) -> Self {
        Self { hidden: Some(Arc::new(is_doubtful)), ..self }
    }

    /// The view of the same scope after one more commit.
    pub fn at_next_version(self) -> Self {
        Self { version: self.version + 1, ..self }
    }

    pub fn scope(&self) -> ScopeId {
        self.scope
    }

    pub fn wants(&self, goal: &Goal) -> bool {
        self.cache.is_some()
            && (goal.is_referenced || self.keeps_focus_typings)
            && !matches!(goal.origin, Origin::Value(_))
    }

    /// `None` for a node that is never cached. A literal is one, because a store knows it by several spellings, of
    /// which a commit would drop only one.
    pub fn key(&self, node: TermRef<'_>) -> Option<NodeKey> {
        let mut hasher = self.cache.as_ref()?.hasher;
        let (kind, name) = match node {
            TermRef::NamedNode(iri) => (0, iri.as_str()),
            TermRef::BlankNode(node) => (1, node.as_str()),
            _ => return None,
        };
        hasher.write_u64(2 * self.scope.0 + kind);
        hasher.write(name.as_bytes());
        Some(NodeKey(hasher.finish128().as_u64().into()))
    }

    pub fn get(&self, node: NodeKey, goal: GoalId) -> Option<bool> {
        let mut known = None;
        self.get_all(&mut [(node, ())], |(), verdict| {
            if verdict.goal == goal {
                known = Some(verdict.holds);
            }
        });
        known
    }

    /// Passes on each verdict with the tag of its node: node by node, and in the order of the goals.
    ///
    /// Each shard is locked once. The processor then waits for many entries at a time, which it cannot across a lock.
    pub fn get_all<Tag: Copy>(&self, nodes: &mut [(NodeKey, Tag)], mut found: impl FnMut(Tag, Verdict)) {
        let Some(cache) = &self.cache else { return };
        nodes.sort_unstable_by_key(|(node, _)| cache.shard_number(*node));
        for in_shard in nodes.chunk_by(|one, other| cache.shard_number(one.0) == cache.shard_number(other.0)) {
            let shard = &mut *cache.shard(in_shard[0].0);
            let entries: SmallVec<[_; 64]> = in_shard.iter().map(|(node, _)| shard.entries.peek(node)).collect();
            for (&(node, tag), entry) in in_shard.iter().zip(entries) {
                let Some(entry) = entry.filter(|entry| entry.since <= self.version) else { continue };
                for &verdict in entry.verdicts.0.iter().filter(|verdict| !self.hides(node, **verdict)) {
                    found(tag, verdict);
                }
            }
            // Recording a use touches three more entries, which is wasted while eviction is far off.
            if 2 * shard.typings > cache.shard_capacity {
                for (node, _) in in_shard {
                    shard.entries.promote(node);
                }
            }
        }
    }

    fn hides(&self, node: NodeKey, Verdict { goal, holds }: Verdict) -> bool {
        self.hidden.as_ref().is_some_and(|is_hidden| is_hidden(CertainTyping { node, goal, holds }))
    }

    /// The goals for which a verdict on this node is kept.
    pub fn goals_of(&self, node: TermRef<'_>) -> Vec<GoalId> {
        let (Some(cache), Some(node)) = (&self.cache, self.key(node)) else { return Vec::new() };
        match cache.shard(node).entries.peek(&node) {
            Some(entry) => entry.verdicts.0.iter().map(|verdict| verdict.goal).collect(),
            None => Vec::new(),
        }
    }

    /// It is faster if the typings are in the order of their nodes.
    pub fn put(&self, typings: &[CertainTyping]) {
        let Some(cache) = &self.cache else { return };
        for in_shard in typings.chunk_by(|one, other| cache.shard_number(one.node) == cache.shard_number(other.node)) {
            let shard = &mut *cache.shard(in_shard[0].node);
            // Checked under the lock, and in this order, so that a commit either stops these entries or sees them.
            if cache.is_frozen.load(Ordering::SeqCst) || cache.version() != self.version {
                return;
            }
            for of_one_node in in_shard.chunk_by(|one, other| one.node == other.node) {
                shard.add(of_one_node, self.version);
                shard.evict_down_to(cache.shard_capacity);
            }
        }
    }
}
