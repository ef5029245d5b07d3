//! A schema in the form that the engine runs.

use super::ValidationError;
use super::actions::BoundAction;
use super::matching::BagExpr;
use super::node_constraint::{NodeTest, Reading};
use super::wants::Wants;
use crate::graph::{LookUp, Property};
use crate::id::id_type;
use crate::schema::ast::{self, Place};
use crate::schema::{Schema, ShapeLabel};
use hashbrown::HashMap;
use oxigraph::model::TermRef;
use std::sync::{Arc, OnceLock};

id_type! {
    /// A position in [`Program::goals`].
    GoalId
}
id_type! {
    /// A position in [`Program::constraints`].
    ConstraintId
}
id_type! {
    /// A position in [`Program::properties`].
    PropertyId
}
id_type! {
    /// A position among the triple consumers of one shape.
    ConsumerId
}

pub struct Program {
    pub schema: Schema,
    /// The first goals are those of the declarations, in this order.
    pub declarations: Vec<ShapeLabel>,
    /// The declarations from this number on stand in for labels that are not declared. If there are any, the last is
    /// for those that only a map or a query names.
    pub first_stand_in: usize,
    /// The goal that a shape map or a reference means by a label.
    pub entry_goals: HashMap<ShapeLabel, GoalId>,
    pub goals: Vec<Goal>,
    pub constraints: Vec<Constraint>,
    pub properties: Vec<Property>,
    /// The same, to find them by name.
    pub all_properties: OnceLock<LookUp>,
    pub node_tests: Vec<Arc<NodeTest>>,
    pub start_actions: Vec<BoundAction>,
    /// Whether any action but a start action has a handler.
    pub has_actions: bool,
    /// Whether something is inherited through a choice or a reference, or a restriction leads to a property that no
    /// main shape mentions. A witness records it, since the first release laid such shapes out otherwise.
    pub inherits_loosely: bool,
    pub warnings: Vec<String>,
}

/// Something that a node can be typed with.
pub struct Goal {
    pub body: Body,
    pub origin: Origin,
    pub place: Place,
    /// Goals that depend on each other share a stratum; any other goal that one depends on has a lower one.
    pub stratum: u32,
    /// What is hypothesised. It is false only under an odd number of negations inside a recursion.
    pub assumed: bool,
    /// Whether another goal depends on it, so that it may be asked of one node many times.
    pub is_referenced: bool,
}

pub enum Body {
    Logic(Formula),
    Shape(Box<Shape>),
    /// Declared `EXTERNAL`, with no definition supplied, or not declared at all.
    Undefined,
}

/// Where a goal comes from; the numbers are those of declarations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Declaration(usize),
    /// The nth `{ … }` inside a declaration, counting from 1.
    Part(usize, u32),
    /// One way for a `{ … }` to inherit from a choice. These are numbered on from the declaration's last part.
    Alternative(usize, u32),
    /// A choice that nobody wrote: among a declaration and its descendants, or among alternatives.
    Family(usize),
    /// The value expression of a triple constraint in a declaration.
    Value(usize),
    /// Stands for every shape once this start action has failed.
    FailedStart(usize),
}

/// A condition on one node.
#[derive(Clone)]
pub enum Formula {
    Test(Arc<NodeTest>),
    /// A declaration made of node tests alone, which needs no typing.
    Inline(GoalId),
    Goal(GoalId),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Not(Box<Formula>),
}

pub struct Constraint {
    pub ast: Arc<ast::TripleConstraint>,
    pub property: PropertyId,
    /// The conjuncts of the value expression that need no neighbourhood.
    pub value_tests: Formula,
    /// The rest of the value expression.
    pub goal: Option<GoalId>,
    pub actions: Vec<BoundAction>,
}

/// A `{ … }` with all that it inherits and includes.
pub struct Shape {
    pub ast: Arc<ast::Shape>,
    pub mentions: Vec<Mention>,
    pub consumers: Vec<Consumer>,
    pub expr: BagExpr,
    pub inherited_tests: Formula,
    pub restrictions: Vec<Restriction>,
    pub actions: Vec<BoundAction>,
    /// By node of `expr`.
    pub group_actions: Vec<(usize, Vec<BoundAction>)>,
    pub wants: OnceLock<Wants>,
}

/// A property that a shape mentions.
pub struct Mention {
    pub property: PropertyId,
    /// All but the `EXTRA` one.
    pub consumers: Vec<ConsumerId>,
    pub extra: Option<ConsumerId>,
}

/// The paper's triple consumer. The open one has no entry, since its edges are never read.
pub struct Consumer {
    pub role: Role,
    pub mention: u32,
    /// Consumers that the same restrictions look at share a zone.
    pub zone: u32,
    /// Whether a value's failing its goal can help the shape to match.
    pub is_negative: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Constraint(ConstraintId),
    Extra,
    /// Takes any value of a property that only an ancestor's restriction mentions.
    Carrier,
    /// Takes nothing: a constraint inside a restriction, which every edge is tested against.
    Observer(ConstraintId),
}

/// A further conjunct of an ancestor, which must hold of the edges given to that ancestor and to its own.
pub struct Restriction {
    pub formula: Formula,
    pub zones: Vec<u32>,
    pub ancestor: usize,
}

impl Origin {
    /// Whether a witness can name the goal: by its declaration, and by its part if it has one.
    pub fn has_name(self) -> bool {
        matches!(self, Self::Declaration(_) | Self::Part(..) | Self::Alternative(..))
    }

    pub fn part(self) -> Option<u32> {
        match self {
            Self::Part(_, part) | Self::Alternative(_, part) => Some(part),
            _ => None,
        }
    }
}

impl Role {
    pub fn constraint(self) -> Option<ConstraintId> {
        match self {
            Self::Constraint(id) | Self::Observer(id) => Some(id),
            Self::Extra | Self::Carrier => None,
        }
    }

    pub fn is_observer(self) -> bool {
        matches!(self, Self::Observer(_))
    }
}

impl Formula {
    pub const TRUE: Self = Self::All(Vec::new());
    pub const FALSE: Self = Self::Any(Vec::new());

    #[inline]
    pub fn is_true(&self) -> bool {
        matches!(self, Self::All(operands) if operands.is_empty())
    }

    /// Visits each goal that needs typing, and says whether it stands under an odd number of negations.
    pub fn visit_goals(&self, negated: bool, visit: &mut impl FnMut(GoalId, bool)) {
        match self {
            Self::Goal(goal) => visit(*goal, negated),
            Self::All(operands) | Self::Any(operands) => {
                for operand in operands {
                    operand.visit_goals(negated, visit);
                }
            }
            Self::Not(operand) => operand.visit_goals(!negated, visit),
            Self::Test(_) | Self::Inline(_) => {}
        }
    }

    pub fn needs_typing(&self) -> bool {
        let mut found = false;
        self.visit_goals(false, &mut |_, _| found = true);
        found
    }
}

impl Shape {
    pub fn consumer(&self, id: ConsumerId) -> &Consumer {
        &self.consumers[id.index()]
    }

    /// Whether it has tests or actions for the node itself.
    pub fn looks_at_its_node(&self) -> bool {
        !(self.inherited_tests.is_true() && self.actions.is_empty() && self.group_actions.is_empty())
    }

    pub fn is_closed(&self, inverse: bool) -> bool {
        if inverse { self.ast.inverse_closed } else { self.ast.closed }
    }
}

impl Program {
    pub fn goal(&self, id: GoalId) -> &Goal {
        &self.goals[id.index()]
    }

    pub fn all_goals(&self) -> impl Iterator<Item = (GoalId, &Goal)> {
        GoalId::below(self.goals.len()).zip(&self.goals)
    }

    pub fn property_at(&self, id: PropertyId) -> &Property {
        &self.properties[id.index()]
    }

    pub fn constraint(&self, id: ConstraintId) -> &Constraint {
        &self.constraints[id.index()]
    }

    pub fn property(&self, mention: &Mention) -> &Property {
        &self.properties[mention.property.index()]
    }

    pub fn constraint_of(&self, shape: &Shape, consumer: ConsumerId) -> Option<&Constraint> {
        shape.consumer(consumer).role.constraint().map(|id| self.constraint(id))
    }

    /// The label of the declaration that a goal comes from.
    pub fn label(&self, goal: GoalId) -> &ShapeLabel {
        match self.goal(goal).origin {
            Origin::Declaration(number)
            | Origin::Part(number, _)
            | Origin::Alternative(number, _)
            | Origin::Family(number)
            | Origin::Value(number) => &self.declarations[number],
            Origin::FailedStart(_) => &ShapeLabel::Start,
        }
    }

    pub fn name(&self, goal: GoalId) -> String {
        self.schema.namespaces().label(self.label(goal))
    }

    /// The goal of any label that the schema does not know, if such labels are allowed.
    pub fn unknown_goal(&self) -> Option<GoalId> {
        (self.first_stand_in..self.declarations.len()).next_back().map(GoalId::new)
    }

    pub fn undefined(&self, goal: GoalId) -> ValidationError {
        if Some(goal) == self.unknown_goal() {
            return ValidationError::UnknownShape(
                "validation has reached a shape that is named but not declared".into(),
            );
        }
        if (self.first_stand_in..self.declarations.len()).contains(&goal.index()) {
            let message = format!("validation has reached {}, which is not declared", self.name(goal));
            return ValidationError::UnknownShape(self.schema.error(message, self.goal(goal).place).to_string());
        }
        ValidationError::UnknownShape(format!(
            "{} is declared EXTERNAL, and no definition was supplied",
            self.name(goal)
        ))
    }

    /// Evaluates a formula, with `typed` deciding the goals that need typing.
    pub fn evaluate(
        &self,
        formula: &Formula,
        node: TermRef<'_>,
        reading: Reading,
        typed: &mut dyn FnMut(GoalId) -> Result<bool, ValidationError>,
    ) -> Result<bool, ValidationError> {
        match formula {
            Formula::Test(test) => test.accepts(node, reading),
            Formula::Goal(goal) => typed(*goal),
            Formula::Inline(goal) => self.evaluate(self.inlined(*goal), node, reading, typed),
            Formula::Not(operand) => Ok(!self.evaluate(operand, node, reading, typed)?),
            Formula::All(operands) | Formula::Any(operands) => {
                let decisive = matches!(formula, Formula::Any(_));
                for operand in operands {
                    if self.evaluate(operand, node, reading, typed)? == decisive {
                        return Ok(decisive);
                    }
                }
                Ok(!decisive)
            }
        }
    }

    /// Evaluates a formula that needs no typing.
    #[inline]
    pub fn passes(&self, formula: &Formula, node: TermRef<'_>, reading: Reading) -> Result<bool, ValidationError> {
        if formula.is_true() {
            return Ok(true);
        }
        self.evaluate(formula, node, reading, &mut |goal| Err(self.undefined(goal)))
    }

    pub fn inlined(&self, goal: GoalId) -> &Formula {
        static NOTHING: Formula = Formula::FALSE;
        if let Body::Logic(formula) = &self.goal(goal).body { formula } else { &NOTHING }
    }
}
