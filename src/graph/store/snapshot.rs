//! Quad patterns on one state of a store, whatever is committed meanwhile.

use super::cursor::Cursor;
use crate::algebra::{self, variable};
use crate::graph::GraphError;
use crate::graph::term_evaluation::{QuadPattern, graph_term};
use oxigraph::model::{GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef};
use oxigraph::store::Store;
use spargebra::algebra::{Expression, GraphPattern};
use std::cell::RefCell;

const COLUMNS: [&str; 4] = ["s", "p", "o", "g"];

pub struct Snapshot(RefCell<Cursor<'static>>);

impl Snapshot {
    pub fn take(store: &Store) -> Result<Self, GraphError> {
        let when = |flag: &str, pattern| {
            algebra::lateral(
                GraphPattern::Filter { expr: Expression::Bound(variable(flag)), inner: Box::default() },
                pattern,
            )
        };
        let triple = algebra::triple(variable("s"), variable("p"), variable("o"));
        let in_named = GraphPattern::Graph { name: variable("g").into(), inner: Box::new(triple.clone()) };
        let quads =
            GraphPattern::Union { left: Box::new(when("default", triple)), right: Box::new(when("named", in_named)) };
        let first = GraphPattern::Slice { inner: Box::new(quads.clone()), start: 0, length: Some(1) };
        let mut body =
            GraphPattern::Union { left: Box::new(when("all", quads)), right: Box::new(when("first", first)) };
        // Only the columns that the request leaves open are put out, so the others are not decoded again.
        let mut before = GraphPattern::default();
        let outputs = COLUMNS.map(|column| variable(&format!("{column}_found")));
        for (column, output) in COLUMNS.into_iter().zip(&outputs) {
            let given = variable(&format!("{column}_given"));
            before = algebra::bind(before, &given, variable(column));
            let choice = [Expression::Bound(given), variable("unbound").into(), variable(column).into()].map(Box::new);
            let [is_given, nothing, value] = choice;
            body = algebra::bind(body, output, Expression::If(is_given, nothing, value));
        }
        let inputs = ["s", "p", "o", "g", "default", "named", "all", "first"].map(variable);
        let cursor = Cursor::open(&inputs, algebra::lateral(before, body), &outputs, |evaluator, query| {
            let bound = evaluator.for_query(query).on_store(store);
            Box::new(move || bound.execute())
        })?;
        Ok(Self(RefCell::new(cursor)))
    }

    pub fn quads(&self, pattern: QuadPattern<'_>, first_only: bool) -> Result<Vec<Quad>, GraphError> {
        let given =
            [pattern.subject, pattern.predicate.map(Into::into), pattern.object, pattern.graph.and_then(graph_term)];
        let in_default = pattern.graph.is_none_or(|graph| graph.is_default_graph());
        let in_named = pattern.graph.is_none_or(|graph| !graph.is_default_graph());
        let flags = [in_default, in_named, !first_only, first_only]
            .map(|wanted| wanted.then(|| Literal::new_simple_literal("").into()));
        let request = given.iter().map(|term| term.map(TermRef::into_owned)).chain(flags).collect();
        let mut quads = Vec::new();
        self.0.borrow_mut().ask(request, |found| {
            let column = |at: usize| given[at].map(TermRef::into_owned).or_else(|| found[at].clone());
            quads.extend(quad([0, 1, 2, 3].map(column)));
        })?;
        Ok(quads)
    }
}

fn quad([subject, predicate, object, graph]: [Option<Term>; 4]) -> Option<Quad> {
    let graph =
        graph.map_or(Ok(GraphName::DefaultGraph), |name| NamedOrBlankNode::try_from(name).map(Into::into)).ok()?;
    Some(Quad::new(NamedOrBlankNode::try_from(subject?).ok()?, NamedNode::try_from(predicate?).ok()?, object?, graph))
}
