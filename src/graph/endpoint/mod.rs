//! The back end for SPARQL endpoints.

mod blank_nodes;
mod client;
mod complete;
mod federation;
mod labels;
mod portable;
mod replies;
mod slots;

use super::access::gathered;
use super::dataset::{BoundQuery, Dataset, Queryable};
use super::{
    Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphScope, LookUp, Matches, Property, serialised,
};
use client::Client;
pub use client::Endpoint;
use complete::Pattern;
use oxigraph::model::{NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};
use slots::{Slot, Slots};
use spargebra::Query;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A round trip costs so much more than a node that whole frontiers of this size are worth waiting for.
const FOCUS_NODES_PER_BATCH: usize = 16_384;

/// The graph behind a SPARQL endpoint. Cloning is cheap.
///
/// An endpoint offers no snapshot: each part of the data is read as it is when first needed, and then remembered.
/// Blank nodes are fetched together with whatever leads to them and get labels of our own.
///
/// ```no_run
/// use oxshex::graph::{Endpoint, EndpointGraph};
///
/// let graph = EndpointGraph::new(Endpoint::new("http://localhost:7878/query")?.with_concurrency(2));
/// let validator = oxshex::Validator::new("PREFIX : <http://example.org/> :S { :name . }".parse()?)?;
/// let results = validator.validate(&graph, &validator.parse_map("{FOCUS a :Person}@:S")?)?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct EndpointGraph {
    client: Arc<Client>,
    scope: GraphScope,
    slots: Arc<Mutex<Slots>>,
}

impl EndpointGraph {
    /// The endpoint's default graph. No request is made yet.
    pub fn new(endpoint: Endpoint) -> Self {
        Self { client: Arc::new(Client::new(endpoint)), scope: GraphScope::Default, slots: Arc::default() }
    }

    /// Chooses the graphs to validate.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        if scope == self.scope { self } else { Self { scope, slots: Arc::default(), ..self } }
    }

    /// How many requests have been sent, retries included.
    pub fn request_count(&self) -> u64 {
        self.client.request_count()
    }

    fn slots(&self) -> MutexGuard<'_, Slots> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A triple pattern in this graph. `number` keeps the graph variables of several apart.
    fn triple_pattern(&self, near: &str, predicate: &str, far: &str, direction: Direction, number: usize) -> String {
        let triple = if direction == Direction::Outgoing {
            format!("{near} {predicate} {far} .")
        } else {
            format!("{far} {predicate} {near} .")
        };
        if self.scope == GraphScope::Union {
            format!("{{ {{ {triple} }} UNION {{ GRAPH ?ox_g{number} {{ {triple} }} }} }}")
        } else {
            triple
        }
    }

    fn pattern(&self, variables: &[&str], body: &str) -> Result<Pattern, GraphError> {
        Pattern::distinct(variables, body, &self.scope.as_dataset())
    }

    fn triples_at_slot(&self, slot: Slot) -> Result<Vec<Triple>, GraphError> {
        let edges = self.read(std::slice::from_ref(&slot))?.concat();
        Ok(edges
            .into_iter()
            .filter_map(|(predicate, value)| {
                Property { predicate, direction: slot.direction }.triple(slot.node.as_ref(), value.as_ref())
            })
            .collect())
    }

    fn all_triples(&self, predicate: Option<NamedNodeRef<'_>>) -> Result<Vec<Triple>, GraphError> {
        let values = predicate
            .map(|predicate| serialised(predicate.into()).map(|iri| format!("VALUES ?p {{ {iri} }}")))
            .transpose()?
            .unwrap_or_default();
        let rows =
            self.solutions(&self.pattern(
                &["s", "p", "o"],
                &(values + &self.triple_pattern("?s", "?p", "?o", Direction::Outgoing, 0)),
            )?)?;
        let triple = |row: Vec<Option<Term>>| {
            let [subject, predicate, object] = row.try_into().ok()?;
            Some(Triple::new(
                NamedOrBlankNode::try_from(subject?).ok()?,
                NamedNode::try_from(predicate?).ok()?,
                object?,
            ))
        };
        Ok(rows.into_iter().filter_map(triple).collect())
    }

    /// The first column's values, in an order that does not depend on the engine.
    fn first_column(&self, pattern: Result<Pattern, GraphError>) -> Matches<'_, Term> {
        gathered(pattern.and_then(|pattern| self.solutions(&pattern)).map(|rows| {
            let mut nodes: Vec<Term> = rows.into_iter().filter_map(|row| row.into_iter().next()?).collect();
            nodes.sort_by_cached_key(Term::to_string);
            nodes.dedup();
            nodes
        }))
    }
}

impl GraphAccess for EndpointGraph {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        let slot = |node: TermRef<'_>, direction| Slot {
            node: node.into_owned(),
            direction,
            predicate: predicate.map(NamedNodeRef::into_owned),
        };
        let triples = match (subject, object) {
            (Some(subject), _) => self.triples_at_slot(slot(subject, Direction::Outgoing)),
            (None, Some(object)) => self.triples_at_slot(slot(object, Direction::Incoming)),
            (None, None) => self.all_triples(predicate),
        };
        gathered(triples.map(|triples| {
            triples.into_iter().filter(|triple| object.is_none_or(|object| object == triple.object.as_ref())).collect()
        }))
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let slots_of = |node: &TermRef<'_>| {
            let node = node.into_owned();
            look_up.patterns().map(move |(direction, predicate)| Slot {
                node: node.clone(),
                direction,
                predicate: predicate.map(NamedNodeRef::into_owned),
            })
        };
        let slots: Vec<Slot> = nodes.iter().flat_map(slots_of).collect();
        let per_node = look_up.patterns().count();
        for (position, (slot, edges)) in slots.iter().zip(self.read(&slots)?).enumerate() {
            edges
                .iter()
                .filter_map(|(predicate, value)| {
                    look_up.edge(position / per_node, predicate.as_ref(), slot.direction, value.as_ref())
                })
                .for_each(&mut *found);
        }
        Ok(())
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        let text = |term: Option<TermRef<'_>>, variable: &str| term.map_or_else(|| Ok(variable.to_owned()), serialised);
        let body = || {
            Ok(self.triple_pattern(
                "?focus",
                &text(pattern.predicate().map(Into::into), "?p")?,
                &text(pattern.other_end(), "?other")?,
                pattern.direction,
                0,
            ))
        };
        self.first_column(body().and_then(|body: String| self.pattern(&["focus"], &body)))
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        if node.is_blank_node() || self.slots().has_edges(node) {
            return Ok(true);
        }
        let [outgoing, incoming] = Direction::BOTH
            .map(|direction| serialised(node).map(|node| self.triple_pattern(&node, "?p", "?other", direction, 0)));
        let body = format!("{{ SELECT ?p WHERE {{ {{ {} }} UNION {{ {} }} }} LIMIT 1 }}", outgoing?, incoming?);
        Ok(!self.solutions(&self.pattern(&["p"], &body)?)?.is_empty())
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        let dataset = query.dataset().map_or_else(|| self.scope.as_dataset(), |from| from.clone().into());
        let mut query = query.clone();
        let pattern = portable::remote_pattern(std::mem::take(crate::algebra::pattern_of(&mut query)), &dataset);
        Some(self.first_column(pattern))
    }

    fn rewrites_literals(&self) -> bool {
        true
    }

    fn keeps_blank_node_labels(&self) -> bool {
        false
    }

    fn batch_size(&self) -> Option<usize> {
        Some(FOCUS_NODES_PER_BATCH)
    }
}

impl<'a> Queryable<'a> for EndpointGraph {
    fn scope(&self) -> &GraphScope {
        &self.scope
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(self.clone().with_scope(scope))
    }

    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        federation::bind(self.clone(), evaluator, query, dataset)
    }
}
