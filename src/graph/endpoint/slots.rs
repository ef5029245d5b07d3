//! Look-ups as `VALUES` queries, a whole frontier at a time, and the memory of their answers.

use super::EndpointGraph;
use super::blank_nodes::Reach;
use super::complete::Reply;
use super::labels::{address, is_fleeting};
use crate::graph::{Direction, GraphError, serialised};
use hashbrown::{HashMap, HashSet};
use lru::LruCache;
use oxigraph::model::{NamedNode, Term, TermRef};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

/// Engines refuse, or plan badly, a much longer `VALUES`.
const MAX_SLOTS_PER_REQUEST: usize = 1000;
/// How many edges are remembered for the nodes that can be fetched again.
const MAX_REMEMBERED: usize = 2_000_000;

/// The edges of one node in one direction, for one predicate or for all.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Slot {
    pub node: Term,
    pub direction: Direction,
    pub predicate: Option<NamedNode>,
}

pub type Edges = Vec<(NamedNode, Term)>;

pub struct Slots {
    recent: LruCache<Slot, Edges>,
    recent_size: usize,
    /// Whatever involves a fleeting blank node, which could not be fetched again as the same node.
    lasting: HashMap<Slot, Edges>,
    with_edges: LruCache<Term, ()>,
    per_request: usize,
    pub reach: Reach,
}

impl Default for Slots {
    fn default() -> Self {
        Self {
            recent: LruCache::unbounded(),
            recent_size: 0,
            lasting: HashMap::new(),
            with_edges: LruCache::unbounded(),
            per_request: MAX_SLOTS_PER_REQUEST,
            reach: Reach::default(),
        }
    }
}

impl Slots {
    pub fn remember(&mut self, slot: Slot, edges: Edges) {
        if !edges.is_empty()
            && self.with_edges.put(slot.node.clone(), ()).is_none()
            && self.with_edges.len() > MAX_REMEMBERED / 8
        {
            self.with_edges.pop_lru();
        }
        if is_fleeting(&slot.node) || edges.iter().any(|(_, value)| is_fleeting(value)) {
            self.lasting.insert(slot, edges);
            return;
        }
        self.recent_size += 1 + edges.len();
        self.recent_size -= self.recent.put(slot, edges).map_or(0, |old| 1 + old.len());
        while self.recent_size > MAX_REMEMBERED
            && let Some((_, edges)) = self.recent.pop_lru()
        {
            self.recent_size -= 1 + edges.len();
        }
    }

    pub fn has_edges(&self, node: TermRef<'_>) -> bool {
        self.with_edges.contains(&node.into_owned())
    }

    fn recall(&mut self, slot: &Slot) -> Option<Edges> {
        if slot.direction == Direction::Outgoing && matches!(slot.node, Term::Literal(_) | Term::Triple(_)) {
            return Some(Vec::new());
        }
        let mut find = |slot: &Slot| {
            let edges = self.lasting.get(slot).or_else(|| self.recent.get(slot))?;
            Some(edges.clone())
        };
        find(slot).or_else(|| {
            let wanted = slot.predicate.as_ref()?;
            Some(
                find(&Slot { predicate: None, ..slot.clone() })?
                    .into_iter()
                    .filter(|(predicate, _)| predicate == wanted)
                    .collect(),
            )
        })
    }
}

impl EndpointGraph {
    /// The edges of each slot.
    pub(super) fn read(&self, slots: &[Slot]) -> Result<Vec<Edges>, GraphError> {
        let recalled: Vec<Option<Edges>> = slots.iter().map(|slot| self.slots().recall(slot)).collect();
        let mut seen = HashSet::new();
        let mut missing: Vec<&Slot> = slots
            .iter()
            .zip(&recalled)
            .filter(|(slot, edges)| edges.is_none() && seen.insert(*slot))
            .map(|(slot, _)| slot)
            .collect();
        let kind = |slot: &Slot| (slot.direction, slot.predicate.is_some());
        missing.sort_by_key(|slot| kind(slot));
        let per_request = self.slots().per_request;
        let requests: Vec<&[&Slot]> = missing
            .chunk_by(|one, other| kind(one) == kind(other))
            .flat_map(|alike| alike.chunks(per_request))
            .collect();
        let fetched: HashMap<&Slot, Edges> = self.fetch_all(&requests)?.into_iter().collect();
        let edges = slots
            .iter()
            .zip(recalled)
            .map(|(slot, recalled)| recalled.or_else(|| fetched.get(slot).cloned()).unwrap_or_default())
            .collect();
        fetched.into_iter().for_each(|(slot, edges)| self.slots().remember(slot.clone(), edges));
        Ok(edges)
    }

    fn fetch_all<'s>(&self, requests: &[&[&'s Slot]]) -> Result<Vec<(&'s Slot, Edges)>, GraphError> {
        let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let work = || {
            let mut fetched = Vec::new();
            while let Some(slots) =
                requests.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| !has_failed.load(Ordering::Relaxed))
            {
                fetched.extend(
                    slots
                        .iter()
                        .copied()
                        .zip(self.fetch(slots).inspect_err(|_| has_failed.store(true, Ordering::Relaxed))?),
                );
            }
            Ok::<_, GraphError>(fetched)
        };
        thread::scope(|scope| {
            let helpers: Vec<_> =
                (1..self.client.concurrency().min(requests.len())).map(|_| scope.spawn(work)).collect();
            let mut fetched = work()?;
            for helper in helpers {
                fetched.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok(fetched)
        })
    }

    /// The slots have one direction, and all or none have a predicate.
    fn fetch(&self, slots: &[&Slot]) -> Result<Vec<Edges>, GraphError> {
        // Each row names both node and predicate, so that no engine is tempted to scan a predicate.
        let mut values = String::new();
        for (number, slot) in slots.iter().enumerate() {
            let predicate =
                slot.predicate.as_ref().map(|predicate| serialised(predicate.into())).transpose()?.unwrap_or_default();
            values += &format!("({number} {} {predicate})", address(&slot.node)?);
        }
        let (given, wanted): (_, &[_]) =
            if slots[0].predicate.is_some() { ("?p", &["slot", "value"]) } else { ("", &["slot", "value", "p"]) };
        let pattern = self.pattern(
            wanted,
            &format!(
                "VALUES (?slot ?node {given}) {{ {values} }} {}",
                self.triple_pattern("?node", "?p", "?value", slots[0].direction, 0)
            ),
        )?;
        let rows = match self.ask(&pattern)? {
            Reply::Cut { .. } if slots.len() > 1 => None,
            first => self.complete(&pattern, first)?,
        };
        let Some(rows) = rows else { return self.fetch_in_halves(slots) };
        let mut edges = vec![Edges::new(); slots.len()];
        for row in rows {
            let mut edge = || {
                let [Some(Term::Literal(number)), Some(value), rest @ ..] = &row[..] else { return None };
                let number: usize = number.value().parse().ok()?;
                let predicate = slots
                    .get(number)?
                    .predicate
                    .clone()
                    .or_else(|| NamedNode::try_from(rest.first()?.clone()?).ok())?;
                edges[number].push((predicate, value.clone()));
                Some(())
            };
            edge().ok_or_else(|| self.client.error("sent a row that does not answer the query"))?;
        }
        edges
            .iter_mut()
            .for_each(|edges| edges.sort_by_cached_key(|(predicate, value)| (predicate.clone(), value.to_string())));
        Ok(edges)
    }

    fn fetch_in_halves(&self, slots: &[&Slot]) -> Result<Vec<Edges>, GraphError> {
        const FEWEST_SLOTS_PER_REQUEST: usize = 64;
        if slots.len() == 1 {
            return Err(self.too_many_blank_nodes());
        }
        let (front, back) = slots.split_at(slots.len() / 2);
        let per_request = self.slots().per_request.min(back.len());
        // One node with very many edges says little about the others.
        self.slots().per_request = per_request.max(FEWEST_SLOTS_PER_REQUEST);
        Ok([self.fetch(front)?, self.fetch(back)?].concat())
    }
}
