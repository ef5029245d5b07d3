//! The vocabulary in which results and witnesses are described as RDF.

use crate::schema::ShapeLabel;
use crate::text::characters::is_iri_char;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, Literal, NamedNode, Term, Triple};

pub const VOCABULARY: &str = "urn:oxshex:vocabulary#";

fn word(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{VOCABULARY}{name}"))
}

/// The triples about one blank node and those nested in it.
pub struct Description {
    subject: BlankNode,
    triples: Vec<Triple>,
    nested: Vec<Triple>,
}

impl Description {
    pub fn new(subject: BlankNode, class: &str) -> Self {
        Self { triples: vec![Triple::new(subject.clone(), rdf::TYPE, word(class))], subject, nested: Vec::new() }
    }

    pub fn add(&mut self, property: &str, value: Option<impl Into<Term>>) {
        self.triples
            .extend(value.map(|value| Triple::new(self.subject.clone(), word(property), writable(value.into()))));
    }

    pub fn nest(&mut self, property: &str, class: &str, describe: impl FnOnce(&mut Self)) {
        let mut inner =
            Self::new(BlankNode::new_unchecked(format!("{}-{}", self.subject.as_str(), self.triples.len())), class);
        describe(&mut inner);
        self.add(property, Some(inner.subject.clone()));
        self.nested.extend(inner.into_triples());
    }

    pub fn into_triples(mut self) -> Vec<Triple> {
        self.triples.append(&mut self.nested);
        self.triples
    }

    pub fn shape(&mut self, shape: &ShapeLabel) {
        let label: Term = match shape {
            ShapeLabel::Iri(iri) => iri.clone().into(),
            ShapeLabel::Start => word("START").into(),
            // As a blank node it could be taken for one of the data.
            ShapeLabel::Blank(node) => Literal::from(node.to_string()).into(),
        };
        self.add("shape", Some(label));
    }

    pub fn verdict(&mut self, node: &Term, shape: &ShapeLabel, conforms: bool) {
        self.add("node", Some(node.clone()));
        self.shape(shape);
        self.add("conforms", Some(Literal::from(conforms)));
    }

    pub fn edge(&mut self, predicate: Option<&NamedNode>, inverse: bool, value: Option<&Term>) {
        self.add(if inverse { "inversePredicate" } else { "predicate" }, predicate.cloned());
        self.add("value", value.cloned());
    }
}

/// Lenient parsing lets in IRIs that would break out of their brackets.
pub fn writable(term: Term) -> Term {
    match term {
        Term::NamedNode(iri) if !iri.as_str().chars().all(is_iri_char) => {
            let escaped = iri
                .as_str()
                .chars()
                .map(|c| if is_iri_char(c) { c.to_string() } else { format!("%{:02X}", u32::from(c)) });
            NamedNode::new_unchecked(escaped.collect::<String>()).into()
        }
        other => other,
    }
}
