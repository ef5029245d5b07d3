//! From a schema's syntax to a [`Program`].

mod formulas;
mod shapes;

use super::actions::{ActionSite, BoundAction, Handlers};
use super::node_constraint::NodeTest;
use super::program::{Body, Constraint, ConstraintId, Formula, Goal, GoalId, Origin, Program, PropertyId};
use super::strata;
use crate::graph::Property;
use crate::schema::ast::{self, Construct, Place, ShapeExpr, TripleExpr};
use crate::schema::pattern::Pattern;
use crate::schema::{Definitions, Schema, SchemaError};
use crate::text::Diagnostic;
use hashbrown::HashMap;
use oxigraph::model::NamedNode;
use std::sync::Arc;

/// How many triple constraints and groups all shapes may have together, once inherited and included ones are copied.
const MAX_PROGRAM_SIZE: usize = 5_000_000;

struct Compiler<'a> {
    definitions: &'a Definitions<'a>,
    handlers: &'a Handlers,
    program: Program,
    size: usize,
    shape_goals: HashMap<*const ast::Shape, GoalId>,
    constraint_ids: HashMap<*const ast::TripleConstraint, ConstraintId>,
    property_ids: HashMap<(&'a str, bool), PropertyId>,
    tests: HashMap<*const ast::NodeConstraint, Arc<NodeTest>>,
    patterns: HashMap<(&'a str, &'a str), Arc<Pattern>>,
    /// By declaration: what a reference to it means.
    reference_goals: Vec<GoalId>,
    /// By declaration, once known: its size if it is made of node tests alone.
    inline_sizes: Vec<Option<Option<usize>>>,
}

pub fn compile(schema: &Schema, handlers: &Handlers) -> Result<Program, SchemaError> {
    let definitions = Definitions::new(schema)?;
    let program = Program {
        schema: schema.clone(),
        declarations: definitions.declarations.iter().map(|declaration| declaration.label.clone()).collect(),
        entry_goals: HashMap::new(),
        goals: Vec::new(),
        constraints: Vec::new(),
        properties: Vec::new(),
        node_tests: Vec::new(),
        start_actions: Vec::new(),
        has_actions: false,
        warnings: Vec::new(),
    };
    let mut compiler = Compiler {
        definitions: &definitions,
        handlers,
        program,
        size: 0,
        shape_goals: HashMap::new(),
        constraint_ids: HashMap::new(),
        property_ids: HashMap::new(),
        tests: HashMap::new(),
        patterns: HashMap::new(),
        reference_goals: Vec::new(),
        inline_sizes: vec![None; definitions.declarations.len()],
    };
    compiler.run()?;
    strata::stratify(&mut compiler.program)?;
    Ok(compiler.program)
}

impl<'a> Compiler<'a> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        let declarations = &self.definitions.declarations;
        for (number, declaration) in declarations.iter().enumerate() {
            self.add_goal(Origin::Declaration(number), declaration.place, Body::Undefined);
        }
        self.add_families()?;
        let start_failure = self.start()?;
        for (declaration, goal) in declarations.iter().zip(&self.reference_goals) {
            self.program.entry_goals.insert(declaration.label.clone(), start_failure.unwrap_or(*goal));
        }
        // Everything is numbered before anything is compiled, since anything may refer to anything.
        let (mut shapes, mut constraints) = (Vec::new(), Vec::new());
        (0..declarations.len()).for_each(|number| self.number_parts(number, &mut shapes, &mut constraints));
        for (ast, declaration) in constraints {
            let constraint = self.constraint(ast, declaration)?;
            self.program.constraints.push(constraint);
        }
        for (number, declaration) in declarations.iter().enumerate() {
            if !matches!(declaration.expr, ShapeExpr::Shape(_) | ShapeExpr::External) {
                self.program.goals[number].body = Body::Logic(self.formula(&declaration.expr)?);
            }
        }
        for (shape, goal) in shapes {
            self.program.goals[goal as usize].body = Body::Shape(Box::new(self.shape(shape)?));
        }
        Ok(())
    }

    fn add_goal(&mut self, origin: Origin, place: Place, body: Body) -> GoalId {
        self.program.goals.push(Goal { body, origin, place, stratum: 0, assumed: true, is_referenced: false });
        self.program.goals.len() as GoalId - 1
    }

    fn add_families(&mut self) -> Result<(), Diagnostic> {
        for (number, declaration) in self.definitions.declarations.iter().enumerate() {
            let family = self.definitions.concrete_family(number);
            self.grow(family.len(), declaration.place)?;
            let goal = if family == [number] {
                number as GoalId
            } else {
                let members = family.into_iter().map(|member| Formula::Goal(member as GoalId)).collect();
                self.add_goal(Origin::Family(number), declaration.place, Body::Logic(Formula::Any(members)))
            };
            self.reference_goals.push(goal);
        }
        Ok(())
    }

    /// Checks the start actions. If one fails, no node has any shape, and the result is a goal that says so.
    fn start(&mut self) -> Result<Option<GoalId>, Diagnostic> {
        self.program.start_actions = self.bind(&self.definitions.schema.main().start_actions);
        self.program.has_actions = false;
        let failed = BoundAction::first_failing(&self.program.start_actions, ActionSite::Start)
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        Ok(failed.map(|action| {
            self.add_goal(Origin::FailedStart(action), Place::default(), Body::Logic(Formula::Any(Vec::new())))
        }))
    }

    fn number_parts(
        &mut self,
        number: usize,
        shapes: &mut Vec<(&'a Arc<ast::Shape>, GoalId)>,
        constraints: &mut Vec<(&'a Arc<ast::TripleConstraint>, usize)>,
    ) {
        let whole = &self.definitions.declarations[number].expr;
        let mut part = 0;
        whole.walk(&mut |construct| match construct {
            Construct::Shape(expr @ ShapeExpr::Shape(shape)) => {
                part += 1;
                let goal = if std::ptr::eq(expr, whole) {
                    number as GoalId
                } else {
                    self.add_goal(Origin::Part(number, part), shape.place, Body::Undefined)
                };
                self.shape_goals.insert(Arc::as_ptr(shape), goal);
                shapes.push((shape, goal));
            }
            Construct::Triple(TripleExpr::Constraint(constraint)) => {
                self.constraint_ids.insert(Arc::as_ptr(constraint), constraints.len() as ConstraintId);
                constraints.push((constraint, number));
            }
            _ => {}
        });
    }

    fn constraint(
        &mut self,
        ast: &'a Arc<ast::TripleConstraint>,
        declaration: usize,
    ) -> Result<Constraint, Diagnostic> {
        let conjuncts = ast.value.iter().flat_map(ShapeExpr::conjuncts).map(|conjunct| self.formula(conjunct));
        let (typed, tests): (Vec<_>, _) =
            conjuncts.collect::<Result<Vec<_>, _>>()?.into_iter().partition(Formula::needs_typing);
        let goal = match typed[..] {
            [] => None,
            [Formula::Goal(goal)] => Some(goal),
            _ => {
                Some(self.add_goal(Origin::Value(declaration), ast.modifiers.place, Body::Logic(formulas::all(typed))))
            }
        };
        let property = self.property_id(&ast.predicate, ast.inverse);
        Ok(Constraint {
            ast: Arc::clone(ast),
            property,
            look_ahead: formulas::all(tests),
            goal,
            actions: self.bind(&ast.modifiers.attachments.actions),
        })
    }

    fn property_id(&mut self, predicate: &'a NamedNode, inverse: bool) -> PropertyId {
        *self.property_ids.entry((predicate.as_str(), inverse)).or_insert_with(|| {
            self.program.properties.push(Property::new(predicate.clone(), inverse));
            self.program.properties.len() as PropertyId - 1
        })
    }

    /// The actions that have a handler; each other name gets one warning.
    fn bind(&mut self, actions: &[ast::Action]) -> Vec<BoundAction> {
        let mut bound = Vec::new();
        for action in actions {
            match self.handlers.bind(action, self.definitions.schema) {
                Some(action) => bound.push(action),
                None => {
                    let warning = format!("the semantic action {} has no handler and is skipped", action.name);
                    if !self.program.warnings.contains(&warning) {
                        self.program.warnings.push(warning);
                    }
                }
            }
        }
        self.program.has_actions |= !bound.is_empty();
        bound
    }

    fn grow(&mut self, amount: usize, place: Place) -> Result<(), Diagnostic> {
        self.size += amount;
        if self.size > MAX_PROGRAM_SIZE {
            let message = format!(
                "with what they inherit and include, the shapes exceed the limit of {MAX_PROGRAM_SIZE} constraints"
            );
            return Err(self.definitions.schema.error(message, place));
        }
        Ok(())
    }
}
