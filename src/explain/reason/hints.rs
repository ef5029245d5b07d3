//! What the data's owner needs beside the violated rule: where the data is, and what has likely gone wrong in it.

use super::finding::{Fault, Finding};
use super::near_miss::Likeness;
use super::wording::Wording;
use crate::engine::program::{Body, Program};
use crate::graph::{DataLocation, Direction, GraphAccess, GraphError, Property, triples_at};
use crate::result::Violation;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, TermRef};

/// A near miss is looked for among this many triples of a node.
const MAX_TRIPLES_READ: usize = 1000;

/// Gives the hints for the violations of one node.
pub struct Hints<'a> {
    program: &'a Program,
    graph: &'a dyn GraphAccess,
    node: TermRef<'a>,
    /// The node's own, outgoing and incoming, once they are read.
    predicates: [Option<Vec<NamedNode>>; 2],
    /// What holds of the node as a whole is said once.
    has_described_node: bool,
}

impl<'a> Hints<'a> {
    pub fn new(program: &'a Program, graph: &'a dyn GraphAccess, node: TermRef<'a>) -> Self {
        Self { program, graph, node, predicates: [None, None], has_described_node: false }
    }

    pub fn add_to(&mut self, violation: &mut Violation, finding: &Finding<'_>) -> Result<(), GraphError> {
        violation.data = self.location(violation);
        // At an endpoint each question would be a request of its own, for every node that fails.
        if self.graph.batch_size().is_none() {
            violation.hint = self.hint(finding)?;
        }
        Ok(())
    }

    fn location(&self, violation: &Violation) -> Option<DataLocation> {
        let (Some(predicate), Some(value)) = (&violation.predicate, &violation.value) else {
            return self.graph.locate(self.node, None);
        };
        let (subject, object) =
            if violation.inverse { (value.as_ref(), self.node) } else { (self.node, value.as_ref()) };
        self.graph.locate(subject, Some((predicate.as_ref(), object)))
    }

    fn hint(&mut self, finding: &Finding<'_>) -> Result<Option<String>, GraphError> {
        match &finding.fault {
            Fault::Count(count) if count.found == 0 && count.others.1 == 0 => {
                self.for_missing(self.program.property_at(self.program.constraint(count.constraint).property))
            }
            Fault::Closed(property, _) if is_of_lists(property) => self.about_node(),
            Fault::Closed(property, _) => Ok(self.for_stray(property, finding)),
            Fault::Value(_, value, _) => self.about_list(value.as_ref()),
            Fault::Test(..) if self.node.is_blank_node() => self.about_list(self.node),
            _ => Ok(None),
        }
    }

    fn for_missing(&mut self, property: &Property) -> Result<Option<String>, GraphError> {
        if !property.is_inverse()
            && !is_of_lists(property)
            && let Some(hint) = self.about_node()?
        {
            return Ok(Some(hint));
        }
        let (program, wording) = (self.program, Wording::new(self.program));
        let mut misses = Vec::new();
        for present in self.predicates(property.direction())? {
            let Some(likeness) = Likeness::between(property.predicate.as_str(), present.as_str()) else { continue };
            // What the schema knows under its own name is another property, not a slip.
            if likeness != Likeness::Spelling || program.properties.iter().all(|known| known.predicate != *present) {
                misses.push((likeness, present));
            }
        }
        let nearest = misses.into_iter().min();
        Ok(nearest.map(|(likeness, present)| format!("it has {}, which {likeness}", wording.term(present.into()))))
    }

    fn for_stray(&self, property: &Property, finding: &Finding<'_>) -> Option<String> {
        let Body::Shape(shape) = &self.program.goal(finding.goal).body else { return None };
        let mentioned = shape.mentions.iter().map(|mention| self.program.property(mention));
        let (likeness, meant) = mentioned
            .filter(|meant| meant.direction() == property.direction())
            .filter_map(|meant| {
                Some((Likeness::between(meant.predicate.as_str(), property.predicate.as_str())?, &meant.predicate))
            })
            .min()?;
        Some(format!("the shape has {}, which {likeness}", Wording::new(self.program).term(meant.into())))
    }

    fn about_node(&mut self) -> Result<Option<String>, GraphError> {
        if std::mem::replace(&mut self.has_described_node, true) {
            return Ok(None);
        }
        let name = Wording::new(self.program).term(self.node);
        if self.node.is_literal() {
            return Ok(Some(format!("{name} is a literal, so it has no triples")));
        }
        let is_bare = self.predicates(Direction::Outgoing)?.is_empty();
        if is_bare && self.node != rdf::NIL.into() {
            return Ok(Some(format!("{name} has no triples at all")));
        }
        if is_bare || self.predicates(Direction::Outgoing)?.iter().any(|predicate| *predicate == rdf::FIRST) {
            return self.about_list(self.node);
        }
        Ok(None)
    }

    fn about_list(&self, term: TermRef<'_>) -> Result<Option<String>, GraphError> {
        if term == rdf::NIL.into() {
            return Ok(Some("rdf:nil is an empty list, not an item".to_owned()));
        }
        if !term.is_blank_node() && term != self.node {
            return Ok(None);
        }
        let wording = Wording::new(self.program);
        let first = self.graph.triples(Some(term), Some(rdf::FIRST), None).next().transpose()?;
        Ok(first.map(|first| {
            format!(
                "{} is a list cell, not an item; its item is {}",
                wording.term(term),
                wording.term(first.object.as_ref())
            )
        }))
    }

    fn predicates(&mut self, direction: Direction) -> Result<&[NamedNode], GraphError> {
        let known = &mut self.predicates[usize::from(direction == Direction::Incoming)];
        if known.is_none() {
            let triples = triples_at(self.graph, Some(self.node), direction, None, None).take(MAX_TRIPLES_READ);
            let mut predicates = triples.map(|triple| Ok(triple?.predicate)).collect::<Result<Vec<_>, GraphError>>()?;
            predicates.dedup();
            *known = Some(predicates);
        }
        Ok(known.as_deref().unwrap_or_default())
    }
}

fn is_of_lists(property: &Property) -> bool {
    property.predicate == rdf::FIRST || property.predicate == rdf::REST
}
