//! What was downloaded for a query, and the evaluation of the query on it.

use crate::graph::MemoryGraph;
use crate::graph::dataset::Queryable;
use crate::graph::endpoint::complete::Row;
use crate::sparql_syntax::algebra;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Quad, Variable};
use oxigraph::sparql::{
    QueryDatasetSpecification, QueryEvaluationError, QueryResults, QuerySolutionIter, ServiceHandler, SparqlEvaluator,
};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use std::convert::Infallible;
use std::sync::Arc;

pub struct LocalCopy {
    pub tables: Vec<Table>,
    /// Some of the endpoint's quads: at least those that can matter to the patterns left in the query.
    pub quads: MemoryGraph,
    pub dataset: QueryDatasetSpecification,
    /// For each `shex:` call, the pattern of the rows that reach it.
    pub rows_before: HashMap<NamedNode, GraphPattern>,
}

impl Default for LocalCopy {
    fn default() -> Self {
        Self {
            tables: Vec::new(),
            quads: std::iter::empty::<Quad>().collect(),
            dataset: QueryDatasetSpecification::new(),
            rows_before: HashMap::new(),
        }
    }
}

impl LocalCopy {
    pub fn evaluate<'a>(
        &self,
        mut evaluator: SparqlEvaluator,
        query: Query,
    ) -> Result<QueryResults<'a>, QueryEvaluationError> {
        for table in &self.tables {
            evaluator = table.clone().offered_to(evaluator);
        }
        self.quads.bind(evaluator, query, self.dataset.clone())()
    }
}

/// The rows of a part that was sent whole. It enters a query as a `SERVICE`, since `VALUES` cannot hold blank nodes.
#[derive(Clone)]
pub struct Table {
    name: NamedNode,
    variables: Arc<[Variable]>,
    pub rows: Arc<Vec<Row>>,
}

impl Table {
    pub fn new(number: usize, variables: Vec<Variable>, rows: Vec<Row>) -> Self {
        let name = NamedNode::new_unchecked(format!("urn:oxshex:table:{number}"));
        Self { name, variables: variables.into(), rows: Arc::new(rows) }
    }

    /// The pattern inside the `SERVICE` is never matched, but the optimiser trusts what it says about variables:
    /// here, that each can be any term, and which can be unbound.
    pub fn as_pattern(&self, is_always_bound: impl Fn(&Variable) -> bool) -> GraphPattern {
        let mut inner = GraphPattern::default();
        for variable in self.variables.iter() {
            let any_term = algebra::triple(self.name.clone(), self.name.clone(), variable.clone());
            inner = if is_always_bound(variable) {
                algebra::join(inner, any_term)
            } else {
                GraphPattern::LeftJoin { left: Box::new(inner), right: Box::new(any_term), expression: None }
            };
        }
        GraphPattern::Service { name: self.name.clone().into(), inner: Box::new(inner), silent: false }
    }

    pub fn offered_to(self, evaluator: SparqlEvaluator) -> SparqlEvaluator {
        evaluator.with_service_handler(self.name.clone(), self)
    }
}

impl ServiceHandler for Table {
    type Error = Infallible;

    fn handle(&self, _: &GraphPattern, _: Option<&Iri<String>>) -> Result<QuerySolutionIter<'static>, Infallible> {
        let rows = Arc::clone(&self.rows);
        let rows = (0..rows.len()).map(move |row| Ok(rows[row].clone()));
        Ok(QuerySolutionIter::from_tuples(Arc::clone(&self.variables), rows))
    }
}
