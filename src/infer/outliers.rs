//! Finds the nodes that fail a draft, and keeps their failure from spreading.
//!
//! Suppose that one person of a thousand has a number for a name. With `:knows @:PersonShape *`, all who know that
//! person would fail too, and all who know those. So the first draft has no reference to a shape of the map: it asks
//! only for the value's type, and each node fails for what it has itself. A shape in which no node fails is then
//! *trusted*, and gets its references back.

use super::draft::{Drafter, Trusted};
use super::survey::{ShapeId, Survey};
use super::{Inference, InferenceError};
use crate::graph::{GraphAccess, GraphScope, TermId};
use crate::validation::Worker;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::rc::Rc;

const NODES_PER_BATCH: usize = 1024;

#[derive(Default)]
pub struct Outliers {
    by_shape: HashMap<ShapeId, u64>,
    nodes: HashSet<TermId>,
}

impl Outliers {
    pub fn in_shape(&self, shape: ShapeId) -> u64 {
        self.by_shape.get(&shape).copied().unwrap_or(0)
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }
}

/// The shapes that can be referred to, and the nodes that fail when they are.
pub fn contain(
    graph: &dyn GraphAccess,
    inference: &Inference,
    survey: &Survey,
    drafter: &Drafter<'_>,
) -> Result<(Trusted, Outliers), InferenceError> {
    let mut trusted: Trusted =
        survey.roots().filter(|(_, shape)| shape.can_be_referred_to()).map(|(id, _)| id).collect();
    if !drafter.allows_outliers() {
        return Ok((trusted, Outliers::default()));
    }
    let mut text = drafter.draft(&Trusted::new(), &Outliers::default()).text;
    loop {
        let outliers = find(graph, inference, survey, drafter, &text)?;
        trusted.retain(|shape| outliers.in_shape(*shape) == 0);
        // A reference can be stricter than what stood in for it, so a draft that has changed is tried again.
        let next = drafter.draft(&trusted, &Outliers::default()).text;
        if next == text {
            return Ok((trusted, outliers));
        }
        text = next;
    }
}

fn find(
    graph: &dyn GraphAccess,
    inference: &Inference,
    survey: &Survey,
    drafter: &Drafter<'_>,
    schema: &str,
) -> Result<Outliers, InferenceError> {
    let validator = inference.validator(schema)?;
    let cache = validator.new_cache().view(&GraphScope::Default, 0).for_one_pass();
    let mut worker = Worker::new(&validator, Rc::new(graph), cache);
    let mut outliers = Outliers::default();
    for (id, shape) in survey.roots() {
        let goal = validator.goal(drafter.label(id))?;
        for batch in shape.members.chunks(graph.batch_size().unwrap_or(NODES_PER_BATCH).max(1)) {
            let terms: Vec<Term> = batch.iter().map(|node| survey.nodes.term(*node).into_owned()).collect();
            for (node, conforms) in batch.iter().zip(worker.verdicts(&terms, goal)?) {
                if !conforms {
                    *outliers.by_shape.entry(id).or_default() += 1;
                    outliers.nodes.insert(*node);
                }
            }
        }
    }
    Ok(outliers)
}
