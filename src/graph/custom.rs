//! SPARQL on a back end that is not one of ours.

use super::dataset::{BoundQuery, Dataset, Queryable};
use super::term_evaluation::{bind_to_terms, run_selector};
use super::{DataLocation, Edge, FocusPattern, GraphAccess, GraphError, GraphOpener, GraphScope, LookUp, Matches};
use oxigraph::model::{GraphNameRef, NamedNodeRef, Quad, Term, TermRef, Triple};
use oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};
use spargebra::Query;
use std::fmt;
use std::rc::Rc;

/// One unchanging RDF dataset, read piece by piece. [`CustomGraph`] runs queries on it.
pub trait DatasetAccess {
    /// The union of the graphs of a scope.
    fn graph(&self, scope: &GraphScope) -> Box<dyn GraphAccess>;

    /// The quads that match a pattern, each once. With no graph given, those of the default graph are among them.
    fn quads(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> Matches<'static, Quad>;

    /// The names of the named graphs, each once.
    fn named_graphs(&self) -> Matches<'static, Term>;
}

/// A graph of your own dataset, on which a [query](crate::PreparedQuery::on) can call the `shex:` functions.
///
/// ```
/// use oxigraph::model::{GraphNameRef, NamedNodeRef, Quad, Term, TermRef};
/// use oxigraph::sparql::{QueryResults, SparqlEvaluator};
/// use oxshex::graph::{CustomGraph, DatasetAccess, GraphAccess, GraphScope, Matches, MemoryGraph};
/// use std::iter;
///
/// struct Empty;
///
/// impl DatasetAccess for Empty {
///     fn graph(&self, _: &GraphScope) -> Box<dyn GraphAccess> {
///         Box::new(MemoryGraph::from_iter([]))
///     }
///
///     fn quads(
///         &self,
///         _: Option<TermRef<'_>>,
///         _: Option<NamedNodeRef<'_>>,
///         _: Option<TermRef<'_>>,
///         _: Option<GraphNameRef<'_>>,
///     ) -> Matches<'static, Quad> {
///         Box::new(iter::empty())
///     }
///
///     fn named_graphs(&self) -> Matches<'static, Term> {
///         Box::new(iter::empty())
///     }
/// }
///
/// let validator = oxshex::Validator::new("PREFIX : <http://example.org/> :Named { :name . }".parse()?)?;
/// let query = validator.prepare_query(SparqlEvaluator::new(), "ASK { FILTER(shex:conforms(:ada, :Named)) }")?;
/// assert!(matches!(query.on(&CustomGraph::new(Empty))?, QueryResults::Boolean(false)));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub struct CustomGraph {
    dataset: Rc<dyn DatasetAccess>,
    scope: GraphScope,
    graph: Box<dyn GraphAccess>,
}

impl CustomGraph {
    /// The dataset's default graph.
    pub fn new(dataset: impl DatasetAccess + 'static) -> Self {
        Self::of(Rc::new(dataset), GraphScope::Default)
    }

    /// Chooses the graphs to validate.
    #[must_use]
    pub fn with_scope(self, scope: GraphScope) -> Self {
        Self::of(self.dataset, scope)
    }

    fn of(dataset: Rc<dyn DatasetAccess>, scope: GraphScope) -> Self {
        Self { graph: dataset.graph(&scope), dataset, scope }
    }
}

impl GraphAccess for CustomGraph {
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Matches<'_, Triple> {
        self.graph.triples(subject, predicate, object)
    }

    fn neighbourhoods(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        self.graph.neighbourhoods(nodes, look_up, found)
    }

    fn focus_nodes(&self, pattern: &FocusPattern) -> Matches<'_, Term> {
        self.graph.focus_nodes(pattern)
    }

    fn mentions(&self, node: TermRef<'_>) -> Result<bool, GraphError> {
        self.graph.mentions(node)
    }

    fn select(&self, query: &Query) -> Option<Matches<'_, Term>> {
        let bind = |evaluator, query, dataset| self.bind(evaluator, query, dataset);
        self.graph.select(query).or_else(|| Some(run_selector(query, &self.scope, None, bind)))
    }

    fn locate(&self, subject: TermRef<'_>, edge: Option<(NamedNodeRef<'_>, TermRef<'_>)>) -> Option<DataLocation> {
        self.graph.locate(subject, edge)
    }

    fn rewrites_literals(&self) -> bool {
        self.graph.rewrites_literals()
    }

    fn calls_doubles_decimal(&self) -> bool {
        self.graph.calls_doubles_decimal()
    }

    fn keeps_blank_node_labels(&self) -> bool {
        self.graph.keeps_blank_node_labels()
    }

    fn batch_size(&self) -> Option<usize> {
        self.graph.batch_size()
    }

    fn for_another_thread(&self) -> Option<GraphOpener<'_>> {
        self.graph.for_another_thread()
    }
}

impl<'a> Queryable<'a> for CustomGraph {
    fn scope(&self) -> &GraphScope {
        &self.scope
    }

    fn named_graphs(&self) -> Matches<'_, Term> {
        self.dataset.named_graphs()
    }

    fn rescoped(&self, scope: GraphScope) -> Box<dyn Dataset<'a>> {
        Box::new(Self::of(Rc::clone(&self.dataset), scope))
    }

    fn bind(&self, evaluator: SparqlEvaluator, query: Query, dataset: QueryDatasetSpecification) -> BoundQuery<'a> {
        let own = Rc::clone(&self.dataset);
        bind_to_terms(
            Box::new(move |pattern| own.quads(pattern.subject, pattern.predicate, pattern.object, pattern.graph)),
            evaluator,
            query,
            dataset,
        )
    }
}

impl fmt::Debug for CustomGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CustomGraph").field("scope", &self.scope).finish_non_exhaustive()
    }
}
