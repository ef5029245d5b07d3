//! The compiled schema together with the data that it is to be used on.

use crate::{console, store};
use anyhow::Result;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxshex::graph::{GraphAccess, GraphScope, MemoryGraph, StoreGraph};
use oxshex::{PreparedQuery, QueryError, ShapeMapParser, Validator};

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

    /// Names are the schema's. The data's prefixes fill gaps, and its base is that of nodes.
    pub fn map_parser(&self) -> Result<ShapeMapParser> {
        let mut parser = self.validator.map_parser();
        let mut base = self.base.as_deref();
        if let Backend::Files(graph) = &self.backend {
            for (name, iri) in graph.prefixes() {
                parser = parser.with_data_prefix(name, iri);
            }
            let is_declared = |base: &str| !base.starts_with("file:");
            let schema_declares = self.validator.schema().base_iri().is_some_and(is_declared);
            base = graph.base_iri().filter(|own| is_declared(own) || !schema_declares).or(base);
        }
        if let Some(base) = base {
            parser = parser.with_base_iri(base)?;
        }
        Ok(parser)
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

impl Drop for Source {
    fn drop(&mut self) {
        if self.prints_statistics {
            let statistics = self.validator.statistics().to_string();
            statistics
                .lines()
                .filter_map(|line| line.split_once(": "))
                .for_each(|(name, count)| console::say(name, count));
            #[cfg(feature = "http")]
            if let Backend::Endpoint(graph) = &self.backend {
                console::say("requests", graph.request_count());
            }
        }
    }
}
