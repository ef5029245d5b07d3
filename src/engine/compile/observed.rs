//! What an inherited restriction asks of the node itself: the goals, and the constraints that they test edges against.

use super::{Compiler, Variant};
use crate::engine::program::{Body, ConstraintId, Formula, GoalId, PropertyId};
use crate::schema::ast::{self, Place, TripleExpr};
use crate::text::Diagnostic;
use hashbrown::HashSet;
use std::rc::Rc;
use std::sync::Arc;

/// A constraint that evaluating a formula can test an edge against.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Observed {
    pub constraint: ConstraintId,
    /// Whether it stands under `NOT` or `EXTRA`.
    pub is_negative: bool,
}

impl<'a> Compiler<'a> {
    /// The formula behind a goal. A variant has none, even once it has been split into cases itself.
    pub(super) fn definition_of(&self, goal: GoalId) -> Option<Formula> {
        match &self.program.goal(goal).body {
            Body::Logic(formula) if !self.variants.contains_key(&goal) => Some(formula.clone()),
            _ => None,
        }
    }

    /// In the order of the schema.
    pub(super) fn observed_by(&mut self, formula: &Formula, place: Place) -> Result<Vec<Observed>, Diagnostic> {
        let asked = self.asked_by(formula, &[])?;
        self.observed_in(&asked, place)
    }

    /// What a restriction of the variant observes, less what it does through shapes that lead back to the variant. An
    /// edge that was carried for those would be handed round for ever, and pass without meeting any constraint.
    pub(super) fn observed_outside(
        &mut self,
        variant: &Variant<'a>,
        formula: &Formula,
    ) -> Result<Vec<Observed>, Diagnostic> {
        let mut asked = self.asked_by(formula, &[])?;
        if asked.iter().any(|asked| self.is_of(asked, variant)) {
            let mut circular = Vec::new();
            for Asked { goal, .. } in asked {
                if self.variants.contains_key(&goal) {
                    let further = self.asked_by(&Formula::Goal(goal), &[])?;
                    self.size.grow(further.len(), variant.ast.place)?;
                    if further.iter().any(|asked| self.is_of(asked, variant)) {
                        circular.push(goal);
                    }
                }
            }
            asked = self.asked_by(formula, &circular)?;
        }
        self.observed_in(&asked, variant.ast.place)
    }

    /// A restriction is settled apart from the typing, so the check of strata does not see such a cycle.
    pub(super) fn refuse_own_negation(
        &mut self,
        variant: &Variant<'a>,
        restriction: &Formula,
    ) -> Result<(), Diagnostic> {
        if !self.asked_by(restriction, &[])?.iter().any(|asked| asked.is_negated && self.is_of(asked, variant)) {
            return Ok(());
        }
        let name = self.definitions.name(&self.definitions.declarations[variant.declaration].label);
        let message =
            format!("negation is not stratified: {name} inherits a condition that refers back to {name} through NOT");
        let help = "a reference also stands for the descendants of a shape, and none can depend on its own negation; break the cycle";
        Err(self.definitions.schema.error(message, variant.ast.place).help(help))
    }

    fn is_of(&self, asked: &Asked, variant: &Variant<'a>) -> bool {
        self.variants.get(&asked.goal).is_some_and(|other| std::ptr::eq(&**other, variant))
    }

    /// The goals that evaluating a formula can ask of the node itself, without entering those that are avoided.
    fn asked_by(&mut self, formula: &Formula, avoided: &[GoalId]) -> Result<HashSet<Asked>, Diagnostic> {
        let (mut todo, mut seen) = (Vec::new(), HashSet::new());
        add_goals(formula, false, &mut todo);
        while let Some(asked) = todo.pop() {
            if avoided.contains(&asked.goal) || !seen.insert(asked) {
                continue;
            }
            if let Some(definition) = self.definition_of(asked.goal) {
                add_goals(&definition, asked.is_negated, &mut todo);
            }
            let Some(variant) = self.variants.get(&asked.goal).map(Rc::clone) else { continue };
            for restriction in variant.heritage.iter().flat_map(|ancestor| &ancestor.restrictions) {
                add_goals(&self.formula(restriction)?, asked.is_negated, &mut todo);
            }
        }
        Ok(seen)
    }

    fn observed_in(&mut self, goals: &HashSet<Asked>, place: Place) -> Result<Vec<Observed>, Diagnostic> {
        let mut observed = Vec::new();
        for asked in goals {
            let Some(variant) = self.variants.get(&asked.goal) else { continue };
            let parts = variant.heritage.iter().filter_map(|ancestor| ancestor.main).chain([variant.ast]);
            for constraint in parts.flat_map(|part| self.constraints_in(part)) {
                let ast = &self.program.constraint(constraint).ast;
                let extra = if ast.inverse { &variant.ast.inverse_extra } else { &variant.ast.extra };
                observed.push(Observed { constraint, is_negative: asked.is_negated || extra.contains(&ast.predicate) });
            }
        }
        observed.sort_unstable();
        observed.dedup();
        self.size.grow(observed.len(), place)?;
        Ok(observed)
    }

    pub(super) fn properties_in(&self, shape: &'a ast::Shape) -> impl Iterator<Item = PropertyId> {
        self.constraints_in(shape).into_iter().map(|id| self.program.constraint(id).property)
    }

    fn constraints_in(&self, shape: &'a ast::Shape) -> Vec<ConstraintId> {
        let (mut todo, mut included, mut found) = (Vec::from_iter(&shape.expr), HashSet::new(), Vec::new());
        while let Some(expr) = todo.pop() {
            match expr {
                TripleExpr::Constraint(constraint) => found.push(self.constraint_ids[&Arc::as_ptr(constraint)]),
                TripleExpr::Group(group) => todo.extend(&group.members),
                TripleExpr::Include(reference) => {
                    if included.insert(&reference.label) {
                        todo.push(self.definitions.included(reference));
                    }
                }
            }
        }
        found
    }
}

/// A goal that a restriction asks of the node itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Asked {
    goal: GoalId,
    /// Under any `NOT`: inside a restriction, two do not cancel.
    is_negated: bool,
}

fn add_goals(formula: &Formula, is_negated: bool, goals: &mut Vec<Asked>) {
    match formula {
        Formula::Goal(goal) => goals.push(Asked { goal: *goal, is_negated }),
        Formula::Not(operand) => add_goals(operand, true, goals),
        Formula::All(operands) | Formula::Any(operands) => {
            for operand in operands {
                add_goals(operand, is_negated, goals);
            }
        }
        Formula::Test(_) | Formula::Inline(_) => {}
    }
}
