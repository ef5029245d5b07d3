//! Downloads the triples that a basic pattern can match, given the domains of its variables.

use super::domains::{Domain, Domains};
use super::download::{Destination, Download, QuadTemplate};
use super::print;
use crate::graph::GraphError;
use crate::graph::endpoint::complete::{Row, all_rows};
use crate::graph::endpoint::labels::address;
use crate::graph::endpoint::queries::{DefaultGraph, Pattern, projection, union};
use crate::sparql_syntax::algebra;
use oxigraph::model::{GraphName, Term, Variable};
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// A domain up to this size is cheap enough to repeat in each request.
const SMALL_DOMAIN: usize = 50;
/// Engines bear far fewer sub-selects than values.
const SUB_SELECTS_PER_REQUEST: usize = 50;

/// The graph that patterns are matched in; `None` is the default graph.
pub type ActiveGraph<'a> = Option<&'a NamedNodePattern>;

/// Triple patterns as text, and how to turn a row of theirs back into quads.
struct Request {
    text: String,
    variables: Vec<Variable>,
    destination: Destination,
}

/// Returns the domains of the triples' variables.
pub fn fetch(
    download: &mut Download<'_>,
    triples: &[TriplePattern],
    graph: ActiveGraph<'_>,
    wanted: &Domains,
) -> Result<Domains, GraphError> {
    let mut found = Domains::default();
    for connected in connected_groups(triples) {
        found = found.and(&fetch_connected(download, &connected, graph, wanted)?);
    }
    // The other variables are those of a spelled-out default graph, whose names the next request uses again.
    let mut own = variables_in(triples);
    if let Some(NamedNodePattern::Variable(name)) = graph {
        own.push(name.clone());
    }
    Ok(found.only(&own))
}

/// Triples that share no variable are asked for apart, or their rows would multiply.
fn connected_groups(triples: &[TriplePattern]) -> Vec<Vec<TriplePattern>> {
    let mut groups: Vec<Vec<TriplePattern>> = Vec::new();
    for triple in triples {
        let own = variables_in(std::slice::from_ref(triple));
        let touches =
            |group: &mut Vec<TriplePattern>| variables_in(group).iter().any(|variable| own.contains(variable));
        let mut merged: Vec<TriplePattern> = groups.extract_if(.., touches).flatten().collect();
        merged.push(triple.clone());
        groups.push(merged);
    }
    groups
}

fn variables_in(triples: &[TriplePattern]) -> Vec<Variable> {
    algebra::variables_of(&GraphPattern::Bgp { patterns: triples.to_vec() })
}

/// One variable's domain goes into `VALUES`, in batches. Other small domains become filters.
fn fetch_connected(
    download: &mut Download<'_>,
    triples: &[TriplePattern],
    graph: ActiveGraph<'_>,
    wanted: &Domains,
) -> Result<Domains, GraphError> {
    let mut request = Request::new(download, triples, graph)?;
    let mut known: Vec<(&Variable, &Domain)> = Vec::new();
    for variable in &request.variables {
        known.extend(wanted.get(variable).map(|domain| (variable, &**domain)));
    }
    if !can_match(download, graph) || known.iter().any(|(_, domain)| domain.is_empty()) {
        return Ok(Domains::of_rows(&request.variables, [].iter()));
    }
    known.sort_by_key(|(variable, domain)| {
        (domain.has_blank_nodes, Position::of(variable, triples), domain.terms.len())
    });
    for (variable, domain) in known.iter().skip(1) {
        if domain.cost() <= (false, SMALL_DOMAIN) && domain.terms.iter().all(Term::is_named_node) {
            let choices: Result<Vec<_>, _> = domain.sorted_terms().into_iter().map(address).collect();
            request.text += &format!(" FILTER({variable} IN ({}))", choices?.join(", "));
        }
    }
    let replies = match known.first() {
        Some((variable, domain)) => {
            ask_by_domain(download, &request, variable, domain, Position::of(variable, triples))?
        }
        None => vec![ask(download, &request, "")?],
    };
    let found = Domains::of_rows(&request.variables, replies.iter().flat_map(|(_, rows)| rows));
    for (pattern, rows) in replies {
        download.receive(&pattern, rows, &request.destination);
    }
    Ok(found)
}

/// Where a variable stands, from the place where a value picks out the fewest triples.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Position {
    Subject,
    Object,
    Elsewhere,
}

impl Position {
    fn of(variable: &Variable, triples: &[TriplePattern]) -> Self {
        let variable = TermPattern::from(variable.clone());
        if triples.iter().any(|triple| triple.subject == variable) {
            Self::Subject
        } else if triples.iter().any(|triple| triple.object == variable) {
            Self::Object
        } else {
            Self::Elsewhere
        }
    }
}

fn ask(download: &Download<'_>, request: &Request, restriction: &str) -> Result<(Pattern, Vec<Row>), GraphError> {
    let pattern = download.pattern(&request.variables, format!("{{ {restriction} {} }}", request.text));
    let rows = all_rows(&download.remote.client, &pattern)?;
    Ok((pattern, rows))
}

fn ask_by_domain(
    download: &Download<'_>,
    request: &Request,
    variable: &Variable,
    domain: &Domain,
    position: Position,
) -> Result<Vec<(Pattern, Vec<Row>)>, GraphError> {
    let remote = download.remote;
    let mut terms = domain.sorted_terms();
    if position == Position::Subject {
        terms.retain(|term| term.is_named_node() || term.is_blank_node());
    }
    let mut replies = remote.batches.ask(&[&terms], |batch| {
        loop {
            let was_virtuoso = remote.client.quirks.is_virtuoso();
            let values = remote.values(variable.as_str(), batch.iter().copied())?;
            let pattern = download.pattern(&request.variables, format!("{{ {values} {} }}", request.text));
            let pattern = pattern.batch_of(batch.len());
            let rows = all_rows(&remote.client, &pattern)?;
            // The first reply can show that this engine needs its values written otherwise.
            if was_virtuoso == remote.client.quirks.is_virtuoso() {
                return Ok((pattern, rows));
            }
        }
    })?;
    if domain.has_blank_nodes {
        replies.push(ask(download, request, &format!("FILTER(isBlank({variable}))"))?);
    }
    Ok(replies)
}

/// Downloads one triple for each of these nodes that the graph mentions.
pub fn fetch_mentions(download: &mut Download<'_>, nodes: &[&Term], graph: ActiveGraph<'_>) -> Result<(), GraphError> {
    if !can_match(download, graph) {
        return Ok(());
    }
    let request = Request::new(download, &[any_triple()], graph)?;
    let columns = projection(&request.variables.iter().map(Variable::as_str).collect::<Vec<_>>());
    let remote = download.remote;
    let first_row_about = |node: &Term| {
        let mut ends = vec![format!("{} {}", remote.values("ox_o", [node])?, request.text)];
        if node.is_named_node() || node.is_blank_node() {
            ends.push(format!("{} {}", remote.values("ox_s", [node])?, request.text));
        }
        Ok(format!("SELECT {columns} WHERE {{ {} }} LIMIT 1", union(&ends)))
    };
    fetch_sub_selects(download, nodes, first_row_about, &request.variables, &request.destination)
}

/// Finds out which named graphs exist, for a `GRAPH` with nothing in it to match.
pub fn fetch_graph_names(
    download: &mut Download<'_>,
    graph: &NamedNodePattern,
    wanted: &Domains,
) -> Result<(), GraphError> {
    if download.named_graphs.is_some() || download.has_all_graph_names {
        return Ok(());
    }
    download.graph_names.get_or_insert_default();
    let column = [algebra::variable("g")];
    let candidates = match graph {
        NamedNodePattern::NamedNode(name) => Some(Domain::from_iter([name.clone().into()])),
        NamedNodePattern::Variable(name) => wanted.get(name).map(|domain| Domain::clone(domain)),
    };
    // Virtuoso does not bind `GRAPH ?g {}`, so these ask for a triple.
    if let Some(candidates) = candidates.filter(|candidates| !candidates.has_blank_nodes) {
        let mut names = candidates.sorted_terms();
        names.retain(|name| name.is_named_node());
        let if_it_exists = |name: &Term| {
            let name = address(name)?;
            Ok(format!("SELECT ?g WHERE {{ GRAPH {name} {{ ?s ?p ?o }} BIND({name} AS ?g) }} LIMIT 1"))
        };
        return fetch_sub_selects(download, &names, if_it_exists, &column, &Destination::GraphNames);
    }
    let pattern = download.source.distinct(&["g"], "GRAPH ?g { ?s ?p ?o }");
    let rows = all_rows(&download.remote.client, &pattern)?;
    download.receive(&pattern, rows, &Destination::GraphNames);
    download.has_all_graph_names = true;
    Ok(())
}

fn fetch_sub_selects(
    download: &mut Download<'_>,
    terms: &[&Term],
    sub_select: impl Fn(&Term) -> Result<String, GraphError> + Sync,
    variables: &[Variable],
    destination: &Destination,
) -> Result<(), GraphError> {
    let groups: Vec<_> = terms.chunks(SUB_SELECTS_PER_REQUEST).collect();
    let replies = download.remote.batches.ask(&groups, |batch| {
        let branches = batch.iter().map(|term| sub_select(term)).collect::<Result<Vec<_>, _>>()?;
        let pattern = download.pattern(variables, format!("{{ {} }}", union(&branches))).batch_of(batch.len());
        let rows = all_rows(&download.remote.client, &pattern)?;
        Ok((pattern, rows))
    })?;
    for (pattern, rows) in replies {
        download.receive(&pattern, rows, destination);
    }
    Ok(())
}

/// `?ox_s ?ox_p ?ox_o`
pub fn any_triple() -> TriplePattern {
    let [subject, predicate, object] = ["ox_s", "ox_p", "ox_o"].map(algebra::variable);
    TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() }
}

/// False for a graph that the query's dataset leaves out.
fn can_match(download: &Download<'_>, graph: ActiveGraph<'_>) -> bool {
    match (graph, &download.named_graphs) {
        (None, _) => download.remote.scope.graphs().is_none_or(|graphs| !graphs.is_empty()),
        (Some(_), None) => true,
        (Some(NamedNodePattern::NamedNode(name)), Some(available)) => available.contains(name),
        (Some(NamedNodePattern::Variable(_)), Some(available)) => !available.is_empty(),
    }
}

impl Request {
    fn new(download: &Download<'_>, triples: &[TriplePattern], graph: ActiveGraph<'_>) -> Result<Self, GraphError> {
        let mut variables = variables_in(triples);
        let mut templates = Vec::new();
        let mut text = String::new();
        for (number, triple) in triples.iter().enumerate() {
            let written = print::triple(triple)?;
            let own_graph = algebra::variable(&format!("ox_graph{number}"));
            text += &match graph {
                Some(name) => format!("GRAPH {name} {{ {written} }} "),
                None => download.source.triple(&written, &own_graph.to_string()) + " ",
            };
            let graph = match (graph, &download.source.default_graph, download.remote.scope.graphs()) {
                (Some(name), ..) => Some(name.clone()),
                (None, DefaultGraph::AsWritten, Some([GraphName::NamedNode(name)])) => Some(name.clone().into()),
                (None, DefaultGraph::AsWritten, _) => None,
                _ => Some(own_graph.into()),
            };
            if let Some(NamedNodePattern::Variable(name)) = &graph
                && !variables.contains(name)
            {
                variables.push(name.clone());
            }
            templates.push(QuadTemplate { triple: triple.clone(), graph });
        }
        if let (Some(NamedNodePattern::Variable(name)), Some(available)) = (graph, &download.named_graphs) {
            let choices: Vec<String> = available.iter().map(ToString::to_string).collect();
            text += &format!("FILTER({name} IN ({}))", choices.join(", "));
        }
        Ok(Self { text, variables, destination: Destination::Quads(templates) })
    }
}
