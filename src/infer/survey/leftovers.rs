//! Finds shapes for the subjects that have no class and are nested in nothing that has one.
//!
//! A map can select them cheaply only by a predicate, as `{FOCUS :port _}`. So each gets one of its predicates as a
//! key, and a key's shape is inferred from all the untyped nodes that have it. The outermost nodes go first, so that
//! what they lead to becomes nested. That leaves only cycles, for a second round.

use super::reader::{Reader, Wanted};
use super::{Group, Origin, ShapeId, Survey, WordId};
use crate::graph::{GraphError, TermId};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use std::cmp::Reverse;

impl Survey {
    pub(super) fn add_leftovers(&mut self, reader: &mut Reader<'_>, untyped: &[TermId]) -> Result<(), GraphError> {
        let mut left: Vec<TermId> = untyped.iter().copied().filter(|node| !self.nodes.has_shape(*node)).collect();
        if !reader.graph.keeps_blank_node_labels() {
            // A blank node that something leads to is met there, under another label.
            let (blank, named): (Vec<_>, _) = left.iter().partition(|node| self.nodes.term(**node).is_blank_node());
            left = named;
            left.extend(reader.split(&self.nodes, &blank, Wanted::Incoming)?.without);
        }
        let outermost = self.outermost(reader, &left)?;
        self.add_shapes_for(reader, &outermost, untyped)?;
        left.retain(|node| !self.nodes.has_shape(*node));
        self.add_shapes_for(reader, &left, untyped)
    }

    /// Those that none of the others leads to.
    fn outermost(&self, reader: &Reader<'_>, nodes: &[TermId]) -> Result<Vec<TermId>, GraphError> {
        let (mut values, mut rest) = (HashSet::new(), nodes);
        while let Some(batch) = reader.next_batch(&mut rest) {
            reader.edges(&self.nodes, batch, Wanted::Outgoing, &mut |_, _, value| {
                if !value.is_literal() {
                    values.extend(self.nodes.find(value));
                }
            })?;
        }
        Ok(nodes.iter().copied().filter(|node| !values.contains(node)).collect())
    }

    fn add_shapes_for(
        &mut self,
        reader: &mut Reader<'_>,
        nodes: &[TermId],
        untyped: &[TermId],
    ) -> Result<(), GraphError> {
        if nodes.is_empty() {
            return Ok(());
        }
        let of_typed = self.predicates_in(|origin| matches!(origin, Origin::Class(_)));
        let mut shapes: HashMap<WordId, ShapeId> = HashMap::new();
        for key in self.keys(reader, nodes, &of_typed)? {
            let shape = self.shape_for(Origin::SubjectsOf(key));
            self.shapes[shape.index()].exempts_typed_nodes = of_typed.contains(&key);
            shapes.insert(key, shape);
        }
        self.each_with_predicates(reader, untyped, |survey, node, predicates| {
            for shape in predicates.iter().filter_map(|predicate| shapes.get(predicate)) {
                if survey.nodes.join(node, Group::Shape(*shape)) {
                    survey.add_member(node, *shape);
                }
            }
        })?;
        self.count_waiting(reader)
    }

    /// For each node, the predicate that other kinds of node are least likely to have, and then the commonest.
    fn keys(
        &mut self,
        reader: &Reader<'_>,
        nodes: &[TermId],
        of_typed: &HashSet<WordId>,
    ) -> Result<HashSet<WordId>, GraphError> {
        let of_any = self.predicates_in(|_| true);
        let mut uses: HashMap<WordId, u64> = HashMap::new();
        self.each_with_predicates(reader, nodes, |_, _, predicates| {
            for predicate in predicates {
                *uses.entry(*predicate).or_default() += 1;
            }
        })?;
        let mut keys = HashSet::new();
        self.each_with_predicates(reader, nodes, |survey, _, predicates| {
            keys.extend(predicates.iter().min_by_key(|word| {
                (
                    of_typed.contains(*word),
                    of_any.contains(*word),
                    Reverse(uses.get(*word)),
                    survey.vocabulary.text(**word),
                )
            }));
        })?;
        Ok(keys)
    }

    /// The predicates that have been counted for such shapes.
    fn predicates_in(&mut self, is_wanted: impl Fn(&Origin) -> bool) -> HashSet<WordId> {
        let mut predicates = HashSet::new();
        for shape in self.shapes.iter().filter(|shape| is_wanted(&shape.origin)) {
            predicates.extend(shape.properties.keys());
            if matches!(shape.origin, Origin::Class(_)) {
                predicates.extend(self.vocabulary.iri(rdf::TYPE.as_str()));
            }
        }
        predicates
    }

    fn each_with_predicates(
        &mut self,
        reader: &Reader<'_>,
        mut nodes: &[TermId],
        mut visit: impl FnMut(&mut Self, TermId, &[WordId]),
    ) -> Result<(), GraphError> {
        while let Some(batch) = reader.next_batch(&mut nodes) {
            let mut by_position = vec![Vec::new(); batch.len()];
            reader.edges(&self.nodes, batch, Wanted::Outgoing, &mut |position, predicate, _| {
                by_position[position].extend(self.vocabulary.iri(predicate.as_str()));
            })?;
            for (node, mut predicates) in batch.iter().zip(by_position) {
                predicates.sort_unstable();
                predicates.dedup();
                visit(self, *node, &predicates);
            }
        }
        Ok(())
    }
}
