use oxigraph::model::{GraphName, GraphNameRef};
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
