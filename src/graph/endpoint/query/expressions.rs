//! What the expressions of a query say about the values of its variables.

use super::domains::{Domain, Domains};
use super::local::LocalCopy;
use super::portable::{self, has_local_part};
use crate::sparql_syntax::algebra;
use oxigraph::model::{Term, Variable};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::GroundTerm;
use std::mem::take;
use std::rc::Rc;

/// Moves the conditions that can be sent below those that cannot. Returns what they all allow.
pub fn split_filter(inner: &mut GraphPattern, expression: &mut Expression) -> Domains {
    let mut allowed = Domains::default();
    let (mut local, mut sendable) = (Vec::new(), Vec::new());
    let mut waiting = vec![expression.clone()];
    while let Some(condition) = waiting.pop() {
        if let Expression::And(left, right) = condition {
            waiting.extend([*right, *left]);
            continue;
        }
        allowed = allowed.and(&Domains::of_condition(&condition));
        if has_local_part(&mut GraphPattern::Filter { expr: condition.clone(), inner: Box::default() }) {
            local.push(condition);
        } else {
            sendable.push(condition);
        }
    }
    let all_of =
        |conditions: Vec<Expression>| conditions.into_iter().reduce(|a, b| Expression::And(a.into(), b.into()));
    if let (Some(local), Some(sendable)) = (all_of(local), all_of(sendable)) {
        *inner = GraphPattern::Filter { expr: sendable, inner: Box::new(take(inner)) };
        *expression = local;
        // The new filter will say what it allows, unless it is sent, which is better still.
        return Domains::default();
    }
    allowed
}

/// The values of an expression that depends on at most one variable, found by evaluating it on that one's domain.
pub fn domain_of(expression: &Expression, known: &Domains, base_iri: Option<&Iri<String>>) -> Option<Rc<Domain>> {
    if let Expression::Variable(variable) = expression {
        return known.get(variable).cloned();
    }
    let mut inputs = GraphPattern::default();
    match &variables_of_plain(&mut expression.clone())?[..] {
        [] => {}
        [variable] => {
            let domain = known.get(variable).filter(|domain| !domain.has_blank_nodes)?;
            let row = |term: &Term| Some(vec![Some(GroundTerm::try_from(term.clone()).ok()?)]);
            let bindings = domain.terms.iter().map(row).collect::<Option<_>>()?;
            inputs = GraphPattern::Values { variables: vec![variable.clone()], bindings };
        }
        _ => return None,
    }
    let value = algebra::variable("ox_value");
    let pattern = algebra::project(algebra::bind(inputs, &value, expression.clone()), [value]);
    let query = Query::Select { dataset: None, pattern, base_iri: base_iri.cloned() };
    let QueryResults::Solutions(rows) = LocalCopy::default().evaluate(SparqlEvaluator::new(), query).ok()? else {
        return None;
    };
    rows.map(|row| row.ok()?.get(0).cloned()).collect::<Option<Domain>>().map(Rc::new)
}

/// The variables of an expression whose value depends on nothing else.
fn variables_of_plain(expression: &mut Expression) -> Option<Vec<Variable>> {
    let mut variables = Vec::new();
    let mut waiting = vec![expression];
    while let Some(expression) = waiting.pop() {
        match expression {
            Expression::Variable(name) | Expression::Bound(name) if !variables.contains(name) => {
                variables.push(name.clone());
            }
            Expression::Exists(_) => return None,
            Expression::FunctionCall(function, _) if portable::is_local(function) => return None,
            _ => {}
        }
        waiting.extend(algebra::operands(expression));
    }
    Some(variables)
}
