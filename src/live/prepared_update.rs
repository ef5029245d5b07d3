//! A SPARQL update that has been parsed, and how it is to be run.

use super::copying::{Copying, with_operations_apart};
use crate::engine::Validator;
use crate::graph::GraphScope;
use crate::sparql::QueryError;
use crate::sparql_syntax;
use oxigraph::sparql::{CancellationToken, PreparedSparqlUpdate, QueryDatasetSpecification, SparqlEvaluator};
use spargebra::{GraphUpdateOperation, SparqlParser, Update};
use std::fmt;
use std::sync::Arc;

type WarningListener = Arc<dyn Fn(&str) + Send + Sync>;

/// An update whose `WHERE` clauses can call the `shex:` functions. Each sees the operations before it.
#[must_use]
pub struct PreparedUpdate {
    pub(super) validator: Validator,
    pub(super) evaluator: SparqlEvaluator,
    pub(super) update: Update,
    pub(super) scope: GraphScope,
    pub(super) dataset: Option<QueryDatasetSpecification>,
    pub(super) allows_load: bool,
    pub(super) on_warning: Option<WarningListener>,
}

impl Validator {
    /// Parses an update with [`sparql_parser`](Self::sparql_parser), for [`LiveTransaction::update`](crate::LiveTransaction::update).
    pub fn prepare_update(&self, evaluator: SparqlEvaluator, update: &str) -> Result<PreparedUpdate, QueryError> {
        self.prepare_update_with(&self.sparql_parser(), evaluator, update)
    }

    pub(crate) fn prepare_update_with(
        &self,
        parser: &SparqlParser,
        evaluator: SparqlEvaluator,
        update: &str,
    ) -> Result<PreparedUpdate, QueryError> {
        let parse = |text: &str| {
            let parsed = sparql_syntax::parse("update", text, |text| parser.clone().parse_update(text));
            parsed.map_err(|error| QueryError::Syntax(error.to_string()))
        };
        let mut parsed = parse(update)?;
        if !Copying::all_in(&parsed.operations).is_empty() {
            parsed = parse(&with_operations_apart(update))?;
        }
        Ok(self.prepare_parsed_update(evaluator, parsed))
    }

    /// As [`prepare_update`](Self::prepare_update), for an update that was parsed or built elsewhere.
    pub fn prepare_parsed_update(&self, evaluator: SparqlEvaluator, update: Update) -> PreparedUpdate {
        PreparedUpdate {
            validator: self.clone(),
            evaluator,
            update,
            scope: GraphScope::Default,
            dataset: None,
            allows_load: false,
            on_warning: None,
        }
    }
}

impl PreparedUpdate {
    /// Sets the default graph of the `WHERE` clauses that have no `USING` or `WITH`. If the scope is one named graph,
    /// that graph also takes the writes to the default graph.
    pub fn with_scope(mut self, scope: GraphScope) -> Self {
        self.scope = scope;
        self
    }

    /// Sets the dataset of the `WHERE` clauses. As in the SPARQL protocol, `USING` and `WITH` are then errors.
    pub fn with_dataset(mut self, dataset: QueryDatasetSpecification) -> Self {
        self.dataset = Some(dataset);
        self
    }

    /// Ends the update with an error once the token is cancelled, even in the middle of a `shex:` call.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.validator.cancellation = Some(token.clone());
        Self { evaluator: self.evaluator.with_cancellation_token(token), ..self }
    }

    /// Has `listener` told of each `LOAD` what [`RdfInput::on_warning`](crate::graph::RdfInput::on_warning) tells.
    pub fn on_warning(mut self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.on_warning = Some(Arc::new(listener));
        self
    }

    /// Lets `LOAD` fetch from the network, within the limits of a new [`Resolver`](crate::Resolver).
    pub fn with_load_allowed(mut self) -> Self {
        self.allows_load = true;
        self
    }

    #[cfg(feature = "server")]
    pub(crate) fn where_clauses(&mut self) -> impl Iterator<Item = &mut spargebra::algebra::GraphPattern> {
        self.update.operations.iter_mut().filter_map(|operation| match operation {
            GraphUpdateOperation::DeleteInsert { pattern, .. } => Some(&mut **pattern),
            _ => None,
        })
    }

    pub(super) fn alone(&self, operation: GraphUpdateOperation) -> PreparedSparqlUpdate {
        self.evaluator
            .clone()
            .for_update(Update { base_iri: self.update.base_iri.clone(), operations: vec![operation] })
    }
}

impl fmt::Debug for PreparedUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PreparedUpdate")
            .field("update", &self.update)
            .field("scope", &self.scope)
            .finish_non_exhaustive()
    }
}
