//! One step of a walk over SPARQL algebra, and the pieces that our own queries are built from.

use crate::stack::descend;
use oxigraph::model::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// How the names of the functions start that only this process can evaluate.
pub(crate) const LOCAL_FUNCTIONS: &str = "urn:oxshex:call:";
const UPCOMING_COLUMN: &str = "oxshex_upcoming_for_call_";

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

pub(crate) fn in_graph(name: impl Into<NamedNodePattern>, inner: GraphPattern) -> GraphPattern {
    GraphPattern::Graph { name: name.into(), inner: Box::new(inner) }
}

/// The rows of a pattern in its active graph. A variable for that graph is bound before the pattern is matched.
pub(crate) fn rows_in_graph(rows: GraphPattern, graph: Option<&NamedNodePattern>) -> GraphPattern {
    match graph {
        None => rows,
        Some(name @ NamedNodePattern::NamedNode(_)) => in_graph(name.clone(), rows),
        Some(name) => lateral(in_graph(name.clone(), GraphPattern::default()), in_graph(name.clone(), rows)),
    }
}

/// Selects from the rows that will reach a local call. A last column, never bound, says which call that is.
pub(crate) fn upcoming_rows(call: usize, rows: GraphPattern, mut variables: Vec<Variable>) -> GraphPattern {
    variables.push(variable(&format!("{UPCOMING_COLUMN}{call}")));
    project(rows, variables)
}

/// The function and the rows of a pattern that [`upcoming_rows`] made, also where it is limited or counted.
#[cfg(feature = "http")]
pub(crate) fn as_upcoming_rows(mut pattern: &mut GraphPattern) -> Option<(NamedNode, &mut GraphPattern)> {
    loop {
        match pattern {
            GraphPattern::Project { inner, variables } => {
                if let Some(call) = variables.last()?.as_str().strip_prefix(UPCOMING_COLUMN) {
                    return Some((NamedNode::new_unchecked(format!("{LOCAL_FUNCTIONS}{call}")), inner));
                }
                pattern = inner;
            }
            GraphPattern::Slice { inner, .. } | GraphPattern::Group { inner, .. } => pattern = inner,
            _ => return None,
        }
    }
}

#[cfg(feature = "http")]
pub(crate) fn no_rows() -> GraphPattern {
    GraphPattern::Values { variables: Vec::new(), bindings: Vec::new() }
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
    search(pattern, &|called| matches!(called, Function::Custom(name) if function(name)), chosen)
}

/// As [`contains`], for built-in functions too.
pub(crate) fn search(
    pattern: &mut GraphPattern,
    function: &dyn Fn(&Function) -> bool,
    chosen: &dyn Fn(&GraphPattern) -> bool,
) -> bool {
    if chosen(pattern) {
        return true;
    }
    let (patterns, mut expressions) = parts(pattern);
    while let Some(expression) = expressions.pop() {
        let found = match expression {
            Expression::FunctionCall(called, _) => function(called),
            Expression::Exists(inner) => descend(|| search(inner, function, chosen)),
            _ => false,
        };
        if found {
            return true;
        }
        expressions.extend(operands(expression));
    }
    patterns.into_iter().any(|inner| descend(|| search(inner, function, chosen)))
}

/// The pattern of each outermost `EXISTS` in these expressions.
pub(crate) fn exists_patterns(mut expressions: Vec<&mut Expression>) -> Vec<&mut GraphPattern> {
    let mut patterns = Vec::new();
    while let Some(expression) = expressions.pop() {
        match expression {
            Expression::Exists(inner) => patterns.push(&mut **inner),
            other => expressions.extend(operands(other)),
        }
    }
    patterns
}

/// The local functions that these expressions call outside any `EXISTS`.
#[cfg(feature = "http")]
pub(crate) fn calls_in(mut expressions: Vec<&mut Expression>) -> Vec<NamedNode> {
    let mut calls = Vec::new();
    while let Some(expression) = expressions.pop() {
        if let Expression::FunctionCall(Function::Custom(name), _) = expression
            && name.as_str().starts_with(LOCAL_FUNCTIONS)
        {
            calls.push(name.clone());
        }
        expressions.extend(operands(expression));
    }
    calls
}

/// Visits each pattern directly under a pattern, those of `EXISTS` and `SERVICE` included.
#[cfg(feature = "http")]
pub(crate) fn each_inner_pattern(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut GraphPattern)) {
    if let GraphPattern::Service { inner, .. } = pattern {
        return descend(|| visit(inner));
    }
    let (inputs, expressions) = parts(pattern);
    for inner in inputs.into_iter().chain(exists_patterns(expressions)) {
        descend(|| visit(inner));
    }
}
