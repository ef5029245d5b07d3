//! The look-ups and counts that a cursor answers, one for each branch of `cursor.rq`.

use super::cursor::{Cursor, Feed, misbehaved, undecodable};
use super::functions::{as_number, as_term};
use crate::graph::term_evaluation::{QuadPattern, graph_term};
use crate::graph::{Direction, GraphError, GraphScope};
use hashbrown::HashSet;
use oxigraph::model::{
    GraphName, GraphNameRef, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Quad, Term, TermRef,
};
use std::sync::Arc;

/// The values of `?g ?place` that match one graph, or every named graph.
type Place = [Option<Term>; 2];

fn flag(value: bool) -> Option<Term> {
    Some(Literal::from(value).into())
}

/// `None` stands for all graphs.
fn places_of(graph: Option<GraphNameRef<'_>>) -> Vec<Place> {
    match graph.map(graph_term) {
        None => vec![[None, flag(false)], [None, flag(true)]],
        Some(None) => vec![[None, flag(false)]],
        Some(Some(name)) => vec![[Some(name.into_owned()), flag(true)]],
    }
}

pub fn places_in(scope: &GraphScope) -> Vec<Place> {
    match scope.graphs() {
        None => places_of(None),
        Some(graphs) => graphs.iter().flat_map(|graph| places_of(Some(graph.as_ref()))).collect(),
    }
}

/// A row with this triple pattern for each place.
pub fn feed(terms: &[Option<TermRef<'_>>; 3], places: &[Place]) -> Feed {
    let row = |place: &Place| terms.iter().map(|term| term.map(TermRef::into_owned)).chain(place.clone()).collect();
    places.iter().map(row).collect()
}

/// The edges that some nodes have with one predicate.
pub struct EdgeGroup {
    pub predicate: NamedNode,
    /// A node's position in the request, and its value.
    pub edges: Vec<(usize, Term)>,
}

pub struct Predicates {
    pub predicates: Vec<NamedNode>,
    /// How many quads have them; `None` if not all were seen.
    pub quads: Option<usize>,
}

/// Subjects and objects of one predicate.
pub struct FirstEdges(Vec<(Term, Term)>);

impl FirstEdges {
    pub fn first(&self) -> Option<&(Term, Term)> {
        self.0.first()
    }

    /// Whether that is often enough for numbering them to pay, which costs half of decoding.
    pub fn do_objects_repeat(&self) -> bool {
        let distinct: HashSet<&Term> = self.0.iter().map(|(_, object)| object).collect();
        10 * distinct.len() <= 6 * self.0.len()
    }
}

impl Cursor<'_> {
    pub fn quads(&mut self, pattern: QuadPattern<'_>) -> Result<Vec<Quad>, GraphError> {
        let given = [pattern.subject, pattern.predicate.map(Into::into), pattern.object];
        let mut quads = Vec::new();
        self.ask([("quads", feed(&given, &places_of(pattern.graph)))], usize::MAX, |row| {
            let term = |column: usize| row[column].clone().or_else(|| given[column].map(TermRef::into_owned));
            quads.push(quad([term(0), term(1), term(2), row[3].clone()]).ok_or_else(|| misbehaved("gave no quad"))?);
            Ok(())
        })?;
        Ok(quads)
    }

    /// `None` among the predicates is any. A triple that is in several graphs comes once for each.
    pub fn edges(
        &mut self,
        scope: &GraphScope,
        nodes: &[TermRef<'_>],
        direction: Direction,
        predicates: &[Option<NamedNodeRef<'_>>],
    ) -> Result<Vec<EdgeGroup>, GraphError> {
        let mut node_feed = Feed::new();
        for (position, node) in nodes.iter().enumerate() {
            let (term, position) = (Some(node.into_owned()), Some(as_term(position)));
            match direction {
                Direction::Outgoing if node.is_literal() => {}
                Direction::Outgoing => node_feed.push(vec![term, None, position, None]),
                Direction::Incoming => node_feed.push(vec![None, term, position, flag(true)]),
            }
        }
        let mut groups = Vec::new();
        for place in places_in(scope).chunks(1) {
            let properties =
                predicates.iter().flat_map(|predicate| feed(&[None, predicate.map(Into::into), None], place)).collect();
            let tally = Arc::clone(&self.tally);
            self.ask([("properties", properties), ("nodes", node_feed.clone())], usize::MAX, |row| {
                // An aggregate has no value if one of its terms could not be decoded.
                let group = edge_group(row, &mut tally.notes().lists);
                groups.push(group.ok_or_else(undecodable)?);
                Ok(())
            })?;
            tally.take_notes();
        }
        Ok(groups)
    }

    /// How many quads match. `None` if it is more than `most`.
    pub fn count(
        &mut self,
        scope: &GraphScope,
        triple: [Option<TermRef<'_>>; 3],
        most: usize,
    ) -> Result<Option<usize>, GraphError> {
        self.ask([("count", feed(&triple, &places_in(scope)))], most, |_| Ok(()))?;
        Ok(if self.tally.is_past_limit() { None } else { Some(self.tally.rows()) })
    }

    /// The predicates of a subject or of all, as far as the first `most` quads have them.
    pub fn predicates(
        &mut self,
        scope: &GraphScope,
        subject: Option<TermRef<'_>>,
        most: usize,
    ) -> Result<Predicates, GraphError> {
        let mut is_whole = true;
        self.ask([("predicates", feed(&[subject, None, None], &places_in(scope)))], most, |_| {
            is_whole = false;
            Ok(())
        })?;
        let quads = if is_whole { Some(self.tally.rows()) } else { None };
        Ok(Predicates { predicates: self.tally.take_notes().predicates, quads })
    }

    pub fn first_edges(&mut self, scope: &GraphScope, predicate: NamedNodeRef<'_>) -> Result<FirstEdges, GraphError> {
        let quads = feed(&[None, Some(predicate.into()), None], &places_in(scope));
        let mut edges = Vec::new();
        self.ask([("first_edges", quads)], usize::MAX, |row| {
            edges.push(row[0].clone().zip(row[1].clone()).ok_or_else(|| misbehaved("gave no edge"))?);
            Ok(())
        })?;
        Ok(FirstEdges(edges))
    }
}

fn edge_group(row: &[Option<Term>], lists: &mut [Vec<Term>]) -> Option<EdgeGroup> {
    let [Some(Term::NamedNode(predicate)), nodes, values, ..] = row else { return None };
    let nodes = std::mem::take(lists.get_mut(as_number(nodes.as_ref())?)?);
    let values = std::mem::take(lists.get_mut(as_number(values.as_ref())?)?);
    let edges = nodes.iter().zip(values).map(|(node, value)| Some((as_number(Some(node))?, value)));
    Some(EdgeGroup { predicate: predicate.clone(), edges: edges.collect::<Option<_>>()? })
}

fn quad([subject, predicate, object, graph]: [Option<Term>; 4]) -> Option<Quad> {
    let graph = match graph {
        Some(name) => NamedOrBlankNode::try_from(name).ok()?.into(),
        None => GraphName::DefaultGraph,
    };
    Some(Quad::new(NamedOrBlankNode::try_from(subject?).ok()?, NamedNode::try_from(predicate?).ok()?, object?, graph))
}
