//! Goes through some or all of a map's failures, with their reasons.
//!
//! The monitor knows every failure of its map, so only the explaining has to be bounded. Of any other map the first
//! nodes are validated.

use super::maps;
use super::question::Question;
use crate::live::MonitorError;
use crate::result::ValidationResult;
use crate::schema::ShapeLabel;
use crate::server::{Job, Refusal};
use std::ops::ControlFlow;

const FAILURES_EXPLAINED: usize = 2_000;
const NODES_VALIDATED: usize = 10_000;
const NOT_READY: &str = "The server is validating the whole map. This view fills in when it has finished.";

/// What was found for one shape.
pub struct Tally {
    pub shape: ShapeLabel,
    pub failing: usize,
    /// How many of those were passed on.
    pub explained: usize,
    /// How many nodes were validated; `None` if the monitor has done that.
    pub validated: Option<usize>,
    /// Whether the map has further nodes, which were not validated.
    pub is_partial: bool,
}

/// Tallies every shape, and passes on failures of the shape that the question names, or of all.
pub fn survey(
    job: &Job,
    question: &Question,
    on_failure: &mut dyn FnMut(&ValidationResult),
) -> Result<Vec<Tally>, Refusal> {
    if maps::is_monitored(job, question) {
        of_monitored_map(job, question, on_failure)
    } else {
        of_other_map(job, question, on_failure)
    }
}

fn of_monitored_map(
    job: &Job,
    question: &Question,
    on_failure: &mut dyn FnMut(&ValidationResult),
) -> Result<Vec<Tally>, Refusal> {
    let counts = match job.live.violations(None, 0..0) {
        Err(MonitorError::NotReady) => return Err(Refusal::unavailable(NOT_READY)),
        other => other?.counts().to_vec(),
    };
    let wanted = question.shape();
    let is_wanted = |shape: &ShapeLabel| wanted.as_ref().is_none_or(|wanted| wanted == shape);
    let total: usize = counts.iter().filter(|(shape, _)| is_wanted(shape)).map(|(_, failing)| failing).sum();
    let mut tallies = Vec::new();
    for (shape, mut failing) in counts {
        let mut explained = 0;
        if failing > 0 && is_wanted(&shape) {
            // Each shape has its part of the limit, so that the causes keep their proportions.
            let share = question.limit(FAILURES_EXPLAINED).saturating_mul(failing).div_ceil(total);
            let violations = job.live.violations(Some(&shape), 0..share)?;
            // A commit may have come since the counts were taken.
            failing = violations.counts().iter().find(|(label, _)| *label == shape).map_or(failing, |(_, now)| *now);
            violations.with_cancellation_token(job.cancellation.clone()).run(|result| {
                explained += 1;
                on_failure(&result);
                Ok(ControlFlow::Continue(()))
            })?;
        }
        tallies.push(Tally { shape, failing, explained, validated: None, is_partial: false });
    }
    Ok(tallies)
}

fn of_other_map(
    job: &Job,
    question: &Question,
    on_failure: &mut dyn FnMut(&ValidationResult),
) -> Result<Vec<Tally>, Refusal> {
    let (parts, wanted) = (maps::by_shape(&*maps::chosen(job, question)?, None), question.shape());
    let limit = maps::share(question.limit(NODES_VALIDATED), parts.len());
    let validation = job.live.validation(job.scope().clone())?;
    let validation = validation.expecting_an_early_stop().with_cancellation_token(job.cancellation.clone());
    let mut tallies = Vec::new();
    for (shape, part) in parts {
        let is_wanted = wanted.as_ref().is_none_or(|wanted| *wanted == shape);
        let (mut validated, mut failing, mut is_partial) = (0, 0, false);
        validation.run(&part, |result| {
            if validated == limit {
                is_partial = true;
                return Ok(ControlFlow::Break(()));
            }
            validated += 1;
            if !result.conforms() {
                failing += 1;
                if is_wanted {
                    on_failure(&result);
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let explained = if is_wanted { failing } else { 0 };
        tallies.push(Tally { shape, failing, explained, validated: Some(validated), is_partial });
    }
    Ok(tallies)
}
