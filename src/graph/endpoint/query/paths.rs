//! Downloads the triples that a property path can follow, by walking it from one end, a frontier at a time.

use super::domains::{Domain, Domains};
use super::download::Download;
use super::triples::{self, ActiveGraph, any_triple};
use crate::graph::{Direction, GraphError};
use crate::sparql_syntax::algebra;
use crate::stack::descend;
use oxigraph::model::Term;
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::rc::Rc;

/// Paths mostly lead from many nodes to few, so up to this many subjects are a better start than one object.
const FEW_SUBJECTS: usize = 1000;

/// `None` is any node.
type Nodes = Option<Rc<Domain>>;

/// Returns the domains of the ends' variables.
pub fn fetch(
    download: &mut Download<'_>,
    (subject, path, object): (&TermPattern, &Path, &TermPattern),
    graph: ActiveGraph<'_>,
    wanted: &Domains,
) -> Result<Domains, GraphError> {
    let (subjects, objects) = (nodes_at(subject, wanted), nodes_at(object, wanted));
    let goes_backwards = match (&subjects, &objects) {
        (Some(subjects), Some(objects)) => subjects.cost() > objects.cost().max((false, FEW_SUBJECTS)),
        (None, Some(_)) => true,
        (_, None) => false,
    };
    let (start, starts, end, direction) = if goes_backwards {
        (object, objects, subject, Direction::Incoming)
    } else {
        (subject, subjects, object, Direction::Outgoing)
    };
    let graphs = match graph {
        Some(NamedNodePattern::Variable(name)) => wanted.only(std::slice::from_ref(name)),
        _ => Domains::default(),
    };
    let quads_before = download.quads.len();
    let mut walk = Walk { download, graph, graphs };
    let reached = walk.follow(path, starts.clone(), direction)?;
    if can_be_empty(path) {
        walk.fetch_mentions(starts.clone(), quads_before)?;
    }
    let mut found = Domains::default();
    for (term, nodes) in [(start, starts), (end, reached)] {
        if let (TermPattern::Variable(variable), Some(nodes)) = (term, nodes) {
            found.narrow(variable, nodes);
        }
    }
    Ok(found)
}

fn nodes_at(end: &TermPattern, wanted: &Domains) -> Nodes {
    match end {
        TermPattern::Variable(variable) => wanted.get(variable).cloned(),
        constant => Some(Rc::new(Domain::from_iter([Term::try_from(constant.clone()).ok()?]))),
    }
}

fn can_be_empty(path: &Path) -> bool {
    descend(|| match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Reverse(inner) | Path::OneOrMore(inner) => can_be_empty(inner),
        Path::Sequence(first, second) => can_be_empty(first) && can_be_empty(second),
        Path::Alternative(one, other) => can_be_empty(one) || can_be_empty(other),
    })
}

fn either(one: Nodes, other: Nodes) -> Nodes {
    let mut both = one?;
    Rc::make_mut(&mut both).absorb(&*other?);
    Some(both)
}

struct Walk<'a, 'b> {
    download: &'a mut Download<'b>,
    graph: ActiveGraph<'a>,
    /// The domain of the graph's variable, if it has one.
    graphs: Domains,
}

impl Walk<'_, '_> {
    /// The nodes that the path leads to.
    fn follow(&mut self, path: &Path, from: Nodes, direction: Direction) -> Result<Nodes, GraphError> {
        descend(|| match path {
            Path::NamedNode(predicate) => self.step(predicate.clone().into(), from, direction),
            Path::NegatedPropertySet(_) => self.step(any_triple().predicate, from, direction),
            Path::Reverse(inner) => self.follow(inner, from, direction.opposite()),
            Path::Sequence(first, second) => {
                let (near, far) = if direction == Direction::Outgoing { (first, second) } else { (second, first) };
                let middle = self.follow(near, from, direction)?;
                self.follow(far, middle, direction)
            }
            Path::Alternative(one, other) => {
                Ok(either(self.follow(one, from.clone(), direction)?, self.follow(other, from, direction)?))
            }
            Path::ZeroOrOne(inner) => Ok(either(self.follow(inner, from.clone(), direction)?, from)),
            Path::ZeroOrMore(inner) => Ok(either(self.repeat(inner, from.clone(), direction)?, from)),
            Path::OneOrMore(inner) => self.repeat(inner, from, direction),
        })
    }

    fn repeat(&mut self, path: &Path, from: Nodes, direction: Direction) -> Result<Nodes, GraphError> {
        // One round from everywhere has every later round in it.
        let Some(mut frontier) = from else { return self.follow(path, None, direction) };
        let mut visited = Domain::clone(&frontier);
        let mut reached = Domain::default();
        while !frontier.is_empty() {
            let Some(next) = self.follow(path, Some(frontier), direction)? else { return Ok(None) };
            reached.absorb(&next);
            frontier = Rc::new(visited.absorb(&next));
        }
        Ok(Some(Rc::new(reached)))
    }

    fn step(&mut self, predicate: NamedNodePattern, from: Nodes, direction: Direction) -> Result<Nodes, GraphError> {
        let [subject, object] = ["ox_s", "ox_o"].map(algebra::variable);
        let (near, far) = if direction == Direction::Outgoing { (&subject, &object) } else { (&object, &subject) };
        let mut wanted = self.graphs.clone();
        if let Some(from) = from {
            wanted.narrow(near, from);
        }
        let triple = TriplePattern { predicate, ..any_triple() };
        Ok(triples::fetch(self.download, &[triple], self.graph, &wanted)?.get(far).cloned())
    }

    /// Oxigraph matches a path of length zero only at a node that the graph mentions, so the copy must mention it too.
    fn fetch_mentions(&mut self, starts: Nodes, quads_before: usize) -> Result<(), GraphError> {
        let Some(starts) = starts else {
            return self.step(any_triple().predicate, None, Direction::Outgoing).map(drop);
        };
        // One triple would not do for all graphs, nor for all blank nodes.
        if starts.has_blank_nodes || matches!(self.graph, Some(NamedNodePattern::Variable(_))) {
            for direction in Direction::BOTH {
                self.step(any_triple().predicate, Some(Rc::clone(&starts)), direction)?;
            }
            return Ok(());
        }
        let mut unmentioned = Domain::clone(&starts);
        for quad in &self.download.quads[quads_before..] {
            unmentioned.terms.remove(&Term::from(quad.subject.clone()));
            unmentioned.terms.remove(&quad.object);
        }
        triples::fetch_mentions(self.download, &unmentioned.sorted_terms(), self.graph)
    }
}
