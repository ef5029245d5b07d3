//! Regular bag expressions, and the bags that they are matched against.

use crate::engine::program::ConsumerId;
use crate::schema::ast::{Cardinality, Group};
use hashbrown::{DefaultHashBuilder, HashTable};
use std::hash::BuildHasher;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// A triple expression in which each consumer occurs once.
#[derive(Default)]
pub struct BagExpr {
    /// In post-order, so that a subtree is a range that ends with its root.
    pub nodes: Vec<Node>,
    /// The nodes that must each match once.
    pub conjuncts: Vec<usize>,
}

pub struct Node {
    pub operator: Operator,
    pub cardinality: Cardinality,
    pub group: Option<Arc<Group>>,
    first_descendant: usize,
}

pub enum Operator {
    Consumer(ConsumerId),
    EachOf(Vec<usize>),
    OneOf(Vec<usize>),
}

impl BagExpr {
    pub fn push(&mut self, operator: Operator, cardinality: Cardinality, group: Option<Arc<Group>>) -> usize {
        let node = self.nodes.len();
        let first_descendant = match &operator {
            Operator::EachOf(members) | Operator::OneOf(members) => {
                members.first().map_or(node, |first| self.nodes[*first].first_descendant)
            }
            Operator::Consumer(_) => node,
        };
        self.nodes.push(Node { operator, cardinality, group, first_descendant });
        node
    }

    pub fn subtree(&self, root: usize) -> RangeInclusive<usize> {
        self.nodes[root].first_descendant..=root
    }

    /// Consumers that every match uses.
    pub fn required(&self) -> impl Iterator<Item = ConsumerId> {
        self.conjuncts.iter().filter_map(|root| match self.nodes[*root] {
            Node { operator: Operator::Consumer(consumer), cardinality, .. } if cardinality.min > 0 => Some(consumer),
            _ => None,
        })
    }

    pub fn consumers_under(&self, root: usize) -> impl Iterator<Item = ConsumerId> {
        self.nodes[self.subtree(root)]
            .iter()
            .filter_map(|node| if let Operator::Consumer(consumer) = node.operator { Some(consumer) } else { None })
    }
}

/// The edges of a neighbourhood, counted by the consumers that could take them.
#[derive(Default)]
pub struct Bag {
    /// By consumer, the edges that no other could take.
    pub counts: Vec<u64>,
    /// The edges with several candidates.
    pub classes: Vec<Class>,
    /// The candidates of all classes, one class after another.
    pub candidates: Vec<ConsumerId>,
    by_candidates: HashTable<usize>,
    hasher: DefaultHashBuilder,
}

pub struct Class {
    pub candidates: Range<usize>,
    pub size: u64,
}

impl Bag {
    pub fn reset(&mut self, consumers: usize) {
        self.counts.clear();
        self.counts.resize(consumers, 0);
        if !self.classes.is_empty() {
            self.classes.clear();
            self.candidates.clear();
            self.by_candidates.clear();
        }
    }

    /// Adds edges that have these candidates, at least one. If several, the result is their class.
    #[inline]
    pub fn add(&mut self, candidates: &[ConsumerId], edges: u64) -> Option<usize> {
        if let [only] = candidates {
            self.counts[only.index()] += edges;
            return None;
        }
        let Self { classes, candidates: all, by_candidates, hasher, .. } = self;
        let of = |class: &usize| &all[classes[*class].candidates.clone()];
        let class = *by_candidates
            .entry(hasher.hash_one(candidates), |class| of(class) == candidates, |class| hasher.hash_one(of(class)))
            .or_insert(classes.len())
            .get();
        if class == classes.len() {
            classes.push(Class { candidates: all.len()..all.len() + candidates.len(), size: 0 });
            all.extend_from_slice(candidates);
        }
        classes[class].size += edges;
        Some(class)
    }

    pub fn candidates_of(&self, class: usize) -> &[ConsumerId] {
        &self.candidates[self.classes[class].candidates.clone()]
    }
}
