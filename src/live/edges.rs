//! A node's edges among many properties, at a cost that grows neither with those nor with its other edges.

use crate::graph::{Direction, GraphAccess, GraphError, Property, far_end, triples_at};
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, NamedNodeRef, Term, TermRef};

/// With more properties than this, reading all of a node's edges is likely to cost less than asking for each.
const FEW_PROPERTIES: usize = 4;
/// Unless the node has this many.
const MANY_EDGES: usize = 256;

#[derive(Clone, Default)]
pub struct ByProperty<T> {
    by_direction: [HashMap<NamedNode, T>; 2],
}

/// The values that a node has for one property.
pub struct Found<'a, T> {
    pub predicate: &'a NamedNode,
    pub direction: Direction,
    pub item: &'a T,
    /// `None` if there are more than were asked for.
    pub values: Option<Vec<Term>>,
}

impl<T: Default> ByProperty<T> {
    pub fn entry(&mut self, property: &Property) -> &mut T {
        self.by_direction[property.direction as usize].entry(property.predicate.clone()).or_default()
    }

    pub fn get(&self, predicate: &NamedNode, direction: Direction) -> Option<&T> {
        self.by_direction[direction as usize].get(predicate)
    }

    /// The properties that a node has. `most` says of an item how many values are of interest.
    pub fn at(
        &self,
        graph: &dyn GraphAccess,
        node: TermRef<'_>,
        most: impl Fn(&T) -> usize,
    ) -> Result<Vec<Found<'_, T>>, GraphError> {
        let mut found = Vec::new();
        for (direction, items) in Direction::BOTH.into_iter().zip(&self.by_direction) {
            let mut add = |predicate, item, values: Vec<Term>| {
                if !values.is_empty() {
                    let values = if values.len() <= most(item) { Some(values) } else { None };
                    found.push(Found { predicate, direction, item, values });
                }
            };
            if items.len() > FEW_PROPERTIES
                && let Some(edges) = all_edges(graph, node, direction)?
            {
                for (predicate, values) in edges {
                    if let Some((predicate, item)) = items.get_key_value(&predicate) {
                        add(predicate, item, values);
                    }
                }
                continue;
            }
            for (predicate, item) in items {
                add(predicate, item, values(graph, node, direction, predicate.as_ref(), most(item).saturating_add(1))?);
            }
        }
        Ok(found)
    }
}

fn values(
    graph: &dyn GraphAccess,
    node: TermRef<'_>,
    direction: Direction,
    predicate: NamedNodeRef<'_>,
    most: usize,
) -> Result<Vec<Term>, GraphError> {
    let triples = triples_at(graph, Some(node), direction, Some(predicate), None).take(most);
    triples.map(|triple| Ok(far_end(&triple?, direction).into_owned())).collect()
}

/// The values by predicate. `None` if there are many.
fn all_edges(
    graph: &dyn GraphAccess,
    node: TermRef<'_>,
    direction: Direction,
) -> Result<Option<HashMap<NamedNode, Vec<Term>>>, GraphError> {
    let mut edges: HashMap<NamedNode, Vec<Term>> = HashMap::new();
    for (count, triple) in triples_at(graph, Some(node), direction, None, None).enumerate() {
        if count == MANY_EDGES {
            return Ok(None);
        }
        let triple = triple?;
        let value = far_end(&triple, direction).into_owned();
        edges.entry(triple.predicate).or_default().push(value);
    }
    Ok(Some(edges))
}
