//! Writes a pattern as text that means the same to another engine.

use super::complete::Pattern;
use crate::algebra::{self, each_exists};
use crate::graph::{GraphError, GraphScope};
use crate::text::descend;
use oxigraph::model::{Literal, Variable};
use oxigraph::sparql::QueryDatasetSpecification;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::TermPattern;
use std::mem::take;

pub fn remote_pattern(mut pattern: GraphPattern, dataset: &QueryDatasetSpecification) -> Result<Pattern, GraphError> {
    let variables = algebra::variables_of(&pattern).into_iter().map(Variable::into_string).collect();
    make_portable(&mut pattern, dataset.default_graph_graphs().is_none(), &mut 0);
    keep_grouping(&mut pattern);
    if matches!(GraphScope::of(dataset), GraphScope::Graphs(_))
        && dataset.available_named_graphs().is_none()
        && algebra::contains(&mut pattern, &|_| false, &|inner| matches!(inner, GraphPattern::Graph { .. }))
    {
        return Err(GraphError::new(
            "choosing an endpoint's default graph hides its named graphs from GRAPH; list them all with FROM and FROM NAMED",
        ));
    }
    Pattern::new(variables, format!("{{ {pattern} }}"), dataset)
}

/// Turns blank nodes into variables, since a label may not stand twice in a query, and spells out a union of graphs.
fn make_portable(pattern: &mut GraphPattern, is_union: bool, graphs: &mut usize) {
    let name_blank = |term: &mut TermPattern| {
        if let TermPattern::BlankNode(node) = term {
            *term = algebra::variable(&format!("ox_blank_{}", node.as_str().replace(['-', '.'], "_"))).into();
        }
    };
    let mut in_any_graph = |one: GraphPattern| {
        *graphs += 1;
        let named = GraphPattern::Graph {
            name: algebra::variable(&format!("ox_any{graphs}")).into(),
            inner: Box::new(one.clone()),
        };
        GraphPattern::Union { left: Box::new(one), right: Box::new(named) }
    };
    match pattern {
        GraphPattern::Bgp { patterns } => {
            patterns.iter_mut().flat_map(|triple| [&mut triple.subject, &mut triple.object]).for_each(name_blank);
            if is_union {
                *pattern = patterns
                    .drain(..)
                    .map(|triple| in_any_graph(GraphPattern::Bgp { patterns: vec![triple] }))
                    .reduce(algebra::join)
                    .unwrap_or_default();
            }
        }
        GraphPattern::Path { subject, object, .. } => {
            [subject, object].into_iter().for_each(name_blank);
            if is_union {
                *pattern = in_any_graph(take(pattern));
            }
        }
        _ => {
            let is_union = is_union && !matches!(pattern, GraphPattern::Graph { .. });
            let (inputs, expressions) = algebra::parts(pattern);
            inputs.into_iter().for_each(|input| descend(|| make_portable(input, is_union, graphs)));
            each_exists(expressions, |inner| make_portable(inner, is_union, graphs));
        }
    }
}

/// `spargebra` writes no brackets around arithmetic, nor around some groups. This adds what it does write them for.
fn keep_grouping(pattern: &mut GraphPattern) {
    use GraphPattern as P;
    let (inputs, mut expressions) = algebra::parts(pattern);
    inputs.into_iter().for_each(|input| descend(|| keep_grouping(input)));
    while let Some(expression) = expressions.pop() {
        if is_unbracketed(expression) {
            for operand in algebra::operands(expression).into_iter().filter(|operand| is_unbracketed(operand)) {
                *operand = Expression::Coalesce(vec![operand.clone()]);
            }
        }
        match expression {
            Expression::Exists(inner) => descend(|| keep_grouping(inner)),
            other => expressions.extend(algebra::operands(other)),
        }
    }
    let confine_filter = |group: &mut GraphPattern| {
        if matches!(group, P::Filter { .. }) {
            *group = algebra::join(P::default(), take(group));
        }
    };
    match pattern {
        P::Join { left, right } => {
            confine_filter(left);
            if matches!(**right, P::Join { .. }) {
                **right = P::Filter { expr: Literal::from(true).into(), inner: take(right) };
            }
        }
        P::LeftJoin { left, right, .. } => [left, right].into_iter().for_each(|side| confine_filter(side)),
        P::Minus { left, .. } | P::Lateral { left, .. } | P::Extend { inner: left, .. } => confine_filter(left),
        _ => {}
    }
}

fn is_unbracketed(expression: &Expression) -> bool {
    use Expression as E;
    matches!(
        expression,
        E::Add(..) | E::Subtract(..) | E::Multiply(..) | E::Divide(..) | E::UnaryPlus(_) | E::UnaryMinus(_) | E::Not(_)
    )
}
