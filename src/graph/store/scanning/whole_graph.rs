//! Scans a whole graph: with a sweep, or predicate by predicate once a commit has overtaken the state.

use super::Round;
use crate::graph::GraphError;
use crate::graph::store::ledger::Ledger;
use crate::graph::store::plan::Wanted;
use crate::graph::store::scans::Scanned;
use crate::graph::store::sweep::{Outline, Repeating, Sweep};
use oxigraph::model::{NamedNode, Triple};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Each goes through all triples, so more would add more work than they take off the others.
const MAX_SWEEPERS: usize = 8;
/// A predicate that has fewer rows in the sample is not worth telling apart.
const COMMON: usize = 8;

impl Round<'_, '_> {
    /// Scans the whole graph, unless it has more triples than `most`.
    pub(super) fn scan_whole(&self, most: usize, ledger: &mut Ledger, scanned: &mut Scanned) -> Result<(), GraphError> {
        if !self.reader.state.is_pinned() {
            let sample = self.sample()?;
            let estimate = ledger.likely_triples(&sample);
            let mut likely_triples = estimate.filter(|triples| *triples <= most);
            // A sweep that turns out too large costs four times what counting does.
            if estimate.is_none() {
                likely_triples = self.reader.with_cursor(|cursor| cursor.count(self.scope, [None; 3], most))?;
                if likely_triples.is_none() {
                    return Ok(());
                }
            }
            let threads = self.threads_for(likely_triples.unwrap_or(most)).min(MAX_SWEEPERS);
            let outline = Outline { repeating: self.repeating(&sample)?, likely_triples, most_triples: most };
            if let Some(sweep) = Sweep::bind(&self.reader.state, self.scope, self.settings, threads, &outline) {
                match sweep.run()? {
                    Some(whole) => *scanned = whole,
                    None if estimate.is_none() => ledger.give_up(None),
                    None => {}
                }
                return Ok(());
            }
        }
        let found = self.reader.with_cursor(|cursor| cursor.predicates(self.scope, None, most))?;
        let Some(quads) = found.quads else { return Ok(()) };
        let rows = quads.div_ceil(found.predicates.len().max(1));
        let missing = found.predicates.into_iter().filter(|predicate| !scanned.has(predicate.as_ref()));
        let wanted: Vec<Wanted> = missing.map(|predicate| Wanted { predicate, rows, most }).collect();
        scanned.is_whole = self.scan(&wanted, ledger, scanned)?;
        ledger.give_up(None);
        Ok(())
    }

    /// As few predicates as will tell which have objects that repeat, the commonest first.
    fn repeating(&self, sample: &[Triple]) -> Result<Repeating, GraphError> {
        let mut counts: BTreeMap<&NamedNode, usize> = BTreeMap::new();
        for triple in sample {
            *counts.entry(&triple.predicate).or_default() += 1;
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|(_, count)| Reverse(*count));
        let (mut repeating, mut others, mut rare_rows) = (Vec::new(), Vec::new(), 0);
        for (predicate, count) in counts {
            if count < COMMON {
                rare_rows += count;
                continue;
            }
            let first_edges = self.reader.with_cursor(|cursor| cursor.first_edges(self.scope, predicate.as_ref()))?;
            if first_edges.do_objects_repeat() {
                repeating.push(predicate.clone());
            } else {
                others.push(predicate.clone());
            }
        }
        if rare_rows < COMMON && others.len() < repeating.len() {
            return Ok(Repeating::AllBut(others));
        }
        Ok(Repeating::Only(repeating))
    }
}
