//! How many nodes the map selects for each shape. The monitor keeps the failures alone, so these have to be counted.

use super::question::Question;
use super::{for_job, maps};
use crate::graph::{FocusPattern, GraphAccess, Scanner, StoreGraph};
use crate::server::{Job, Refusal};
use crate::shape_map::{Selector, ShapeMap};
use serde_json::{Map, Value, json};

/// For a pattern whose matches are distinct nodes, which the store counts without decoding them.
const MATCHES_COUNTED: usize = 2_000_000;
const NODES_COUNTED: usize = 100_000;

pub fn count(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let (map, graph) = (maps::chosen(job, question)?, job.live.snapshot(job.scope().clone()));
    let parts = maps::by_shape(&map, None);
    let (mut shapes, mut selects_any) = (Map::new(), false);
    for (shape, part) in &parts {
        let limit = |usual| maps::share(question.limit(usual), parts.len());
        let (count, limit) = match only_pattern(part) {
            Some(pattern) if !pattern.may_repeat() && !job.scope().may_repeat() => {
                (graph.count(pattern, limit(MATCHES_COUNTED))?, limit(MATCHES_COUNTED))
            }
            _ => (count_nodes(job, &graph, part, limit(NODES_COUNTED))?, limit(NODES_COUNTED)),
        };
        job.check_is_wanted()?;
        selects_any |= count > 0;
        shapes.insert(shape.to_plain_string(), json!({ "count": count, "isPartial": count == limit }));
    }
    let left_out = if selects_any { Vec::new() } else { map.graphs_left_out(&graph)? };
    Ok(json!({
        "shapes": shapes,
        "hasTriples": selects_any || graph.triples(None, None, None).next().transpose()?.is_some(),
        "graphsLeftOut": Vec::from_iter(left_out.iter().map(ToString::to_string)),
    }))
}

fn only_pattern(map: &ShapeMap) -> Option<&FocusPattern> {
    let [entry] = &map.entries[..] else { return None };
    if let Selector::Pattern(pattern) = &entry.selector { Some(pattern) } else { None }
}

fn count_nodes(job: &Job, graph: &StoreGraph<'_>, map: &ShapeMap, most: usize) -> Result<usize, Refusal> {
    let mut count = 0;
    for association in map.associations(&for_job(job, job.live.validator()), graph)?.take(most) {
        association?;
        job.check_is_wanted()?;
        count += 1;
    }
    Ok(count)
}
