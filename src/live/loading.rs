//! `LOAD`, which reads its document as any other RDF is read, and so within the same limits.

use super::{PreparedUpdate, WriteError};
use crate::graph::{GraphError, RdfInput};
use crate::resolver::Resolver;
use oxigraph::model::{GraphName, NamedNode, Quad};
use std::sync::Arc;

impl PreparedUpdate {
    /// The triples of a document, in the graph that they are to go to.
    pub(super) fn fetch(&self, source: &NamedNode, destination: &GraphName) -> Result<Vec<Quad>, WriteError> {
        let mut input = RdfInput::from_url(source.as_str(), Resolver::new().with_network_allowed());
        if let Some(listener) = &self.on_warning {
            let listener = Arc::clone(listener);
            input = input.on_warning(move |warning| listener(warning));
        }
        let name = input.name().to_owned();
        let invalid = |error: GraphError| WriteError::Invalid(error.to_string());
        let mut quads = Vec::new();
        for quad in input.quads().map_err(invalid)? {
            self.validator.check_is_wanted()?;
            let quad = quad.map_err(invalid)?;
            if !quad.graph_name.is_default_graph() {
                let stray = quad.graph_name;
                return Err(WriteError::Invalid(format!("LOAD reads one graph, but {name} has triples in {stray}")));
            }
            quads.push(Quad { graph_name: destination.clone(), ..quad });
        }
        Ok(quads)
    }
}
