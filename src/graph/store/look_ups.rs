//! Answers look-ups: directly for the first few nodes, then through the cursor, and from scans once they pay.

use super::StoreGraph;
use super::route::Route;
use crate::graph::{Direction, Edge, GraphAccess, GraphError, LookUp, far_end, triples_at};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{NamedNodeRef, TermRef};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// Opening the cursor costs about as much as reading this many triples without it.
const DIRECT_READS: usize = 256;
const MAX_ROUTES: usize = 1 << 14;

type Pattern<'a> = (Direction, Option<NamedNodeRef<'a>>);

#[derive(Default)]
pub struct LookUps {
    /// By the id of the look-up.
    routes: RefCell<HashMap<u64, Rc<Route>>>,
    direct_reads: Cell<usize>,
}

impl StoreGraph<'_> {
    pub(super) fn look_up(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        let mut route = self.route(look_up);
        let mut patterns = route.unscanned(look_up);
        if !patterns.is_empty() {
            let predicates = patterns.iter().filter(|pattern| can_be_scanned(**pattern)).map(|pattern| pattern.1);
            self.scans.scan_if_due(&self.reader, &self.scope, predicates)?;
            route = self.route(look_up);
            patterns = route.unscanned(look_up);
        }
        route.read_scanned(nodes, found);
        if patterns.is_empty() {
            return Ok(());
        }
        // By position in the look-up, and then for all unlisted predicates.
        let mut edges = vec![0; look_up.properties().len() + 1];
        let mut count_and_pass_on = |edge: Edge<'_>| {
            edges[edge.position().unwrap_or(look_up.properties().len())] += 1;
            found(edge);
        };
        if !self.read_directly(nodes, look_up, &patterns, &mut count_and_pass_on)? {
            self.read_through_cursor(nodes, look_up, &patterns, &mut count_and_pass_on)?;
        }
        let ledger = &mut self.scans.accounts().ledger;
        ledger.note_nodes(nodes);
        for (direction, predicate) in patterns.iter().copied().filter(|pattern| can_be_scanned(*pattern)) {
            let position = predicate.and_then(|predicate| look_up.position(predicate, direction));
            ledger.record(
                predicate,
                nodes.len(),
                position.map_or_else(|| edges.iter().sum(), |position| edges[position]),
            );
        }
        Ok(())
    }

    fn route(&self, look_up: &LookUp) -> Rc<Route> {
        let (scanned, routes) = (self.scans.scanned(), &mut *self.look_ups.routes.borrow_mut());
        if let Some(route) = routes.get(&look_up.id())
            && Arc::ptr_eq(&route.scanned, &scanned)
        {
            return Rc::clone(route);
        }
        if routes.len() >= MAX_ROUTES {
            routes.clear();
        }
        let route = Rc::new(Route::new(look_up, scanned));
        routes.insert(look_up.id(), Rc::clone(&route));
        route
    }

    /// False, with nothing passed on, if the job has grown too large for that.
    fn read_directly(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        patterns: &[Pattern<'_>],
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<bool, GraphError> {
        let reads = &self.look_ups.direct_reads;
        reads.set(reads.get() + nodes.len() * patterns.len());
        if reads.get() > DIRECT_READS || self.reader.has_open_cursor() {
            return Ok(false);
        }
        let mut triples = Vec::new();
        for (node, term) in nodes.iter().enumerate() {
            for &(direction, predicate) in patterns {
                for triple in triples_at(self as &dyn GraphAccess, Some(*term), direction, predicate, None) {
                    reads.set(reads.get() + 1);
                    if reads.get() > DIRECT_READS {
                        return Ok(false);
                    }
                    triples.push((node, direction, triple?));
                }
            }
        }
        for (node, direction, triple) in &triples {
            if let Some(edge) = look_up.edge(*node, triple.predicate.as_ref(), *direction, far_end(triple, *direction))
            {
                found(edge);
            }
        }
        Ok(true)
    }

    fn read_through_cursor(
        &self,
        nodes: &[TermRef<'_>],
        look_up: &LookUp,
        patterns: &[Pattern<'_>],
        found: &mut dyn FnMut(Edge<'_>),
    ) -> Result<(), GraphError> {
        for direction in Direction::BOTH {
            let predicates: Vec<_> = patterns.iter().filter(|(way, _)| *way == direction).map(|(_, it)| *it).collect();
            if predicates.is_empty() {
                continue;
            }
            let groups = self.reader.with_cursor(|cursor| cursor.edges(&self.scope, nodes, direction, &predicates))?;
            let mut seen = HashSet::new();
            for group in &groups {
                for (node, value) in &group.edges {
                    let is_repeat = self.scope.may_repeat() && !seen.insert((node, &group.predicate, value));
                    if !is_repeat
                        && let Some(edge) = look_up.edge(*node, group.predicate.as_ref(), direction, value.as_ref())
                    {
                        found(edge);
                    }
                }
            }
        }
        Ok(())
    }
}

/// Extracts have no index of all the edges that lead to a node, which only `^CLOSED` wants.
fn can_be_scanned(pattern: Pattern<'_>) -> bool {
    pattern != (Direction::Incoming, None)
}
