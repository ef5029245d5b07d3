//! What a reference means: the declaration or any descendant of it, less the abstract ones.
//!
//! In `:Ride @:Sledge OR EXTENDS @:Vehicle { … }` only the second alternative is a descendant of `:Vehicle`. So a node
//! that is a `:Ride` by the first alone is no `:Vehicle`.

use super::heritage::Heritage;
use super::{Compiler, formulas};
use crate::engine::program::{Body, Formula, GoalId, Origin};
use crate::schema::ast::{Shape, ShapeExpr};
use crate::schema::{Definitions, ShapeLabel};
use crate::stack::descend;
use crate::text::Diagnostic;
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

/// When an expression that holds does so as a descendant of some declaration.
enum Descent {
    Never,
    Always,
    /// This implies the expression.
    When(Formula),
}

/// The declarations of which a shape with this heritage is a descendant, in order of number.
///
/// They are those named by an `EXTENDS` that the node is sure to meet: the shape's, a main shape's or a restriction's.
pub fn forebears(definitions: &Definitions<'_>, shape: &Shape, heritage: &Heritage<'_>) -> Vec<usize> {
    let mut forebears = definitions.extended(shape);
    let mut restrictions: Vec<&ShapeExpr> = Vec::new();
    for ancestor in heritage {
        if ancestor.main.is_some() {
            forebears.extend(&ancestor.parents);
        }
        restrictions.extend(&ancestor.restrictions);
    }
    let mut followed = HashSet::new();
    while let Some(restriction) = restrictions.pop() {
        let named = match restriction {
            ShapeExpr::Ref(reference) => vec![definitions.number(reference)],
            ShapeExpr::Shape(shape) => {
                let parents = definitions.extended(shape);
                forebears.extend(&parents);
                parents
            }
            _ => continue,
        };
        for number in named {
            if followed.insert(number) {
                restrictions.extend(definitions.declarations[number].expr.conjuncts());
            }
        }
    }
    forebears.sort_unstable();
    forebears.dedup();
    forebears
}

impl<'a> Compiler<'a> {
    /// Fills `reference_goals`.
    pub(super) fn add_families(&mut self) -> Result<(), Diagnostic> {
        let descendants = self.concrete_descendants();
        for (number, declaration) in self.definitions.declarations.iter().enumerate() {
            self.size.grow(descendants[number].len() + 1, declaration.place)?;
            let goal = match (self.definitions.is_abstract(number), descendants[number].is_empty()) {
                (false, true) => GoalId::new(number),
                (true, true) => self.add_goal(Origin::Family(number), declaration.place, Body::Logic(Formula::FALSE)),
                (_, false) => self.add_goal(Origin::Family(number), declaration.place, Body::Undefined),
            };
            self.reference_goals.push(goal);
        }
        // Only now can formulas be compiled, since they may hold references.
        for (number, descendants) in descendants.iter().enumerate() {
            if !descendants.is_empty() {
                let family = self.family(number, descendants)?;
                self.program.goals[self.reference_goals[number].index()].body = Body::Logic(family);
            }
        }
        Ok(())
    }

    /// By declaration, those with an alternative that descends from it, the nearest first.
    fn concrete_descendants(&self) -> Vec<Vec<usize>> {
        let declarations = &self.definitions.declarations;
        let mut descendants = vec![Vec::new(); declarations.len()];
        let mut depths = HashMap::new();
        for (number, declaration) in declarations.iter().enumerate() {
            if declaration.label == ShapeLabel::Start || self.definitions.is_abstract(number) {
                continue;
            }
            let mut forebears: HashSet<usize> = HashSet::new();
            for shape in declaration.expr.positive_shapes() {
                for goal in &self.variant_goals[&Arc::as_ptr(shape)] {
                    forebears.extend(&self.variants[goal].forebears);
                }
            }
            depths.insert(number, forebears.len());
            for forebear in forebears {
                descendants[forebear].push(number);
            }
        }
        for members in &mut descendants {
            members.sort_by_key(|member| depths[member]);
        }
        descendants
    }

    fn family(&mut self, head: usize, descendants: &[usize]) -> Result<Formula, Diagnostic> {
        let mut members = Vec::new();
        if !self.definitions.is_abstract(head) {
            members.push(Formula::Goal(GoalId::new(head)));
        }
        for descendant in descendants {
            match self.descent(&self.definitions.declarations[*descendant].expr, head)? {
                Descent::Always => members.push(Formula::Goal(GoalId::new(*descendant))),
                Descent::When(formula) => {
                    self.program.inherits_loosely = true;
                    members.push(formula);
                }
                Descent::Never => {}
            }
        }
        Ok(Formula::Any(members))
    }

    /// A reference adds nothing: if it holds as a descendant, then what it names is in the family already.
    fn descent(&mut self, expr: &'a ShapeExpr, head: usize) -> Result<Descent, Diagnostic> {
        match expr {
            ShapeExpr::Shape(shape) => Ok(self.descent_of_shape(shape, head)),
            ShapeExpr::Or(branches) => descend(|| self.descent_of_choice(branches, head)),
            ShapeExpr::And(conjuncts) => descend(|| self.descent_of_conjunction(conjuncts, head)),
            _ => Ok(Descent::Never),
        }
    }

    fn descent_of_shape(&self, shape: &Arc<Shape>, head: usize) -> Descent {
        let goals = &self.variant_goals[&Arc::as_ptr(shape)];
        let descending: Vec<Formula> = goals
            .iter()
            .filter(|goal| self.variants[*goal].forebears.binary_search(&head).is_ok())
            .map(|goal| Formula::Goal(*goal))
            .collect();
        if descending.len() == goals.len() { Descent::Always } else { when_any(descending) }
    }

    fn descent_of_choice(&mut self, branches: &'a [ShapeExpr], head: usize) -> Result<Descent, Diagnostic> {
        let (mut ways, mut is_always) = (Vec::new(), true);
        for branch in branches {
            let descent = self.descent(branch, head)?;
            is_always &= matches!(descent, Descent::Always);
            match descent {
                Descent::Always => ways.push(self.formula(branch)?),
                Descent::When(formula) => ways.push(formula),
                Descent::Never => {}
            }
        }
        if is_always {
            self.program.inherits_loosely = true;
            return Ok(Descent::Always);
        }
        Ok(when_any(ways))
    }

    fn descent_of_conjunction(&mut self, conjuncts: &'a [ShapeExpr], head: usize) -> Result<Descent, Diagnostic> {
        let mut ways = Vec::new();
        for (position, conjunct) in conjuncts.iter().enumerate() {
            let mut operands = match self.descent(conjunct, head)? {
                Descent::Always => return Ok(Descent::Always),
                Descent::When(formula) => vec![formula],
                Descent::Never => continue,
            };
            self.size.grow(conjuncts.len(), self.definitions.declarations[head].place)?;
            for other in conjuncts[..position].iter().chain(&conjuncts[position + 1..]) {
                operands.push(self.formula(other)?);
            }
            ways.push(formulas::all(operands));
        }
        Ok(when_any(ways))
    }
}

fn when_any(mut ways: Vec<Formula>) -> Descent {
    match ways.len() {
        0 => Descent::Never,
        1 => Descent::When(ways.swap_remove(0)),
        _ => Descent::When(Formula::Any(ways)),
    }
}
