//! What the server was started with, and whether anything has changed.

use super::maps;
use super::question::Question;
use super::wording::Wording;
use crate::graph::GraphScope;
use crate::schema::ShapeLabel;
use crate::server::{Job, Refusal};
use serde_json::{Value, json};
use std::hash::{DefaultHasher, Hash, Hasher};

/// How many associations of a map are written out.
const MAX_MAP_LINES: usize = 200;

/// The page asks this every few seconds, since a commit that breaks and mends nothing sends no event.
pub fn version(job: &Job, _: &Question) -> Result<Value, Refusal> {
    let mut rules = DefaultHasher::new();
    let schema = job.live.validator().schema();
    for document in schema.documents() {
        document.source.text.hash(&mut rules);
    }
    if let Some((map, _)) = job.live.monitored() {
        map.entries.len().hash(&mut rules);
        Vec::from_iter(maps::lines(map, schema.namespaces()).take(MAX_MAP_LINES)).hash(&mut rules);
    }
    Ok(json!({
        "rules": rules.finish().to_string(),
        "commit": job.live.commits(),
        "isKnown": job.live.violations(None, 0..0).is_ok(),
    }))
}

pub fn describe(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let validator = job.live.validator();
    let (schema, wording) = (validator.schema(), Wording(validator.schema()));
    let start = Some(&ShapeLabel::Start).filter(|start| validator.goal(start).is_ok());
    let map = maps::chosen(job, question)?;
    let lines: Vec<String> = maps::lines(&map, schema.namespaces()).take(MAX_MAP_LINES).collect();
    let scope = match job.scope() {
        GraphScope::Default => "the default graph".to_owned(),
        GraphScope::Union => "the union of all graphs".to_owned(),
        GraphScope::Graphs(graphs) => Vec::from_iter(graphs.iter().map(ToString::to_string)).join(" and "),
    };
    Ok(json!({
        "file": schema.main().source.name,
        "prefixes": Vec::from_iter(schema.prefixes()),
        "shapes": Vec::from_iter(validator.shapes().chain(start).map(|shape| wording.shape(shape))),
        "scope": scope,
        "isMonitored": job.live.monitored().is_some(),
        "map": lines.join(",\n"),
        "isMapPartial": map.entries.len() > lines.len(),
    }))
}

/// The schema's main file, then those that it imports.
pub fn documents(job: &Job, _: &Question) -> Result<Value, Refusal> {
    let documents = job.live.validator().schema().documents().iter();
    Ok(documents.map(|document| json!({ "file": document.source.name, "text": document.source.text })).collect())
}
