//! One graph of an endpoint, with what has been learnt about it.

use super::batches::Batches;
use super::blank_nodes::{self, Reach};
use super::client::Client;
use super::complete::{Row, all_rows, has_fleeting_node};
use super::failure::Setback;
use super::labels::address;
use super::memory::{Edges, Memory, ScopeId, Slot};
use super::queries::{Pattern, Source};
use super::settings::Endpoint;
use crate::graph::{GraphError, GraphScope};
use oxigraph::model::Term;
use oxigraph::model::vocab::xsd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone)]
pub struct Remote {
    pub client: Arc<Client>,
    pub batches: Arc<Batches>,
    pub scope: GraphScope,
    scope_id: ScopeId,
    /// Shared among the graphs of one dataset, so that the blank nodes of a query are known to its `shex:` calls.
    memory: Arc<Mutex<Memory>>,
    reach: Arc<Mutex<Reach>>,
}

impl Remote {
    pub fn new(endpoint: Endpoint) -> Self {
        let mut memory = Memory::default();
        Self {
            batches: Arc::new(Batches::new(endpoint.concurrency)),
            client: Arc::new(Client::new(endpoint)),
            scope: GraphScope::Default,
            scope_id: memory.scope_id(&GraphScope::Default),
            memory: Arc::new(Mutex::new(memory)),
            reach: Arc::default(),
        }
    }

    /// Another graph of the same dataset.
    pub fn rescoped(&self, scope: GraphScope) -> Self {
        let scope_id = self.memory().scope_id(&scope);
        Self { scope, scope_id, ..self.clone() }
    }

    /// Another graph, read afresh.
    pub fn forgetting(self, scope: GraphScope) -> Self {
        Self { memory: Arc::default(), ..self }.rescoped(scope)
    }

    pub fn source(&self) -> Result<Source, GraphError> {
        Source::by_from(&self.scope)
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn recall(&self, slot: &Slot) -> Option<Edges> {
        self.memory().recall(self.scope_id, slot)
    }

    pub fn remember(&self, slot: Slot, edges: Edges) {
        self.memory().remember(self.scope_id, slot, edges);
    }

    pub fn remembers_edges_of(&self, node: Term) -> bool {
        self.memory().has_edges(self.scope_id, node)
    }

    /// All the rows of a pattern. Their blank nodes can be looked up afterwards.
    pub fn rows(&self, source: &Source, pattern: &Pattern) -> Result<Vec<Row>, Setback> {
        let mut rows = all_rows(&self.client, pattern)?;
        if rows.iter().any(has_fleeting_node) {
            rows.retain(|row| !has_fleeting_node(row));
            rows.extend(self.rows_with_surroundings(source, &pattern.filtered(&pattern.has_blank_node()))?);
        }
        Ok(rows)
    }

    /// The rows of a pattern from one reply, which also tells all that can be asked about their blank nodes.
    pub fn rows_with_surroundings(&self, source: &Source, pattern: &Pattern) -> Result<Vec<Row>, Setback> {
        let reach = *self.reach.lock().unwrap_or_else(PoisonError::into_inner);
        let surroundings = blank_nodes::fetch(&self.client, source, pattern, reach)?;
        *self.reach.lock().unwrap_or_else(PoisonError::into_inner) = surroundings.reach;
        for (slot, edges) in surroundings.edges {
            self.remember(slot, edges);
        }
        Ok(surroundings.rows)
    }

    /// `VALUES ?variable { … }`
    pub fn values<'t>(&self, variable: &str, terms: impl IntoIterator<Item = &'t Term>) -> Result<String, GraphError> {
        let mut values = Vec::new();
        let mut has_literal = false;
        let is_virtuoso = self.client.quirks.is_virtuoso();
        for term in terms {
            let text = address(term)?;
            // Virtuoso keeps the two ways to write a string apart, as RDF 1.0 did.
            if is_virtuoso && matches!(term, Term::Literal(literal) if literal.datatype() == xsd::STRING) {
                values.push(format!("{text}^^{}", xsd::STRING));
            }
            has_literal |= term.is_literal();
            values.push(text);
        }
        // Given a single literal, Virtuoso answers with that one, and not with the equal one that it holds.
        if is_virtuoso && has_literal && values.len() == 1 {
            values.push("<urn:oxshex:nothing>".to_owned());
        }
        Ok(format!("VALUES ?{variable} {{ {} }}", values.join(" ")))
    }
}
