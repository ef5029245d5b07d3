//! A look-up as a standing query that decodes as few terms as it can.
//!
//! Decoding a term is a random read, which costs far more than finding its triple. The query compares predicates
//! and likely values while they are still encoded, and returns a short code in their place.

use super::StoreGraph;
use super::cursor::Cursor;
use super::sieve::Sieve;
use crate::algebra::{self, variable};
use crate::graph::dataset::Queryable;
use crate::graph::{Direction, Edge, EdgeProperty, GraphAccess, GraphError, LookUp, Values};
use hashbrown::HashSet;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, Term, TermRef};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

/// Past this many predicates, comparing with each costs more than decoding.
const MAX_COMPARED_PREDICATES: usize = 100;

pub struct Plan<'a> {
    /// `None` when no wanted predicate occurs in the store.
    cursor: Option<Cursor<'a>>,
    meanings: Vec<Meaning>,
    sieves: Vec<Sieve>,
    may_repeat: bool,
}

/// What a code stands for.
enum Meaning {
    /// A position in the look-up, and the value unless it comes with the code.
    Listed(usize, Option<NamedNode>),
    Unlisted(Direction),
}

/// The expressions that give a triple's code, and its value where that must be decoded.
struct Outputs {
    code: Expression,
    value: Expression,
}

impl Outputs {
    /// These outputs if `variable` is `term`, and otherwise the others.
    fn when(self, name: &str, term: NamedNode, otherwise: Self) -> Self {
        let choose = |then: Expression, otherwise: Expression| {
            if then == otherwise {
                return then;
            }
            let is_term = Expression::SameTerm(Box::new(variable(name).into()), Box::new(term.clone().into()));
            Expression::If(Box::new(is_term), Box::new(then), Box::new(otherwise))
        };
        Self { code: choose(self.code, otherwise.code), value: choose(self.value, otherwise.value) }
    }
}

impl<'a> Plan<'a> {
    pub fn suits(look_up: &LookUp) -> bool {
        Direction::BOTH.into_iter().all(|direction| {
            !look_up.wants_all(direction) || look_up.listed(direction).count() <= MAX_COMPARED_PREDICATES
        })
    }

    pub fn prepare(graph: &StoreGraph<'a>, look_up: &LookUp) -> Result<Self, GraphError> {
        let sieves =
            look_up.required().map(|position| Sieve::new(position, look_up.properties()[position].clone())).collect();
        let mut plan = Self { cursor: None, meanings: Vec::new(), sieves, may_repeat: graph.scope.may_repeat() };
        let mut branches = Vec::new();
        for direction in Direction::BOTH {
            let mut present = Vec::new();
            for (position, predicate) in look_up.listed(direction) {
                if graph.triples(None, Some(predicate), None).next().transpose()?.is_some() {
                    present.push((predicate.into_owned(), plan.outputs(position, look_up.values(position))));
                }
            }
            if look_up.wants_all(direction) {
                let unlisted = plan.output(Meaning::Unlisted(direction));
                let is_unlisted =
                    Expression::SameTerm(Box::new(variable("code").into()), Box::new(unlisted.code.clone()));
                let outputs = present
                    .into_iter()
                    .rfold(unlisted, |otherwise, (predicate, outputs)| outputs.when("predicate", predicate, otherwise));
                let predicate = Expression::If(
                    Box::new(is_unlisted),
                    Box::new(variable("predicate").into()),
                    Box::new(variable("unbound").into()),
                );
                branches.push(algebra::bind(
                    branch(direction, variable("predicate").into(), outputs),
                    &variable("unlisted"),
                    predicate,
                ));
            } else {
                branches.extend(
                    present.into_iter().map(|(predicate, outputs)| branch(direction, predicate.into(), outputs)),
                );
            }
        }
        let outputs = ["code", "value", "unlisted"].map(variable);
        let open = |body| {
            Cursor::open(&[variable("node")], body, &outputs, |evaluator, query| {
                graph.bind(evaluator, query, graph.scope.as_dataset())
            })
        };
        plan.cursor = algebra::union(branches).map(open).transpose()?;
        Ok(plan)
    }

    fn output(&mut self, meaning: Meaning) -> Outputs {
        let value = variable(if matches!(meaning, Meaning::Listed(_, Some(_))) { "unbound" } else { "neighbour" });
        // A short string is the cheapest term to decode.
        let code = Literal::new_simple_literal(self.meanings.len().to_string());
        self.meanings.push(meaning);
        Outputs { code: code.into(), value: value.into() }
    }

    fn outputs(&mut self, position: usize, values: &Values) -> Outputs {
        match values {
            // Telling a repeated triple from a second one takes its value.
            Values::Ignored if !self.may_repeat => self.output(Meaning::Listed(position, Some(rdf::NIL.into_owned()))),
            Values::Likely(likely) => {
                let other = self.output(Meaning::Listed(position, None));
                likely.iter().rfold(other, |otherwise, value| {
                    self.output(Meaning::Listed(position, Some(value.clone()))).when(
                        "neighbour",
                        value.clone(),
                        otherwise,
                    )
                })
            }
            _ => self.output(Meaning::Listed(position, None)),
        }
    }

    pub fn neighbourhoods(
        &mut self,
        graph: &StoreGraph<'_>,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let Some(cursor) = &mut self.cursor else { return Ok(()) };
        let needs_subject = look_up.patterns().all(|(direction, _)| direction == Direction::Outgoing);
        // By position in the look-up: the last node that had the property.
        let mut last_holder = vec![None; look_up.properties().len()];
        for (node, term) in nodes.iter().enumerate().filter(|(_, term)| !(needs_subject && term.is_literal())) {
            if !self.sieves.iter().all(|sieve| sieve.may_hold(*term)) {
                continue;
            }
            let mut seen = HashSet::new();
            cursor.ask(vec![Some(term.into_owned())], |row| {
                if let Some(edge) =
                    edge(&self.meanings, node, row).filter(|_| !self.may_repeat || seen.insert(row.to_vec()))
                {
                    if let EdgeProperty::Listed(position) = edge.property {
                        last_holder[position] = Some(node);
                    }
                    found(edge);
                }
            })?;
            for sieve in self.sieves.iter_mut().filter(|sieve| last_holder[sieve.position] != Some(node)) {
                sieve.count_miss(graph)?;
            }
        }
        Ok(())
    }
}

fn branch(direction: Direction, predicate: NamedNodePattern, outputs: Outputs) -> GraphPattern {
    let triple = match direction {
        Direction::Outgoing => algebra::triple(variable("node"), predicate, variable("neighbour")),
        Direction::Incoming => algebra::triple(variable("neighbour"), predicate, variable("node")),
    };
    algebra::bind(algebra::bind(triple, &variable("code"), outputs.code), &variable("value"), outputs.value)
}

/// Every row of the plan's query has a code, and the terms that the code calls for.
fn edge<'r>(meanings: &'r [Meaning], node: usize, row: &'r [Option<Term>]) -> Option<Edge<'r>> {
    let [Some(Term::Literal(code)), value, unlisted] = row else { return None };
    let decoded = value.as_ref().map(Term::as_ref);
    let (property, value) = match (meanings.get(code.value().parse::<usize>().ok()?)?, unlisted) {
        (Meaning::Listed(position, known), _) => {
            (EdgeProperty::Listed(*position), known.as_ref().map(Into::into).or(decoded)?)
        }
        (Meaning::Unlisted(direction), Some(Term::NamedNode(predicate))) => {
            (EdgeProperty::Unlisted(predicate.as_ref(), *direction), decoded?)
        }
        (Meaning::Unlisted(_), _) => return None,
    };
    Some(Edge { node, property, value })
}
