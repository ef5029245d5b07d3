//! Batching behind a function that is called one row at a time.
//!
//! A second copy of the rows runs ahead of the query, and its nodes are validated together. It starts only after
//! several misses and grows only while its answers are used, so `LIMIT` and a warm cache pay nothing for it.
//! It is a guess: whatever goes wrong with it, the call still gets its own answer or its own error.

use crate::algebra;
use crate::engine::program::GoalId;
use crate::engine::{Typing, ValidationError};
use crate::graph::Dataset;
use crate::validation::Worker;
use hashbrown::HashMap;
use oxigraph::model::Term;
use oxigraph::sparql::{QueryDatasetSpecification, QueryResults, SparqlEvaluator};
use spargebra::algebra::GraphPattern;
use std::iter::Peekable;
use std::rc::Rc;
use std::thread;

const MISSES_BEFORE_PREFETCHING: usize = 32;
const SMALLEST_BATCH: usize = 16;
const LARGEST_BATCH: usize = 8192;
const NODES_PER_THREAD: usize = 256;

/// A node, and its graph where that varies.
type Rows<'a> = Peekable<Box<dyn Iterator<Item = (Term, Option<Term>)> + 'a>>;

pub struct Prefetcher<'a> {
    start: Option<Box<dyn FnOnce() -> Option<Rows<'a>> + 'a>>,
    rows: Option<Rows<'a>>,
    /// The verdicts of the last batch, which are all for this graph.
    ahead: HashMap<Term, bool>,
    ahead_graph: Option<Term>,
    used: usize,
    batch_size: usize,
    calls: usize,
    misses: usize,
}

impl<'a> Prefetcher<'a> {
    pub fn new(upcoming: Option<GraphPattern>, graph: Rc<dyn Dataset<'a>>, dataset: QueryDatasetSpecification) -> Self {
        let start = upcoming.map(|pattern| {
            Box::new(move || {
                let Ok(QueryResults::Solutions(solutions)) =
                    graph.bind(SparqlEvaluator::new(), algebra::select(pattern), dataset)()
                else {
                    return None;
                };
                let rows =
                    solutions.map_while(Result::ok).filter_map(|row| Some((row.get(0)?.clone(), row.get(1).cloned())));
                Some((Box::new(rows) as Box<dyn Iterator<Item = _>>).peekable())
            }) as Box<dyn FnOnce() -> _>
        });
        Self {
            start,
            rows: None,
            ahead: HashMap::new(),
            ahead_graph: None,
            used: 0,
            batch_size: SMALLEST_BATCH,
            calls: 0,
            misses: 0,
        }
    }

    pub fn verdict(
        &mut self,
        worker: &mut Worker<'a>,
        node: &Term,
        graph: Option<&Term>,
        goal: GoalId,
    ) -> Result<bool, ValidationError> {
        self.calls += 1;
        if let Some(conforms) = self.ahead.get(node).filter(|_| self.ahead_graph.as_ref() == graph) {
            self.used += 1;
            return Ok(*conforms);
        }
        if let Some(conforms) = worker.typing.known(node.as_ref(), goal) {
            return Ok(conforms);
        }
        self.misses += 1;
        if self.misses > MISSES_BEFORE_PREFETCHING || worker.typing.graph.batch_size().is_some() {
            self.prefetch(worker, node, graph, goal);
        }
        let conforms = worker.typing.holds(node.as_ref(), goal)?;
        worker.end_single();
        Ok(conforms)
    }

    fn prefetch(&mut self, worker: &mut Worker<'a>, node: &Term, graph: Option<&Term>, goal: GoalId) {
        self.rows = self.start.take().map_or_else(|| self.rows.take(), |start| start());
        let Some(rows) = &mut self.rows else { return };
        let in_graph = |row: &(Term, Option<Term>)| row.1.is_none() || row.1.as_ref() == graph;
        // If the query has not come by the same rows in the same order, there is no telling what comes next.
        if !rows.take(2 * std::mem::take(&mut self.calls) + SMALLEST_BATCH).any(|row| row.0 == *node && in_graph(&row))
        {
            self.rows = None;
            return;
        }
        let grown = if 2 * self.used >= self.ahead.len() { 2 * self.batch_size } else { self.batch_size / 2 };
        self.batch_size = grown
            .clamp(SMALLEST_BATCH, LARGEST_BATCH)
            .max(worker.typing.graph.batch_size().map_or(0, |size| size / 16));
        let following = std::iter::from_fn(|| rows.next_if(in_graph)).take(self.batch_size).map(|(node, _)| node);
        let nodes: Vec<Term> = std::iter::once(node.clone()).chain(following).collect();
        worker.tidy();
        let verdicts = judge(worker, &nodes, goal);
        self.rows.take_if(|_| verdicts.is_none());
        self.ahead.clear();
        self.ahead.extend(nodes.into_iter().zip(verdicts.unwrap_or_default()));
        (self.ahead_graph, self.used) = (graph.cloned(), 0);
    }
}

fn judge(worker: &mut Worker<'_>, nodes: &[Term], goal: GoalId) -> Option<Vec<bool>> {
    let judge_part = |typing: &mut Typing<'_>, nodes: &[Term]| {
        let pairs: Vec<_> = nodes.iter().map(|node| typing.ask(node.as_ref(), goal)).collect();
        typing.settle().ok().map(|()| pairs.into_iter().map(|pair| typing.answer(pair)).collect::<Vec<_>>())
    };
    let (graph, validator, cache) =
        (Rc::clone(&worker.typing.graph), &worker.typing.validator.clone(), &worker.typing.cache.clone());
    // A helper starts with nothing, so it would repeat a wide flood that this worker remembers.
    let wanted =
        if worker.floods_widely() { 1 } else { validator.settings.threads.min(nodes.len() / NODES_PER_THREAD) };
    let openers: Vec<_> = (1..wanted).filter_map(|_| graph.for_another_thread()).collect();
    let mut parts = nodes.chunks(nodes.len().div_ceil(openers.len() + 1));
    let own = parts.next()?;
    thread::scope(|scope| {
        let helpers: Vec<_> = parts
            .zip(openers)
            .map(|(part, open)| {
                scope.spawn(move || judge_part(&mut Typing::new(validator.clone(), open().into(), cache.clone()), part))
            })
            .collect();
        let mut verdicts = judge_part(&mut worker.typing, own)?;
        worker.note_growth(own.len());
        for helper in helpers {
            verdicts.extend(helper.join().ok()??);
        }
        Some(verdicts)
    })
}
