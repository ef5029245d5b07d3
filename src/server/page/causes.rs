//! Failures by shape and by root cause, and the nodes of one cause.

use super::question::Question;
use super::survey::{Tally, survey};
use super::wording::Wording;
use crate::result::Violation;
use crate::schema::ShapeLabel;
use crate::server::{Job, Refusal};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};

const CAUSES_LISTED: usize = 100;
const NODES_ON_A_PAGE: usize = 50;
/// How many of the focus nodes that fail through one node are named.
const VICTIMS_NAMED: usize = 3;

/// Short enough for a link, and the same for as long as the rule stands where it does.
fn key(violation: &Violation) -> String {
    let mut hasher = DefaultHasher::new();
    (violation.cause(), violation.location()).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

pub fn overview(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let wording = Wording(job.live.validator().schema());
    let mut causes: HashMap<String, (Violation, usize)> = HashMap::new();
    let tallies = survey(job, question, &mut |result| {
        let mut counted = HashSet::new();
        for violation in result.violations() {
            if counted.insert((violation.cause(), violation.location())) {
                causes.entry(key(violation)).or_insert_with(|| (violation.clone(), 0)).1 += 1;
            }
        }
    })?;
    let mut causes = Vec::from_iter(causes);
    causes.sort_by_cached_key(|(_, (example, count))| {
        (Reverse(*count), example.cause().to_owned(), example.location().1)
    });
    let listed = causes.iter().take(CAUSES_LISTED);
    let listed =
        listed.map(|(key, (example, count))| json!({ "key": key, "cause": wording.cause(example), "failures": count }));
    let shapes = tallies.iter().map(|tally| {
        let Tally { shape, failing, validated, is_partial, .. } = tally;
        json!({ "shape": wording.shape(shape), "failing": failing, "validated": validated, "isPartial": is_partial })
    });
    Ok(json!({
        "shapes": Vec::from_iter(shapes),
        "causes": Vec::from_iter(listed),
        "causeCount": causes.len(),
        "coverage": coverage(question, &tallies),
    }))
}

/// A node that has the fault itself, and the focus nodes that fail for it.
struct Culprit {
    violation: Violation,
    /// An association that it fails: its own, if it has one.
    example: (Term, ShapeLabel),
    failures: usize,
    /// Not the node itself.
    victims: Vec<(Term, ShapeLabel)>,
    victim_count: usize,
}

/// The nodes at fault, those that fail the most focus nodes first.
pub fn nodes(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let wording = Wording(job.live.validator().schema());
    let (mut culprits, mut failures) = (HashMap::<Term, Culprit>::new(), 0);
    let tallies = survey(job, question, &mut |result| {
        let mut counted = HashSet::new();
        for violation in result.violations() {
            if key(violation) != question.cause || !counted.insert(violation.node()) {
                continue;
            }
            let association = (result.node().clone(), result.shape().clone());
            let culprit = culprits.entry(violation.node().clone()).or_insert_with(|| Culprit {
                violation: Violation { path: Vec::new(), ..violation.clone() },
                example: association.clone(),
                failures: 0,
                victims: Vec::new(),
                victim_count: 0,
            });
            culprit.failures += 1;
            if result.node() == violation.node() {
                culprit.example = association;
                continue;
            }
            culprit.victim_count += 1;
            if culprit.victims.len() < VICTIMS_NAMED {
                culprit.victims.push(association);
            }
        }
        failures += usize::from(!counted.is_empty());
    })?;
    let mut culprits = Vec::from_iter(culprits.into_values());
    culprits.sort_by_cached_key(|culprit| (Reverse(culprit.failures), culprit.violation.node().to_string()));
    // Mending may have emptied the page that was asked for.
    let offset = question.offset.min(culprits.len().saturating_sub(1)) / NODES_ON_A_PAGE * NODES_ON_A_PAGE;
    let association = |(node, shape): &(Term, ShapeLabel)| json!({ "focus": wording.term(node.as_ref()), "shape": wording.shape(shape) });
    let page = culprits.iter().skip(offset).take(NODES_ON_A_PAGE).map(|culprit| {
        json!({
            "fault": wording.fault(&culprit.violation),
            "example": association(&culprit.example),
            "victims": Vec::from_iter(culprit.victims.iter().map(association)),
            "victimCount": culprit.victim_count,
        })
    });
    Ok(json!({
        "culprits": Vec::from_iter(page),
        "offset": offset,
        "pageSize": NODES_ON_A_PAGE,
        "culpritCount": culprits.len(),
        "failures": failures,
        "coverage": coverage(question, &tallies),
    }))
}

/// How much of the failures the causes were taken from.
fn coverage(question: &Question, tallies: &[Tally]) -> Value {
    let wanted = question.shape();
    let tallies = || tallies.iter().filter(|tally| wanted.as_ref().is_none_or(|wanted| *wanted == tally.shape));
    json!({
        "explained": tallies().map(|tally| tally.explained).sum::<usize>(),
        "failing": tallies().map(|tally| tally.failing).sum::<usize>(),
        "validated": tallies().filter_map(|tally| tally.validated).sum::<usize>(),
        "hasUnvalidated": tallies().any(|tally| tally.is_partial),
    })
}
