//! One node: its triples by property, each beside the schema's lines for it, with the violations marked on them.

use super::judgement::Judgement;
use super::maps;
use super::question::Question;
use super::rules::{Rules, value_shape};
use super::wording::Wording;
use crate::graph::{Direction, GraphAccess, GraphError, Property, far_end, triples_at};
use crate::result::{Violation, ViolationKind};
use crate::schema::ShapeLabel;
use crate::schema::ast::{TripleConstraint, TripleExpr};
use crate::schema::shexc::Writer;
use crate::server::{Job, Refusal};
use hashbrown::HashMap;
use oxigraph::model::Term;
use serde_json::{Value, json};
use std::sync::Arc;

const VALUES_LISTED: usize = 12;
/// How many triples are read in each direction, in search of the properties that the shape does not mention.
const TRIPLES_READ: usize = 1000;

/// The triples of one property.
struct Row<'a> {
    property: Property,
    constraints: Vec<&'a Arc<TripleConstraint>>,
    /// Violations by the property as a whole, such as its having no value.
    faults: Vec<&'a Violation>,
    values: Vec<(Term, Vec<&'a Violation>)>,
    is_partial: bool,
}

#[derive(Default)]
struct Table<'a> {
    rows: Vec<Row<'a>>,
    positions: HashMap<Property, usize>,
    /// Violations that no triple of the node stands for.
    faults: Vec<&'a Violation>,
    /// Whether there may be further properties.
    is_partial: bool,
}

pub fn describe(job: &Job, question: &Question) -> Result<Value, Refusal> {
    let validator = job.live.validator();
    let (node, wording) = (question.node(validator)?, Wording(validator.schema()));
    let (rules, judgement) = (Rules::new(validator.schema())?, judge(job, question, &node)?);
    let mut table = Table::default();
    if let Some(judgement) = judgement.as_ref().filter(|judgement| judgement.focus == node) {
        for constraint in rules.of(&judgement.shape) {
            table.row(Property::new(constraint.predicate.clone(), constraint.inverse)).constraints.push(constraint);
        }
    }
    // A snapshot that a commit has overtaken reads all of a pattern at once, so this one is taken as late as can be.
    table.read(&job.live.snapshot(job.scope().clone()), &node, question)?;
    for violation in judgement.iter().flat_map(|judgement| &judgement.violations) {
        table.mark(violation);
    }
    table.rows.retain(|row| !row.values.is_empty() || !row.faults.is_empty());
    let verdict = judgement.as_ref().map(|Judgement { focus, shape, conforms, .. }| {
        json!({ "focus": wording.term(focus.as_ref()), "shape": wording.shape(shape), "conforms": conforms })
    });
    Ok(json!({
        "node": wording.term(node.as_ref()),
        "verdict": verdict,
        "faults": faults(wording, &table.faults),
        "rows": Vec::from_iter(table.rows.iter().map(|row| row.to_json(wording))),
        "isPartial": table.is_partial,
    }))
}

/// `None` if no shape is asked for, and the map has none for the node.
fn judge(job: &Job, question: &Question, node: &Term) -> Result<Option<Judgement>, Refusal> {
    let focus = question.focus()?.unwrap_or_else(|| node.clone());
    let shape = match question.shape() {
        None => maps::shape_of(&*maps::chosen(job, question)?, &job.live.snapshot(job.scope().clone()), &focus)?,
        asked => asked,
    };
    let Some(shape) = shape else { return Ok(None) };
    let validation = job.live.validation(job.scope().clone())?.with_cancellation_token(job.cancellation.clone());
    Ok(Some(Judgement::new(&validation, focus, shape)?.narrowed_to(node, &validation)?))
}

impl<'a> Table<'a> {
    fn row(&mut self, property: Property) -> &mut Row<'a> {
        let position = *self.positions.entry(property.clone()).or_insert(self.rows.len());
        if position == self.rows.len() {
            let (constraints, faults, values) = Default::default();
            self.rows.push(Row { property, constraints, faults, values, is_partial: false });
        }
        &mut self.rows[position]
    }

    /// The shape's properties are looked up singly, so that one with a million values hides no other.
    fn read(&mut self, graph: &dyn GraphAccess, node: &Term, question: &Question) -> Result<(), GraphError> {
        let (most_values, most_triples) = (question.limit(VALUES_LISTED), question.limit(TRIPLES_READ));
        for row in &mut self.rows {
            let direction = row.property.direction;
            let triples = triples_at(graph, Some(node.as_ref()), direction, Some(row.property.predicate()), None);
            for triple in triples.take(most_values + 1) {
                row.add(far_end(&triple?, direction).into_owned(), most_values);
            }
        }
        for direction in Direction::BOTH {
            for (count, triple) in triples_at(graph, Some(node.as_ref()), direction, None, None).enumerate() {
                if count == most_triples {
                    self.is_partial = true;
                    break;
                }
                let triple = triple?;
                let row = self.row(Property { predicate: triple.predicate.clone(), direction });
                if row.constraints.is_empty() {
                    row.add(far_end(&triple, direction).into_owned(), most_values);
                }
            }
        }
        Ok(())
    }

    /// A fault of another node is marked on the triple that leads there.
    fn mark(&mut self, violation: &'a Violation) {
        let (predicate, is_inverse, value) = match (violation.path().first(), violation.predicate()) {
            (Some(step), _) if step.omitted_before() == 0 => (step.predicate(), step.is_inverse(), Some(step.value())),
            (None, Some(predicate)) => (predicate, violation.is_inverse(), violation.value()),
            _ => return self.faults.push(violation),
        };
        let row = self.row(Property::new(predicate.clone(), is_inverse));
        let is_count = matches!(violation.kind(), ViolationKind::TooFew | ViolationKind::TooMany);
        let Some(value) = value.filter(|_| !is_count || !violation.path().is_empty()) else {
            return row.faults.push(violation);
        };
        match row.values.iter_mut().find(|(listed, _)| listed == value) {
            Some((_, faults)) => faults.push(violation),
            None => row.values.push((value.clone(), vec![violation])),
        }
    }
}

impl Row<'_> {
    fn add(&mut self, value: Term, most: usize) {
        if self.values.len() < most {
            self.values.push((value, Vec::new()));
        } else {
            self.is_partial = true;
        }
    }

    /// Where several constraints share the property, a value could be meant for any of them.
    fn value_shape(&self) -> Option<&ShapeLabel> {
        if let [only] = &self.constraints[..] { value_shape(only) } else { None }
    }

    fn to_json(&self, wording: Wording<'_>) -> Value {
        let lines = self.constraints.iter().map(|&constraint| {
            let writer = Writer::for_messages(wording.0.namespaces());
            let rule = || writer.triple_expr(&TripleExpr::Constraint(Arc::clone(constraint)), None);
            wording.line(wording.0.locate(constraint.modifiers.place), rule)
        });
        let values = self.values.iter();
        let values = values
            .map(|(value, found)| json!({ "term": wording.term(value.as_ref()), "faults": faults(wording, found) }));
        json!({
            "property": wording.property(self.property.predicate(), self.property.is_inverse()),
            "isInverse": self.property.is_inverse(),
            "lines": Vec::from_iter(lines),
            "faults": faults(wording, &self.faults),
            "values": Vec::from_iter(values),
            "valueShape": self.value_shape().map(|shape| wording.shape(shape)),
            "isPartial": self.is_partial,
        })
    }
}

fn faults(wording: Wording<'_>, violations: &[&Violation]) -> Value {
    violations.iter().map(|violation| wording.fault(violation)).collect()
}
