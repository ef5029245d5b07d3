//! From a schema's syntax to a [`Program`].

mod conditions;
mod families;
mod formulas;
mod heritage;
mod observed;
mod shapes;
mod size;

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
use heritage::{Genealogy, Heritage};
use oxigraph::model::NamedNode;
use size::Size;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// A `{ … }` with one of its heritages. Unless it extends a choice, there is just one.
struct Variant<'a> {
    ast: &'a Arc<ast::Shape>,
    /// The declaration in which it is written.
    declaration: usize,
    heritage: Heritage<'a>,
    forebears: Vec<usize>,
}

struct Compiler<'a> {
    definitions: &'a Definitions<'a>,
    handlers: &'a Handlers,
    program: Program,
    size: Size<'a>,
    genealogy: Genealogy<'a>,
    shape_goals: HashMap<*const ast::Shape, GoalId>,
    /// The shape's own goal if it has one variant.
    variant_goals: HashMap<*const ast::Shape, Vec<GoalId>>,
    variants: BTreeMap<GoalId, Rc<Variant<'a>>>,
    /// By declaration: how many numbers it has given to its parts.
    parts: Vec<u32>,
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
        first_stand_in: definitions.first_stand_in,
        entry_goals: HashMap::new(),
        goals: Vec::new(),
        constraints: Vec::new(),
        properties: Vec::new(),
        all_properties: OnceLock::new(),
        node_tests: Vec::new(),
        start_actions: Vec::new(),
        has_actions: false,
        inherits_loosely: false,
        warnings: definitions.warnings_of_undeclared_labels(),
    };
    let mut compiler = Compiler {
        definitions: &definitions,
        handlers,
        program,
        size: Size::new(schema),
        genealogy: Genealogy::new(&definitions),
        shape_goals: HashMap::new(),
        variant_goals: HashMap::new(),
        variants: BTreeMap::new(),
        parts: vec![0; definitions.declarations.len()],
        constraint_ids: HashMap::new(),
        property_ids: HashMap::new(),
        tests: HashMap::new(),
        patterns: HashMap::new(),
        reference_goals: Vec::new(),
        inline_sizes: vec![None; definitions.declarations.len()],
    };
    compiler.run()?;
    strata::stratify(&mut compiler.program, &compiler.reference_goals)?;
    Ok(compiler.program)
}

impl<'a> Compiler<'a> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        let declarations = &self.definitions.declarations;
        for (number, declaration) in declarations.iter().enumerate() {
            self.add_goal(Origin::Declaration(number), declaration.place, Body::Undefined);
        }
        // Everything is numbered before anything is compiled, since anything may refer to anything.
        let mut constraints = Vec::new();
        for number in 0..declarations.len() {
            for shape in self.number_parts(number, &mut constraints) {
                self.add_variants(shape, number)?;
            }
        }
        let start_failure = self.start()?;
        self.add_families()?;
        for (declaration, goal) in declarations[..self.program.first_stand_in].iter().zip(&self.reference_goals) {
            self.program.entry_goals.insert(declaration.label.clone(), start_failure.unwrap_or(*goal));
        }
        for (ast, declaration) in constraints {
            let constraint = self.constraint(ast, declaration)?;
            self.program.constraints.push(constraint);
        }
        for (number, declaration) in declarations.iter().enumerate() {
            if !matches!(declaration.expr, ShapeExpr::Shape(_) | ShapeExpr::External) {
                self.program.goals[number].body = Body::Logic(self.formula(&declaration.expr)?);
            }
        }
        for (goal, variant) in self.variants.clone() {
            self.lay_out(goal, &variant)?;
        }
        Ok(())
    }

    fn add_goal(&mut self, origin: Origin, place: Place, body: Body) -> GoalId {
        self.program.goals.push(Goal { body, origin, place, stratum: 0, assumed: true, is_referenced: false });
        GoalId::new(self.program.goals.len() - 1)
    }

    fn add_variants(&mut self, ast: &'a Arc<ast::Shape>, declaration: usize) -> Result<(), Diagnostic> {
        let heritages = self.genealogy.heritages(ast, &mut self.size)?;
        let goals = self.split_goal(self.shape_goals[&Arc::as_ptr(ast)], heritages.len(), declaration);
        for (goal, heritage) in goals.iter().zip(heritages) {
            self.program.inherits_loosely |=
                heritage.iter().any(|ancestor| ancestor.main.is_none() && !ancestor.parents.is_empty());
            let forebears = families::forebears(self.definitions, ast, &heritage);
            self.size.grow(forebears.len().saturating_sub(heritage.len()), ast.place)?;
            self.variants.insert(*goal, Rc::new(Variant { ast, declaration, heritage, forebears }));
        }
        self.variant_goals.insert(Arc::as_ptr(ast), goals);
        Ok(())
    }

    fn lay_out(&mut self, goal: GoalId, variant: &Variant<'a>) -> Result<(), Diagnostic> {
        if let Some(stand_in) = self.definitions.undeclared_part_of(variant.ast) {
            self.program.goals[goal.index()].body = Body::Logic(Formula::Goal(GoalId::new(stand_in)));
            return Ok(());
        }
        let cases = self.conditions(variant)?;
        for (goal, conditions) in self.split_goal(goal, cases.len(), variant.declaration).into_iter().zip(cases) {
            self.program.goals[goal.index()].body = Body::Shape(Box::new(self.shape(variant, conditions)?));
        }
        Ok(())
    }

    /// Makes the goal a choice among this many new ones, which are returned. A choice of one is the goal itself.
    fn split_goal(&mut self, goal: GoalId, count: usize, declaration: usize) -> Vec<GoalId> {
        if count == 1 {
            return vec![goal];
        }
        self.program.inherits_loosely = true;
        let place = self.program.goal(goal).place;
        let mut alternatives = Vec::new();
        for _ in 0..count {
            self.parts[declaration] += 1;
            let origin = Origin::Alternative(declaration, self.parts[declaration]);
            alternatives.push(self.add_goal(origin, place, Body::Undefined));
        }
        let any = Formula::Any(alternatives.iter().copied().map(Formula::Goal).collect());
        let choice = self.add_goal(Origin::Family(declaration), place, Body::Logic(any));
        self.program.goals[goal.index()].body = Body::Logic(Formula::Goal(choice));
        alternatives
    }

    /// Checks the start actions. If one fails, no node has any shape, and the result is a goal that says so.
    fn start(&mut self) -> Result<Option<GoalId>, Diagnostic> {
        self.program.start_actions = self.bind(&self.definitions.schema.main().start_actions);
        self.program.has_actions = false;
        let failed = BoundAction::first_failing(&self.program.start_actions, ActionSite::Start)
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        Ok(failed
            .map(|action| self.add_goal(Origin::FailedStart(action), Place::default(), Body::Logic(Formula::FALSE))))
    }

    /// Numbers the shapes and the triple constraints of a declaration, and returns the shapes.
    fn number_parts(
        &mut self,
        number: usize,
        constraints: &mut Vec<(&'a Arc<ast::TripleConstraint>, usize)>,
    ) -> Vec<&'a Arc<ast::Shape>> {
        let whole = &self.definitions.declarations[number].expr;
        let mut shapes = Vec::new();
        whole.walk(&mut |construct| match construct {
            Construct::Shape(expr @ ShapeExpr::Shape(shape)) => {
                self.parts[number] += 1;
                let goal = if std::ptr::eq(expr, whole) {
                    GoalId::new(number)
                } else {
                    self.add_goal(Origin::Part(number, self.parts[number]), shape.place, Body::Undefined)
                };
                self.shape_goals.insert(Arc::as_ptr(shape), goal);
                shapes.push(shape);
            }
            Construct::Triple(TripleExpr::Constraint(constraint)) => {
                self.constraint_ids.insert(Arc::as_ptr(constraint), ConstraintId::new(constraints.len()));
                constraints.push((constraint, number));
            }
            _ => {}
        });
        shapes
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
            value_tests: formulas::all(tests),
            goal,
            actions: self.bind(&ast.modifiers.attachments.actions),
        })
    }

    fn property_id(&mut self, predicate: &'a NamedNode, inverse: bool) -> PropertyId {
        *self.property_ids.entry((predicate.as_str(), inverse)).or_insert_with(|| {
            self.program.properties.push(Property::new(predicate.clone(), inverse));
            PropertyId::new(self.program.properties.len() - 1)
        })
    }

    fn warn(&mut self, warning: String) {
        if !self.program.warnings.contains(&warning) {
            self.program.warnings.push(warning);
        }
    }

    /// The actions that have a handler; each other name gets one warning.
    fn bind(&mut self, actions: &[ast::Action]) -> Vec<BoundAction> {
        let mut bound = Vec::new();
        for action in actions {
            match self.handlers.bind(action, self.definitions.schema) {
                Some(action) => bound.push(action),
                None => self.warn(format!("the semantic action {} has no handler and is skipped", action.name)),
            }
        }
        self.program.has_actions |= !bound.is_empty();
        bound
    }
}
