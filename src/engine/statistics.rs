use std::fmt;
use std::ops::AddAssign;

/// How much work a [`Validator`](crate::Validator) has done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Neighbourhoods asked for.
    pub look_ups: u64,
    /// Triples in those neighbourhoods.
    pub triples_read: u64,
    /// Triples that a store scanned, to answer look-ups from.
    pub triples_scanned: u64,
    /// Typings found in the cache.
    pub cache_hits: u64,
    /// Typings looked for in the cache in vain.
    pub cache_misses: u64,
}

impl AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.look_ups += other.look_ups;
        self.triples_read += other.triples_read;
        self.triples_scanned += other.triples_scanned;
        self.cache_hits += other.cache_hits;
        self.cache_misses += other.cache_misses;
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { look_ups, triples_read, triples_scanned, cache_hits, cache_misses } = self;
        write!(f, "look-ups: {look_ups}\ntriples read: {triples_read}\ntriples scanned: {triples_scanned}\n")?;
        write!(f, "cache hits: {cache_hits}\ncache misses: {cache_misses}")
    }
}
