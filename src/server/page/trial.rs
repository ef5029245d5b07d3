//! An edited schema: its errors, and the verdicts that it would change. The server goes on with the schema that it has.

use super::question::Question;
use super::wording::Wording;
use super::{for_job, maps};
use crate::engine::{ValidationError, Validator};
use crate::graph::GraphAccess;
use crate::schema::ShapeLabel;
use crate::server::{Job, Refusal, effort};
use crate::shape_map::ShapeMap;
use crate::validation::Validation;
use oxigraph::model::Term;
use serde_json::{Value, json};
use std::borrow::Cow;

const NODES_COMPARED: usize = 10_000;
/// How many nodes are held at a time.
const BATCH: usize = 5_000;
/// How many nodes are named of those that break, and of those that are mended.
const CHANGES_LISTED: usize = 50;

pub fn check(job: &Job, question: &Question) -> Result<Value, Refusal> {
    Ok(match job.try_schema(&question.schema) {
        Ok(tried) => json!({
            "shapes": tried.shapes().count(),
            "notes": Vec::from_iter(tried.schema().notes().chain(tried.warnings())),
        }),
        Err(error) => json!({ "error": error.to_string(), "position": error.position() }),
    })
}

/// The associations whose verdict changes in one direction.
#[derive(Default)]
struct Changes {
    count: usize,
    first: Vec<(Term, ShapeLabel)>,
}

struct Comparison<'a> {
    live: &'a Validator,
    graph: &'a dyn GraphAccess,
    before: Validation<'a>,
    after: Validation<'a>,
    broken: Changes,
    mended: Changes,
}

pub fn compare(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let (live, tried) = (&for_job(job, job.live.validator()), for_job(job, &job.try_schema(&question.schema)?));
    // A typed or guessed map may be about shapes that only the edit has.
    let map = match (maps::chosen(job, question), &question.map) {
        (Err(_), Some(text)) => Cow::Owned(effort::checked_map(tried.parse_map(text)?)?),
        (Ok(map), None) if map.is_empty() => Cow::Owned(maps::guessed(&tried)?),
        (map, _) => map?,
    };
    let commits = job.live.commits();
    let (graph, cached) = (job.live.snapshot(job.scope().clone()), job.live.validation(job.scope().clone())?);
    let validation = |validator: &Validator| validator.validation(&graph).expecting_an_early_stop();
    // The live cache has most verdicts already, but both sides must see the same data.
    let before = if job.live.commits() == commits {
        cached.expecting_an_early_stop().with_cancellation_token(job.cancellation.clone())
    } else {
        validation(live)
    };
    let mut comparison = Comparison {
        live,
        graph: &graph,
        before: before.without_reasons(),
        after: validation(&tried).without_reasons(),
        broken: Changes::default(),
        mended: Changes::default(),
    };
    let (parts, wording) = (maps::by_shape(&map, None), Wording(live.schema()));
    let limit = maps::share(question.limit(NODES_COMPARED), parts.len());
    let (mut shapes, mut dropped) = (Vec::new(), Vec::new());
    for (shape, part) in &parts {
        if tried.goal(shape).is_ok() {
            shapes.push(comparison.add(&tried, shape, part, limit)?);
        } else {
            dropped.push(wording.shape(shape));
        }
    }
    Ok(json!({
        "shapes": shapes,
        "dropped": dropped,
        "broken": comparison.broken.explained(&validation(&tried), &tried)?,
        "mended": comparison.mended.explained(&validation(live), live)?,
    }))
}

impl Comparison<'_> {
    /// Validates a shape's first nodes with both schemas. A shape that is new has no verdicts before.
    fn add(
        &mut self,
        tried: &Validator,
        shape: &ShapeLabel,
        map: &ShapeMap,
        limit: usize,
    ) -> Result<Value, ValidationError> {
        let is_new = self.live.goal(shape).is_err();
        let mut nodes = map.associations(tried, self.graph)?.peekable();
        let (mut compared, mut failing_before, mut failing_after) = (0, 0, 0);
        while compared < limit && nodes.peek().is_some() {
            let batch = nodes.by_ref().take(BATCH.min(limit - compared));
            let batch: ShapeMap =
                batch.map(|found| found.map(|found| (found.node, shape.clone()))).collect::<Result<_, _>>()?;
            let before = if is_new { Vec::new() } else { self.before.collect(&batch)? };
            for (position, after) in self.after.collect(&batch)?.iter().enumerate() {
                let conformed = before.get(position).is_none_or(|before| before.conforms());
                compared += 1;
                failing_before += usize::from(!conformed);
                failing_after += usize::from(!after.conforms());
                match (conformed, after.conforms()) {
                    (true, false) => self.broken.add(after.node(), shape),
                    (false, true) => self.mended.add(after.node(), shape),
                    _ => {}
                }
            }
        }
        Ok(json!({
            "shape": Wording(tried.schema()).shape(shape),
            "compared": compared,
            "isPartial": nodes.peek().is_some(),
            "failingBefore": if is_new { None } else { Some(failing_before) },
            "failingAfter": failing_after,
        }))
    }
}

impl Changes {
    fn add(&mut self, node: &Term, shape: &ShapeLabel) {
        self.count += 1;
        if self.first.len() < CHANGES_LISTED {
            self.first.push((node.clone(), shape.clone()));
        }
    }

    /// With the first reason that each has under the schema that it fails.
    fn explained(&self, validation: &Validation<'_>, failed: &Validator) -> Result<Value, ValidationError> {
        let wording = Wording(failed.schema());
        let mut listed = Vec::new();
        for result in validation.collect(&self.first.iter().cloned().collect())? {
            listed.push(json!({
                "node": wording.term(result.node().as_ref()),
                "shape": wording.shape(result.shape()),
                "fault": result.violations().first().map(|violation| wording.fault(violation)),
            }));
        }
        Ok(json!({ "count": self.count, "listed": listed }))
    }
}
