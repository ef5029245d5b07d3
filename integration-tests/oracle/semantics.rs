//! The largest correct typing, level by level, with every partition of a neighbourhood tried.

use super::{Expr, Graph, Node, Property, Schema, Shape, TripleExpr};
use std::collections::BTreeSet;

type Edge = (Property, Node);

pub struct Typing<'a> {
    schema: &'a Schema,
    graph: &'a Graph,
    pairs: BTreeSet<(Node, usize)>,
}

impl<'a> Typing<'a> {
    /// Of the graph's nodes and of these.
    pub fn of(schema: &'a Schema, graph: &'a Graph, focus: &[Node]) -> Self {
        let nodes: BTreeSet<Node> =
            graph.iter().flat_map(|(subject, _, object)| [subject, object]).chain(focus).copied().collect();
        let mut typing = Self { schema, graph, pairs: BTreeSet::new() };
        for level in schema.0.iter().map(|declaration| declaration.level).collect::<BTreeSet<_>>() {
            let labels = (0..schema.0.len()).filter(|label| schema.0[*label].level == level);
            let mut candidates: Vec<(Node, usize)> =
                labels.flat_map(|label| nodes.iter().map(move |node| (*node, label))).collect();
            typing.pairs.extend(&candidates);
            loop {
                let failing: Vec<_> = candidates
                    .extract_if(.., |(node, label)| {
                        !schema.0[*label]
                            .conjuncts
                            .iter()
                            .all(|expr| typing.satisfies(*node, expr, &typing.edges(*node)))
                    })
                    .collect();
                if failing.is_empty() {
                    break;
                }
                typing.pairs.retain(|pair| !failing.contains(pair));
            }
        }
        typing
    }

    /// Whether the node has this very declaration.
    pub fn has_exactly(&self, node: Node, label: usize) -> bool {
        self.pairs.contains(&(node, label))
    }

    /// Whether the node has the shape or a descendant of it, not counting abstract ones.
    pub fn conforms(&self, node: Node, label: usize) -> bool {
        let descends = |other: usize| {
            other == label || self.main_shape(other).is_some_and(|shape| self.ancestors(shape).contains(&label))
        };
        (0..self.schema.0.len())
            .any(|other| !self.schema.0[other].is_abstract && descends(other) && self.has_exactly(node, other))
    }

    fn main_shape(&self, label: usize) -> Option<&'a Shape> {
        if let Expr::Shape(shape) = &self.schema.0[label].conjuncts[0] { Some(shape) } else { None }
    }

    fn ancestors(&self, shape: &Shape) -> BTreeSet<usize> {
        shape
            .extends
            .iter()
            .flat_map(|parent| self.ancestors(self.main_shape(*parent).unwrap()).into_iter().chain([*parent]))
            .collect()
    }

    fn edges(&self, node: Node) -> Vec<Edge> {
        let edge = |predicate: usize, inverse: bool, value: Node| (Property { predicate, inverse }, value);
        let outgoing =
            self.graph.iter().filter(|triple| triple.0 == node).map(|triple| edge(triple.1, false, triple.2));
        outgoing
            .chain(self.graph.iter().filter(|triple| triple.2 == node).map(|triple| edge(triple.1, true, triple.0)))
            .collect()
    }

    fn satisfies(&self, node: Node, expr: &Expr, edges: &[Edge]) -> bool {
        match expr {
            Expr::Iri => matches!(node, Node::Iri(_)),
            Expr::AtLeast(bound) => matches!(node, Node::Integer(number) if number >= *bound),
            Expr::OneOf(values) => values.contains(&node),
            Expr::Ref(label) => self.conforms(node, *label),
            Expr::Not(negated) => !self.satisfies(node, negated, edges),
            Expr::And(one, other) => self.satisfies(node, one, edges) && self.satisfies(node, other, edges),
            Expr::Or(one, other) => self.satisfies(node, one, edges) || self.satisfies(node, other, edges),
            Expr::Shape(shape) => self.matches_shape(node, shape, edges),
        }
    }

    fn fits(&self, (property, value): Edge, constraint: (Property, &Option<Expr>)) -> bool {
        property == constraint.0
            && constraint.1.as_ref().is_none_or(|expr| self.satisfies(value, expr, &self.edges(value)))
    }

    fn matches_shape(&self, node: Node, shape: &Shape, edges: &[Edge]) -> bool {
        let ancestors: Vec<usize> = self.ancestors(shape).into_iter().collect();
        let parts: Vec<&Shape> =
            ancestors.iter().map(|ancestor| self.main_shape(*ancestor).unwrap()).chain([shape]).collect();
        let constraints: Vec<_> = parts.iter().flat_map(|part| &part.expr).flat_map(TripleExpr::constraints).collect();
        let (matched, rest): (Vec<Edge>, Vec<Edge>) =
            edges.iter().partition(|edge| constraints.iter().any(|constraint| self.fits(**edge, *constraint)));
        let may_remain = |(property, _): &Edge| {
            let is_closed = if property.inverse { shape.inverse_closed } else { shape.closed };
            shape.extra.contains(property)
                || !(is_closed || constraints.iter().any(|constraint| constraint.0 == *property))
        };
        let restrictions_hold = |shares: &[Vec<Edge>]| {
            ancestors.iter().zip(&parts).all(|(ancestor, part)| {
                let seen = ancestors
                    .iter()
                    .zip(shares)
                    .filter(|(other, _)| *other == ancestor || self.ancestors(part).contains(other));
                let seen: Vec<Edge> = seen.flat_map(|(_, share)| share.clone()).collect();
                self.schema.0[*ancestor].conjuncts[1..]
                    .iter()
                    .all(|restriction| self.satisfies(node, restriction, &seen))
            })
        };
        rest.iter().all(may_remain) && self.shares_out(&matched, &parts, &mut Vec::new(), &restrictions_hold)
    }

    fn shares_out(
        &self,
        edges: &[Edge],
        parts: &[&Shape],
        shares: &mut Vec<Vec<Edge>>,
        accept: &dyn Fn(&[Vec<Edge>]) -> bool,
    ) -> bool {
        let Some((part, others)) = parts.split_first() else { return edges.is_empty() && accept(shares) };
        splits(edges).filter(|(_, rest)| !others.is_empty() || rest.is_empty()).any(|(share, rest)| {
            let is_match = part.expr.as_ref().map_or(share.is_empty(), |expr| self.matches(&share, expr));
            shares.push(share);
            let found = is_match && self.shares_out(&rest, others, shares, accept);
            shares.pop();
            found
        })
    }

    fn matches(&self, edges: &[Edge], expr: &TripleExpr) -> bool {
        match expr {
            TripleExpr::Constraint(property, value) => matches!(edges, [edge] if self.fits(*edge, (*property, value))),
            TripleExpr::Each(one, other) => {
                splits(edges).any(|(left, right)| self.matches(&left, one) && self.matches(&right, other))
            }
            TripleExpr::Either(one, other) => self.matches(edges, one) || self.matches(edges, other),
            TripleExpr::Repeat(body, min, max) => self.repeats(edges, body, *min, *max),
        }
    }

    fn repeats(&self, edges: &[Edge], body: &TripleExpr, min: usize, max: Option<usize>) -> bool {
        let Some(first) = edges.first() else { return min == 0 || self.matches(&[], body) };
        let once_then_rest = |(once, rest): (Vec<Edge>, Vec<Edge>)| {
            once.contains(first)
                && self.matches(&once, body)
                && self.repeats(&rest, body, min.saturating_sub(1), max.map(|max| max - 1))
        };
        max != Some(0) && splits(edges).any(once_then_rest)
    }
}

/// Every way to put the edges in two sets.
fn splits(edges: &[Edge]) -> impl Iterator<Item = (Vec<Edge>, Vec<Edge>)> {
    (0..1_u32 << edges.len()).map(move |mask| {
        let side = |bit: u32| {
            edges.iter().enumerate().filter(|(at, _)| mask >> at & 1 == bit).map(|(_, edge)| *edge).collect()
        };
        (side(1), side(0))
    })
}
