//! Reads edges in batches, and tells a store what is coming so that it can scan.

use super::Nodes;
use crate::graph::{Direction, EdgeProperty, GraphAccess, GraphError, LookUp, Property, TermId};
use crate::validation::Outlook;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNodeRef, TermRef};
use oxigraph::sparql::CancellationToken;

/// A store learns what a node costs from the first few.
const FIRST_BATCH: usize = 64;
const LARGEST_BATCH: usize = 1024;

#[derive(Clone, Copy)]
pub enum Wanted {
    Types,
    Outgoing,
    Incoming,
}

/// The position of the node in its batch, the predicate, and the term at the far end.
pub type OnEdge<'f> = &'f mut dyn FnMut(usize, NamedNodeRef<'_>, TermRef<'_>);

pub struct Reader<'g> {
    pub graph: &'g dyn GraphAccess,
    pub is_sampling: bool,
    /// Whether every subject of the graph is among the survey's nodes.
    pub has_all_subjects: bool,
    /// By [`Wanted`].
    look_ups: [LookUp; 3],
    outlook: Outlook,
    nodes_read: usize,
    cancellation: CancellationToken,
}

impl<'g> Reader<'g> {
    pub fn new(graph: &'g dyn GraphAccess, is_sampling: bool, cancellation: CancellationToken) -> Self {
        let whole = |direction| LookUp::new(Vec::new(), Direction::BOTH.map(|way| way == direction));
        let types = LookUp::new(vec![Property::new(rdf::TYPE.into(), false)], [false; 2]);
        Self {
            graph,
            is_sampling,
            has_all_subjects: false,
            look_ups: [types, whole(Direction::Outgoing), whole(Direction::Incoming)],
            outlook: Outlook::new(),
            nodes_read: 0,
            cancellation,
        }
    }

    /// Whether each look-up costs much more than the edges that it brings.
    pub fn is_slow_to_ask(&self) -> bool {
        self.graph.scanner().is_some() || self.graph.batch_size().is_some()
    }

    pub fn batch_size(&self) -> usize {
        self.graph.batch_size().unwrap_or(self.nodes_read.clamp(FIRST_BATCH, LARGEST_BATCH)).max(1)
    }

    /// Takes the next batch off a list.
    pub fn next_batch<'n>(&self, rest: &mut &'n [TermId]) -> Option<&'n [TermId]> {
        let batch = rest.split_off(..self.batch_size().min(rest.len()))?;
        if batch.is_empty() { None } else { Some(batch) }
    }

    pub fn note_progress(&mut self, read: usize, still_to_come: usize) {
        self.nodes_read += read;
        self.outlook.update(self.graph, self.nodes_read, |_, _| self.nodes_read + still_to_come);
    }

    /// For a pass that will read every triple, however many there are.
    pub fn note_progress_through_everything(&mut self, read: usize) {
        self.nodes_read += read;
        self.outlook = Outlook::none();
        if let Some(scanner) = self.graph.scanner() {
            scanner.foresee(1, usize::MAX, true);
        }
    }

    pub fn edges(&self, nodes: &Nodes, batch: &[TermId], wanted: Wanted, found: OnEdge<'_>) -> Result<(), GraphError> {
        let terms: Vec<TermRef<'_>> = batch.iter().map(|node| nodes.term(*node)).collect();
        self.edges_of_terms(&terms, wanted, found)
    }

    pub fn edges_of_terms(&self, terms: &[TermRef<'_>], wanted: Wanted, found: OnEdge<'_>) -> Result<(), GraphError> {
        if self.cancellation.is_cancelled() {
            return Err(GraphError::new("the inference was cancelled"));
        }
        if terms.is_empty() {
            return Ok(());
        }
        self.graph.neighbourhoods(terms, &self.look_ups[wanted as usize], &mut |edge| {
            let predicate = match edge.property {
                EdgeProperty::Listed(_) => rdf::TYPE,
                EdgeProperty::Unlisted(predicate, _) => predicate,
            };
            found(edge.node, predicate, edge.value);
        })
    }

    /// Sorts nodes by whether they have such an edge.
    pub fn split(&self, nodes: &Nodes, all: &[TermId], wanted: Wanted) -> Result<Split, GraphError> {
        let (mut split, mut rest) = (Split::default(), all);
        while let Some(batch) = self.next_batch(&mut rest) {
            let mut has_edge = vec![false; batch.len()];
            self.edges(nodes, batch, wanted, &mut |position, _, _| has_edge[position] = true)?;
            for (node, has_edge) in batch.iter().zip(has_edge) {
                if has_edge { &mut split.with_edges } else { &mut split.without }.push(*node);
            }
        }
        Ok(split)
    }
}

#[derive(Default)]
pub struct Split {
    pub with_edges: Vec<TermId>,
    pub without: Vec<TermId>,
}
