//! Decides whether a pattern means the same to another engine, and rewrites it so that it does.

use super::round_trip::checked_text;
use crate::graph::endpoint::queries::DefaultGraph;
use crate::sparql_syntax::algebra::{self, LOCAL_FUNCTIONS};
use crate::xsd::XSD;
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, NamedNode, Variable};
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};
use std::mem::take;

/// Whether the function must be evaluated here.
pub fn is_local(function: &Function) -> bool {
    use Function as F;
    match function {
        F::Custom(name) => name.as_str().starts_with(LOCAL_FUNCTIONS),
        // A pattern is evaluated once for its count and again for its rows, and must give the same both times.
        F::Rand | F::Uuid | F::StrUuid | F::BNode | F::Now => true,
        // These are not SPARQL 1.1.
        F::Triple | F::Subject | F::Predicate | F::Object | F::IsTriple | F::Adjust => true,
        F::LangDir | F::HasLang | F::HasLangDir | F::StrLangDir => true,
        _ => false,
    }
}

pub fn has_local_part(pattern: &mut GraphPattern) -> bool {
    algebra::search(pattern, &is_local, &|inner| matches!(inner, GraphPattern::Lateral { .. }))
}

/// Whether the pattern has a service or a function that only the endpoint may know.
pub fn has_extension(pattern: &mut GraphPattern) -> bool {
    let is_extension =
        |name: &NamedNode| !name.as_str().starts_with(XSD) && !name.as_str().starts_with(LOCAL_FUNCTIONS);
    algebra::contains(pattern, &is_extension, &|inner| matches!(inner, GraphPattern::Service { .. }))
}

pub fn reads_triples(pattern: &mut GraphPattern) -> bool {
    algebra::search(pattern, &|_| false, &|inner| match inner {
        GraphPattern::Bgp { patterns } => !patterns.is_empty(),
        other => matches!(other, GraphPattern::Path { .. }),
    })
}

/// Turns blank nodes into variables. A label may not stand twice in a query, and cannot join two requests.
pub fn name_blank_nodes(pattern: &mut GraphPattern, names: &mut HashMap<BlankNode, Variable>) {
    let mut terms = match pattern {
        GraphPattern::Bgp { patterns } => {
            patterns.iter_mut().flat_map(|triple| [&mut triple.subject, &mut triple.object]).collect()
        }
        GraphPattern::Path { subject, object, .. } => vec![subject, object],
        _ => return algebra::each_inner_pattern(pattern, &mut |inner| name_blank_nodes(inner, names)),
    };
    while let Some(term) = terms.pop() {
        match term {
            TermPattern::BlankNode(node) => {
                let fresh = algebra::variable(&format!("ox_blank{}", names.len()));
                *term = names.entry(node.clone()).or_insert(fresh).clone().into();
            }
            TermPattern::Triple(triple) => terms.extend([&mut triple.subject, &mut triple.object]),
            _ => {}
        }
    }
}

/// The text to send for a pattern without a local part. `None` if it has to be taken apart.
/// `named_graphs` are those that `GRAPH` may see, unless it may see all.
pub fn text_for(
    mut pattern: GraphPattern,
    default_graph: &DefaultGraph,
    named_graphs: Option<&[NamedNode]>,
) -> Option<String> {
    let mut rewriter = Rewriter { default_graph, named_graphs, variables: 0, is_portable: true };
    rewriter.rewrite(&mut pattern, true);
    if rewriter.is_portable { checked_text(pattern) } else { None }
}

/// Spells out the query's dataset inside the pattern.
struct Rewriter<'a> {
    default_graph: &'a DefaultGraph,
    named_graphs: Option<&'a [NamedNode]>,
    variables: usize,
    is_portable: bool,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, pattern: &mut GraphPattern, in_default_graph: bool) {
        match pattern {
            // Its dataset is another's.
            GraphPattern::Service { .. } => return,
            GraphPattern::Graph { inner, .. } => self.rewrite(inner, false),
            _ => algebra::each_inner_pattern(pattern, &mut |inner| self.rewrite(inner, in_default_graph)),
        }
        let is_spelled_out = in_default_graph && !matches!(self.default_graph, DefaultGraph::AsWritten);
        match pattern {
            GraphPattern::Bgp { patterns } if is_spelled_out => {
                let each = take(patterns).into_iter().map(|triple| GraphPattern::Bgp { patterns: vec![triple] });
                *pattern = each.map(|one| self.in_each_graph(one)).reduce(algebra::join).unwrap_or_default();
            }
            GraphPattern::Path { .. } if is_spelled_out => {
                *pattern = self.in_each_graph(take(pattern));
                // A path can cross from one graph into another, which no SPARQL 1.1 pattern can follow.
                self.is_portable &= !matches!(pattern, GraphPattern::Union { .. });
            }
            GraphPattern::Graph { .. } => self.keep_to_named_graphs(pattern),
            // The variables for the graphs of a union would make equal rows distinct.
            GraphPattern::Group { aggregates, .. } if is_spelled_out => {
                let counts_distinct_rows = AggregateExpression::CountSolutions { distinct: true };
                self.is_portable &= aggregates.iter().all(|(_, aggregate)| *aggregate != counts_distinct_rows);
            }
            // SPARQL has no way to select nothing.
            GraphPattern::Project { variables, .. } if variables.is_empty() => variables.push(self.fresh_variable()),
            _ => {}
        }
    }

    fn in_each_graph(&mut self, one: GraphPattern) -> GraphPattern {
        let (names, with_default): (Vec<NamedNodePattern>, _) = match self.default_graph {
            DefaultGraph::AsWritten => return one,
            DefaultGraph::Union => (vec![self.fresh_variable().into()], true),
            DefaultGraph::Listed { named, with_default } => {
                (named.iter().cloned().map(Into::into).collect(), *with_default)
            }
        };
        let mut branches: Vec<_> = names.into_iter().map(|name| algebra::in_graph(name, one.clone())).collect();
        if with_default {
            branches.insert(0, one);
        }
        self.is_portable &= !branches.is_empty();
        algebra::union(branches).unwrap_or_default()
    }

    fn keep_to_named_graphs(&mut self, pattern: &mut GraphPattern) {
        let GraphPattern::Graph { name, inner } = pattern else { return };
        self.is_portable &= always_matches_a_triple(inner);
        let Some(available) = self.named_graphs else { return };
        match name {
            NamedNodePattern::NamedNode(name) => self.is_portable &= available.contains(name),
            NamedNodePattern::Variable(name) => {
                // A sub-select can hide the graph from the filter.
                let has_sub_select =
                    algebra::search(inner, &|_| false, &|inner| matches!(inner, GraphPattern::Project { .. }));
                self.is_portable &= !has_sub_select && !available.is_empty();
                let choices = available.iter().cloned().map(Expression::from).collect();
                let expr = Expression::In(Box::new(name.clone().into()), choices);
                *pattern = GraphPattern::Filter { expr, inner: Box::new(take(pattern)) };
            }
        }
    }

    fn fresh_variable(&mut self) -> Variable {
        self.variables += 1;
        algebra::variable(&format!("ox_unused{}", self.variables))
    }
}

/// Engines disagree on a `GRAPH` whose rows need no triple. Virtuoso leaves `?g` unbound in `GRAPH ?g {}`.
fn always_matches_a_triple(pattern: &mut GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { patterns } => !patterns.is_empty(),
        GraphPattern::Path { .. } => true,
        GraphPattern::Graph { .. } => false,
        GraphPattern::Join { left, right } => [left, right].into_iter().any(|side| inside(side)),
        GraphPattern::Union { left, right } => [left, right].into_iter().all(|side| inside(side)),
        _ => algebra::parts(pattern).0.into_iter().next().is_some_and(inside),
    }
}

fn inside(pattern: &mut GraphPattern) -> bool {
    crate::stack::descend(|| always_matches_a_triple(pattern))
}
