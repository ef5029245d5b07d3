//! The suggested repairs of one node.

use super::for_job;
use super::question::Question;
use super::wording::Wording;
use crate::repair::Repair;
use crate::server::{Job, Refusal};
use oxigraph::model::{Term, Triple};
use serde_json::{Value, json};

const SEARCH_STEPS: usize = 100_000;
const ALTERNATIVES: usize = 2;
const EDITS_LISTED: usize = 50;

pub fn suggest(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let validator = for_job(job, job.live.validator());
    let shape = question.shape().ok_or_else(|| Refusal::bad_request("a repair needs a shape"))?;
    let map = [(question.node(&validator)?, shape)].into_iter().collect();
    let (graph, wording) = (job.live.snapshot(job.scope().clone()), Wording(validator.schema()));
    let search = validator.repair_search(&graph).with_alternatives(ALTERNATIVES);
    let mut repairs = Vec::new();
    for repair in search.with_budget(question.limit(SEARCH_STEPS) as u64).run(&map)? {
        let update = repair.to_sparql(&graph, job.scope());
        repairs.push(json!({
            "deletions": edits(wording, &repair, repair.deletions()),
            "insertions": edits(wording, &repair, repair.insertions()),
            "size": repair.deletions().len() + repair.insertions().len(),
            "isMinimal": repair.is_minimal(),
            "update": update.as_ref().ok(),
            "whyNoUpdate": update.as_ref().err().map(ToString::to_string),
        }));
    }
    Ok(repairs.into())
}

fn edits(wording: Wording<'_>, repair: &Repair, triples: &[Triple]) -> Value {
    let end = |term: Term| {
        let is_invented = repair.placeholders().contains(&term);
        json!({ "term": wording.term(term.as_ref()), "isInvented": is_invented })
    };
    let edit = |triple: &Triple| {
        json!({
            "subject": end(triple.subject.clone().into()),
            "predicate": wording.property(triple.predicate.as_ref(), false),
            "object": end(triple.object.clone()),
        })
    };
    triples.iter().take(EDITS_LISTED).map(edit).collect()
}
