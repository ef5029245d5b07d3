//! Turns a map's selectors into associations, as they are needed.

use super::map::{Entry, Listener, Selector, ShapeMap};
use crate::engine::program::GoalId;
use crate::engine::{ValidationError, Validator};
use crate::graph::{GraphAccess, GraphError, Matches, Scanner, distinct, first_column};
use crate::schema::ShapeLabel;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Term;
use std::iter;

pub struct Association<'a> {
    pub node: Term,
    pub shape: &'a ShapeLabel,
    pub goal: GoalId,
    /// Whether the map names the node, which may then be missing from the data.
    pub is_named: bool,
}

impl Selector {
    pub(crate) fn nodes<'a>(&self, graph: &'a dyn GraphAccess) -> Matches<'a, Term> {
        match self {
            Self::Node(node) => Box::new(iter::once(Ok(node.clone()))),
            Self::Pattern(pattern) => graph.focus_nodes(pattern),
            Self::Sparql(query) => distinct(first_column(graph, query)),
        }
    }
}

impl ShapeMap {
    /// Each association once, in the order of the map and then of the graph.
    pub(crate) fn associations<'a>(
        &'a self,
        validator: &Validator,
        graph: &'a dyn GraphAccess,
    ) -> Result<Matches<'a, Association<'a>>, ValidationError> {
        let mut uses: HashMap<&ShapeLabel, usize> = HashMap::new();
        for shape in self.entries.iter().flat_map(|entry| &entry.shapes) {
            *uses.entry(shape).or_default() += 1;
        }
        let goals = uses
            .keys()
            .map(|shape| Ok((*shape, validator.goal(shape)?)))
            .collect::<Result<HashMap<_, _>, ValidationError>>()?;
        let selected = self.entries.iter().flat_map(move |entry| {
            let nodes = self
                .nodes_of(entry, graph)
                .filter(move |node| node.as_ref().map_or(true, |node| self.has_in_shard(node, graph)));
            nodes.flat_map(move |node| {
                let is_named = matches!(entry.selector, Selector::Node(_));
                let (pairs, error) = match node {
                    Ok(node) => (Some(iter::repeat_n(node, entry.shapes.len()).zip(&entry.shapes)), None),
                    Err(error) => (None, Some(Err(error))),
                };
                pairs.into_iter().flatten().map(move |(node, shape)| Ok((node, shape, is_named))).chain(error)
            })
        });
        // Only a shape that several entries name can be paired with a node twice.
        let (may_repeat, mut seen) = (uses.values().any(|count| *count > 1), HashSet::new());
        let is_new = move |pair: &Result<(Term, &'a ShapeLabel, bool), _>| match pair {
            Ok((node, shape, _)) if may_repeat && uses[shape] > 1 => seen.insert((node.clone(), *shape)),
            _ => true,
        };
        Ok(Box::new(selected.filter(is_new).map(move |pair| {
            pair.map(|(node, shape, is_named)| Association { node, shape, goal: goals[shape], is_named })
        })))
    }

    /// The nodes of all shards. The listener hears if there are none.
    fn nodes_of<'a>(
        &self,
        entry: &Entry,
        graph: &'a dyn GraphAccess,
    ) -> impl Iterator<Item = Result<Term, GraphError>> + use<'a> {
        let mut nodes = entry.selector.nodes(graph).peekable();
        if let Some(Listener(listener)) = &self.on_empty_selector
            && nodes.peek().is_none()
            && let Some(note) = entry.note_on_emptiness()
        {
            listener(&note);
        }
        nodes
    }

    /// About how many associations there are, or at least `most`. A SPARQL selector, or an error, counts for none.
    pub(crate) fn likely_size(&self, scanner: &dyn Scanner, most: usize) -> usize {
        let shards = self.shard.map_or(1, |(_, count)| usize::try_from(count.get()).unwrap_or(usize::MAX));
        let mut size = 0;
        for entry in &self.entries {
            let nodes = match &entry.selector {
                Selector::Node(_) => 1,
                Selector::Pattern(pattern) if size < most => scanner.count(pattern, most - size).unwrap_or(0),
                _ => 0,
            };
            size += nodes * entry.shapes.len();
        }
        if size < most { size / shards } else { most }
    }

    fn has_in_shard(&self, node: &Term, graph: &dyn GraphAccess) -> bool {
        // A blank node without a lasting label has nothing to hash, so all of them go to the first shard.
        let hash = || if node.is_blank_node() && !graph.keeps_blank_node_labels() { 0 } else { stable_hash(node) };
        self.shard.is_none_or(|(index, count)| hash() % count == index)
    }
}

/// FNV-1a of the N-Triples form, folded so that the low bits depend on all. Shards rely on its never changing.
pub(crate) fn stable_hash(node: &Term) -> u64 {
    let hash = node
        .to_string()
        .bytes()
        .fold(0xCBF2_9CE4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3));
    hash ^ (hash >> 32)
}
