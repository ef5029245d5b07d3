//! One round of scanning: finds out which predicates are within their allowance, and scans them on all threads.

use super::columns::{Columns, OwnQuery};
use super::cursor::{Cursor, Unopened};
use super::joining::joined;
use super::ledger::Ledger;
use super::parallel::share_out;
use super::plan::{self, Task, Wanted};
use super::reader::Reader;
use super::scans::{ScanSettings, Scanned};
use super::sweep::{Outline, Repeating, Sweep};
use crate::graph::term_evaluation::QuadPattern;
use crate::graph::{GraphError, GraphScope};
use oxigraph::model::{GraphName, NamedNode, Triple};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter;

/// Fewer rows than this are not worth starting a thread for.
const ROWS_PER_THREAD: usize = 4096;
/// A scan is not begun without this much free memory for each row. What it takes in fact is reserved as it goes.
const LIKELY_BYTES_PER_ROW: usize = 64;

/// Each goes through all triples, so more would add more work than they take off the others.
const MAX_SWEEPERS: usize = 8;
const SAMPLE: usize = 256;
/// A predicate that has fewer rows in the sample is not worth telling apart.
const COMMON: usize = 8;

pub struct Round<'r, 'a> {
    pub reader: &'r Reader<'a>,
    pub scope: &'r GraphScope,
    pub settings: &'r ScanSettings,
}

/// A predicate, and the most triples that it is worth scanning.
type Allowance = (NamedNode, usize);

impl<'a> Round<'_, 'a> {
    /// Adds to `scanned` what the ledger can afford.
    pub fn run(&self, ledger: &mut Ledger, scanned: &mut Scanned) -> Result<(), GraphError> {
        let allowances = ledger.take_allowances();
        let room = (self.settings.memory.free() / LIKELY_BYTES_PER_ROW).min(u32::MAX as usize);
        if let Some(allowance) = allowances.whole.filter(|_| !scanned.is_whole) {
            self.scan_whole(allowance.min(room), ledger, scanned)?;
            if scanned.is_whole {
                return Ok(());
            }
            if allowance >= room {
                ledger.give_up(None);
            }
        }
        let mut allowances = allowances.by_predicate;
        allowances.retain(|(predicate, _)| !scanned.has(predicate.as_ref()));
        // Only a query of its own stops where an estimate proves wrong, and a commit may yet rule that out.
        if let Some(wanted) = self.estimated(&allowances, room, ledger)?
            && let Some(read) = self.read_with_own_queries(&wanted, &self.plan(&wanted)?)?
        {
            return self.add(&wanted, read, scanned);
        }
        let wanted = self.counted(allowances, room, ledger)?;
        self.scan(&wanted, ledger, scanned)?;
        Ok(())
    }

    /// Scans the whole graph, unless it has more triples than `most`.
    fn scan_whole(&self, most: usize, ledger: &mut Ledger, scanned: &mut Scanned) -> Result<(), GraphError> {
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

    /// The first triples of the graph, as it is now.
    fn sample(&self) -> Result<Vec<Triple>, GraphError> {
        let graph = self.scope.graphs().and_then(<[_]>::first).map(GraphName::as_ref);
        let all = self.reader.state.quads_directly(QuadPattern { subject: None, predicate: None, object: None, graph });
        all.into_iter().flatten().take(SAMPLE).map(|quad| Ok(quad?.into())).collect()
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
            } else if self
                .reader
                .with_cursor(|cursor| cursor.first_edges(self.scope, predicate.as_ref()))?
                .do_objects_repeat()
            {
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

    /// The predicates with their sizes as the first triples suggest them, which spares a pass to count them.
    /// `None` if those triples say little of the job, or some predicate may not be worth scanning.
    fn estimated(
        &self,
        allowances: &[Allowance],
        room: usize,
        ledger: &Ledger,
    ) -> Result<Option<Vec<Wanted>>, GraphError> {
        if self.reader.state.is_pinned() {
            return Ok(None);
        }
        let sample = self.sample()?;
        let Some(triples) = ledger.likely_triples(&sample).filter(|triples| *triples <= room) else { return Ok(None) };
        let mut wanted = Vec::new();
        for (predicate, allowance) in allowances {
            let rows = triples * sample.iter().filter(|triple| triple.predicate == *predicate).count() / sample.len();
            wanted.push(Wanted { predicate: predicate.clone(), rows, most: room.min(*allowance) });
        }
        Ok(if wanted.iter().all(|wanted| wanted.rows <= wanted.most) { Some(wanted) } else { None })
    }

    /// The predicates that are within their allowances and, together, within the room.
    fn counted(&self, allowances: Vec<Allowance>, room: usize, ledger: &mut Ledger) -> Result<Vec<Wanted>, GraphError> {
        let threads = self.threads_for(allowances.iter().map(|(_, allowance)| *allowance.min(&room)).sum());
        // A size is only a guide, so any state will do, and the snapshot's cursors are spared.
        let cursors = iter::repeat_with(|| Unopened::new(|query| self.reader.state.bind_latest(query)));
        let scope = self.scope;
        let sizes = self.share_out(&allowances, cursors.take(threads - 1), |cursor, (predicate, allowance)| {
            cursor.count(scope, [None, Some(predicate.into()), None], room.min(*allowance))
        })?;
        let (mut wanted, mut room_left) = (Vec::new(), room);
        for ((predicate, allowance), size) in allowances.into_iter().zip(sizes) {
            match size {
                Some(rows) if rows <= room_left => {
                    room_left -= rows;
                    wanted.push(Wanted { predicate, rows, most: room });
                }
                None if allowance < room => {}
                _ => ledger.give_up(Some(predicate.as_ref())),
            }
        }
        Ok(wanted)
    }

    /// For predicates that have been counted. False if there was not room for all.
    fn scan(&self, wanted: &[Wanted], ledger: &mut Ledger, scanned: &mut Scanned) -> Result<bool, GraphError> {
        let tasks = self.plan(wanted)?;
        let read = match self.read_with_own_queries(wanted, &tasks)? {
            Some(read) => read,
            None => self.read_through_cursors(wanted, &tasks)?,
        };
        self.add(wanted, read, scanned)?;
        let mut has_all = true;
        for left_out in wanted.iter().filter(|wanted| !scanned.has(wanted.predicate.as_ref())) {
            ledger.give_up(Some(left_out.predicate.as_ref()));
            has_all = false;
        }
        Ok(has_all)
    }

    fn plan(&self, wanted: &[Wanted]) -> Result<Vec<Task>, GraphError> {
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        self.reader.with_cursor(|cursor| plan::tasks(cursor, self.scope, wanted, self.threads_to_scan(wanted)))
    }

    /// `None` if a commit has overtaken the state.
    fn read_with_own_queries(&self, wanted: &[Wanted], tasks: &[Task]) -> Result<Option<Vec<Columns>>, GraphError> {
        let bind = |task| Some((task, OwnQuery::bind(&self.reader.state, self.scope, task, wanted)?));
        let Some(queries) = tasks.iter().map(bind).collect() else { return Ok(None) };
        let (helpers, settings) = (iter::repeat_n(|| Ok(()), self.threads_to_scan(wanted) - 1), self.settings);
        let read = share_out(queries, &mut (), helpers, |(), (task, query)| {
            settings.check_is_wanted()?;
            query.read(task, settings)
        })?;
        Ok(Some(read.into_iter().flatten().collect()))
    }

    fn read_through_cursors(&self, wanted: &[Wanted], tasks: &[Task]) -> Result<Vec<Columns>, GraphError> {
        let cursors = iter::from_fn(|| self.reader.state.spare_cursor()).take(self.threads_to_scan(wanted) - 1);
        let (scope, settings) = (self.scope, self.settings);
        let read = self.share_out(tasks, cursors, |cursor, task| cursor.columns(scope, task, wanted, settings))?;
        Ok(read.into_iter().flatten().collect())
    }

    fn add(&self, wanted: &[Wanted], read: Vec<Columns>, scanned: &mut Scanned) -> Result<(), GraphError> {
        self.settings.check_is_wanted()?;
        let extract = joined(wanted, read, self.settings.memory.reservation(), self.scope.may_repeat())?;
        if !extract.predicates().is_empty() {
            scanned.add(extract);
        }
        Ok(())
    }

    fn threads_to_scan(&self, wanted: &[Wanted]) -> usize {
        self.threads_for(wanted.iter().map(|wanted| wanted.rows).sum())
    }

    fn threads_for(&self, rows: usize) -> usize {
        (rows / ROWS_PER_THREAD).clamp(1, self.settings.threads)
    }

    /// Does the tasks on this thread and on one more for each cursor.
    fn share_out<T: Sync, R: Send>(
        &self,
        tasks: &[T],
        cursors: impl Iterator<Item = Unopened<'a>>,
        work: impl Fn(&mut Cursor<'a>, &T) -> Result<R, GraphError> + Sync,
    ) -> Result<Vec<R>, GraphError> {
        let settings = self.settings;
        let unless_cancelled = |cursor: &mut Cursor<'a>, task: &T| {
            settings.check_is_wanted()?;
            work(cursor, task)
        };
        let helpers = cursors.map(|cursor| move || cursor.open());
        self.reader.with_cursor(|own| share_out(tasks.iter().collect(), own, helpers, unless_cancelled))
    }
}
