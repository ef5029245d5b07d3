//! One step of a walk over SPARQL algebra, and the pieces that our own queries are built from.

use crate::text::descend;
use oxigraph::model::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// How the names of the functions start that only this process can evaluate.
pub(crate) const LOCAL_FUNCTIONS: &str = "urn:oxshex:call:";

pub(crate) fn variable(name: &str) -> Variable {
    Variable::new_unchecked(name)
}

pub(crate) fn triple(
    subject: impl Into<TermPattern>,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> GraphPattern {
    GraphPattern::Bgp {
        patterns: vec![TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() }],
    }
}

pub(crate) fn bind(inner: GraphPattern, variable: &Variable, expression: impl Into<Expression>) -> GraphPattern {
    GraphPattern::Extend { inner: Box::new(inner), variable: variable.clone(), expression: expression.into() }
}

pub(crate) fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Join { left: Box::new(left), right: Box::new(right) }
}

pub(crate) fn lateral(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral { left: Box::new(left), right: Box::new(right) }
}

pub(crate) fn project(inner: GraphPattern, variables: impl Into<Vec<Variable>>) -> GraphPattern {
    GraphPattern::Project { inner: Box::new(inner), variables: variables.into() }
}

/// A balanced union, so that its depth stays small. `None` without branches.
pub(crate) fn union(mut branches: Vec<GraphPattern>) -> Option<GraphPattern> {
    if branches.len() <= 1 {
        return branches.pop();
    }
    let right = branches.split_off(branches.len() / 2);
    Some(GraphPattern::Union { left: Box::new(union(branches)?), right: Box::new(union(right)?) })
}

pub(crate) fn select(pattern: GraphPattern) -> Query {
    Query::Select { dataset: None, pattern, base_iri: None }
}

pub(crate) fn pattern_of(query: &mut Query) -> &mut GraphPattern {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }
    | Query::Ask { pattern, .. }) = query;
    pattern
}

pub(crate) fn variables_of(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| {
        if !variables.contains(variable) {
            variables.push(variable.clone());
        }
    });
    variables
}

/// The patterns and the expressions directly under a pattern. A `SERVICE` is someone else's business and has none.
pub(crate) fn parts(pattern: &mut GraphPattern) -> (Vec<&mut GraphPattern>, Vec<&mut Expression>) {
    use GraphPattern as P;
    match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } | P::Service { .. } => (Vec::new(), Vec::new()),
        P::Join { left, right } | P::Lateral { left, right } | P::Union { left, right } | P::Minus { left, right } => {
            (vec![left, right], Vec::new())
        }
        P::LeftJoin { left, right, expression } => (vec![left, right], expression.iter_mut().collect()),
        P::Filter { inner, expr: expression } | P::Extend { inner, expression, .. } => (vec![inner], vec![expression]),
        P::Graph { inner, .. }
        | P::Project { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Slice { inner, .. } => (vec![inner], Vec::new()),
        P::OrderBy { inner, expression } => (
            vec![inner],
            expression.iter_mut().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key).collect(),
        ),
        P::Group { inner, aggregates, .. } => {
            let arguments = aggregates.iter_mut().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                AggregateExpression::CountSolutions { .. } => None,
            });
            (vec![inner], arguments.collect())
        }
    }
}

/// The expressions directly under an expression. The pattern of an `EXISTS` is not one.
pub(crate) fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression as E;
    match expression {
        E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) | E::Exists(_) => Vec::new(),
        E::Or(a, b)
        | E::And(a, b)
        | E::Equal(a, b)
        | E::SameTerm(a, b)
        | E::Greater(a, b)
        | E::GreaterOrEqual(a, b)
        | E::Less(a, b)
        | E::LessOrEqual(a, b)
        | E::Add(a, b)
        | E::Subtract(a, b)
        | E::Multiply(a, b)
        | E::Divide(a, b) => vec![a, b],
        E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => vec![a],
        E::If(a, b, c) => vec![a, b, c],
        E::In(a, list) => list.iter_mut().chain([&mut **a]).collect(),
        E::Coalesce(list) | E::FunctionCall(_, list) => list.iter_mut().collect(),
    }
}

/// Whether the pattern, or anything under it, calls a chosen custom function or is a chosen pattern.
pub(crate) fn contains(
    pattern: &mut GraphPattern,
    function: &dyn Fn(&NamedNode) -> bool,
    chosen: &dyn Fn(&GraphPattern) -> bool,
) -> bool {
    if chosen(pattern) {
        return true;
    }
    let (patterns, mut expressions) = parts(pattern);
    while let Some(expression) = expressions.pop() {
        let found = match expression {
            Expression::FunctionCall(Function::Custom(name), _) => function(name),
            Expression::Exists(inner) => descend(|| contains(inner, function, chosen)),
            _ => false,
        };
        if found {
            return true;
        }
        expressions.extend(operands(expression));
    }
    patterns.into_iter().any(|inner| descend(|| contains(inner, function, chosen)))
}

/// Visits the pattern of each outermost `EXISTS` in these expressions.
#[cfg(feature = "http")]
pub(crate) fn each_exists(mut expressions: Vec<&mut Expression>, mut visit: impl FnMut(&mut GraphPattern)) {
    while let Some(expression) = expressions.pop() {
        match expression {
            Expression::Exists(inner) => descend(|| visit(inner)),
            other => expressions.extend(operands(other)),
        }
    }
}
