//! Batching behind a function that is called one row at a time.
//!
//! A second copy of the rows runs ahead of the query, and its nodes are validated together. It starts only after
//! several misses and grows only while its answers are used, so `LIMIT` and a warm cache pay nothing for it. Once the
//! batches are large, other threads work on the next while the query goes through the last.
//! It is a guess: whatever goes wrong with it, the call still gets its own answer or its own error.

use super::helpers::{Helpers, UnderWay};
use super::upcoming::{Row, Upcoming};
use crate::engine::ValidationError;
use crate::engine::program::GoalId;
use crate::graph::Dataset;
use crate::validation::{Outlook, Worker};
use hashbrown::HashMap;
use oxigraph::model::Term;
use std::rc::Rc;

const MISSES_BEFORE_PREFETCHING: usize = 32;
const SMALLEST_BATCH: usize = 16;
const LARGEST_BATCH: usize = 8192;
/// From this size on, a batch is begun before it is needed.
const EARLY_BATCH: usize = 1024;

/// The graph that a call sees, and the worker for it.
pub struct InGraph<'a> {
    pub graph: Rc<dyn Dataset<'a>>,
    pub worker: Worker<'a>,
}

pub struct Prefetcher<'a> {
    upcoming: Option<Upcoming<'a>>,
    outlook: Outlook,
    /// The graph that all the fields below are about.
    graph_name: Option<Term>,
    /// The verdicts of the last batch.
    ahead: HashMap<Term, bool>,
    next: Option<UnderWay>,
    helpers: Helpers,
    used: usize,
    batch_size: usize,
    /// Since the last batch.
    calls: usize,
    misses: usize,
    judged: usize,
}

impl<'a> Prefetcher<'a> {
    pub fn new(upcoming: Option<Upcoming<'a>>, outlook: Outlook) -> Self {
        Self {
            upcoming,
            outlook,
            graph_name: None,
            ahead: HashMap::new(),
            next: None,
            helpers: Helpers::default(),
            used: 0,
            batch_size: SMALLEST_BATCH,
            calls: 0,
            misses: 0,
            judged: 0,
        }
    }

    pub fn verdict(
        &mut self,
        place: &mut InGraph<'a>,
        node: &Term,
        graph_name: Option<&Term>,
        goal: GoalId,
    ) -> Result<bool, ValidationError> {
        self.calls += 1;
        let is_same_graph = self.graph_name.as_ref() == graph_name;
        if is_same_graph && self.next.as_ref().is_some_and(|next| next.nodes().first() == Some(node)) {
            self.take_next(place, goal);
        }
        if is_same_graph && let Some(conforms) = self.ahead.get(node) {
            self.used += 1;
            return Ok(*conforms);
        }
        if let Some(conforms) = place.worker.typing.known(node.as_ref(), goal) {
            return Ok(conforms);
        }
        self.misses += 1;
        if self.misses > MISSES_BEFORE_PREFETCHING || place.graph.batch_size().is_some() {
            self.catch_up(place, node, graph_name, goal);
            if let Some(conforms) = self.ahead.get(node).filter(|_| self.graph_name.as_ref() == graph_name) {
                return Ok(*conforms);
            }
        }
        let conforms = place.worker.typing.holds(node.as_ref(), goal)?;
        place.worker.end_single();
        Ok(conforms)
    }

    /// Judges a batch that starts with a node which none has had.
    fn catch_up(&mut self, place: &mut InGraph<'a>, node: &Term, graph_name: Option<&Term>, goal: GoalId) {
        if self.graph_name.as_ref() != graph_name {
            (self.graph_name, self.next, self.helpers) = (graph_name.cloned(), None, Helpers::default());
            self.ahead.clear();
        }
        // An earlier condition may have spared the call for the first nodes of the next batch.
        if self.next.is_some() {
            self.take_next(place, goal);
            if self.ahead.contains_key(node) || self.next.is_some() {
                return;
            }
        }
        let Some(upcoming) = &mut self.upcoming else { return };
        let within = 2 * std::mem::take(&mut self.calls) + SMALLEST_BATCH;
        // If the query has not come by the same rows in the same order, there is no telling what comes next.
        if !upcoming.skip_past(within, |row: &Row| row.node == *node && row.is_in(graph_name)) {
            self.upcoming = None;
            return;
        }
        self.begin(place, vec![node.clone()], goal);
        self.take_next(place, goal);
    }

    /// Makes the next batch of these nodes and those that follow.
    fn begin(&mut self, place: &InGraph<'a>, mut nodes: Vec<Term>, goal: GoalId) {
        let Some(upcoming) = &mut self.upcoming else { return };
        let smallest = place.graph.batch_size().map_or(SMALLEST_BATCH, |size| SMALLEST_BATCH.max(size / 16));
        self.batch_size = self.batch_size.min(LARGEST_BATCH).max(smallest);
        upcoming.take(self.batch_size, self.graph_name.as_ref(), &mut nodes);
        if !nodes.is_empty() {
            self.next = Some(self.helpers.begin(&place.worker, &*place.graph, nodes, goal));
        }
    }

    fn take_next(&mut self, place: &mut InGraph<'a>, goal: GoalId) {
        let Some(batch) = self.next.take() else { return };
        let was_useful = 2 * self.used >= self.ahead.len();
        self.batch_size = if was_useful { 2 * self.batch_size } else { self.batch_size / 2 };
        (self.used, self.calls) = (0, 0);
        self.ahead.clear();
        let Some(verdicts) = batch.finish(&mut place.worker) else {
            self.upcoming = None;
            return;
        };
        self.ahead.extend(batch.nodes().iter().cloned().zip(verdicts));
        self.judged += batch.nodes().len();
        if was_useful && let Some(upcoming) = &self.upcoming {
            self.outlook.update(&*place.graph, self.judged, |_, most| upcoming.count(most));
        }
        if was_useful && self.batch_size >= EARLY_BATCH && place.graph.batch_size().is_none() {
            self.begin(place, Vec::new(), goal);
        }
    }
}
