//! Runs a shape map: selects focus nodes, judges them in batches, and hands the results over in order.

mod outlook;
mod parts;
mod threads;
mod worker;

use crate::engine::actions::{ActionSite, BoundAction};
use crate::engine::{CacheView, Typing, ValidationError, Validator};
use crate::explain::witness::Prover;
use crate::graph::{GraphAccess, GraphScope, Matches};
use crate::result::ValidationResult;
use crate::shape_map::{Association, ShapeMap};
pub(crate) use outlook::Outlook;
use oxigraph::sparql::{CancellationToken, QueryEvaluationError};
pub use parts::PartValidation;
use std::fmt;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::{io, iter};
pub(crate) use worker::Worker;

const FIRST_BATCH: usize = 64;
const LARGEST_BATCH: usize = 1024;

/// One validation, about to run. Results are streamed, in the same order whatever the number of threads.
///
/// ```
/// use oxshex::Validator;
/// use oxshex::graph::MemoryGraph;
/// use std::ops::ControlFlow;
///
/// let validator = Validator::new("PREFIX : <http://example.org/> :S { :age MININCLUSIVE 0 }".parse()?)?;
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :a :age 3 . :b :age -1 .".parse()?;
/// let mut failures = 0;
/// validator.validation(&graph).without_reasons().run(&validator.parse_map("{FOCUS :age _}@:S")?, |result| {
///     failures += usize::from(!result.conforms());
///     Ok(ControlFlow::Continue(()))
/// })?;
/// assert_eq!(failures, 1);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Validation<'a> {
    validator: Validator,
    graph: Rc<dyn GraphAccess + 'a>,
    cache: CacheView,
    gives_reasons: bool,
    may_stop_early: bool,
}

impl Validator {
    /// Validates a map and gathers the results, with reasons. [`validation`](Self::validation) streams them instead.
    pub fn validate(&self, graph: &dyn GraphAccess, map: &ShapeMap) -> Result<Vec<ValidationResult>, ValidationError> {
        self.validation(graph).collect(map)
    }

    /// Prepares a validation of this graph, with a cache of its own.
    pub fn validation<'a>(&self, graph: &'a dyn GraphAccess) -> Validation<'a> {
        Validation::new(self, Rc::new(graph), self.new_cache().view(&GraphScope::Default, 0).for_one_pass())
    }
}

impl<'a> Validation<'a> {
    pub(crate) fn new(validator: &Validator, graph: Rc<dyn GraphAccess + 'a>, cache: CacheView) -> Self {
        Self { validator: validator.clone(), graph, cache, gives_reasons: true, may_stop_early: false }
    }

    /// Gives verdicts only, which is faster where many nodes fail.
    pub fn without_reasons(mut self) -> Self {
        self.gives_reasons = false;
        self
    }

    /// Says that few of the results may be wanted, so that a store does not scan for the sake of the rest.
    pub fn expecting_an_early_stop(mut self) -> Self {
        self.may_stop_early = true;
        self
    }

    /// Ends the validation with an error once the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.validator.cancellation = Some(token);
        self
    }

    /// Gathers all the results.
    pub fn collect(&self, map: &ShapeMap) -> Result<Vec<ValidationResult>, ValidationError> {
        let mut results = Vec::new();
        self.run(map, |result| {
            results.push(result);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(results)
    }

    /// Passes each result to `on_result`, on the calling thread, until that says to stop.
    pub fn run(
        &self,
        map: &ShapeMap,
        mut on_result: impl FnMut(ValidationResult) -> io::Result<ControlFlow<()>>,
    ) -> Result<(), ValidationError> {
        let mut batches = Batches {
            associations: map.associations(&self.validator, &*self.graph)?,
            size: FIRST_BATCH,
            fixed_size: self.graph.batch_size(),
            map,
            graph: &*self.graph,
            outlook: if self.may_stop_early { Outlook::none() } else { Outlook::new() },
        };
        let mut actions = self.start_actions()?;
        let mut deliver = |results: Vec<ValidationResult>| {
            for mut result in results {
                if let Some(prover) = &mut actions {
                    self.run_actions(prover, &mut result)?;
                }
                if on_result(result)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        let mut worker = Worker::new(&self.validator, Rc::clone(&self.graph), self.cache.clone());
        let mut judged = 0;
        while let Some(batch) = batches.next()? {
            // The first batch shows a store what the job will cost. It is also done before threads would have started.
            if judged == FIRST_BATCH && self.validator.settings.threads > 1 {
                let openers = iter::from_fn(|| self.graph.for_another_thread()).take(self.validator.settings.threads);
                let openers: Vec<_> = openers.collect();
                if !openers.is_empty() {
                    drop(worker);
                    return threads::run(self, openers, batch, &mut batches, &mut deliver);
                }
            }
            judged += batch.len();
            if deliver(worker.judge(batch, self.gives_reasons)?)?.is_break() {
                break;
            }
            batches.note_progress(judged);
        }
        Ok(())
    }

    /// `None` if the schema has no action with a handler.
    fn start_actions(&self) -> Result<Option<Prover<'a>>, ValidationError> {
        let program = &self.validator.program;
        if !program.has_actions && program.start_actions.is_empty() {
            return Ok(None);
        }
        let mut prover =
            Prover::new(Typing::new(self.validator.clone(), Rc::clone(&self.graph), self.cache.clone()), true);
        if BoundAction::first_failing(&program.start_actions, ActionSite::Start)?.is_none() {
            prover.emit(&program.start_actions, ActionSite::Start)?;
        }
        Ok(Some(prover))
    }

    fn run_actions(&self, prover: &mut Prover<'_>, result: &mut ValidationResult) -> Result<(), ValidationError> {
        if result.conforms() && self.validator.program.has_actions {
            prover.prove(result.node().as_ref(), self.validator.goal(result.shape())?)?;
            prover.facts.clear();
        }
        result.output = prover.output.replace(Vec::new()).unwrap_or_default();
        Ok(())
    }
}

/// Batches start small, so that the first results come at once.
struct Batches<'m> {
    associations: Matches<'m, Association<'m>>,
    size: usize,
    fixed_size: Option<usize>,
    map: &'m ShapeMap,
    graph: &'m dyn GraphAccess,
    outlook: Outlook,
}

impl<'m> Batches<'m> {
    /// So many associations have been judged in all.
    fn note_progress(&mut self, judged: usize) {
        self.outlook.update(self.graph, judged, |scanner, most| self.map.likely_size(scanner, most));
    }

    fn next(&mut self) -> Result<Option<Vec<Association<'m>>>, ValidationError> {
        let batch =
            self.associations.by_ref().take(self.fixed_size.unwrap_or(self.size)).collect::<Result<Vec<_>, _>>();
        let batch = batch.map_err(|error| match error.downcast_ref() {
            Some(QueryEvaluationError::Cancelled) => ValidationError::Cancelled,
            _ => error.into(),
        })?;
        self.size = (2 * self.size).min(LARGEST_BATCH);
        Ok(Some(batch).filter(|batch| !batch.is_empty()))
    }
}

impl fmt::Debug for Validation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validation").field("validator", &self.validator).finish_non_exhaustive()
    }
}
