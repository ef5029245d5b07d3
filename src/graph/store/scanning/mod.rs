//! One round of scanning: finds out which predicates are within their allowance, and scans them on all threads.

mod by_predicate;
mod whole_graph;

use super::cursor::{Cursor, Unopened};
use super::ledger::Ledger;
use super::parallel::share_out;
use super::plan::Wanted;
use super::reader::Reader;
use super::scans::{ScanSettings, Scanned};
use crate::graph::term_evaluation::QuadPattern;
use crate::graph::{GraphError, GraphScope};
use oxigraph::model::{GraphName, NamedNode, Triple};
use std::iter;

/// Fewer rows than this are not worth starting a thread for.
const ROWS_PER_THREAD: usize = 4096;
/// A scan is not begun without this much free memory for each row. What it takes in fact is reserved as it goes.
const LIKELY_BYTES_PER_ROW: usize = 64;
const SAMPLE: usize = 256;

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
        if allowances.is_empty() {
            return Ok(());
        }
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

    /// The first triples of the graph, as it is now.
    fn sample(&self) -> Result<Vec<Triple>, GraphError> {
        let graph = self.scope.graphs().and_then(<[_]>::first).map(GraphName::as_ref);
        let all = self.reader.state.quads_directly(QuadPattern { subject: None, predicate: None, object: None, graph });
        all.into_iter().flatten().take(SAMPLE).map(|quad| Ok(quad?.into())).collect()
    }

    /// The predicates with their sizes as the first triples suggest them, which spares a pass to count them.
    /// `None` if those triples say little of the job, or some predicate may not be worth scanning.
    fn estimated(
        &self,
        allowances: &[Allowance],
        room: usize,
        ledger: &Ledger,
    ) -> Result<Option<Vec<Wanted>>, GraphError> {
        if self.reader.state.is_pinned() || !ledger.knows_job_size() {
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
