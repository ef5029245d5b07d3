//! How near a node comes to a formula, going by its own edges alone. That picks, from a choice of hundreds of shapes,
//! the few that are worth a diagnosis.

use crate::engine::node_constraint::Mismatch;
use crate::engine::program::{Body, Formula, GoalId, Program, Shape};
use crate::engine::screening::Screen;
use crate::engine::{Fit, Typing, ValidationError};
use crate::stack::descend;
use hashbrown::HashMap;
use oxigraph::model::TermRef;
use std::cmp::Reverse;

/// A choice of this many alternatives is diagnosed in full, and of a larger one no more are.
const MAX_DIAGNOSED: usize = 4;

#[derive(Clone, Copy, Default)]
struct Evidence {
    /// How much of the node the rules speak of, and how much of that is right so far.
    mentioned: usize,
    fitting: usize,
    faults: usize,
}

impl Evidence {
    /// Smaller is nearer to conforming.
    fn distance(self) -> (bool, usize) {
        (self.mentioned == 0, self.faults)
    }

    fn rank(self) -> impl Ord {
        (self.distance(), Reverse(self.fitting))
    }

    fn add(&mut self, other: Self) {
        self.mentioned = self.mentioned.saturating_add(other.mentioned);
        self.fitting = self.fitting.saturating_add(other.fitting);
        self.faults = self.faults.saturating_add(other.faults);
    }
}

/// Whether a term that fails in this way is still the sort of term that was meant.
pub fn is_right_type(mismatch: Mismatch<'_>) -> bool {
    matches!(mismatch, Mismatch::IllFormed(_) | Mismatch::Facet(_) | Mismatch::Action(_))
}

/// The alternatives that may be the nearest, in the order of the schema.
pub fn shortlist<'p>(
    program: &Program,
    typing: &mut Typing<'_>,
    node: TermRef<'_>,
    alternatives: &'p [Formula],
) -> Result<Vec<&'p Formula>, ValidationError> {
    if alternatives.len() <= MAX_DIAGNOSED {
        return Ok(alternatives.iter().collect());
    }
    let mut glance = Glance { program, typing, node, known: HashMap::new(), counts: Vec::new() };
    let mut ranked = Vec::new();
    for (position, alternative) in alternatives.iter().enumerate() {
        ranked.push((glance.formula(alternative)?, position));
    }
    ranked.sort_by_key(|(evidence, _)| evidence.rank());
    let nearest = ranked[0].0.distance();
    ranked.truncate(MAX_DIAGNOSED);
    ranked.retain(|(evidence, _)| evidence.distance() == nearest);
    ranked.sort_by_key(|(_, position)| *position);
    Ok(ranked.into_iter().map(|(_, position)| &alternatives[position]).collect())
}

struct Glance<'a, 'g> {
    program: &'a Program,
    typing: &'a mut Typing<'g>,
    node: TermRef<'a>,
    /// A goal that is still being looked at has no evidence, which ends a cycle.
    known: HashMap<GoalId, Evidence>,
    /// By mention of the shape at hand: how many edges it has.
    counts: Vec<u64>,
}

impl Glance<'_, '_> {
    fn formula(&mut self, formula: &Formula) -> Result<Evidence, ValidationError> {
        let mut evidence = Evidence::default();
        match formula {
            Formula::Test(test) => {
                evidence = match test.mismatch(self.node, self.typing.reading)? {
                    None => Evidence { mentioned: 1, fitting: 1, faults: 0 },
                    Some(mismatch) => {
                        Evidence { mentioned: usize::from(is_right_type(mismatch)), fitting: 0, faults: 1 }
                    }
                };
            }
            Formula::Inline(goal) | Formula::Goal(goal) => evidence = descend(|| self.goal(*goal))?,
            // Only a verdict could tell.
            Formula::Not(_) => {}
            Formula::All(conjuncts) => {
                for conjunct in conjuncts {
                    evidence.add(descend(|| self.formula(conjunct))?);
                }
            }
            Formula::Any(alternatives) => {
                evidence.faults = usize::MAX;
                for alternative in alternatives {
                    let other = descend(|| self.formula(alternative))?;
                    if other.rank() < evidence.rank() {
                        evidence = other;
                    }
                }
            }
        }
        Ok(evidence)
    }

    fn goal(&mut self, goal: GoalId) -> Result<Evidence, ValidationError> {
        if let Err(known) = self.known.try_insert(goal, Evidence::default()) {
            return Ok(*known.entry.get());
        }
        let evidence = match &self.program.goal(goal).body {
            Body::Logic(formula) => self.formula(formula)?,
            Body::Shape(shape) => self.shape(shape)?,
            Body::Undefined => Evidence::default(),
        };
        self.known.insert(goal, evidence);
        Ok(evidence)
    }

    fn shape(&mut self, shape: &Shape) -> Result<Evidence, ValidationError> {
        let (program, reading) = (self.program, self.typing.reading);
        let mut evidence = Evidence::default();
        if !program.passes(&shape.inherited_tests, self.node, reading)? {
            evidence.faults += 1;
        }
        let id = self.typing.read_node(self.node, shape)?;
        let memory = &self.typing.memory;
        let screen = Screen { program, shape, memory, reading };
        self.counts.clear();
        self.counts.resize(shape.mentions.len(), 0);
        for run in memory.runs(id) {
            let values = memory.values(run);
            let Some(mention) = program.wants(shape).mention_of(run.property) else {
                if screen.is_forbidden(run.property) {
                    evidence.faults += values.len();
                }
                continue;
            };
            self.counts[mention] += values.len() as u64;
            evidence.mentioned += values.len();
            for value in values {
                if self.may_be_taken(shape, mention, value)? {
                    evidence.fitting += 1;
                } else if shape.mentions[mention].extra.is_none() {
                    evidence.faults += 1;
                }
            }
        }
        let is_missing = |consumer: &_| self.counts[shape.consumer(*consumer).mention as usize] == 0;
        evidence.faults += shape.expr.required().filter(is_missing).count();
        Ok(evidence)
    }

    fn may_be_taken(&self, shape: &Shape, mention: usize, value: TermRef<'_>) -> Result<bool, ValidationError> {
        for consumer in &shape.mentions[mention].consumers {
            let Some(constraint) = self.program.constraint_of(shape, *consumer) else { return Ok(true) };
            if self.program.screen_value(constraint, self.node, value, self.typing.reading)? == Fit::Fits {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
