//! Counts the edges of the waiting members, a batch at a time. Nested values join the queue, so depth costs no stack.

use super::nodes::Standing;
use super::reader::{Reader, Wanted};
use super::{Group, Kind, Origin, ShapeId, Sort, Survey, WordId};
use crate::graph::{GraphError, TermId, TermList};
use oxigraph::model::TermRef;
use oxigraph::model::vocab::rdf;

type Member = (TermId, ShapeId);

/// An edge of a batch's member, with its value reduced to `T`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row<T> {
    position: u32,
    predicate: WordId,
    value: T,
}

impl<T> Row<T> {
    fn with<U>(self, value: U) -> Row<U> {
        Row { position: self.position, predicate: self.predicate, value }
    }
}

/// The edges of a batch.
struct Rows {
    sorted_out: Vec<Row<Sort>>,
    /// Their sort depends on what else is known of the value.
    to_nodes: Vec<Row<TermId>>,
}

impl Survey {
    pub(super) fn count_waiting(&mut self, reader: &mut Reader<'_>) -> Result<(), GraphError> {
        while !self.waiting.is_empty() {
            let batch: Vec<Member> = self.waiting.drain(..reader.batch_size().min(self.waiting.len())).collect();
            let Rows { sorted_out: mut rows, to_nodes } = self.read_batch(reader, &batch)?;
            self.find_standings(reader, to_nodes.iter().map(|row| row.value))?;
            for row in to_nodes {
                rows.push(row.with(self.note_node(batch[row.position as usize], row.predicate, row.value)));
            }
            self.count_rows(&batch, rows);
            reader.note_progress(batch.len(), self.waiting.len());
        }
        Ok(())
    }

    /// Notes the values whose sort shows at once.
    fn read_batch(&mut self, reader: &Reader<'_>, batch: &[Member]) -> Result<Rows, GraphError> {
        // A copy, since the values are added to the nodes meanwhile.
        let mut copies = TermList::default();
        for (node, _) in batch {
            copies.push(self.nodes.term(*node));
        }
        let terms: Vec<TermRef<'_>> = (0..batch.len()).map(|position| copies.get(position)).collect();
        let (mut rows, mut to_nodes, mut has_edge) = (Vec::new(), Vec::new(), vec![false; batch.len()]);
        reader.edges_of_terms(&terms, Wanted::Outgoing, &mut |position, predicate, value| {
            has_edge[position] = true;
            let shape = &mut self.shapes[batch[position].1.index()];
            let Some(word) = self.vocabulary.iri(predicate.as_str()) else {
                shape.has_unwritable_predicate = true;
                return;
            };
            let row = Row { position: position as u32, predicate: word, value: () };
            let sort = match value {
                TermRef::Literal(literal) => Sort::of_literal(literal, &mut self.vocabulary),
                TermRef::Triple(_) => Sort::TripleTerm,
                TermRef::NamedNode(class) if predicate == rdf::TYPE => match shape.origin {
                    // A class's own triple has a constraint to itself.
                    Origin::Class(own) if self.vocabulary.text(own) == class.as_str() => return,
                    _ => Sort::Class,
                },
                TermRef::NamedNode(iri) if iri == rdf::NIL => Sort::Nil,
                _ => return to_nodes.push(row.with(self.nodes.intern(value))),
            };
            shape.properties.entry(word).or_default().note_value(sort, value, self.most_values);
            rows.push(row.with(sort));
        })?;
        self.members_without_triples += has_edge.iter().filter(|has_edge| !**has_edge).count() as u64;
        Ok(Rows { sorted_out: rows, to_nodes })
    }

    fn find_standings(&mut self, reader: &Reader<'_>, values: impl Iterator<Item = TermId>) -> Result<(), GraphError> {
        let mut unknown = Vec::new();
        for node in values {
            if self.nodes.standing(node) != Standing::Unknown {
                continue;
            }
            self.nodes.set_standing(node, Standing::Bare);
            // An endpoint gives the same blank node a new label in each reply.
            let may_be_relabelled = !reader.graph.keeps_blank_node_labels() && self.nodes.term(node).is_blank_node();
            if !reader.has_all_subjects || may_be_relabelled {
                unknown.push(node);
            }
        }
        let mut rest = &unknown[..];
        while let Some(batch) = reader.next_batch(&mut rest) {
            self.read_classes(reader, batch, Wanted::Types)?;
        }
        // A sample that followed IRIs could end up reading everything.
        unknown.retain(|node| {
            self.nodes.standing(*node) == Standing::Bare
                && (!reader.is_sampling || self.nodes.term(*node).is_blank_node())
        });
        for node in reader.split(&self.nodes, &unknown, Wanted::Outgoing)?.with_edges {
            self.nodes.set_standing(node, Standing::Untyped);
        }
        Ok(())
    }

    /// Puts the nodes that have classes in the groups of those.
    pub(super) fn read_classes(
        &mut self,
        reader: &Reader<'_>,
        batch: &[TermId],
        wanted: Wanted,
    ) -> Result<(), GraphError> {
        let mut types = Vec::new();
        reader.edges(&self.nodes, batch, wanted, &mut |position, predicate, value| {
            if predicate == rdf::TYPE
                && let TermRef::NamedNode(class) = value
                && let Some(class) = self.vocabulary.iri(class.as_str())
            {
                types.push((position, Group::Class(class)));
            }
        })?;
        types.sort_unstable();
        let mut groups = Vec::new();
        for of_node in types.chunk_by(|one, other| one.0 == other.0) {
            groups.clear();
            groups.extend(of_node.iter().map(|(_, group)| *group));
            self.nodes.set_groups(batch[of_node[0].0], &groups);
        }
        Ok(())
    }

    /// Notes a value whose standing is known, and queues it if it is nested.
    fn note_node(&mut self, (owner, shape): Member, predicate: WordId, value: TermId) -> Sort {
        let kind = if self.nodes.term(value).is_blank_node() { Kind::Blank } else { Kind::Iri };
        let (sort, nested) = match self.nodes.standing(value) {
            Standing::Unknown | Standing::Bare => (Sort::Bare(kind), None),
            Standing::In(groups) => (Sort::Member(groups, kind), None),
            Standing::Untyped => (Sort::Nested(kind), Some(self.nested_shape(shape, predicate))),
        };
        let tally = self.shapes[shape.index()].properties.entry(predicate).or_default();
        tally.note_value(sort, self.nodes.term(value), self.most_values);
        if let Some(nested) = nested {
            tally.nested = Some(nested);
            self.nodes.note_owner(value, owner);
            if self.nested_members.insert((value, nested)) {
                self.add_member(value, nested);
            }
        }
        sort
    }

    /// A shape for each path would be too many, so below the first level the last predicate decides. Lists are the
    /// exception: all cells share a shape, and the items of each kind of list have their own.
    fn nested_shape(&mut self, parent: ShapeId, predicate: WordId) -> ShapeId {
        let iri = self.vocabulary.text(predicate);
        let parent = match self.shape(parent).origin {
            Origin::Nested { predicate: own, .. } if own == predicate || iri == rdf::REST.as_str() => return parent,
            Origin::Nested { .. } if iri != rdf::FIRST.as_str() => None,
            _ => Some(parent),
        };
        self.shape_for(Origin::Nested { parent, predicate })
    }

    fn count_rows(&mut self, batch: &[Member], mut rows: Vec<Row<Sort>>) {
        rows.sort_unstable();
        for same in rows.chunk_by(|one, other| (one.position, one.predicate) == (other.position, other.predicate)) {
            let (_, shape) = batch[same[0].position as usize];
            let tally = self.shapes[shape.index()].properties.entry(same[0].predicate).or_default();
            *tally.counts.entry(same.len() as u64).or_default() += 1;
            for same_sort in same.chunk_by(|one, other| one.value == other.value) {
                if let Some(of_sort) = tally.sorts.get_mut(&same_sort[0].value) {
                    of_sort.nodes += 1;
                }
            }
        }
    }
}
