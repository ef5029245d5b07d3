//! A dataset in memory that keeps every term as it was written.

mod blank_nodes;
mod lines;
mod listing;
mod load;
mod loaded;
mod plain_lines;
mod rows;
mod table;

use super::dataset::{BoundQuery, Dataset, Queryable};
use super::term_evaluation::{QuadPattern, bind_to_terms, graph_term, run_selector};
use super::{
    DataLocation, Direction, Edge, FocusPattern, GraphAccess, GraphError, GraphOpener, GraphScope, LookUp, Matches,
    RdfInput, TermId,
};
use hashbrown::HashSet;
use listing::Listing;
use loaded::Loaded;
use oxigraph::model::{GraphNameRef, NamedNodeRef, Quad, Term, TermRef, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};
use rows::ends;
use spargebra::Query;
use std::fmt;
use std::iter;
use std::str::FromStr;
use std::sync::Arc;
use table::{DEFAULT_GRAPH, GRAPH, OBJECT, PREDICATE, Row, SUBJECT, Table};

/// RDF data held in memory. Unlike an Oxigraph store it keeps literals, and a single document's blank node
/// labels, exactly as written. Cloning is cheap.
///
/// ```
/// use oxshex::graph::MemoryGraph;
///
/// let graph: MemoryGraph = "PREFIX : <http://example.org/> :a :p 1, 01 .".parse()?;
/// assert_eq!(graph.quad_count(), 2);
/// # Ok::<_, oxshex::graph::GraphError>(())
/// ```
#[derive(Clone)]
pub struct MemoryGraph {
    table: Arc<Table>,
    listing: Arc<Listing>,
    prefixes: Arc<[(String, String)]>,
    base_iri: Option<Arc<str>>,
    scope: GraphScope,
    /// The scope's graphs in ascending order; `None` for all.
    graphs: Option<Arc<[TermId]>>,
}

impl MemoryGraph {
    /// Reads documents. Blank nodes of different documents are different nodes.
    pub fn read(inputs: impl IntoIterator<Item = RdfInput>) -> Result<Self, GraphError> {
        load::read(inputs.into_iter().collect()).map(Self::new)
    }

    fn new(loaded: Loaded) -> Self {
        let listing = Arc::new(Listing::new(loaded.documents, &loaded.rows));
        let table = Arc::new(Table::new(loaded.terms, loaded.rows));
        Self {
            table,
            listing,
            prefixes: loaded.prefixes.into(),
            base_iri: loaded.base_iri.map(Into::into),
            scope: GraphScope::Default,
            graphs: None,
        }
        .with_scope(GraphScope::Default)
    }

    /// Chooses the graphs to validate; at first it is the default graph.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        let graphs = scope.graphs().map(|names| {
            let mut ids: Vec<TermId> = names.iter().filter_map(|name| self.graph_id(name.as_ref())).collect();
            ids.sort_unstable();
            ids.into()
        });
        Self { scope, graphs, ..self }
    }

    /// The number of quads in all graphs.
    pub fn quad_count(&self) -> usize {
        self.table.len()
    }

    /// The prefixes that the documents declare, as name and IRI.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))
    }

    /// The base IRI in force at the end of the last document that has one.
    pub fn base_iri(&self) -> Option<&str> {
        self.base_iri.as_deref()
    }

    fn graph_id(&self, graph: GraphNameRef<'_>) -> Option<TermId> {
        graph_term(graph).map_or(Some(DEFAULT_GRAPH), |name| self.table.terms.find(name))
    }
}

impl GraphAccess for MemoryGraph {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        if (subject, predicate, object) == (None, None, None)
            && let Some(rows) = self.rows_of_a_small_graph()
        {
            return Box::new(rows.into_iter().filter_map(|row| self.table.quad(row)).map(|quad| Ok(quad.into())));
        }
        let rows = self.in_scope(self.rows(QuadPattern { subject, predicate, object, graph: None }));
        Box::new(rows.filter_map(|row| self.table.quad(row)).map(|quad| Ok(quad.into())))
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let ids = self.table.terms.find_all(nodes);
        for direction in Direction::BOTH {
            self.edges(&ids, look_up, direction, found);
        }
        Ok(())
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        let terms = &self.table.terms;
        let find = |term: Option<TermRef<'_>>| term.map_or(Some(None), |term| terms.find(term).map(Some));
        let Some((predicate, other_end)) = find(pattern.predicate().map(Into::into)).zip(find(pattern.other_end()))
        else {
            return Box::new(iter::empty());
        };
        let (near, far) = ends(pattern.direction);
        let matches = move |row: &Row| {
            predicate.is_none_or(|id| id == row[PREDICATE]) && other_end.is_none_or(|id| id == row[far])
        };
        // One pass over the rows costs less than building an index for one use.
        let rows: Box<dyn Iterator<Item = Row>> = match self.rows_of_a_small_graph() {
            Some(rows) => Box::new(rows.into_iter().filter(matches)),
            None => Box::new(self.table.all().filter(matches)),
        };
        let (may_repeat, mut seen) = (pattern.may_repeat(), HashSet::new());
        Box::new(
            self.in_scope(rows)
                .filter(move |row| !may_repeat || seen.insert(row[near]))
                .map(move |row| Ok(terms.term(row[near]).into_owned())),
        )
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        Some(run_selector(query, &self.scope, None, |evaluator, query, dataset| self.bind(evaluator, query, dataset)))
    }

    fn locate(&self, subject: TermRef<'_>, edge: Option<(NamedNodeRef<'_>, TermRef<'_>)>) -> Option<DataLocation> {
        let terms = &self.table.terms;
        let edge = match edge {
            Some((predicate, object)) => Some([terms.find(predicate.into())?, terms.find(object)?]),
            None => None,
        };
        let (node, is_in_scope) = (terms.find(subject)?, |graph| self.has_in_scope(graph));
        let found = self.listing.locate(node, edge, is_in_scope);
        if found.is_some() || edge.is_some() || self.listing.is_empty() {
            return found;
        }
        let mention = self.in_scope(self.table.run(OBJECT, node, None)).next()?;
        self.listing.locate(mention[SUBJECT], Some([mention[PREDICATE], node]), is_in_scope)
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        Some(Box::new(move || Box::new(self)))
    }
}

impl<'a> Queryable<'a> for MemoryGraph {
    fn scope(&self) -> &GraphScope {
        &self.scope
    }

    fn named_graphs(&self) -> Matches<'_, Term> {
        let mut seen = HashSet::new();
        let graphs = self.table.all().map(|row| row[GRAPH]).filter(move |id| *id != DEFAULT_GRAPH && seen.insert(*id));
        Box::new(graphs.map(|id| Ok(self.table.terms.term(id).into_owned())))
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(self.clone().with_scope(scope))
    }

    fn for_a_lasting_thread(&self) -> Option<GraphOpener<'static>> {
        let graph = self.clone();
        Some(Box::new(move || Box::new(graph)))
    }

    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        let graph = self.clone();
        bind_to_terms(Box::new(move |pattern| graph.quads(pattern)), evaluator, query, dataset)
    }
}

impl FromStr for MemoryGraph {
    type Err = GraphError;

    /// Reads a document in any RDF syntax.
    fn from_str(text: &str) -> Result<Self, GraphError> {
        let loaded = load::read(vec![RdfInput::from_reader("data", std::io::Cursor::new(text.to_owned()))])?;
        // It has no file for a reason to name.
        Ok(Self::new(Loaded { documents: Vec::new(), ..loaded }))
    }
}

impl FromIterator<Quad> for MemoryGraph {
    fn from_iter<I: IntoIterator<Item = Quad>>(quads: I) -> Self {
        let mut loaded = Loaded::default();
        for quad in quads {
            loaded.add(quad.as_ref());
        }
        Self::new(loaded)
    }
}

impl fmt::Debug for MemoryGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryGraph")
            .field("quads", &self.quad_count())
            .field("scope", &self.scope)
            .finish_non_exhaustive()
    }
}
