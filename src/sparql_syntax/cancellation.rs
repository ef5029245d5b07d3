//! Makes a query's cancellation dependable.
//!
//! Oxigraph looks at the token only when it reads the store, and `EXISTS` takes the error for a match. So a join of
//! rows in memory would go on for ever, and a cancelled query could end with a wrong answer and no error.

use super::algebra;
use crate::stack::descend;
use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::{
    CancellationToken, QueryEvaluationError, QueryResults, QuerySolutionIter, QueryTripleIter, SparqlEvaluator,
};
use spargebra::algebra::{Expression, Function, GraphPattern};
use std::{iter, mem};

const IS_WANTED: &str = "urn:oxshex:is-wanted";

/// Lets no row out of a joined `VALUES` or subquery after a cancellation. One alone cannot multiply rows without
/// reading the store, so its query is left as it is.
pub fn stop_joins_in_memory(
    pattern: &mut GraphPattern,
    evaluator: SparqlEvaluator,
    token: &CancellationToken,
) -> SparqlEvaluator {
    let mut tables = 0;
    each_joined_table(pattern, &mut |_| tables += 1);
    if tables < 2 {
        return evaluator;
    }
    let (name, token) = (NamedNode::new_unchecked(IS_WANTED), token.clone());
    each_joined_table(pattern, &mut |table| {
        let expr = Expression::FunctionCall(Function::Custom(name.clone()), Vec::new());
        *table = GraphPattern::Filter { inner: Box::new(mem::take(table)), expr };
    });
    evaluator.with_custom_function(name, move |_| Some(Literal::from(!token.is_cancelled()).into()))
}

fn each_joined_table(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut GraphPattern)) {
    let is_join = matches!(pattern, GraphPattern::Join { .. } | GraphPattern::LeftJoin { .. });
    let (inputs, expressions) = algebra::parts(pattern);
    for input in inputs {
        descend(|| each_joined_table(input, visit));
        if is_join && is_table(input) {
            visit(input);
        }
    }
    for inner in algebra::exists_patterns(expressions) {
        descend(|| each_joined_table(inner, visit));
    }
}

/// Whether its rows may come from memory.
fn is_table(pattern: &GraphPattern) -> bool {
    use GraphPattern as P;
    matches!(
        pattern,
        P::Values { .. }
            | P::Project { .. }
            | P::Distinct { .. }
            | P::Reduced { .. }
            | P::Slice { .. }
            | P::Union { .. }
    )
}

/// The results, with an error in place of whatever was worked out after a cancellation, be it their end.
pub fn until_cancelled(
    results: QueryResults<'_>,
    token: CancellationToken,
) -> Result<QueryResults<'_>, QueryEvaluationError> {
    Ok(match results {
        QueryResults::Solutions(solutions) => {
            QuerySolutionIter::new(solutions.variables().into(), items_until_cancelled(solutions, token)).into()
        }
        QueryResults::Graph(triples) => QueryTripleIter::new(items_until_cancelled(triples, token)).into(),
        QueryResults::Boolean(_) if token.is_cancelled() => return Err(QueryEvaluationError::Cancelled),
        boolean => boolean,
    })
}

fn items_until_cancelled<T>(
    items: impl Iterator<Item = Result<T, QueryEvaluationError>>,
    token: CancellationToken,
) -> impl Iterator<Item = Result<T, QueryEvaluationError>> {
    let mut items = Some(items);
    iter::from_fn(move || {
        let item = items.as_mut()?.next();
        if !token.is_cancelled() {
            return item;
        }
        items = None;
        item.filter(Result::is_err).or(Some(Err(QueryEvaluationError::Cancelled)))
    })
}
