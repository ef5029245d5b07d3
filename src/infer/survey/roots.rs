//! Finds the members of the shapes for classes and for the labels of a map.

use super::nodes::Standing;
use super::reader::{Reader, Wanted};
use super::{Group, Origin, Survey};
use crate::ShapeMap;
use crate::graph::{Direction, FocusPattern, GraphAccess, GraphError, Matches, TermId, first_column};
use crate::infer::InferenceError;
use crate::shape_map::{Selector, stable_hash};
use crate::sparql_syntax::algebra::{self, variable};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term};
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

impl Survey {
    /// Gives each subject to the shapes of its classes, and returns those that have none.
    pub(super) fn add_all_subjects(&mut self, reader: &mut Reader<'_>) -> Result<Vec<TermId>, GraphError> {
        let subjects = self.read_all_subjects(reader)?;
        let mut untyped = Vec::new();
        for subject in subjects {
            let groups = self.nodes.groups_of(subject).to_vec();
            if groups.is_empty() {
                self.nodes.set_standing(subject, Standing::Untyped);
                untyped.push(subject);
            }
            for group in groups {
                if let Group::Class(class) = group {
                    let shape = self.shape_for(Origin::Class(class));
                    self.add_member(subject, shape);
                }
            }
        }
        Ok(untyped)
    }

    /// Each batch is read as soon as it is listed, so that a store soon sweeps, and lists the rest from that.
    fn read_all_subjects(&mut self, reader: &mut Reader<'_>) -> Result<Vec<TermId>, GraphError> {
        // All edges will be wanted. A store or an endpoint that reads them now has them at hand then.
        let wanted = if reader.is_slow_to_ask() { Wanted::Outgoing } else { Wanted::Types };
        let every_subject = FocusPattern { direction: Direction::Outgoing, predicate: None, other_end: None };
        let (mut listing, mut subjects) = (reader.graph.focus_nodes(&every_subject).fuse(), Vec::new());
        loop {
            let start = subjects.len();
            for subject in listing.by_ref().take(reader.batch_size()) {
                subjects.push(self.nodes.intern(subject?.as_ref()));
            }
            if subjects.len() == start {
                reader.has_all_subjects = true;
                return Ok(subjects);
            }
            self.read_classes(reader, &subjects[start..], wanted)?;
            reader.note_progress_through_everything(subjects.len() - start);
        }
    }

    pub(super) fn add_all_classes(&mut self, graph: &dyn GraphAccess, sample: usize) -> Result<(), GraphError> {
        let types = FocusPattern { direction: Direction::Incoming, predicate: Some(rdf::TYPE.into()), other_end: None };
        for class in graph.focus_nodes(&types).collect::<Result<Vec<_>, _>>()? {
            if let Term::NamedNode(class) = class {
                self.add_class(graph, class, sample)?;
            }
        }
        Ok(())
    }

    pub(super) fn add_classes(
        &mut self,
        graph: &dyn GraphAccess,
        classes: &[NamedNode],
        sample: usize,
    ) -> Result<(), InferenceError> {
        for class in classes {
            if !self.add_class(graph, class.clone(), sample)? {
                return Err(InferenceError::EmptyClass(class.clone()));
            }
        }
        Ok(())
    }

    /// False if the class has no instance.
    fn add_class(&mut self, graph: &dyn GraphAccess, class: NamedNode, sample: usize) -> Result<bool, GraphError> {
        let Some(word) = self.vocabulary.iri(class.as_str()) else { return Ok(false) };
        if self.shape_of(Group::Class(word)).is_some() {
            return Ok(true);
        }
        let pattern = FocusPattern {
            direction: Direction::Outgoing,
            predicate: Some(rdf::TYPE.into()),
            other_end: Some(class.into()),
        };
        let instances = self.select(graph, &Selector::Pattern(pattern), sample)?;
        if instances.is_empty() {
            return Ok(false);
        }
        let shape = self.shape_for(Origin::Class(word));
        self.shapes[shape.index()].is_partial = instances.len() > sample;
        for node in instances.into_iter().take(sample) {
            self.add_member(node, shape);
        }
        Ok(true)
    }

    pub(super) fn add_map(&mut self, graph: &dyn GraphAccess, map: &ShapeMap, sample: usize) -> Result<(), GraphError> {
        for entry in &map.entries {
            let nodes = self.select(graph, &entry.selector, sample)?;
            for label in &entry.shapes {
                let shape = self.shape_for(Origin::Label(label.clone()));
                self.selectors.push((entry.selector.clone(), shape));
                for &node in &nodes {
                    if self.shape(shape).members.len() == sample {
                        self.shapes[shape.index()].is_partial |=
                            !self.nodes.groups_of(node).contains(&Group::Shape(shape));
                    } else if self.nodes.join(node, Group::Shape(shape)) {
                        self.add_member(node, shape);
                    }
                }
            }
        }
        Ok(())
    }

    /// At most one node more than the sample has room for, which shows that it is partial.
    fn select(
        &mut self,
        graph: &dyn GraphAccess,
        selector: &Selector,
        sample: usize,
    ) -> Result<Vec<TermId>, GraphError> {
        let nodes = match sample.checked_add(1) {
            Some(most) => some_nodes(graph, selector, most)?,
            None => selector.nodes(graph),
        };
        nodes.map(|node| Ok(self.nodes.intern(node?.as_ref()))).collect()
    }
}

fn some_nodes<'g>(
    graph: &'g dyn GraphAccess,
    selector: &Selector,
    most: usize,
) -> Result<Matches<'g, Term>, GraphError> {
    // An endpoint would send all the nodes before the first is taken.
    if graph.batch_size().is_some()
        && let Selector::Pattern(pattern) = selector
        && let Some(inner) = distinct_nodes(pattern)
    {
        let some = GraphPattern::Slice { inner: Box::new(inner), start: 0, length: Some(most) };
        return Ok(first_column(graph, &algebra::select(some)));
    }
    // A store on disk has its nodes in the order of a hash already.
    if graph.scanner().is_some() {
        return Ok(Box::new(selector.nodes(graph).take(most)));
    }
    // The first nodes of a file are seldom typical, and change with the order of its lines.
    let mut nodes = Vec::new();
    let keep_least = |nodes: &mut Vec<(u64, Term)>| {
        nodes.sort_by_key(|(hash, _)| *hash);
        nodes.truncate(most);
    };
    for node in selector.nodes(graph) {
        let node = node?;
        nodes.push((stable_hash(&node), node));
        if nodes.len() / 2 > most {
            keep_least(&mut nodes);
        }
    }
    keep_least(&mut nodes);
    Ok(Box::new(nodes.into_iter().map(|(_, node)| Ok(node))))
}

/// `None` unless the pattern has a predicate, and an IRI or nothing at its other end.
fn distinct_nodes(pattern: &FocusPattern) -> Option<GraphPattern> {
    let other_end: TermPattern = match &pattern.other_end {
        None => variable("other").into(),
        Some(Term::NamedNode(iri)) => iri.clone().into(),
        Some(_) => return None,
    };
    let predicate = pattern.predicate.clone()?;
    let triple = match pattern.direction {
        Direction::Outgoing => algebra::triple(variable("focus"), predicate, other_end),
        Direction::Incoming => algebra::triple(other_end, predicate, variable("focus")),
    };
    Some(GraphPattern::Distinct { inner: Box::new(algebra::project(triple, [variable("focus")])) })
}
