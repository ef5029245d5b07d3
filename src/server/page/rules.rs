//! The triple constraints that a shape puts on a node's own triples, as the schema writes them.

use crate::schema::ast::{ShapeExpr, TripleConstraint, TripleExpr};
use crate::schema::{Definitions, Schema, SchemaError, ShapeLabel};
use hashbrown::HashSet;
use std::sync::Arc;

pub struct Rules<'a>(Definitions<'a>);

impl<'a> Rules<'a> {
    pub fn new(schema: &'a Schema) -> Result<Self, SchemaError> {
        Definitions::new(schema).map(Self)
    }

    /// The shapes that are named by an IRI and are not abstract.
    pub fn concrete_shapes(&self) -> impl Iterator<Item = &'a ShapeLabel> {
        let concrete = self.0.declarations.iter().filter(|declaration| !declaration.is_abstract);
        concrete.map(|declaration| &declaration.label).filter(|label| matches!(label, ShapeLabel::Iri(_)))
    }

    /// The shape that `START` refers to, if that is all it does. Any other label stands for itself.
    pub fn resolved<'s>(&'s self, shape: &'s ShapeLabel) -> &'s ShapeLabel {
        match (shape, self.0.schema.main().start.as_ref().map(|start| &start.expr)) {
            (ShapeLabel::Start, Some(ShapeExpr::Ref(reference))) => &reference.label,
            _ => shape,
        }
    }

    /// The shape's own constraints, then those of what it extends or refers to. Those under `NOT` are left out.
    pub fn of(&self, shape: &ShapeLabel) -> Vec<&'a Arc<TripleConstraint>> {
        let declarations = &self.0.declarations;
        let mut numbers = Vec::from_iter(declarations.iter().position(|declaration| declaration.label == *shape));
        let (mut constraints, mut visited, mut next) = (Vec::new(), HashSet::new(), 0);
        while let Some(&number) = numbers.get(next) {
            next += 1;
            if !visited.insert(number) {
                continue;
            }
            let mut pending = vec![&declarations[number].expr];
            while let Some(expr) = pending.pop() {
                match expr {
                    ShapeExpr::And(operands) | ShapeExpr::Or(operands) => pending.extend(operands.iter().rev()),
                    ShapeExpr::Ref(reference) => numbers.push(self.0.number(reference)),
                    ShapeExpr::Shape(shape) => {
                        numbers.extend(self.0.extended(shape));
                        constraints.extend(self.constraints_in(shape.expr.as_ref()));
                    }
                    ShapeExpr::Not(_) | ShapeExpr::Node(_) | ShapeExpr::External => {}
                }
            }
        }
        constraints
    }

    fn constraints_in(&self, expr: Option<&'a TripleExpr>) -> Vec<&'a Arc<TripleConstraint>> {
        let (mut constraints, mut included) = (Vec::new(), HashSet::new());
        let mut pending = Vec::from_iter(expr);
        while let Some(expr) = pending.pop() {
            match expr {
                TripleExpr::Constraint(constraint) => constraints.push(constraint),
                TripleExpr::Group(group) => pending.extend(group.members.iter().rev()),
                TripleExpr::Include(reference) if included.insert(&reference.label) => {
                    pending.push(self.0.included(reference));
                }
                TripleExpr::Include(_) => {}
            }
        }
        constraints
    }
}

/// The shape that a constraint asks of its values, if it names one that they must have.
pub fn value_shape(constraint: &TripleConstraint) -> Option<&ShapeLabel> {
    for conjunct in constraint.value.as_ref()?.conjuncts() {
        if let ShapeExpr::Ref(reference) = conjunct {
            return Some(&reference.label);
        }
    }
    None
}
