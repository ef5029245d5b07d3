//! Whether queries and updates may fetch from the network.

use clap::Args;
use oxigraph::model::NamedNode;
use oxigraph::sparql::{DefaultServiceHandler, QuerySolutionIter, SparqlEvaluator};
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use std::io;

#[derive(Args, Clone, Copy)]
pub struct NetworkArgs {
    /// Let SERVICE and LOAD fetch from the network
    #[arg(long)]
    pub allow_network: bool,
}

impl NetworkArgs {
    pub fn evaluator(self) -> SparqlEvaluator {
        let evaluator = SparqlEvaluator::new();
        #[cfg(feature = "http")]
        let evaluator = evaluator.with_http_timeout(std::time::Duration::from_secs(60)).with_http_redirection_limit(5);
        if self.allow_network { evaluator } else { evaluator.with_default_service_handler(NoNetwork) }
    }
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
