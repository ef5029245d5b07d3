//! Gives a large query a shape that Oxigraph plans cheaply, with the same rows. Ordinary queries are left as they are.
//!
//! - The parser makes `a || b || c || d` into `((a || b) || c) || d`, which is planned in quadratic time and by deep
//!   recursion. `(a || b) || (c || d)` gives the same plan at once. So it is with `&&` and `UNION`.
//! - The planner copies a `FILTER` into each branch of a `UNION` under it: 250 MB for an `IN` of 10,000 values over 50
//!   branches. It moves no filter past a `LIMIT`, so one that is never reached keeps the filter where it is.

use super::algebra;
use super::complexity::Complexity;
use crate::stack::descend;
use spargebra::algebra::{Expression, GraphPattern};
use std::mem;

const LONGEST_CHAIN: usize = 64;
/// In operators and operands, for all the filters of a query.
const MAX_COPIED: usize = 400_000;

/// Makes balanced trees of the long chains of `UNION`, `||` and `&&`.
pub fn balance_chains(pattern: &mut GraphPattern) {
    if unions_in_a_row(pattern) > LONGEST_CHAIN {
        let (mut rest, mut branches) = (mem::take(pattern), Vec::new());
        while let GraphPattern::Union { left, right } = rest {
            branches.push(*right);
            rest = *left;
        }
        branches.push(rest);
        branches.reverse();
        *pattern = algebra::union(branches).unwrap_or_default();
    }
    let (inputs, mut expressions) = algebra::parts(pattern);
    for input in inputs {
        descend(|| balance_chains(input));
    }
    while let Some(expression) = expressions.pop() {
        balance_connectives(expression);
        match expression {
            Expression::Exists(inner) => descend(|| balance_chains(inner)),
            other => expressions.extend(algebra::operands(other)),
        }
    }
}

fn unions_in_a_row(mut pattern: &GraphPattern) -> usize {
    let mut count = 0;
    while let GraphPattern::Union { left, .. } = pattern {
        (pattern, count) = (left, count + 1);
    }
    count
}

fn balance_connectives(expression: &mut Expression) {
    let kind = mem::discriminant(expression);
    let (mut link, mut length) = (&*expression, 0);
    while let Expression::Or(left, _) | Expression::And(left, _) = link
        && mem::discriminant(link) == kind
    {
        (link, length) = (left, length + 1);
    }
    if length <= LONGEST_CHAIN {
        return;
    }
    let connect = if matches!(expression, Expression::Or(..)) { Expression::Or } else { Expression::And };
    let (mut rest, mut operands) = (mem::replace(expression, Expression::Coalesce(Vec::new())), Vec::new());
    for _ in 0..length {
        if let Expression::Or(left, right) | Expression::And(left, right) = rest {
            operands.push(*right);
            rest = *left;
        }
    }
    operands.push(rest);
    operands.reverse();
    *expression = balanced(operands, connect);
}

/// There is at least one operand.
fn balanced(mut operands: Vec<Expression>, connect: fn(Box<Expression>, Box<Expression>) -> Expression) -> Expression {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let right = operands.split_off(operands.len() / 2);
    connect(Box::new(balanced(operands, connect)), Box::new(balanced(right, connect)))
}

/// Keeps in place the filters whose copies would take much memory.
pub fn pin_large_filters(pattern: &mut GraphPattern) {
    pin_filters(pattern, &mut 0);
}

/// Gives the most copies that the planner could make of a filter over this pattern.
fn pin_filters(pattern: &mut GraphPattern, copied: &mut usize) -> usize {
    let (inputs, expressions) = algebra::parts(pattern);
    let copies: Vec<usize> = inputs.into_iter().map(|input| descend(|| pin_filters(input, copied))).collect();
    for inner in algebra::exists_patterns(expressions) {
        descend(|| pin_filters(inner, copied));
    }
    if let GraphPattern::Filter { inner, expr: filter }
    | GraphPattern::LeftJoin { right: inner, expression: Some(filter), .. } = pattern
        && let Some(copies @ 2..) = copies.last()
    {
        let total = copied.saturating_add(Complexity::size_of(filter).saturating_mul(copies - 1));
        if total > MAX_COPIED {
            **inner = GraphPattern::Slice { inner: Box::new(mem::take(inner)), start: 0, length: Some(usize::MAX) };
        } else {
            *copied = total;
        }
    }
    copies.iter().sum::<usize>().max(1)
}
