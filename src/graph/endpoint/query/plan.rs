//! Goes through a query, sends the parts that can be sent whole, and downloads triples for the others.

use super::domains::Domains;
use super::download::{Destination, Download};
use super::expressions::{domain_of, split_filter};
use super::local::{LocalCopy, Table};
use super::place::{Breadth, Place};
use super::portable::{self, has_extension, has_local_part, reads_triples};
use super::{paths, triples};
use crate::graph::endpoint::complete::{Row, all_rows};
use crate::graph::endpoint::failure::{Excess, Setback};
use crate::graph::endpoint::queries::Source;
use crate::graph::endpoint::remote::Remote;
use crate::graph::{GraphError, GraphScope, serialised};
use crate::sparql_syntax::algebra::{self, LOCAL_FUNCTIONS};
use crate::stack::descend;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, NamedOrBlankNode, Term};
use oxigraph::sparql::QueryDatasetSpecification;
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern};

/// What the results are used for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// They are shown, in their order.
    Rows,
    /// Their nodes are looked up, in any order.
    Nodes,
}

/// Downloads what the query needs, and changes it into the query to evaluate on that.
pub fn localise(
    remote: &Remote,
    query: &mut Query,
    dataset: QueryDatasetSpecification,
    purpose: Purpose,
) -> Result<LocalCopy, GraphError> {
    let base_iri = query.base_iri().cloned();
    let pattern = algebra::pattern_of(query);
    portable::name_blank_nodes(pattern, &mut HashMap::new());
    let has_calls = algebra::contains(pattern, &|name| name.as_str().starts_with(LOCAL_FUNCTIONS), &|_| false);

    let remote = remote.rescoped(GraphScope::of(&dataset));
    let source = source_for(pattern, &remote.scope, base_iri.as_ref())?;
    let download = Download::new(&remote, source, named_graphs_of(&dataset)?);
    let mut planner = Planner { download, base_iri, rows_before: HashMap::new() };
    planner.plan(pattern, &Place { keeps_order: purpose == Purpose::Rows, ..Place::default() })?;
    let copy = planner.download.finish(dataset, has_calls || purpose == Purpose::Nodes)?;
    Ok(LocalCopy { rows_before: planner.rows_before, ..copy })
}

fn source_for(
    pattern: &mut GraphPattern,
    scope: &GraphScope,
    base: Option<&Iri<String>>,
) -> Result<Source, GraphError> {
    // `FROM` hides the other graphs from `GRAPH`, and engines differ on a triple that two `FROM` graphs share.
    let has_graph = algebra::search(pattern, &|_| false, &|inner| matches!(inner, GraphPattern::Graph { .. }));
    let source = if has_graph || scope.may_repeat() { Source::spelled_out(scope)? } else { Source::by_from(scope)? };
    // Every other IRI is absolute by now.
    let resolves_iris = algebra::search(pattern, &|function| *function == Function::Iri, &|_| false);
    Ok(match base {
        Some(base) if resolves_iris => source.with_base(base.as_str()),
        _ => source,
    })
}

fn named_graphs_of(dataset: &QueryDatasetSpecification) -> Result<Option<Vec<NamedNode>>, GraphError> {
    let Some(names) = dataset.available_named_graphs() else { return Ok(None) };
    let mut iris = Vec::new();
    for name in names {
        serialised(name.as_ref().into())?;
        if let NamedOrBlankNode::NamedNode(iri) = name {
            iris.push(iri.clone());
        }
    }
    Ok(Some(iris))
}

struct Planner<'a> {
    download: Download<'a>,
    base_iri: Option<Iri<String>>,
    rows_before: HashMap<NamedNode, GraphPattern>,
}

impl Planner<'_> {
    /// Returns the domains of the pattern's rows.
    fn plan(&mut self, pattern: &mut GraphPattern, place: &Place) -> Result<Domains, GraphError> {
        descend(|| {
            if let Some(text) = self.text_of_whole(pattern, place) {
                match self.replace_by_table(pattern, text) {
                    // Taken apart, a long `VALUES` goes in batches.
                    Err(Setback { excess: Some(Excess::RequestSize), .. }) if !has_extension(pattern) => {}
                    outcome => return Ok(outcome?),
                }
            }
            self.take_apart(pattern, place)
        })
    }

    /// `None` unless it is both right and best to send the pattern as it is.
    fn text_of_whole(&self, pattern: &mut GraphPattern, place: &Place) -> Option<String> {
        let text_for = |pattern| {
            portable::text_for(pattern, &self.download.source.default_graph, self.download.named_graphs.as_deref())
        };
        if matches!(pattern, GraphPattern::Service { .. }) {
            return text_for(pattern.clone());
        }
        if place.is_correlated || has_local_part(pattern) || would_lose_order(pattern, place) {
            return None;
        }
        // Domains cannot be applied before a LIMIT, so there they would save nothing.
        let is_cheaper_by_domains = place.wanted.has_any_of(pattern) && !matches!(pattern, GraphPattern::Slice { .. });
        if (is_cheaper_by_domains || !reads_triples(pattern)) && !has_extension(pattern) {
            return None;
        }
        match &place.graph {
            None => text_for(pattern.clone()),
            Some(name @ NamedNodePattern::NamedNode(_)) => text_for(algebra::in_graph(name.clone(), pattern.clone())),
            Some(NamedNodePattern::Variable(_)) => None,
        }
    }

    fn replace_by_table(&mut self, pattern: &mut GraphPattern, text: String) -> Result<Domains, Setback> {
        let variables = algebra::variables_of(pattern);
        let mut request = self.download.pattern(&variables, text);
        request.may_vary = algebra::search(pattern, &|_| false, &|inner| matches!(inner, GraphPattern::Slice { .. }));
        let rows = all_rows(&self.download.remote.client, &request)?;
        let domains = Domains::of_rows(&variables, rows.iter());

        let number = self.download.tables.len();
        let table = Table::new(number, variables, Vec::new());
        *pattern = table.as_pattern(|variable| domains.get(variable).is_some());
        self.download.tables.push(table);
        self.download.receive(&request, rows, &Destination::Table(number));
        Ok(domains)
    }

    fn take_apart(&mut self, pattern: &mut GraphPattern, place: &Place) -> Result<Domains, GraphError> {
        use GraphPattern as P;
        let graph = place.graph.as_ref();
        let domains = match pattern {
            P::Bgp { patterns } => {
                if let (Some(graph), true) = (graph, patterns.is_empty()) {
                    triples::fetch_graph_names(&mut self.download, graph, &place.wanted)?;
                }
                triples::fetch(&mut self.download, patterns, graph, &place.wanted)?
            }
            P::Path { subject, path, object } => {
                paths::fetch(&mut self.download, (subject, path, object), graph, &place.wanted)?
            }
            P::Values { variables, bindings } => {
                let as_row =
                    |row: &Vec<Option<GroundTerm>>| row.iter().map(|value| value.clone().map(Term::from)).collect();
                Domains::of_rows(variables, bindings.iter().map(as_row).collect::<Vec<Row>>().iter())
            }
            P::Service { name, .. } => {
                return Err(GraphError::new(format!("the pattern of SERVICE {name} cannot be written in SPARQL 1.1")));
            }
            P::Join { left, right } => self.plan_join(vec![left, right], place)?,
            P::LeftJoin { left, right, expression } => {
                let left = self.plan(left, &place.unordered())?;
                let both = left.and(&self.plan(right, &place.matched_against(&left))?);
                self.plan_exists(expression.iter_mut().collect(), &place.for_each_of(&both))?;
                return Ok(left);
            }
            P::Minus { left, right } => {
                let left = self.plan(left, &place.unordered())?;
                self.plan(right, &place.matched_against(&left))?;
                left
            }
            P::Lateral { left, right } => {
                let left = self.plan(left, &place.unordered())?;
                left.and(&self.plan(right, &place.for_each_of(&left).narrowed(&place.wanted))?)
            }
            P::Union { left, right } => {
                let branch = place.unordered();
                self.plan(left, &branch)?.or(&self.plan(right, &branch)?)
            }
            P::Graph { name, inner } => self.plan(inner, &Place { graph: Some(name.clone()), ..place.clone() })?,
            P::Filter { inner, expr } => {
                let allowed = split_filter(inner, expr);
                self.plan(inner, &place.narrowed(&allowed))?
            }
            P::Extend { inner, .. } | P::OrderBy { inner, .. } => self.plan(inner, &place.unordered())?,
            P::Distinct { inner } | P::Reduced { inner } => self.plan(inner, place)?,
            P::Slice { inner, .. } => self.plan(inner, &Place { wanted: place.given.clone(), ..place.clone() })?,
            P::Project { inner, variables } => self.plan(inner, &place.inside_projection(variables))?.only(variables),
            P::Group { inner, variables, .. } => {
                self.plan(inner, &place.matched_against(&place.wanted.only(variables)))?
            }
        };
        self.plan_expressions(pattern, place, domains)
    }

    /// Deals with the expressions of a pattern, given the domains of the rows that they are evaluated on.
    fn plan_expressions(
        &mut self,
        pattern: &mut GraphPattern,
        place: &Place,
        mut domains: Domains,
    ) -> Result<Domains, GraphError> {
        let (inputs, mut expressions) = algebra::parts(pattern);
        if let [input] = &inputs[..] {
            for call in algebra::calls_in(expressions.iter_mut().map(|expression| &mut **expression).collect()) {
                self.rows_before.insert(call, algebra::rows_in_graph(GraphPattern::clone(input), place.graph.as_ref()));
            }
        }
        self.plan_exists(expressions, &place.for_each_of(&domains))?;
        match pattern {
            GraphPattern::Group { variables, .. } => domains = domains.only(variables),
            GraphPattern::Extend { variable, expression, .. } => {
                if let Some(domain) = domain_of(expression, &place.given.and(&domains), self.base_iri.as_ref()) {
                    domains.narrow(variable, domain);
                }
            }
            _ => {}
        }
        Ok(domains)
    }

    fn plan_exists(&mut self, expressions: Vec<&mut Expression>, place: &Place) -> Result<(), GraphError> {
        for pattern in algebra::exists_patterns(expressions) {
            self.plan(pattern, place)?;
        }
        Ok(())
    }

    /// Takes the operands in the order that gives each the narrowest domains.
    fn plan_join(&mut self, mut waiting: Vec<&mut GraphPattern>, place: &Place) -> Result<Domains, GraphError> {
        let mut operands = Vec::new();
        waiting.reverse();
        while let Some(operand) = waiting.pop() {
            let must_be_split = has_local_part(operand);
            match (operand, must_be_split) {
                (GraphPattern::Join { left, right }, true) => waiting.extend([&mut **right, &mut **left]),
                (operand, _) => operands.push(operand),
            }
        }
        let mut found = Domains::default();
        while !operands.is_empty() {
            let place = place.narrowed(&found);
            let breadths: Vec<_> = operands.iter_mut().map(|operand| Breadth::of(operand, &place.wanted)).collect();
            let narrowest = (0..operands.len()).min_by_key(|position| breadths[*position]).unwrap_or_default();
            found = found.and(&self.plan(operands.remove(narrowest), &place)?);
        }
        Ok(found)
    }
}

/// A table has no order. That matters for the results, and is cheap to avoid wherever there is no `LIMIT`.
fn would_lose_order(mut pattern: &GraphPattern, place: &Place) -> bool {
    let mut is_limited = false;
    loop {
        is_limited |= matches!(pattern, GraphPattern::Slice { .. });
        match pattern {
            GraphPattern::OrderBy { .. } => return place.keeps_order || !is_limited,
            GraphPattern::Slice { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Project { inner, .. } => pattern = inner,
            _ => return false,
        }
    }
}
