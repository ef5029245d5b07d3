//! Whether the network may be used, and for how long.

use clap::Args;
use oxigraph::model::NamedNode;
use oxigraph::sparql::{DefaultServiceHandler, QuerySolutionIter, SparqlEvaluator};
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use std::io;
use std::time::Duration;

#[derive(Args, Clone, Copy)]
pub struct NetworkArgs {
    /// Fetch what is named by a URL: schemas, imports, maps, contexts, data, SERVICE and LOAD
    #[arg(long)]
    pub allow_network: bool,
}

impl NetworkArgs {
    pub fn evaluator(self) -> SparqlEvaluator {
        let evaluator = oxshex::with_geosparql(SparqlEvaluator::new());
        #[cfg(feature = "http")]
        let evaluator = evaluator.with_http_timeout(Duration::from_secs(60)).with_http_redirection_limit(5);
        if self.allow_network { evaluator } else { evaluator.with_default_service_handler(NoNetwork) }
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    duration(text.parse().ok())
}

pub fn duration(seconds: Option<f64>) -> Result<Duration, String> {
    seconds
        .filter(|seconds| (1e-6..=1e9).contains(seconds))
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "expected a positive number".to_owned())
}

struct NoNetwork;

impl DefaultServiceHandler for NoNetwork {
    type Error = io::Error;

    fn handle(
        &self,
        name: &NamedNode,
        _: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> io::Result<QuerySolutionIter<'static>> {
        Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            format!("SERVICE {name} is off, since it fetches from the network; --allow-network turns it on"),
        ))
    }
}
