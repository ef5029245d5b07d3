//! Fills in an update's templates. Oxigraph reports no changes, so it is done here, where each quad is seen.

use hashbrown::HashMap;
use oxigraph::model::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use oxigraph::sparql::QuerySolution;
use spargebra::term::{
    self, GraphNamePattern, GroundQuadPattern, GroundTermPattern, NamedNodePattern, QuadPattern, TermPattern,
    TriplePattern,
};

pub fn quad_pattern(
    subject: TermPattern,
    predicate: NamedNode,
    object: TermPattern,
    graph: term::GraphName,
) -> QuadPattern {
    QuadPattern { subject, predicate: predicate.into(), object, graph_name: graph.into() }
}

pub fn from_ground(pattern: GroundQuadPattern) -> QuadPattern {
    fn term(pattern: GroundTermPattern) -> TermPattern {
        match pattern {
            GroundTermPattern::NamedNode(iri) => iri.into(),
            GroundTermPattern::Literal(literal) => literal.into(),
            GroundTermPattern::Variable(variable) => variable.into(),
            GroundTermPattern::Triple(triple) => TriplePattern {
                subject: term(triple.subject),
                predicate: triple.predicate,
                object: term(triple.object),
            }
            .into(),
        }
    }
    QuadPattern {
        subject: term(pattern.subject),
        predicate: pattern.predicate,
        object: term(pattern.object),
        graph_name: pattern.graph_name,
    }
}

/// Fills templates in from one solution. What is unbound or is not RDF gives `None`, and is skipped as SPARQL says.
#[derive(Default)]
pub struct Filler<'a> {
    solution: Option<&'a QuerySolution>,
    fresh: HashMap<BlankNode, BlankNode>,
}

impl<'a> Filler<'a> {
    pub fn new(solution: &'a QuerySolution) -> Self {
        Self { solution: Some(solution), fresh: HashMap::new() }
    }

    pub fn quad(&mut self, pattern: &QuadPattern) -> Option<Quad> {
        let graph: GraphName = match &pattern.graph_name {
            GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
            GraphNamePattern::NamedNode(name) => name.clone().into(),
            GraphNamePattern::Variable(variable) => {
                NamedOrBlankNode::try_from(self.solution?.get(variable)?.clone()).ok()?.into()
            }
        };
        Some(self.triple(&pattern.subject, &pattern.predicate, &pattern.object)?.in_graph(graph))
    }

    fn triple(&mut self, subject: &TermPattern, predicate: &NamedNodePattern, object: &TermPattern) -> Option<Triple> {
        let predicate = NamedNode::try_from(self.term(&predicate.clone().into())?).ok()?;
        Some(Triple::new(NamedOrBlankNode::try_from(self.term(subject)?).ok()?, predicate, self.term(object)?))
    }

    fn term(&mut self, pattern: &TermPattern) -> Option<Term> {
        Some(match pattern {
            TermPattern::NamedNode(iri) => iri.clone().into(),
            TermPattern::Literal(literal) => literal.clone().into(),
            TermPattern::BlankNode(label) => self.fresh.entry(label.clone()).or_default().clone().into(),
            TermPattern::Variable(variable) => self.solution?.get(variable)?.clone(),
            TermPattern::Triple(triple) => self.triple(&triple.subject, &triple.predicate, &triple.object)?.into(),
        })
    }
}
