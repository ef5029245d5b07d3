//! How a look-up is answered: which parts from which extracts, and which from the store.

use super::as_stored;
use super::extract::{Extract, Outgoing};
use super::scans::{ColumnPlace, Scanned};
use crate::graph::{Direction, Edge, EdgeProperty, LookUp};
use oxigraph::model::{NamedNodeRef, Term, TermRef};
use std::sync::Arc;

const VALUES_AT_ONCE: usize = 256;

pub struct Route {
    pub scanned: Arc<Scanned>,
    /// By extract: the position in the look-up of each wanted column, in the order of the columns.
    outgoing: Vec<Vec<Wanted>>,
    /// Whether every other column is wanted too.
    takes_all_outgoing: bool,
    incoming: Vec<(ColumnPlace, usize)>,
    /// What is left for the store: a position in the look-up, or `None` for any predicate.
    unscanned: Vec<(Direction, Option<usize>)>,
}

#[derive(Clone, Copy)]
struct Wanted {
    column: u32,
    position: usize,
}

impl Route {
    pub fn new(look_up: &LookUp, scanned: Arc<Scanned>) -> Self {
        let mut outgoing = vec![Vec::new(); scanned.extracts.len()];
        let takes_all_outgoing = look_up.wants_all(Direction::Outgoing) && scanned.is_whole;
        let (mut incoming, mut unscanned) = (Vec::new(), Vec::new());
        for direction in Direction::BOTH {
            if look_up.wants_all(direction) && !(direction == Direction::Outgoing && takes_all_outgoing) {
                unscanned.push((direction, None));
                continue;
            }
            for (position, predicate) in look_up.listed(direction) {
                match (scanned.place(predicate), direction) {
                    (Some(place), Direction::Incoming) => incoming.push((place, position)),
                    (Some(place), Direction::Outgoing) => {
                        outgoing[place.extract].push(Wanted { column: place.column as u32, position });
                    }
                    (None, _) if scanned.is_whole => {}
                    (None, _) => unscanned.push((direction, Some(position))),
                }
            }
        }
        for wanted in &mut outgoing {
            wanted.sort_unstable_by_key(|wanted| wanted.column);
        }
        Self { scanned, outgoing, takes_all_outgoing, incoming, unscanned }
    }

    /// The patterns that the store must be asked for; `None` is any predicate.
    pub fn unscanned<'l>(&self, look_up: &'l LookUp) -> Vec<(Direction, Option<NamedNodeRef<'l>>)> {
        let predicate = |position: usize| look_up.properties()[position].predicate();
        self.unscanned.iter().map(|(direction, position)| (*direction, position.map(predicate))).collect()
    }

    /// Passes on the edges that the extracts have.
    pub fn read_scanned(&self, nodes: &[TermRef<'_>], found: &mut dyn FnMut(Edge<'_>)) {
        for (extract, wanted) in self.scanned.extracts.iter().zip(&self.outgoing) {
            if wanted.is_empty() && !self.takes_all_outgoing {
                continue;
            }
            self.read_outgoing(extract, wanted, nodes, found);
        }
        for (place, position) in &self.incoming {
            read_incoming(&self.scanned.extracts[place.extract], place.column, *position, nodes, found);
        }
    }

    /// Each step is taken for all nodes before the next, so that the processor can wait for many reads at once.
    fn read_outgoing(
        &self,
        extract: &Extract,
        wanted: &[Wanted],
        nodes: &[TermRef<'_>],
        found: &mut dyn FnMut(Edge<'_>),
    ) {
        let position = |edge: &Outgoing| {
            let at = wanted.binary_search_by_key(&edge.predicate, |wanted| wanted.column).ok()?;
            Some(wanted[at].position)
        };
        let (mut edges, mut own) = (Vec::new(), Vec::new());
        for (node, all) in extract.outgoing(nodes).into_iter().enumerate() {
            own.extend(all.iter().filter(|edge| self.takes_all_outgoing || position(edge).is_some()));
            extract.drop_repeats(&mut own);
            edges.extend(own.drain(..).map(|edge| (node, edge)));
        }
        for some in edges.chunks(VALUES_AT_ONCE) {
            let values: Vec<TermRef<'_>> = some.iter().map(|(_, edge)| extract.value(*edge)).collect();
            for (&(node, edge), value) in some.iter().zip(values) {
                let property = match position(&edge) {
                    Some(position) => EdgeProperty::Listed(position),
                    None => EdgeProperty::Unlisted(
                        extract.predicates()[edge.predicate as usize].as_ref(),
                        Direction::Outgoing,
                    ),
                };
                found(Edge { node, property, value });
            }
        }
    }
}

fn read_incoming(
    extract: &Extract,
    column: usize,
    position: usize,
    nodes: &[TermRef<'_>],
    found: &mut dyn FnMut(Edge<'_>),
) {
    let may_be_rewritten = |node: &TermRef<'_>| !node.is_named_node() && !node.is_blank_node();
    let edges = if nodes.iter().any(may_be_rewritten) {
        let stored: Vec<Term> = nodes.iter().copied().map(as_stored).collect();
        extract.subjects(column, &stored.iter().map(Term::as_ref).collect::<Vec<_>>())
    } else {
        extract.subjects(column, nodes)
    };
    for some in edges.chunks(VALUES_AT_ONCE) {
        let values: Vec<TermRef<'_>> = some.iter().map(|(_, subject)| extract.subject(*subject)).collect();
        for (&(node, _), value) in some.iter().zip(values) {
            found(Edge { node, property: EdgeProperty::Listed(position), value });
        }
    }
}
