//! What the rest of a query says about the rows of one of its patterns.

use super::domains::Domains;
use super::portable::reads_triples;
use crate::sparql_syntax::algebra;
use oxigraph::model::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};

/// Where in the query a pattern stands.
#[derive(Clone, Default)]
pub struct Place {
    pub graph: Option<NamedNodePattern>,
    /// A row with a value outside these cannot change the results, so it need not be found.
    pub wanted: Domains,
    /// The part of `wanted` that `EXISTS` or `LATERAL` puts in from outside, which holds in every pattern below.
    pub given: Domains,
    /// Whether the pattern is evaluated once for each outer row, so that one table cannot stand for it.
    pub is_correlated: bool,
    /// Whether the order of the rows is that of the results.
    pub keeps_order: bool,
}

impl Place {
    /// For a pattern whose rows matter only where they fit `rows`, whatever else is wanted here.
    pub fn matched_against(&self, rows: &Domains) -> Self {
        Self { wanted: self.given.and(rows), keeps_order: false, ..self.clone() }
    }

    /// For a pattern that is evaluated with each of `rows` put in.
    pub fn for_each_of(&self, rows: &Domains) -> Self {
        Self { given: self.given.and(rows), is_correlated: true, ..self.matched_against(rows) }
    }

    pub fn narrowed(&self, more: &Domains) -> Self {
        Self { wanted: self.wanted.and(more), keeps_order: false, ..self.clone() }
    }

    /// For a pattern whose rows are all used, but not in their order.
    pub fn unordered(&self) -> Self {
        Self { keeps_order: false, ..self.clone() }
    }

    pub fn inside_projection(&self, variables: &[Variable]) -> Self {
        let mut inside =
            Self { wanted: self.wanted.only(variables), given: self.given.only(variables), ..self.clone() };
        // Oxigraph matches a sub-select that hides the graph's variable in any graph.
        if let Some(NamedNodePattern::Variable(name)) = &self.graph
            && !variables.contains(name)
        {
            inside.graph = Some(algebra::variable(&format!("ox_hidden_{}", name.as_str())).into());
        }
        inside
    }
}

/// A guess at how many rows a pattern has, fewest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breadth {
    ReadsNothing,
    HasDomain,
    HasValues,
    HasConstantEnd,
    Open,
}

impl Breadth {
    pub fn of(pattern: &mut GraphPattern, wanted: &Domains) -> Self {
        let is_constant = |term: &TermPattern| !matches!(term, TermPattern::Variable(_));
        let has_constant_end = |inner: &GraphPattern| match inner {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().any(|one| is_constant(&one.subject) || is_constant(&one.object))
            }
            GraphPattern::Path { subject, object, .. } => is_constant(subject) || is_constant(object),
            _ => false,
        };
        if !reads_triples(pattern) {
            Self::ReadsNothing
        } else if wanted.has_any_of(pattern) {
            Self::HasDomain
        } else if algebra::search(pattern, &|_| false, &|inner| matches!(inner, GraphPattern::Values { .. })) {
            Self::HasValues
        } else if algebra::search(pattern, &|_| false, &has_constant_end) {
            Self::HasConstantEnd
        } else {
            Self::Open
        }
    }
}
