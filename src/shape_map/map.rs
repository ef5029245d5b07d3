use crate::graph::{Direction, FocusPattern};
use crate::schema::ShapeLabel;
use oxigraph::model::Term;
use spargebra::Query;
use std::num::NonZeroU64;

/// Nodes, or ways to select them, each with a shape.
///
/// ```
/// use oxigraph::model::NamedNode;
/// use oxshex::{ShapeLabel, ShapeMap};
///
/// let map: ShapeMap = [(NamedNode::new("http://example.org/ada")?, ShapeLabel::Start)].into_iter().collect();
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct ShapeMap {
    pub(crate) entries: Vec<Entry>,
    pub(super) shard: Option<(u64, NonZeroU64)>,
    warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub selector: Selector,
    pub shapes: Vec<ShapeLabel>,
}

#[derive(Debug, Clone)]
pub(crate) enum Selector {
    Node(Term),
    Pattern(FocusPattern),
    Sparql(Box<Query>),
}

impl ShapeMap {
    /// Every subject of the graph with each of these shapes.
    pub fn all_subjects(shapes: impl IntoIterator<Item = ShapeLabel>) -> Self {
        let selector =
            Selector::Pattern(FocusPattern { direction: Direction::Outgoing, predicate: None, other_end: None });
        Self { entries: vec![Entry { selector, shapes: shapes.into_iter().collect() }], ..Self::default() }
    }

    /// Keeps the nodes of one shard out of `count`, numbered from 0. A node is in the same shard on every machine.
    #[must_use]
    pub fn with_shard(self, index: u64, count: NonZeroU64) -> Self {
        Self { shard: Some((index, count)), ..self }
    }

    /// Whether the map has no entry. One that has may still select no node.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// What is doubtful in the text that the map was read from, one line each.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    pub(super) fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(super) fn push(&mut self, selector: Selector, shape: ShapeLabel) {
        self.entries.push(Entry { selector, shapes: vec![shape] });
    }
}

impl<N: Into<Term>> FromIterator<(N, ShapeLabel)> for ShapeMap {
    fn from_iter<I: IntoIterator<Item = (N, ShapeLabel)>>(associations: I) -> Self {
        let mut map = Self::default();
        for (node, shape) in associations {
            map.push(Selector::Node(node.into()), shape);
        }
        map
    }
}
