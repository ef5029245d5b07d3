//! What a transaction has written, and how much of that makes a difference.

use crate::graph::{GraphError, GraphScope};
use oxigraph::model::{GraphName, NamedOrBlankNodeRef, Quad};
use oxigraph::store::{Store, Transaction};

#[derive(Clone, Copy)]
pub struct Changes<'a> {
    /// No other writer runs, so the store itself is the state before.
    pub before: &'a Store,
    pub after: &'a Transaction<'a>,
    /// Every quad that was inserted or removed, whether or not that changed anything.
    pub written: &'a [Quad],
    pub has_managed_graphs: bool,
}

impl<'a> Changes<'a> {
    pub fn written_in(&self, scope: &GraphScope) -> impl Iterator<Item = &'a Quad> {
        self.written.iter().filter(|quad| scope.contains(quad.graph_name.as_ref()))
    }

    pub fn has_changed(&self, quad: &Quad) -> Result<bool, GraphError> {
        Ok(self.before.contains(quad)? != self.after.contains(quad)?)
    }

    pub fn change_nothing(&self) -> Result<bool, GraphError> {
        if self.has_managed_graphs {
            return Ok(false);
        }
        for quad in self.written {
            if self.has_changed(quad)? || self.has_made_graph(&quad.graph_name)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A quad that is inserted and removed again leaves its graph behind.
    fn has_made_graph(&self, graph: &GraphName) -> Result<bool, GraphError> {
        let name: NamedOrBlankNodeRef<'_> = match graph {
            GraphName::NamedNode(name) => name.into(),
            GraphName::BlankNode(name) => name.into(),
            GraphName::DefaultGraph => return Ok(false),
        };
        Ok(!self.before.contains_named_graph(name)? && self.after.contains_named_graph(name)?)
    }
}
