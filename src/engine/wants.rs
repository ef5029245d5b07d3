//! What each shape wants to know of a node.

use super::edge_memory::RunProperty;
use super::program::{Program, PropertyId, Shape};
use crate::graph::{Direction, LookUp};
use oxigraph::model::NamedNodeRef;
use std::collections::BTreeMap;

pub struct Wants {
    /// Its properties are in the order of the shape's mentions.
    pub look_up: LookUp,
    /// The position of each mention, in the order of their properties.
    mentions: Vec<(PropertyId, usize)>,
    /// The properties that every match has, each with a number of edges that it has at least.
    pub required: Vec<(PropertyId, usize)>,
}

impl Wants {
    #[inline]
    pub fn mention_of(&self, property: RunProperty) -> Option<usize> {
        let RunProperty::Mentioned(property) = property else { return None };
        let found = self.mentions.binary_search_by_key(&property, |(mentioned, _)| *mentioned).ok()?;
        Some(self.mentions[found].1)
    }
}

impl Program {
    /// Worked out on first use: a large schema has many shapes that a run never meets.
    #[inline]
    pub fn wants<'a>(&self, shape: &'a Shape) -> &'a Wants {
        shape.wants.get_or_init(|| {
            let properties = shape.mentions.iter().map(|mention| self.property(mention).clone()).collect();
            let mut mentions: Vec<_> = shape.mentions.iter().map(|mention| mention.property).zip(0..).collect();
            mentions.sort_unstable();
            let look_up = LookUp::new(properties, [shape.is_closed(false), shape.is_closed(true)]);
            Wants { look_up, mentions, required: required_properties(shape) }
        })
    }

    /// `None` if no shape mentions the property.
    pub fn property_id(&self, predicate: NamedNodeRef<'_>, direction: Direction) -> Option<PropertyId> {
        let all = self.all_properties.get_or_init(|| LookUp::new(self.properties.clone(), [false; 2]));
        Some(PropertyId::new(all.position(predicate, direction)?))
    }
}

fn required_properties(shape: &Shape) -> Vec<(PropertyId, usize)> {
    let mut counts: BTreeMap<PropertyId, usize> = BTreeMap::new();
    for consumer in shape.expr.required() {
        *counts.entry(shape.mentions[shape.consumer(consumer).mention as usize].property).or_default() += 1;
    }
    counts.into_iter().collect()
}
