//! Spares look-ups for nodes that lack a required property, where few nodes have it.
//!
//! Once look-ups have come back without the property often enough to pay for a scan, its holders are scanned, up
//! to that cost. If that is all of them, no other node need be looked up.

use super::StoreGraph;
use crate::graph::{FocusPattern, GraphError, Property};
use hashbrown::{DefaultHashBuilder, HashSet};
use oxigraph::model::{Term, TermRef};
use std::hash::BuildHasher;

const FIRST_SCAN: usize = 16;
const LARGEST_SCAN: usize = 1 << 20;

pub struct Sieve {
    /// Of the property in the look-up.
    pub position: usize,
    property: Property,
    misses: usize,
    next_scan: usize,
    /// Hashes will do, since a collision only costs a look-up.
    holders: Option<HashSet<u64>>,
    hasher: DefaultHashBuilder,
}

impl Sieve {
    pub fn new(position: usize, property: Property) -> Self {
        Self {
            position,
            property,
            misses: 0,
            next_scan: FIRST_SCAN,
            holders: None,
            hasher: DefaultHashBuilder::default(),
        }
    }

    pub fn may_hold(&self, node: TermRef<'_>) -> bool {
        // A literal may be stored in another form.
        let is_stored_as_is = node.is_named_node() || node.is_blank_node();
        self.holders
            .as_ref()
            .filter(|_| is_stored_as_is)
            .is_none_or(|holders| holders.contains(&self.hasher.hash_one(node)))
    }

    pub fn count_miss(&mut self, graph: &StoreGraph<'_>) -> Result<(), GraphError> {
        self.misses += 1;
        if self.holders.is_some() || self.misses < self.next_scan || self.misses > LARGEST_SCAN {
            return Ok(());
        }
        self.next_scan *= 2;
        let Property { predicate, direction } = self.property.clone();
        let mut ends = graph.ends(&FocusPattern { direction, predicate: Some(predicate), other_end: None }, false);
        let hash = |node: Result<Term, GraphError>| Ok(self.hasher.hash_one(node?.as_ref()));
        let holders = ends.by_ref().take(self.misses).map(hash).collect::<Result<_, GraphError>>()?;
        self.holders = ends.next().is_none().then_some(holders);
        Ok(())
    }
}
