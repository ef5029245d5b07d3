//! Carries out SPARQL updates.

use super::copying::Copying;
use super::templates::{Filler, from_ground, quad_pattern};
use super::{LiveTransaction, PreparedUpdate, WriteError};
use crate::graph::StoreGraph;
use crate::sparql::QueryError;
use crate::sparql_syntax::algebra;
use oxigraph::model::{GraphName, GraphNameRef, Quad, Term};
use oxigraph::sparql::{QueryResults, QuerySolution, UpdateEvaluationError};
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::QuadPattern;
use spargebra::{GraphUpdateOperation, Query};

/// Each operation could otherwise wrap the last one's triple terms in more, and Oxigraph recurses over them.
const MAX_TRIPLE_NESTING: usize = 250;

/// The quads that an operation takes out and puts in, in the graphs that it names.
#[derive(Default)]
struct Edit {
    deleted: Vec<Quad>,
    inserted: Vec<Quad>,
}

impl LiveTransaction<'_> {
    /// Carries out an update.
    pub fn update(mut self, mut update: PreparedUpdate) -> Result<Self, WriteError> {
        let operations = std::mem::take(&mut update.update.operations);
        let copyings = Copying::all_in(&operations);
        let mut operations = operations.into_iter().enumerate();
        while let Some((position, operation)) = operations.next() {
            update.validator.check_is_wanted()?;
            let Some(copying) = copyings.get(&position) else {
                self.operate(&update, operation)?;
                continue;
            };
            let rest = operations.by_ref().take(copying.operations() - 1).map(|(_, operation)| operation);
            self.copy(&update, copying, [operation].into_iter().chain(rest).collect())?;
        }
        Ok(self)
    }

    /// `DEFAULT` may be the other graph under another name, or include it. So the source is read before anything is
    /// dropped, and a graph is never dropped for having been moved onto itself.
    fn copy(
        &mut self,
        update: &PreparedUpdate,
        copying: &Copying,
        mut operations: Vec<GraphUpdateOperation>,
    ) -> Result<(), WriteError> {
        let (from, to) = (update.scope.resolve(copying.from.as_ref()), update.scope.resolve(copying.to.as_ref()));
        if from == to {
            return Ok(());
        }
        if copying.is_move && copying.from.is_default_graph() && !update.scope.contains(from) {
            return Err(WriteError::Invalid(
                "DEFAULT cannot be moved, since it stands for several named graphs here; move each by its name"
                    .to_owned(),
            ));
        }
        let edit = self.edit(update, operations.remove(1))?;
        for dropping in operations {
            self.operate(update, dropping)?;
        }
        self.apply(update, edit)
    }

    fn operate(&mut self, update: &PreparedUpdate, operation: GraphUpdateOperation) -> Result<(), WriteError> {
        match &operation {
            GraphUpdateOperation::Clear { graph: GraphTarget::DefaultGraph, .. }
            | GraphUpdateOperation::Drop { graph: GraphTarget::DefaultGraph, .. } => {
                let graph = update.scope.resolve(GraphNameRef::DefaultGraph);
                self.note_emptying(graph)?;
                return Ok(self.inner.clear_graph(graph)?);
            }
            GraphUpdateOperation::Clear { graph, .. } | GraphUpdateOperation::Drop { graph, .. } => {
                self.note_emptying_all(graph)?;
            }
            GraphUpdateOperation::Create { .. } => {}
            _ => {
                let edit = self.edit(update, operation)?;
                return self.apply(update, edit);
            }
        }
        self.has_managed_graphs = true;
        update.alone(operation).on_transaction(&mut self.inner).execute().map_err(failure)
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

    fn apply(&mut self, update: &PreparedUpdate, edit: Edit) -> Result<(), WriteError> {
        for quad in &edit.deleted {
            update.validator.check_is_wanted()?;
            self.remove(update.scope.place(quad.as_ref()));
        }
        for quad in &edit.inserted {
            update.validator.check_is_wanted()?;
            if nesting(&quad.object) > MAX_TRIPLE_NESTING {
                let message = format!("triple terms would nest deeper than the limit of {MAX_TRIPLE_NESTING}");
                return Err(WriteError::Invalid(message));
            }
            self.insert(update.scope.place(quad.as_ref()));
        }
        Ok(())
    }

    fn edit(&mut self, update: &PreparedUpdate, operation: GraphUpdateOperation) -> Result<Edit, WriteError> {
        let mut edit = Edit::default();
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let mut filler = Filler::default();
                for quad in data {
                    let subject = Term::from(quad.subject).into();
                    let pattern = quad_pattern(subject, quad.predicate, quad.object.into(), quad.graph_name);
                    edit.inserted.extend(filler.quad(&pattern));
                }
            }
            GraphUpdateOperation::DeleteData { data } => {
                for quad in data {
                    let object = Term::from(quad.object).into();
                    let pattern = quad_pattern(quad.subject.into(), quad.predicate, object, quad.graph_name);
                    edit.deleted.extend(Filler::default().quad(&pattern));
                }
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } => {
                let delete: Vec<QuadPattern> = delete.into_iter().map(from_ground).collect();
                self.solve(update, *pattern, using, |solution| {
                    let mut filler = Filler::new(solution);
                    edit.deleted.extend(delete.iter().filter_map(|pattern| filler.quad(pattern)));
                    edit.inserted.extend(insert.iter().filter_map(|pattern| filler.quad(pattern)));
                })?;
            }
            GraphUpdateOperation::Load { .. } if !update.allows_load => {
                return Err(WriteError::Invalid("LOAD is off, since it fetches from the network".to_owned()));
            }
            GraphUpdateOperation::Load { silent, source, destination } => {
                let graph = match destination {
                    spargebra::term::GraphName::NamedNode(name) => GraphName::NamedNode(name),
                    spargebra::term::GraphName::DefaultGraph => GraphName::DefaultGraph,
                };
                edit.inserted = match update.fetch(&source, &graph) {
                    Err(WriteError::Invalid(_)) if silent => return Ok(edit),
                    fetched => fetched?,
                };
                if let GraphName::NamedNode(name) = &graph {
                    self.has_managed_graphs = true;
                    self.inner.insert_named_graph(name);
                }
            }
            GraphUpdateOperation::Create { .. }
            | GraphUpdateOperation::Clear { .. }
            | GraphUpdateOperation::Drop { .. } => {}
        }
        Ok(edit)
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
        let query = query.for_a_store();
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

fn nesting(mut term: &Term) -> usize {
    let mut depth = 0;
    while let Term::Triple(triple) = term {
        (term, depth) = (&triple.object, depth + 1);
    }
    depth
}

fn failure(error: UpdateEvaluationError) -> WriteError {
    match error {
        UpdateEvaluationError::Storage(error) => error.into(),
        other => WriteError::Invalid(other.to_string()),
    }
}
