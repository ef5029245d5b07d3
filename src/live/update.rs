//! SPARQL updates. Oxigraph reports no changes, so the templates are filled in here, where each quad is seen.

use super::{LiveTransaction, WriteError};
use crate::engine::Validator;
use crate::graph::{GraphScope, StoreGraph};
use crate::sparql::QueryError;
use crate::{algebra, sparql_text};
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, GraphName, GraphNameRef, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use oxigraph::sparql::{
    CancellationToken, PreparedSparqlUpdate, QueryDatasetSpecification, QueryResults, QuerySolution, SparqlEvaluator,
    UpdateEvaluationError,
};
use oxigraph::store::Store;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{
    self, GraphNamePattern, GroundQuadPattern, GroundTermPattern, NamedNodePattern, QuadPattern, TermPattern,
    TriplePattern,
};
use spargebra::{GraphUpdateOperation, Query, Update};

/// An update whose `WHERE` clauses can call the `shex:` functions. Each sees the operations before it.
#[must_use]
pub struct PreparedUpdate {
    validator: Validator,
    evaluator: SparqlEvaluator,
    update: Update,
    scope: GraphScope,
    dataset: Option<QueryDatasetSpecification>,
    allows_load: bool,
}

impl Validator {
    /// Parses an update with [`sparql_parser`](Self::sparql_parser), for [`LiveTransaction::update`].
    pub fn prepare_update(&self, evaluator: SparqlEvaluator, update: &str) -> Result<PreparedUpdate, QueryError> {
        let update = sparql_text::parse("update", update, |text| self.sparql_parser().parse_update(text));
        Ok(self.prepare_parsed_update(evaluator, update.map_err(|error| QueryError::Syntax(error.to_string()))?))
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

    /// Lets `LOAD` fetch from the network.
    pub fn with_load_allowed(mut self) -> Self {
        self.allows_load = true;
        self
    }

    fn stand_in(&self) -> Option<&NamedNode> {
        if let Some([GraphName::NamedNode(name)]) = self.scope.graphs() { Some(name) } else { None }
    }

    fn placed(&self, quad: Quad) -> Quad {
        match self.stand_in().filter(|_| quad.graph_name.is_default_graph()) {
            Some(name) => Quad { graph_name: name.clone().into(), ..quad },
            None => quad,
        }
    }

    fn alone(&self, operation: GraphUpdateOperation) -> PreparedSparqlUpdate {
        self.evaluator
            .clone()
            .for_update(Update { base_iri: self.update.base_iri.clone(), operations: vec![operation] })
    }
}

impl LiveTransaction<'_> {
    /// Carries out an update.
    pub fn update(mut self, mut update: PreparedUpdate) -> Result<Self, WriteError> {
        for operation in std::mem::take(&mut update.update.operations) {
            self.operate(&update, operation)?;
        }
        Ok(self)
    }

    fn operate(&mut self, update: &PreparedUpdate, mut operation: GraphUpdateOperation) -> Result<(), WriteError> {
        if let GraphUpdateOperation::Clear { graph: GraphTarget::DefaultGraph, .. }
        | GraphUpdateOperation::Drop { graph: GraphTarget::DefaultGraph, .. } = operation
            && let Some(name) = update.stand_in()
        {
            operation = GraphUpdateOperation::Clear { silent: true, graph: name.clone().into() };
        }
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let mut filler = Filler::default();
                let patterns = data.into_iter().map(|quad| {
                    quad_pattern(Term::from(quad.subject).into(), quad.predicate, quad.object.into(), quad.graph_name)
                });
                patterns.filter_map(|pattern| filler.quad(&pattern)).for_each(|quad| self.insert(&update.placed(quad)));
            }
            GraphUpdateOperation::DeleteData { data } => {
                let patterns = data.into_iter().map(|quad| {
                    quad_pattern(quad.subject.into(), quad.predicate, Term::from(quad.object).into(), quad.graph_name)
                });
                patterns
                    .filter_map(|pattern| Filler::default().quad(&pattern))
                    .for_each(|quad| self.remove(&update.placed(quad)));
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } => {
                let delete: Vec<QuadPattern> = delete.into_iter().map(from_ground).collect();
                let (mut deleted, mut inserted) = (Vec::new(), Vec::new());
                self.solve(update, *pattern, using, |solution| {
                    let mut filler = Filler { solution: Some(solution), fresh: HashMap::new() };
                    deleted.extend(delete.iter().filter_map(|pattern| filler.quad(pattern)));
                    inserted.extend(insert.iter().filter_map(|pattern| filler.quad(pattern)));
                })?;
                deleted.into_iter().for_each(|quad| self.remove(&update.placed(quad)));
                inserted.into_iter().for_each(|quad| self.insert(&update.placed(quad)));
            }
            GraphUpdateOperation::Load { .. } if !update.allows_load => {
                return Err(WriteError::Invalid(
                    "LOAD is off, since it fetches from the network; --allow-network turns it on".to_owned(),
                ));
            }
            GraphUpdateOperation::Load { .. } => {
                let fetched = Store::new()?;
                update.alone(operation).on_store(&fetched).execute().map_err(failure)?;
                fetched.named_graphs().try_for_each(|name| name.map(|name| self.inner.insert_named_graph(&name)))?;
                fetched.iter().try_for_each(|quad| quad.map(|quad| self.insert(&update.placed(quad))))?;
            }
            GraphUpdateOperation::Create { .. }
            | GraphUpdateOperation::Clear { .. }
            | GraphUpdateOperation::Drop { .. } => {
                if let GraphUpdateOperation::Clear { graph, .. } | GraphUpdateOperation::Drop { graph, .. } = &operation
                {
                    match graph {
                        GraphTarget::NamedNode(name) => self.note_emptying(name.into()),
                        GraphTarget::DefaultGraph => self.note_emptying(GraphNameRef::DefaultGraph),
                        all => self.note_emptying_all(all),
                    }?;
                }
                self.has_managed_graphs = true;
                update.alone(operation).on_transaction(&mut self.inner).execute().map_err(failure)?;
            }
        }
        Ok(())
    }

    fn note_emptying_all(&mut self, target: &GraphTarget) -> Result<(), WriteError> {
        if let GraphTarget::NamedNode(name) = target {
            return self.note_emptying(name.into());
        }
        if *target == GraphTarget::AllGraphs {
            self.note_emptying(GraphNameRef::DefaultGraph)?;
        }
        for name in self.inner.named_graphs().collect::<Result<Vec<_>, _>>()? {
            self.note_emptying(name.as_ref().into())?;
        }
        Ok(())
    }

    fn solve(
        &self,
        update: &PreparedUpdate,
        pattern: GraphPattern,
        using: Option<QueryDataset>,
        mut found: impl FnMut(&QuerySolution),
    ) -> Result<(), WriteError> {
        if using.is_some() && update.dataset.is_some() {
            return Err(WriteError::Invalid("an update with USING or WITH cannot also be given a dataset".to_owned()));
        }
        let variables = algebra::variables_of(&pattern);
        let query = Query::Select {
            dataset: using,
            pattern: algebra::project(pattern, variables),
            base_iri: update.update.base_iri.clone(),
        };
        let mut query = update.validator.prepare_parsed_query(update.evaluator.clone(), query)?;
        if let Some(dataset) = &update.dataset {
            query = query.with_dataset(dataset.clone());
        }
        if let QueryResults::Solutions(solutions) =
            query.on(&StoreGraph::transaction(&self.inner).with_scope(update.scope.clone()))?
        {
            for solution in solutions {
                found(&solution.map_err(QueryError::from)?);
            }
        }
        Ok(())
    }
}

fn failure(error: UpdateEvaluationError) -> WriteError {
    match error {
        UpdateEvaluationError::Storage(error) => error.into(),
        other => WriteError::Invalid(other.to_string()),
    }
}

fn quad_pattern(
    subject: TermPattern,
    predicate: NamedNode,
    object: TermPattern,
    graph: term::GraphName,
) -> QuadPattern {
    QuadPattern { subject, predicate: predicate.into(), object, graph_name: graph.into() }
}

fn from_ground(pattern: GroundQuadPattern) -> QuadPattern {
    fn term(pattern: GroundTermPattern) -> TermPattern {
        match pattern {
            GroundTermPattern::NamedNode(iri) => iri.into(),
            GroundTermPattern::Literal(literal) => literal.into(),
            GroundTermPattern::Variable(variable) => variable.into(),
            GroundTermPattern::Triple(triple) => TriplePattern {
                subject: term(triple.subject),
                predicate: triple.predicate,
                object: term(triple.object),
            }
            .into(),
        }
    }
    QuadPattern {
        subject: term(pattern.subject),
        predicate: pattern.predicate,
        object: term(pattern.object),
        graph_name: pattern.graph_name,
    }
}

/// Fills templates in from one solution. What is unbound or is not RDF gives `None`, and is skipped as SPARQL says.
#[derive(Default)]
struct Filler<'a> {
    solution: Option<&'a QuerySolution>,
    fresh: HashMap<BlankNode, BlankNode>,
}

impl Filler<'_> {
    fn quad(&mut self, pattern: &QuadPattern) -> Option<Quad> {
        let graph: GraphName = match &pattern.graph_name {
            GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
            GraphNamePattern::NamedNode(name) => name.clone().into(),
            GraphNamePattern::Variable(variable) => {
                NamedOrBlankNode::try_from(self.solution?.get(variable)?.clone()).ok()?.into()
            }
        };
        Some(self.triple(&pattern.subject, &pattern.predicate, &pattern.object)?.in_graph(graph))
    }

    fn triple(&mut self, subject: &TermPattern, predicate: &NamedNodePattern, object: &TermPattern) -> Option<Triple> {
        let predicate = NamedNode::try_from(self.term(&predicate.clone().into())?).ok()?;
        Some(Triple::new(NamedOrBlankNode::try_from(self.term(subject)?).ok()?, predicate, self.term(object)?))
    }

    fn term(&mut self, pattern: &TermPattern) -> Option<Term> {
        Some(match pattern {
            TermPattern::NamedNode(iri) => iri.clone().into(),
            TermPattern::Literal(literal) => literal.clone().into(),
            TermPattern::BlankNode(label) => self.fresh.entry(label.clone()).or_default().clone().into(),
            TermPattern::Variable(variable) => self.solution?.get(variable)?.clone(),
            TermPattern::Triple(triple) => self.triple(&triple.subject, &triple.predicate, &triple.object)?.into(),
        })
    }
}
