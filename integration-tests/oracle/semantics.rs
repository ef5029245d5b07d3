//! The largest correct typing, level by level, with every partition of a neighbourhood tried.

use super::inheritance::{Atom, Case, Heritage, lineage, product, properties_of_mains};
use super::{Expr, Graph, Node, Property, Schema, Shape, TripleExpr};
use std::collections::BTreeSet;

type Edge = (Property, Node);

/// A shape itself or one of its ancestors, among which the edges are shared out.
struct Part<'a> {
    expr: Option<&'a TripleExpr>,
    /// The properties that only its restrictions mention, of which it takes any edge.
    carried: Vec<Property>,
}

pub struct Typing<'a> {
    schema: &'a Schema,
    graph: &'a Graph,
    /// By label, the cases of which a reference needs one.
    families: Vec<Vec<Case<'a>>>,
    /// The nodes and labels for which a reference holds.
    pairs: BTreeSet<(Node, usize)>,
}

impl<'a> Typing<'a> {
    /// Of the graph's nodes and of these.
    pub fn of(schema: &'a Schema, graph: &'a Graph, focus: &[Node]) -> Self {
        let nodes: BTreeSet<Node> =
            graph.iter().flat_map(|(subject, _, object)| [subject, object]).chain(focus).copied().collect();
        let families = (0..schema.0.len()).map(|label| schema.family(label)).collect();
        let mut typing = Self { schema, graph, families, pairs: BTreeSet::new() };
        for level in schema.0.iter().map(|declaration| declaration.level).collect::<BTreeSet<_>>() {
            let labels = (0..schema.0.len()).filter(|label| schema.0[*label].level == level);
            let mut candidates: Vec<(Node, usize)> =
                labels.flat_map(|label| nodes.iter().map(move |node| (*node, label))).collect();
            typing.pairs.extend(&candidates);
            loop {
                let failing: Vec<_> = candidates
                    .extract_if(.., |(node, label)| {
                        let edges = typing.edges(*node);
                        !typing.families[*label].iter().any(|case| typing.meets_case(*node, case, &edges))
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
        self.satisfies(node, &self.schema.0[label].expr, &self.edges(node))
    }

    /// Whether the node has the shape or a descendant of it, not counting abstract ones.
    pub fn conforms(&self, node: Node, label: usize) -> bool {
        self.pairs.contains(&(node, label))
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
            Expr::Ref(label) if edges.len() == self.edges(node).len() => self.conforms(node, *label),
            // The typing says nothing of a part of a neighbourhood.
            Expr::Ref(label) => self.families[*label].iter().any(|case| self.meets_case(node, case, edges)),
            Expr::Not(negated) => !self.satisfies(node, negated, edges),
            Expr::And(one, other) => self.satisfies(node, one, edges) && self.satisfies(node, other, edges),
            Expr::Or(one, other) => self.satisfies(node, one, edges) || self.satisfies(node, other, edges),
            Expr::Shape(shape) => {
                self.schema.heritages(shape).iter().any(|heritage| self.matches_shape(node, shape, heritage, edges))
            }
        }
    }

    fn meets_case(&self, node: Node, case: &Case<'_>, edges: &[Edge]) -> bool {
        case.iter().all(|atom| match atom {
            Atom::Other(expr) | Atom::Standard(expr) => self.satisfies(node, expr, edges),
            Atom::Shape(shape, heritage) => self.matches_shape(node, shape, heritage, edges),
        })
    }

    fn fits(&self, (property, value): Edge, constraint: (Property, &Option<Expr>)) -> bool {
        property == constraint.0
            && constraint.1.as_ref().is_none_or(|expr| self.satisfies(value, expr, &self.edges(value)))
    }

    fn matches_shape(&self, node: Node, shape: &Shape, heritage: &Heritage<'_>, edges: &[Edge]) -> bool {
        let mut combinations: Vec<Vec<Case<'_>>> = vec![Vec::new()];
        for (label, ancestor) in heritage {
            let (of_mains, mut cases) = (properties_of_mains(heritage, *label), vec![Vec::new()]);
            for restriction in &ancestor.restrictions {
                let is_standard = self.schema.written(restriction).iter().all(|property| of_mains.contains(property));
                let options =
                    if is_standard { vec![vec![Atom::Standard(restriction)]] } else { self.schema.cases(restriction) };
                cases = product(&cases, &options);
            }
            combinations = product(&combinations, &cases.into_iter().map(|case| vec![case]).collect::<Vec<_>>());
        }
        combinations.iter().any(|cases| self.matches_with_cases(node, shape, heritage, cases, edges))
    }

    /// `cases` has one case of the restrictions of each ancestor.
    fn matches_with_cases(
        &self,
        node: Node,
        shape: &Shape,
        heritage: &Heritage<'_>,
        cases: &[Case<'_>],
        edges: &[Edge],
    ) -> bool {
        let mut parts = Vec::new();
        for ((label, ancestor), case) in heritage.iter().zip(cases) {
            let of_mains = properties_of_mains(heritage, *label);
            let mentioned = case.iter().flat_map(|atom| self.schema.mentioned(atom));
            let carried = mentioned.filter(|property| !of_mains.contains(property)).collect();
            parts.push(Part { expr: ancestor.main.and_then(|main| main.expr.as_ref()), carried });
        }
        parts.push(Part { expr: shape.expr.as_ref(), carried: Vec::new() });
        let mut constraints: Vec<_> =
            parts.iter().filter_map(|part| part.expr).flat_map(TripleExpr::constraints).collect();
        constraints.extend(parts.iter().flat_map(|part| &part.carried).map(|property| (*property, &None)));
        let (matched, rest): (Vec<Edge>, Vec<Edge>) =
            edges.iter().partition(|edge| constraints.iter().any(|constraint| self.fits(**edge, *constraint)));
        let may_remain = |(property, _): &Edge| {
            let is_closed = if property.inverse { shape.inverse_closed } else { shape.closed };
            shape.extra.contains(property)
                || !(is_closed || constraints.iter().any(|constraint| constraint.0 == *property))
        };
        let restrictions_hold = |shares: &[Vec<Edge>]| {
            heritage.keys().zip(cases).all(|(label, case)| {
                let lineage = lineage(heritage, *label);
                let seen = heritage.keys().zip(shares).filter(|(other, _)| lineage.contains(other));
                let seen: Vec<Edge> = seen.flat_map(|(_, share)| share.clone()).collect();
                self.meets_case(node, case, &seen)
            })
        };
        rest.iter().all(may_remain) && self.shares_out(&matched, &parts, &mut Vec::new(), &restrictions_hold)
    }

    fn shares_out(
        &self,
        edges: &[Edge],
        parts: &[Part<'_>],
        shares: &mut Vec<Vec<Edge>>,
        accept: &dyn Fn(&[Vec<Edge>]) -> bool,
    ) -> bool {
        let Some((part, others)) = parts.split_first() else { return edges.is_empty() && accept(shares) };
        let constraints = part.expr.map(TripleExpr::constraints).unwrap_or_default();
        let (mentioned, passed_on): (Vec<Edge>, Vec<Edge>) = edges.iter().partition(|(property, _)| {
            part.carried.contains(property) || constraints.iter().any(|constraint| constraint.0 == *property)
        });
        splits(&mentioned).filter(|(_, rest)| !others.is_empty() || rest.is_empty()).any(|(share, mut rest)| {
            rest.extend(&passed_on);
            let mut for_expr = share.clone();
            for_expr.retain(|(property, _)| !part.carried.contains(property));
            let is_match = part.expr.map_or(for_expr.is_empty(), |expr| self.matches(&for_expr, expr));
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
