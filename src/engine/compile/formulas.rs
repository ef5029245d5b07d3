//! Shape expressions as formulas over node tests and goals.

use super::Compiler;
use crate::engine::node_constraint::NodeTest;
use crate::engine::program::{Body, Formula, GoalId};
use crate::schema::ast::{Facet, NodeConstraint, Reference, ShapeExpr};
use crate::schema::pattern::{Pattern, translate};
use crate::stack::descend;
use crate::text::Diagnostic;
use std::sync::Arc;

/// A larger declaration gets a typing of its own, so that shared references cannot multiply the work.
const MAX_INLINE_SIZE: usize = 200;

pub fn all(mut operands: Vec<Formula>) -> Formula {
    if operands.len() == 1 { operands.swap_remove(0) } else { Formula::All(operands) }
}

pub fn conjuncts(formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::All(operands) => operands,
        other => vec![other],
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn formula(&mut self, expr: &'a ShapeExpr) -> Result<Formula, Diagnostic> {
        let mut operands = |operands: &'a [ShapeExpr]| -> Result<_, Diagnostic> {
            let mut formulas =
                operands.iter().map(|operand| descend(|| self.formula(operand))).collect::<Result<Vec<_>, _>>()?;
            // A node test may decide the matter before any neighbourhood is read.
            formulas.sort_by_key(Formula::needs_typing);
            Ok(formulas)
        };
        Ok(match expr {
            ShapeExpr::And(conjuncts) => Formula::All(operands(conjuncts)?),
            ShapeExpr::Or(alternatives) => Formula::Any(operands(alternatives)?),
            ShapeExpr::Not(operand) => Formula::Not(Box::new(descend(|| self.formula(operand))?)),
            ShapeExpr::Node(constraint) => Formula::Test(self.test(constraint)?),
            ShapeExpr::Shape(shape) => Formula::Goal(self.shape_goals[&Arc::as_ptr(shape)]),
            ShapeExpr::Ref(reference) => self.reference(reference)?,
            ShapeExpr::External => {
                return Err(Diagnostic::new(
                    "a shape that is EXTERNAL cannot be extended unless its definition is supplied",
                ));
            }
        })
    }

    fn reference(&mut self, reference: &Reference) -> Result<Formula, Diagnostic> {
        let number = self.definitions.number(reference);
        let goal = self.reference_goals[number];
        if matches!(&self.program.goal(goal).body, Body::Logic(Formula::Any(family)) if family.is_empty()) {
            let message = format!(
                "no node can have the shape {}: it is ABSTRACT, and no concrete shape extends it",
                self.definitions.name(&reference.label)
            );
            if self.definitions.schema.is_strict() {
                let error = self.definitions.schema.error(message, reference.place);
                return Err(error.help("remove ABSTRACT, or declare a shape that EXTENDS it"));
            }
            self.warn(message);
        }
        Ok(if self.inline_size(number).is_some() { Formula::Inline(goal) } else { Formula::Goal(goal) })
    }

    fn inline_size(&mut self, number: usize) -> Option<usize> {
        if let Some(known) = self.inline_sizes[number] {
            return known;
        }
        let definitions = self.definitions;
        let sizes = definitions.declarations[number].expr.atoms().into_iter().map(|atom| match atom {
            ShapeExpr::Node(_) => Some(1),
            ShapeExpr::Ref(reference) => {
                descend(|| self.inline_size(definitions.number(reference))).map(|size| size + 1)
            }
            _ => None,
        });
        let size = sizes
            .sum::<Option<usize>>()
            .filter(|size| *size <= MAX_INLINE_SIZE && self.reference_goals[number] == GoalId::new(number));
        *self.inline_sizes[number].insert(size)
    }

    fn test(&mut self, constraint: &'a Arc<NodeConstraint>) -> Result<Arc<NodeTest>, Diagnostic> {
        if let Some(test) = self.tests.get(&Arc::as_ptr(constraint)) {
            return Ok(Arc::clone(test));
        }
        let mut compiled = None;
        for facet in &constraint.facets {
            let Facet::Pattern { pattern, flags } = facet else { continue };
            if !self.patterns.contains_key(&(pattern.as_str(), flags.as_str())) {
                let invalid = |cause| {
                    self.definitions.schema.error(format!("this pattern cannot be used: {cause}"), constraint.place)
                };
                let translation = translate(pattern, flags, false).map_err(invalid)?;
                if translation.has_stray_bracket {
                    self.program
                        .warnings
                        .push(format!("a `)` closes no group in /{pattern}/, and is read as that character"));
                }
                self.patterns.insert((pattern, flags), Arc::new(Pattern::new(translation.root).map_err(invalid)?));
            }
            compiled = self.patterns.get(&(pattern.as_str(), flags.as_str())).cloned();
        }
        let test =
            Arc::new(NodeTest::new(Arc::clone(constraint), compiled, self.bind(&constraint.attachments.actions)));
        self.tests.insert(Arc::as_ptr(constraint), Arc::clone(&test));
        self.program.node_tests.push(Arc::clone(&test));
        Ok(test)
    }
}
