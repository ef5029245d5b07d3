//! The rows that lie in a graph's scope, and the edges and quads that they stand for.

use super::MemoryGraph;
use super::table::{DEFAULT_GRAPH, GRAPH, OBJECT, PREDICATE, Row, SUBJECT};
use crate::graph::term_evaluation::QuadPattern;
use crate::graph::{Direction, Edge, EdgeProperty, LookUp, Matches, TermId};
use oxigraph::model::{NamedNodeRef, Quad, TermRef};
use std::sync::Arc;

const VALUES_AT_ONCE: usize = 256;
/// A graph is small if this many of its size fit into the data.
const SMALL_GRAPH_SHARE: usize = 8;

impl MemoryGraph {
    #[inline]
    pub(super) fn has_in_scope(&self, graph: TermId) -> bool {
        self.graphs.as_ref().is_none_or(|graphs| graphs.binary_search(&graph).is_ok())
    }

    /// The rows of a scope that is one named graph among many, in the order of the table. Going through all the rows
    /// for each such graph would take time in the square of the data.
    pub(super) fn rows_of_a_small_graph(&self) -> Option<Vec<Row>> {
        let &[graph] = self.graphs.as_deref()? else { return None };
        if graph == DEFAULT_GRAPH
            || self.table.run(GRAPH, graph, None).nth(self.table.len() / SMALL_GRAPH_SHARE).is_some()
        {
            return None;
        }
        let mut rows: Vec<Row> = self.table.run(GRAPH, graph, None).collect();
        rows.sort_unstable();
        Some(rows)
    }

    /// Keeps the rows of this graph, and one of those that differ in their graph alone, which stand together.
    pub(super) fn in_scope(&self, rows: impl Iterator<Item = Row>) -> impl Iterator<Item = Row> {
        let mut previous = [DEFAULT_GRAPH; 3];
        rows.filter(move |row| {
            let triple = [row[SUBJECT], row[PREDICATE], row[OBJECT]];
            self.has_in_scope(row[GRAPH]) && std::mem::replace(&mut previous, triple) != triple
        })
    }

    pub(super) fn rows(&self, pattern: QuadPattern<'_>) -> impl Iterator<Item = Row> + use<> {
        let find = |term: Option<TermRef<'_>>| term.map_or(Some(None), |term| self.table.terms.find(term).map(Some));
        let ids = || {
            Some([
                find(pattern.subject)?,
                find(pattern.predicate.map(Into::into))?,
                find(pattern.object)?,
                pattern.graph.map_or(Some(None), |graph| self.graph_id(graph).map(Some))?,
            ])
        };
        ids().map(|ids| Arc::clone(&self.table).matching(ids)).into_iter().flatten()
    }

    /// The edges in one direction. Values are fetched many at a time, so that the processor can wait for them at once.
    pub(super) fn edges(
        &self,
        nodes: &[Option<TermId>],
        look_up: &LookUp,
        direction: Direction,
        found: &mut dyn FnMut(Edge<'_>),
    ) {
        let (terms, (near, far)) = (&self.table.terms, ends(direction));
        let known = |(position, predicate): (usize, NamedNodeRef<'_>)| Some((terms.find(predicate.into())?, position));
        let mut listed: Vec<(TermId, usize)> = look_up.listed(direction).filter_map(known).collect();
        listed.sort_unstable();
        let nodes = nodes.iter().enumerate().filter_map(|(node, id)| Some((node, (*id)?)));
        let mut rows = Vec::new();
        if look_up.wants_all(direction) {
            for (node, id) in nodes {
                rows.extend(self.in_scope(self.table.run(near, id, None)).map(|row| (node, row[PREDICATE], row[far])));
            }
        } else if !listed.is_empty() {
            let predicates: Vec<TermId> = listed.iter().map(|(predicate, _)| *predicate).collect();
            let index = self.table.index_of(near, &predicates);
            for (node, id) in nodes {
                for &predicate in &predicates {
                    rows.extend(self.in_scope(index.run(id, Some(predicate))).map(|row| (node, predicate, row[far])));
                }
            }
        }
        for some in rows.chunks(VALUES_AT_ONCE) {
            let values: Vec<TermRef<'_>> = some.iter().map(|(_, _, value)| terms.term(*value)).collect();
            for (&(node, predicate, _), value) in some.iter().zip(values) {
                let property = match listed.binary_search_by_key(&predicate, |(listed, _)| *listed) {
                    Ok(at) => EdgeProperty::Listed(listed[at].1),
                    Err(_) => EdgeProperty::Unlisted(terms.iri(predicate), direction),
                };
                found(Edge { node, property, value });
            }
        }
    }

    pub(super) fn quads(&self, pattern: QuadPattern<'_>) -> Matches<'static, Quad> {
        let table = Arc::clone(&self.table);
        Box::new(self.rows(pattern).filter_map(move |row| table.quad(row)).map(Ok))
    }
}

/// The columns of a node and of its neighbour.
pub fn ends(direction: Direction) -> (usize, usize) {
    if direction == Direction::Outgoing { (SUBJECT, OBJECT) } else { (OBJECT, SUBJECT) }
}
