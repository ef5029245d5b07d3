//! The LRU of certain typings, shared between threads and, on a live store, between queries.

use super::program::{Goal, GoalId, Origin};
use crate::graph::GraphScope;
use hashbrown::HashMap;
use lru::LruCache;
use oxigraph::model::TermRef;
use siphasher::sip128::{Hasher128, SipHasher13};
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const MAX_SHARDS: usize = 64;
const MIN_SHARD_ENTRIES: usize = 4096;
/// Past this many scopes they are all retired, so that neither they nor the work of a commit grow without bound.
const MAX_SCOPES: usize = 1024;

/// A scope, a goal and a node, by a keyed 128-bit hash: the way in which Oxigraph itself identifies terms.
type Key = [u64; 2];

/// A value is the verdict and the first version of the data that it is known for.
type Shard = LruCache<Key, (bool, u64)>;

pub type ScopeId = u64;
type PairFilter = dyn Fn(TermRef<'_>, GoalId) -> bool + Send + Sync;

pub struct Cache {
    shards: Vec<Mutex<Shard>>,
    shard_capacity: usize,
    hasher: SipHasher13,
    /// How many commits there have been.
    version: AtomicU64,
    scopes: Mutex<Scopes>,
}

/// An id is never used twice, so retiring a scope makes its entries unreachable.
#[derive(Default)]
struct Scopes {
    ids: HashMap<GraphScope, ScopeId>,
    next: ScopeId,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        let random = || RandomState::new().hash_one(());
        let shards = (capacity / MIN_SHARD_ENTRIES).clamp(1, MAX_SHARDS);
        Self {
            // Unbounded only so that memory is taken as entries come; `put` evicts.
            shards: (0..shards).map(|_| Mutex::new(LruCache::unbounded())).collect(),
            shard_capacity: capacity / shards,
            hasher: SipHasher13::new_with_keys(random(), random()),
            version: AtomicU64::new(0),
            scopes: Mutex::default(),
        }
    }

    fn entry(&self, scope: ScopeId, node: TermRef<'_>, goal: GoalId) -> (MutexGuard<'_, Shard>, Key) {
        let mut hasher = self.hasher;
        hasher.write_u64(scope);
        hasher.write_u32(goal);
        node.hash(&mut hasher);
        let (high, low) = hasher.finish128().as_u64();
        (lock(&self.shards[high as usize % self.shards.len()]), [high, low])
    }

    pub fn version(&self) -> u64 {
        self.version.load(Ordering::SeqCst)
    }

    pub fn len(&self) -> usize {
        self.shards.iter().map(|shard| lock(shard).len()).sum()
    }

    /// The cache as a reader of one graph sees it, whose snapshot is that of `version`.
    pub fn view(self: &Arc<Self>, scope: &GraphScope, version: u64) -> CacheView {
        if self.shard_capacity == 0 {
            return CacheView::none();
        }
        let Scopes { ids, next } = &mut *lock(&self.scopes);
        if ids.len() >= MAX_SCOPES && !ids.contains_key(scope) {
            ids.clear();
        }
        *next += 1;
        let scope = *ids.entry(scope.clone()).or_insert(*next);
        CacheView { cache: Some(Arc::clone(self)), scope, version, keeps_focus_typings: true, hidden: None }
    }

    pub fn scopes(&self) -> Vec<(GraphScope, ScopeId)> {
        lock(&self.scopes).ids.iter().map(|(scope, id)| (scope.clone(), *id)).collect()
    }

    /// Moves to the next version of the data. Only the scopes in `kept` survive, less their `stale` typings.
    /// No reader of the new version may start before this returns.
    pub fn advance<'a>(&self, kept: &[ScopeId], stale: impl Iterator<Item = (ScopeId, TermRef<'a>, GoalId)>) {
        // From here on older readers add nothing, so what is removed below stays removed.
        self.version.fetch_add(1, Ordering::SeqCst);
        lock(&self.scopes).ids.retain(|_, id| kept.contains(id));
        for (scope, node, goal) in stale {
            let (mut shard, key) = self.entry(scope, node, goal);
            shard.pop(&key);
        }
    }
}

#[derive(Clone)]
pub struct CacheView {
    cache: Option<Arc<Cache>>,
    scope: ScopeId,
    version: u64,
    keeps_focus_typings: bool,
    hidden: Option<Arc<PairFilter>>,
}

impl CacheView {
    pub fn none() -> Self {
        Self { cache: None, scope: 0, version: 0, keeps_focus_typings: false, hidden: None }
    }

    /// For a cache that ends with one shape map: what only the map asks for is never asked again, and is not kept.
    pub fn for_one_pass(self) -> Self {
        Self { keeps_focus_typings: false, ..self }
    }

    /// For a reader of uncommitted changes: the typings that they can affect are neither read nor written.
    pub fn hiding(self, is_affected: impl Fn(TermRef<'_>, GoalId) -> bool + Send + Sync + 'static) -> Self {
        Self { hidden: Some(Arc::new(is_affected)), ..self }
    }

    /// A literal is left out because a store knows it by several spellings, of which a commit would drop only one.
    fn shows(&self, node: TermRef<'_>, goal: GoalId) -> bool {
        (node.is_named_node() || node.is_blank_node())
            && self.hidden.as_ref().is_none_or(|is_hidden| !is_hidden(node, goal))
    }

    pub fn wants(&self, goal: &Goal) -> bool {
        self.cache.is_some()
            && (goal.is_referenced || self.keeps_focus_typings)
            && !matches!(goal.origin, Origin::Value(_))
    }

    pub fn get(&self, node: TermRef<'_>, goal: GoalId) -> Option<bool> {
        let cache = self.cache.as_ref().filter(|_| self.shows(node, goal))?;
        let (mut shard, key) = cache.entry(self.scope, node, goal);
        let (holds, since) = *shard.get(&key)?;
        (since <= self.version).then_some(holds)
    }

    pub fn put(&self, node: TermRef<'_>, goal: GoalId, holds: bool) {
        let Some(cache) = self.cache.as_ref().filter(|_| self.shows(node, goal)) else { return };
        let (mut shard, key) = cache.entry(self.scope, node, goal);
        // Checked under the lock, so that a commit either stops this entry or sees it.
        if cache.version() == self.version {
            shard.put(key, (holds, self.version));
            if shard.len() > cache.shard_capacity {
                shard.pop_lru();
            }
        }
    }
}
