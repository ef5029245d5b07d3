//! Puts findings into words, with the schema's prefixes.

mod counts;
mod values;

use super::finding::{Fault, Finding};
use crate::engine::node_constraint::{Mismatch, NodeTest};
use crate::engine::program::{Body, ConstraintId, Formula, GoalId, Origin, Program};
use crate::graph::Property;
use crate::result::{Step, Violation, ViolationKind};
use crate::schema::Namespaces;
use crate::schema::ast::{Place, ShapeExpr};
use crate::schema::shexc::Writer;
use crate::stack::descend;
use crate::text::shortened;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Term, TermRef};
use std::sync::Arc;

const MAX_TERM_CHARS: usize = 160;
const MAX_RULE_CHARS: usize = 160;
const MAX_ALTERNATIVES: usize = 12;

pub struct Wording<'p> {
    program: &'p Program,
    namespaces: &'p Namespaces,
}

/// The parts of a violation that depend on its kind.
struct Sentence<'a> {
    kind: ViolationKind,
    /// What is the case.
    found: String,
    expected: String,
    property: Option<&'a Property>,
    value: Option<&'a Term>,
    place: Place,
}

impl<'p> Wording<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, namespaces: program.schema.namespaces() }
    }

    pub fn term(&self, term: TermRef<'_>) -> String {
        shortened(self.namespaces.term(term), MAX_TERM_CHARS)
    }

    fn property(&self, property: &Property) -> String {
        self.namespaces.predicate(property.predicate(), property.is_inverse())
    }

    fn property_of(&self, constraint: ConstraintId) -> &'p Property {
        self.program.property_at(self.program.constraint(constraint).property)
    }

    /// The triple as it stands in the data.
    fn triple(&self, node: TermRef<'_>, property: &Property, value: &Term) -> String {
        let (subject, object) = if property.is_inverse() { (value.as_ref(), node) } else { (node, value.as_ref()) };
        format!(
            "{} {} {}",
            self.term(subject),
            self.namespaces.predicate(property.predicate(), false),
            self.term(object)
        )
    }

    fn writer(&self) -> Writer<'p> {
        Writer::for_messages(self.namespaces)
    }

    fn value_expr(&self, constraint: ConstraintId) -> Option<String> {
        self.program
            .constraint(constraint)
            .ast
            .value
            .as_ref()
            .map(|value| shortened(self.writer().value(value), MAX_RULE_CHARS))
    }

    fn test(&self, test: &NodeTest) -> String {
        shortened(self.writer().node_constraint_parts(&test.ast).join(" AND "), MAX_RULE_CHARS)
    }

    fn formula(&self, formula: &Formula) -> String {
        let operand = |operand: &Formula| {
            descend(|| {
                if matches!(operand, Formula::All(_) | Formula::Any(_)) {
                    format!("({})", self.formula(operand))
                } else {
                    self.formula(operand)
                }
            })
        };
        let joined = |operands: &[Formula], operator: &str| {
            let mut texts: Vec<String> = operands.iter().take(MAX_ALTERNATIVES).map(operand).collect();
            if operands.len() > MAX_ALTERNATIVES {
                texts.push("…".to_owned());
            }
            texts.join(operator)
        };
        let text = match formula {
            Formula::Test(test) => self.test(test),
            Formula::Inline(goal) | Formula::Goal(goal) => {
                match (&self.program.goal(*goal).body, self.program.goal(*goal).origin) {
                    (Body::Shape(shape), Origin::Part(..)) => {
                        self.writer().value(&ShapeExpr::Shape(Arc::clone(&shape.ast)))
                    }
                    _ => format!("@{}", self.program.name(*goal)),
                }
            }
            Formula::All(operands) => joined(operands, " AND "),
            Formula::Any(operands) => joined(operands, " OR "),
            Formula::Not(negated) => format!("NOT {}", operand(negated)),
        };
        shortened(text, MAX_RULE_CHARS)
    }

    pub fn is_rest_of_list(&self, constraint: ConstraintId) -> bool {
        self.property_of(constraint).predicate == rdf::REST
    }

    pub fn step(&self, constraint: ConstraintId, value: TermRef<'_>) -> Step {
        let property = self.property_of(constraint);
        let text = format!("{} {}", self.property(property), self.term(value));
        Step {
            predicate: property.predicate.clone(),
            inverse: property.is_inverse(),
            value: value.into_owned(),
            omitted_before: 0,
            text,
        }
    }

    /// For a failure in which no single rule is to blame.
    pub fn unexplained(&self, node: TermRef<'_>, goal: GoalId) -> Violation {
        let definition = self.program.goal(goal);
        let name = self.program.name(goal);
        let why = match &definition.body {
            Body::Logic(Formula::Any(family)) if family.is_empty() => {
                format!("cannot have the shape {name}, which is ABSTRACT and has no concrete descendant")
            }
            _ => format!("has triples that cannot be shared out among the constraints of {name}"),
        };
        let sentence = Sentence {
            kind: ViolationKind::Other,
            found: format!("{} {why}", self.term(node)),
            expected: format!("@{name}"),
            property: None,
            value: None,
            place: definition.place,
        };
        self.complete(node, goal, sentence, None)
    }

    pub fn violation(&self, node: TermRef<'_>, finding: &Finding<'_>) -> Violation {
        let subject = self.term(node);
        let place = self.program.goal(finding.goal).place;
        let on_node = |kind, found: String, expected: String| Sentence {
            kind,
            found: format!("{subject} {found}"),
            expected,
            property: None,
            value: None,
            place,
        };
        let on_edge = |kind, id: ConstraintId, value, problem: String| {
            let property = self.property_of(id);
            let found = format!(
                "{}: the {} {problem}",
                self.triple(node, property, value),
                if property.is_inverse() { "subject" } else { "value" }
            );
            Sentence {
                kind,
                found,
                expected: self.value_expr(id).unwrap_or_else(|| "the action to succeed".to_owned()),
                property: Some(property),
                value: Some(value),
                place: self.program.constraint(id).ast.modifiers.place,
            }
        };
        let sentence = match &finding.fault {
            Fault::Test(test, mismatch) => Sentence {
                place: test.ast.place,
                ..on_node(ViolationKind::Value, self.mismatch(node, *mismatch), self.test(test))
            },
            Fault::Negation(negated, edge) => {
                let through = edge
                    .as_ref()
                    .map(|(property, value)| format!(", through {}", self.triple(node, property, value)))
                    .unwrap_or_default();
                let sentence = on_node(
                    ViolationKind::Negation,
                    format!("matches what is ruled out{through}"),
                    self.formula(&Formula::Not(Box::new((*negated).clone()))),
                );
                Sentence {
                    property: edge.as_ref().map(|(property, _)| *property),
                    value: edge.as_ref().map(|(_, value)| value),
                    ..sentence
                }
            }
            Fault::Value(id, value, why) => {
                let problem = match why.as_deref() {
                    Some(Fault::Test(test, Mismatch::Datatype)) if !value.is_literal() => self.not_a_literal(test),
                    Some(Fault::Test(_, mismatch)) => self.mismatch(value.as_ref(), *mismatch),
                    Some(Fault::Negation(..)) => "matches what is ruled out".to_owned(),
                    _ => format!("{} and matches none of the alternatives", self.sort_of(value.as_ref())),
                };
                on_edge(ViolationKind::Value, *id, value, problem)
            }
            Fault::Link(id, value, _) => on_edge(ViolationKind::Value, *id, value, "does not conform".to_owned()),
            Fault::Action(action, Some((id, value))) => on_edge(ViolationKind::Action, *id, value, self.failed(action)),
            Fault::Action(action, None) => {
                on_node(ViolationKind::Action, self.failed(action), "the action to succeed".to_owned())
            }
            Fault::Closed(property, value) => {
                let found = format!("{} is not allowed", self.triple(node, property, value));
                let expected = format!(
                    "no {}, since {} is {}CLOSED",
                    self.property(property),
                    self.shape_name(finding.goal),
                    if property.is_inverse() { "^" } else { "" }
                );
                Sentence {
                    kind: ViolationKind::Closed,
                    found,
                    expected,
                    property: Some(property),
                    value: Some(value),
                    place,
                }
            }
            Fault::Count(count) => self.count(&subject, count),
            Fault::Restriction(ancestor) => {
                let expected = format!(
                    "the triples that it leaves to its ancestors to meet the conditions after AND, such as those of {}",
                    self.program.name(GoalId::new(*ancestor))
                );
                on_node(
                    ViolationKind::Other,
                    format!(
                        "has triples that cannot be shared out between {} and what that extends",
                        self.shape_name(finding.goal)
                    ),
                    expected,
                )
            }
        };
        self.complete(node, finding.goal, sentence, finding.choice)
    }

    fn shape_name(&self, goal: GoalId) -> String {
        let name = self.program.name(goal);
        if matches!(self.program.goal(goal).origin, Origin::Part(..)) { format!("a shape in {name}") } else { name }
    }

    fn complete(&self, node: TermRef<'_>, goal: GoalId, sentence: Sentence<'_>, choice: Option<&Formula>) -> Violation {
        let Sentence { kind, mut found, mut expected, property, value, place } = sentence;
        let (file, line) = self.program.schema.locate(place);
        let mut among = String::new();
        if let Some(choice) = choice.map(|choice| self.formula(choice)) {
            // A choice that spells the violated rule out is all that need be quoted.
            if property.is_none() && kind != ViolationKind::Other && has_words(&choice, &expected) {
                if node.is_literal() && !found.contains("has the datatype") {
                    found += &format!(", and {}", self.sort_of(node));
                }
                expected = choice;
            } else {
                among = format!(", for the nearest alternative{}", naming(&choice, &expected));
            }
        }
        let about = property.map(|property| format!(" {}", self.property(property))).unwrap_or_default();
        let problem = kind.problem();
        Violation {
            kind,
            message: format!("{found}; expected {expected}{among}"),
            cause: format!("{}{about}: {problem}; expected {expected}", self.program.name(goal)),
            node: node.into_owned(),
            shape: self.program.label(goal).clone(),
            predicate: property.map(|property| property.predicate.clone()),
            inverse: property.is_some_and(Property::is_inverse),
            value: value.cloned(),
            expected,
            file: file.to_owned(),
            line,
            path: Vec::new(),
            similar: 0,
            nearest: None,
            hint: None,
            data: None,
        }
    }
}

/// Whether a text has a rule in it whole, and not as a part of a longer name.
fn has_words(text: &str, rule: &str) -> bool {
    let is_gap = |c: Option<char>| c.is_none_or(|c| " ,;()".contains(c));
    text.match_indices(rule)
        .any(|(at, _)| is_gap(text[..at].chars().next_back()) && is_gap(text[at + rule.len()..].chars().next()))
}

/// Names the choice, unless that would spell out again what is expected.
fn naming(choice: &str, expected: &str) -> String {
    let rule = expected.split_once(" matching ").map_or(expected, |(_, value)| value);
    if choice.contains('{') && has_words(choice, rule) { String::new() } else { format!(" of {choice}") }
}
