//! Sorts the values that could be invented for a property into classes, by the node tests that they pass.
//!
//! For `:size xsd:integer MININCLUSIVE 10` there are two: the integers from 10 on, and everything else. Two unused terms
//! of one class are interchangeable, so a search that tries one of each class has tried them all.

use super::samples::{Sample, is_opaque, may_overlap, samples_for, takes_literals_only};
use crate::engine::ValidationError;
use crate::engine::node_constraint::{NodeTest, Reading};
use crate::engine::program::{Body, Constraint, Formula, GoalId, Mention, Program, Shape};
use hashbrown::HashSet;
use oxigraph::model::Term;
use std::rc::Rc;
use std::sync::Arc;

/// With more node tests on one property, only those of the shape at hand are looked at.
const MAX_TESTS: usize = 24;
/// How many variants of a sample are tried to find the classes that it can be in.
const VARIANTS_SORTED: u64 = 4;

pub struct Pool<'a> {
    tests: Vec<&'a NodeTest>,
    reading: Reading,
    pub classes: Vec<Class>,
    /// Whether values have shapes of their own or are looked at from the other end, so that their triples count too.
    pub identity_matters: bool,
    /// Whether every possible term is in one of the classes.
    pub is_complete: bool,
}

pub struct Class {
    /// By test: whether the members pass it.
    pub signature: Vec<bool>,
    /// The samples that have a variant in this class.
    pub samples: Vec<Rc<Sample>>,
}

impl<'a> Pool<'a> {
    pub fn new(
        program: &'a Program,
        shape: &Shape,
        mention: &Mention,
        reading: Reading,
    ) -> Result<Self, ValidationError> {
        let mut on_property: Vec<&Constraint> = program.constraints.iter().collect();
        on_property.retain(|constraint| constraint.property == mention.property);
        let identity_matters =
            on_property.iter().any(|constraint| constraint.goal.is_some()) || is_seen_from_other_end(program, mention);
        let of_shape: Vec<&Constraint> =
            mention.consumers.iter().filter_map(|consumer| program.constraint_of(shape, *consumer)).collect();
        let own_tests = tests_of(program, &of_shape);
        let mut tests = relevant_tests(program, &on_property, identity_matters);
        let has_all_tests = tests.len() <= MAX_TESTS;
        if !has_all_tests {
            tests = own_tests.iter().copied().take(MAX_TESTS).collect();
        }

        let reading = Reading { has_blank_node_labels: true, ..reading };
        let mut pool = Self { tests, reading, classes: Vec::new(), identity_matters, is_complete: false };
        for sample in samples_for(&own_tests, &pool.tests) {
            pool.add(&Rc::new(sample))?;
        }
        pool.is_complete = has_all_tests && !program.has_actions && (0..pool.tests.len()).all(|test| pool.covers(test));
        Ok(pool)
    }

    pub fn signature(&self, term: &Term) -> Result<Vec<bool>, ValidationError> {
        self.tests.iter().map(|test| test.accepts(term.as_ref(), self.reading)).collect()
    }

    fn add(&mut self, sample: &Rc<Sample>) -> Result<(), ValidationError> {
        for variant in 0..VARIANTS_SORTED {
            let Some(term) = sample.variant(variant) else { break };
            let signature = self.signature(&term)?;
            match self.classes.iter_mut().find(|class| class.signature == signature) {
                Some(class) if class.samples.last().is_some_and(|last| Rc::ptr_eq(last, sample)) => {}
                Some(class) => class.samples.push(Rc::clone(sample)),
                None => self.classes.push(Class { signature, samples: vec![Rc::clone(sample)] }),
            }
        }
        Ok(())
    }

    /// Samples cannot be trusted to find every way in which a pattern or a length combines with other tests. Such a
    /// test is covered only if some sample passes it, and no term can pass it together with another.
    fn covers(&self, position: usize) -> bool {
        let test = self.tests[position];
        if !is_opaque(test) {
            return true;
        }
        let overlaps = self.tests.iter().any(|other| !std::ptr::eq(*other, test) && may_overlap(test, other));
        !overlaps && self.classes.iter().any(|class| class.signature[position])
    }
}

/// Whether some shape mentions the opposite property, or is closed in that direction.
fn is_seen_from_other_end(program: &Program, mention: &Mention) -> bool {
    let opposite = program.property(mention).opposite();
    let is_closed = |body: &Body| matches!(body, Body::Shape(shape) if shape.is_closed(opposite.is_inverse()));
    program.properties.contains(&opposite) || program.goals.iter().any(|goal| is_closed(&goal.body))
}

/// The tests that an invented value of the property can come before.
fn relevant_tests<'p>(
    program: &'p Program,
    on_property: &[&'p Constraint],
    identity_matters: bool,
) -> Vec<&'p NodeTest> {
    let direct = tests_of(program, on_property);
    if !identity_matters {
        return direct;
    }
    // Through further triples a node can come before any test of the schema. A literal can only by an inverse property.
    let has_inverse = program.properties.iter().any(|property| property.is_inverse());
    let is_direct = |test: &NodeTest| direct.iter().any(|other| std::ptr::eq(*other, test));
    let all = program.node_tests.iter().map(|test| &**test);
    all.filter(|test| has_inverse || is_direct(test) || !takes_literals_only(test)).collect()
}

/// The node tests that a value of these constraints can meet.
fn tests_of<'p>(program: &'p Program, constraints: &[&'p Constraint]) -> Vec<&'p NodeTest> {
    let mut todo: Vec<&Formula> = Vec::new();
    for constraint in constraints {
        if let Some(goal) = constraint.goal {
            todo.extend(formulas_of(program, goal));
        }
        todo.push(&constraint.value_tests);
    }
    let (mut tests, mut seen_tests, mut seen_goals) = (Vec::new(), HashSet::new(), HashSet::new());
    while let Some(formula) = todo.pop() {
        match formula {
            Formula::Test(test) => {
                if seen_tests.insert(Arc::as_ptr(test)) {
                    tests.push(&**test);
                }
            }
            Formula::Inline(goal) | Formula::Goal(goal) => {
                if seen_goals.insert(*goal) {
                    todo.extend(formulas_of(program, *goal));
                }
            }
            Formula::All(operands) | Formula::Any(operands) => todo.extend(operands.iter().rev()),
            Formula::Not(negated) => todo.push(negated),
        }
    }
    tests
}

/// What a goal asks of the node itself.
fn formulas_of(program: &Program, goal: GoalId) -> Vec<&Formula> {
    match &program.goal(goal).body {
        Body::Logic(formula) => vec![formula],
        Body::Shape(shape) => {
            shape.restrictions.iter().map(|restriction| &restriction.formula).chain([&shape.inherited_tests]).collect()
        }
        Body::Undefined => Vec::new(),
    }
}
