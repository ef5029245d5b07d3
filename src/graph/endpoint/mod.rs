//! The back end for SPARQL endpoints. Start with `queries`, which shows what is sent.
//!
//! Each module uses only those above it:
//!
//! | modules | job |
//! | --- | --- |
//! | `settings`, `failure`, `protocol` | HTTP and the SPARQL protocol |
//! | `labels`, `replies`, `quirks`, `client` | one query and its solutions, with retries |
//! | `queries`, `complete`, `batches` | all the rows of a pattern, within the engine's limits |
//! | `memory`, `blank_nodes`, `remote`, `look_ups` | the edges of nodes |
//! | `query` | users' queries and selectors |

mod batches;
mod blank_nodes;
mod client;
mod complete;
mod failure;
mod labels;
mod look_ups;
mod memory;
mod protocol;
mod queries;
mod query;
mod quirks;
mod remote;
mod replies;
mod settings;

use super::access::gathered;
use super::dataset::{BoundQuery, Dataset, Queryable};
use super::{
    Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphScope, LookUp, Matches, Property, serialised,
};
use complete::Row;
use memory::{Edges, Slot};
use oxigraph::model::{NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};
use queries::{Source, union};
use query::LatestDownload;
use remote::Remote;
pub use settings::Endpoint;
use spargebra::Query;
use std::fmt;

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
    remote: Remote,
    latest_download: LatestDownload,
}

impl EndpointGraph {
    /// The endpoint's default graph. No request is made yet.
    pub fn new(endpoint: Endpoint) -> Self {
        Self { remote: Remote::new(endpoint), latest_download: LatestDownload::default() }
    }

    /// Chooses the graphs to validate.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        if scope == self.remote.scope { self } else { Self { remote: self.remote.forgetting(scope), ..self } }
    }

    /// How many requests have been sent, retries and redirects included.
    pub fn request_count(&self) -> u64 {
        self.remote.client.request_count()
    }

    fn in_same_dataset(&self, scope: GraphScope) -> Self {
        Self { remote: self.remote.rescoped(scope), latest_download: self.latest_download.clone() }
    }

    fn edges(
        &self,
        node: TermRef<'_>,
        direction: Direction,
        predicate: Option<NamedNodeRef<'_>>,
    ) -> Result<Edges, GraphError> {
        Ok(look_ups::read(&self.remote, &[slot(node, direction, predicate)])?.concat())
    }

    fn distinct_rows(&self, variables: &[&str], body: impl FnOnce(&Source) -> String) -> Result<Vec<Row>, GraphError> {
        let source = self.remote.source()?;
        Ok(self.remote.rows(&source, &source.distinct(variables, &body(&source)))?)
    }

    fn matching_triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Result<Vec<Triple>, GraphError> {
        let (node, direction) = match (subject, object) {
            (Some(subject), _) => (subject, Direction::Outgoing),
            (None, Some(object)) => (object, Direction::Incoming),
            (None, None) => return self.all_triples(predicate),
        };
        let mut triples = Vec::new();
        for (predicate, far) in self.edges(node, direction, predicate)? {
            triples.extend(Property { predicate, direction }.triple(node, far.as_ref()));
        }
        triples.retain(|triple| object.is_none_or(|object| object == triple.object.as_ref()));
        Ok(triples)
    }

    fn all_triples(&self, predicate: Option<NamedNodeRef<'_>>) -> Result<Vec<Triple>, GraphError> {
        let values = match predicate {
            Some(predicate) => format!("VALUES ?p {{ {} }} ", serialised(predicate.into())?),
            None => String::new(),
        };
        let rows = self.distinct_rows(&["s", "p", "o"], |source| values + &source.triple("?s ?p ?o", "?g"))?;
        let triple = |row: Row| {
            let [subject, predicate, object] = row.try_into().ok()?;
            let subject = NamedOrBlankNode::try_from(subject?).ok()?;
            Some(Triple::new(subject, NamedNode::try_from(predicate?).ok()?, object?))
        };
        Ok(rows.into_iter().filter_map(triple).collect())
    }

    fn nodes_matching(&self, pattern: &FocusPattern) -> Result<Vec<Term>, GraphError> {
        // Look-ups know how to ask each engine about a literal.
        if let Some(literal @ TermRef::Literal(_)) = pattern.other_end() {
            let edges = self.edges(literal, pattern.direction.opposite(), pattern.predicate())?;
            return Ok(edges.into_iter().map(|(_, node)| node).collect());
        }
        let predicate = pattern.predicate().map_or_else(|| Ok("?p".to_owned()), |iri| serialised(iri.into()))?;
        let other_end = pattern.other_end().map_or_else(|| Ok("?other".to_owned()), serialised)?;
        let rows =
            self.distinct_rows(&["focus"], |source| source.edge("?focus", &predicate, &other_end, pattern.direction))?;
        Ok(rows.into_iter().flatten().flatten().collect())
    }
}

impl fmt::Debug for EndpointGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EndpointGraph")
            .field("endpoint", self.remote.client.endpoint())
            .field("scope", &self.remote.scope)
            .finish_non_exhaustive()
    }
}

fn slot(node: TermRef<'_>, direction: Direction, predicate: Option<NamedNodeRef<'_>>) -> Slot {
    Slot { node: node.into_owned(), direction, predicate: predicate.map(NamedNodeRef::into_owned) }
}

/// Each node once, in an order that does not depend on the engine.
fn in_order(mut nodes: Vec<Term>) -> Vec<Term> {
    nodes.sort_by_cached_key(Term::to_string);
    nodes.dedup();
    nodes
}

impl GraphAccess for EndpointGraph {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        gathered(self.matching_triples(subject, predicate, object))
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let mut slots = Vec::new();
        for node in nodes {
            slots.extend(look_up.patterns().map(|(direction, predicate)| slot(*node, direction, predicate)));
        }
        let per_node = look_up.patterns().count();
        for (position, edges) in look_ups::read(&self.remote, &slots)?.iter().enumerate() {
            let direction = slots[position].direction;
            for (predicate, value) in edges {
                if let Some(edge) = look_up.edge(position / per_node, predicate.as_ref(), direction, value.as_ref()) {
                    found(edge);
                }
            }
        }
        Ok(())
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        gathered(self.nodes_matching(pattern).map(in_order))
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        if node.is_blank_node() || self.remote.remembers_edges_of(node.into_owned()) {
            return Ok(true);
        }
        let node = serialised(node)?;
        let rows = self.distinct_rows(&["p"], |source| {
            let edges = Direction::BOTH.map(|direction| source.edge(&node, "?p", "?other", direction));
            format!("{{ SELECT ?p WHERE {{ {} }} LIMIT 1 }}", union(&edges))
        })?;
        Ok(!rows.is_empty())
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        Some(gathered(query::select(&self.remote, query).map(in_order)))
    }

    fn rewrites_literals(&self) -> bool {
        true
    }

    fn calls_doubles_decimal(&self) -> bool {
        let quirks = &self.remote.client.quirks;
        // Any reply tells.
        if !quirks.is_settled() && self.distinct_rows(&["one"], |_| "BIND(1 AS ?one)".to_owned()).is_err() {
            quirks.assume_true_doubles();
        }
        quirks.calls_doubles_decimal()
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
        &self.remote.scope
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(self.in_same_dataset(scope))
    }

    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        let graph = self.in_same_dataset(GraphScope::of(&dataset));
        Box::new(move || query::run(&graph.remote, graph.clone(), &graph.latest_download, evaluator, query, dataset))
    }
}
