//! The compiled schema together with the data that it is to be used on.

use crate::{console, store};
use anyhow::Result;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxshex::graph::{Dataset, GraphAccess, GraphScope, MemoryGraph, StoreGraph};
use oxshex::{PreparedQuery, QueryError, ShapeMap, ShapeMapError, ShapeMapParser, Validator};

/// How many of the graphs that are left out a note names.
const GRAPHS_NAMED: usize = 5;

pub struct Source {
    pub validator: Validator,
    pub backend: Backend,
    pub scope: GraphScope,
    /// The base IRI that the user gave for the data.
    pub base: Option<String>,
    pub prints_statistics: bool,
}

pub enum Backend {
    Store {
        graph: Box<StoreGraph<'static>>,
        _reading: store::Reading,
    },
    Files(MemoryGraph),
    #[cfg(feature = "http")]
    Endpoint(oxshex::graph::EndpointGraph),
}

impl Source {
    pub fn graph(&self) -> &dyn GraphAccess {
        match &self.backend {
            Backend::Store { graph, .. } => &**graph,
            Backend::Files(graph) => graph,
            #[cfg(feature = "http")]
            Backend::Endpoint(graph) => graph,
        }
    }

    pub fn query(&self, query: PreparedQuery) -> Result<QueryResults<'static>, QueryError> {
        match &self.backend {
            Backend::Store { graph, .. } => query.on(&**graph),
            Backend::Files(graph) => query.on(graph),
            #[cfg(feature = "http")]
            Backend::Endpoint(graph) => query.on(graph),
        }
    }

    pub fn map_parser(&self) -> Result<ShapeMapParser> {
        let files = if let Backend::Files(graph) = &self.backend { Some(graph) } else { None };
        Ok(map_parser(&self.validator, files, self.base.as_deref())?)
    }

    pub fn note_graphs_left_out(&self, map: &ShapeMap) {
        match &self.backend {
            Backend::Store { graph, .. } => note_graphs_left_out(map, &**graph),
            Backend::Files(graph) => note_graphs_left_out(map, graph),
            #[cfg(feature = "http")]
            Backend::Endpoint(graph) => note_graphs_left_out(map, graph),
        }
    }

    /// Why the graph being validated has no triple at all, if it has none.
    pub fn why_empty(&self) -> Result<Option<&'static str>> {
        let ask = |query: &str| {
            Ok::<_, QueryError>(match self.query(self.validator.prepare_query(SparqlEvaluator::new(), query)?)? {
                QueryResults::Solutions(mut solutions) => solutions.next().transpose()?.is_some(),
                _ => false,
            })
        };
        if ask("SELECT ?p { ?s ?p ?o } LIMIT 1")? {
            return Ok(None);
        }
        Ok(Some(match &self.scope {
            GraphScope::Graphs(_) => "the graph given with --graph has no triples; check its IRI",
            _ if ask("SELECT ?p { GRAPH ?g { ?s ?p ?o } } LIMIT 1")? => {
                "the default graph is empty and the data is in named graphs; use --graph IRI or --union-default-graph"
            }
            _ => "the data has no triples",
        }))
    }
}

/// Names are the schema's. The files' prefixes fill gaps, and their base is that of nodes.
pub fn map_parser<'a>(
    validator: &Validator,
    files: Option<&'a MemoryGraph>,
    mut base: Option<&'a str>,
) -> Result<ShapeMapParser, ShapeMapError> {
    let mut parser = validator.map_parser();
    if let Some(graph) = files {
        for (name, iri) in graph.prefixes() {
            parser = parser.with_data_prefix(name, iri);
        }
        let is_declared = |base: &str| !base.starts_with("file:");
        let schema_declares = validator.schema().base_iri().is_some_and(is_declared);
        base = graph.base_iri().filter(|own| is_declared(own) || !schema_declares).or(base);
    }
    match base {
        Some(base) => parser.with_base_iri(base),
        None => Ok(parser),
    }
}

pub fn print_statistics(validator: &Validator) {
    for line in validator.statistics().to_string().lines() {
        if let Some((name, count)) = line.split_once(": ") {
            console::say(name, count);
        }
    }
}

pub fn note_graphs_left_out<'a>(map: &ShapeMap, data: &impl Dataset<'a>) {
    // An engine without named graphs may refuse the question, and a fault of the data is met again by the work itself.
    let graphs = map.graphs_left_out(data).unwrap_or_default();
    if graphs.is_empty() {
        return;
    }
    let names: Vec<String> = graphs.iter().take(GRAPHS_NAMED).map(ToString::to_string).collect();
    console::say(
        "note",
        format!(
            "the map also has nodes in named graphs that are left out, such as {}; --graph IRI or --union-default-graph takes them in",
            names.join(", ")
        ),
    );
}

impl Drop for Source {
    fn drop(&mut self) {
        if !self.prints_statistics {
            return;
        }
        print_statistics(&self.validator);
        #[cfg(feature = "http")]
        if let Backend::Endpoint(graph) = &self.backend {
            console::say("requests", graph.request_count());
        }
    }
}
