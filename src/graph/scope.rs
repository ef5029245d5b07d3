use oxigraph::model::{GraphName, GraphNameRef, QuadRef};
use oxigraph::sparql::QueryDatasetSpecification;

/// Which graphs of a dataset make up the graph that is validated.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GraphScope {
    /// The default graph.
    #[default]
    Default,
    /// The default graph and every named graph.
    Union,
    /// The union of these graphs.
    Graphs(Vec<GraphName>),
}

impl GraphScope {
    /// The graph that a name means. A scope of one graph stands in for the default graph, in reads and in writes.
    ///
    /// ```
    /// use oxigraph::model::{GraphNameRef, NamedNode};
    /// use oxshex::graph::GraphScope;
    ///
    /// let name = NamedNode::new("http://example.org/g")?;
    /// let scope = GraphScope::Graphs(vec![name.clone().into()]);
    /// assert_eq!(scope.resolve(GraphNameRef::DefaultGraph), name.as_ref().into());
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn resolve<'a>(&'a self, graph: GraphNameRef<'a>) -> GraphNameRef<'a> {
        match self.graphs() {
            Some([only, again @ ..]) if graph.is_default_graph() && again.iter().all(|name| name == only) => {
                only.as_ref()
            }
            _ => graph,
        }
    }

    /// The quad in the graph that its own [resolves](Self::resolve) to.
    pub fn place<'a>(&'a self, quad: QuadRef<'a>) -> QuadRef<'a> {
        QuadRef { graph_name: self.resolve(quad.graph_name), ..quad }
    }

    pub(crate) fn of(dataset: &QueryDatasetSpecification) -> Self {
        match dataset.default_graph_graphs() {
            None => Self::Union,
            Some([GraphName::DefaultGraph]) => Self::Default,
            Some(graphs) => Self::Graphs(graphs.to_vec()),
        }
    }

    /// Makes this scope the default graph of a query.
    pub(crate) fn apply_to(&self, dataset: &mut QueryDatasetSpecification) {
        match self.graphs() {
            None => dataset.set_default_graph_as_union(),
            Some(graphs) => dataset.set_default_graph(graphs.to_vec()),
        }
    }

    pub(crate) fn as_dataset(&self) -> QueryDatasetSpecification {
        let mut dataset = QueryDatasetSpecification::new();
        self.apply_to(&mut dataset);
        dataset
    }

    /// `None` stands for all of them.
    pub(crate) fn graphs(&self) -> Option<&[GraphName]> {
        match self {
            Self::Default => Some(&[GraphName::DefaultGraph]),
            Self::Union => None,
            Self::Graphs(graphs) => Some(graphs),
        }
    }

    pub(crate) fn contains(&self, graph: GraphNameRef<'_>) -> bool {
        self.graphs().is_none_or(|graphs| graphs.iter().any(|member| member.as_ref() == graph))
    }

    /// Whether one triple can be met in several graphs.
    pub(crate) fn may_repeat(&self) -> bool {
        self.graphs().is_none_or(|graphs| graphs.len() > 1)
    }
}
