//! The pieces of the queries that scans make for the occasion.

use super::cursor::name;
use crate::sparql_syntax::algebra::variable;
use oxigraph::model::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

/// Of one of our own functions.
pub fn call(function: &str, arguments: impl Into<Vec<Expression>>) -> Expression {
    Expression::FunctionCall(Function::Custom(name(function)), arguments.into())
}

pub fn choice(test: Expression, then: impl Into<Expression>, otherwise: impl Into<Expression>) -> Expression {
    Expression::If(Box::new(test), Box::new(then.into()), Box::new(otherwise.into()))
}

/// For a function that gives no value as its usual answer, since that is the cheapest.
pub fn or_else(expression: Expression, usual: bool) -> Expression {
    Expression::Coalesce(vec![expression, Literal::from(usual).into()])
}

/// Whether the row is the first of its group.
pub fn is_first_row() -> Expression {
    or_else(call("is_new_group", []), false)
}

pub fn filtered(rows: GraphPattern, test: Expression) -> GraphPattern {
    GraphPattern::Filter { expr: test, inner: Box::new(rows) }
}

pub fn limited(rows: GraphPattern, most: usize) -> GraphPattern {
    GraphPattern::Slice { inner: Box::new(rows), start: 0, length: Some(most) }
}

/// Groups the rows, and gives each one's `value` to one of our own aggregates.
pub fn aggregated(rows: GraphPattern, keys: Vec<Variable>, aggregate: &str, value: Expression) -> GraphPattern {
    let name = AggregateFunction::Custom(name(aggregate));
    let aggregate = AggregateExpression::FunctionCall { name, expr: value, distinct: false };
    GraphPattern::Group { inner: Box::new(rows), variables: keys, aggregates: vec![(variable("aggregate"), aggregate)] }
}
