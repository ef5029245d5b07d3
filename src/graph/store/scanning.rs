//! One round of scanning: finds out which predicates are within their allowance, and scans them on all threads.

use super::columns::{ObjectColumn, SubjectColumn};
use super::cursor::{Cursor, Unopened};
use super::extract::{BYTES_PER_ROW, Extract};
use super::ledger::Ledger;
use super::reader::Reader;
use super::scans::{ScanSettings, Scanned};
use crate::graph::{GraphError, GraphScope};
use oxigraph::model::NamedNode;
use oxigraph::sparql::{CancellationToken, QueryEvaluationError};
use std::cmp::Reverse;
use std::iter;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Fewer rows than this are not worth starting a thread for.
const ROWS_PER_THREAD: usize = 4096;
/// A scan is not begun without this much free memory for each row. What it takes in fact is reserved as it goes.
const LIKELY_BYTES_PER_ROW: usize = 64;

pub struct Round<'r, 'a> {
    pub reader: &'r Reader<'a>,
    pub scope: &'r GraphScope,
    pub settings: &'r ScanSettings,
}

/// Predicates whose subjects are scanned together, and which make one extract.
#[derive(Default)]
struct Group {
    predicates: Vec<NamedNode>,
    rows: usize,
}

enum Task<'t> {
    Subjects(&'t Group),
    Objects(&'t NamedNode),
}

enum Outcome {
    Subjects(Option<SubjectColumn>),
    Objects(Option<ObjectColumn>),
}

impl<'a> Round<'_, 'a> {
    /// Adds to `scanned` what the ledger can afford.
    pub fn run(&self, ledger: &mut Ledger, scanned: &mut Scanned) -> Result<(), GraphError> {
        let allowances = ledger.take_allowances();
        let room = (self.settings.memory.free() / LIKELY_BYTES_PER_ROW).min(u32::MAX as usize);
        if let Some(allowance) = allowances.whole.filter(|_| !scanned.is_whole) {
            match self.reader.with_cursor(|cursor| cursor.predicates(self.scope, allowance.min(room)))? {
                Some((predicates, rows)) => {
                    let each = rows.div_ceil(predicates.len().max(1));
                    let missing = predicates.into_iter().filter(|predicate| !scanned.has(predicate.as_ref()));
                    scanned.is_whole =
                        self.scan(missing.map(|predicate| (predicate, each)).collect(), ledger, scanned)?;
                    ledger.give_up(None);
                    return Ok(());
                }
                None if allowance >= room => ledger.give_up(None),
                None => {}
            }
        }
        let mut wanted = allowances.by_predicate;
        wanted.retain(|(predicate, _)| !scanned.has(predicate.as_ref()));
        let sizes = self.count(&wanted, room)?;
        let (mut chosen, mut room_left) = (Vec::new(), room);
        for ((predicate, allowance), size) in wanted.into_iter().zip(sizes) {
            match size {
                Some(rows) if rows <= room_left => {
                    room_left -= rows;
                    chosen.push((predicate, rows));
                }
                None if allowance < room => {}
                _ => ledger.give_up(Some(predicate.as_ref())),
            }
        }
        self.scan(chosen, ledger, scanned)?;
        Ok(())
    }

    fn count(&self, wanted: &[(NamedNode, usize)], room: usize) -> Result<Vec<Option<usize>>, GraphError> {
        let rows = wanted.iter().map(|(_, allowance)| *allowance.min(&room)).sum();
        // A size is only a guide, so any state will do, and the snapshot's cursors are spared.
        let cursors = iter::repeat_with(|| Unopened::new(|query| self.reader.state.bind_latest(query)));
        let scope = self.scope;
        self.share_out(wanted, cursors.take(self.threads_for(rows) - 1), |cursor, (predicate, allowance)| {
            cursor.count(scope, [None, Some(predicate.into()), None], room.min(*allowance))
        })
    }

    /// Each predicate comes with about how many rows it has. False if there was not room for all.
    fn scan(
        &self,
        predicates: Vec<(NamedNode, usize)>,
        ledger: &mut Ledger,
        scanned: &mut Scanned,
    ) -> Result<bool, GraphError> {
        let threads = self.threads_for(predicates.iter().map(|(_, rows)| rows).sum());
        // Subjects take about half of the time. Each further group decodes them again, so there are no more than that needs.
        let groups = grouped(predicates, threads.div_ceil(2));
        let objects = groups.iter().flat_map(|group| &group.predicates).map(Task::Objects);
        let tasks: Vec<Task<'_>> = groups.iter().map(Task::Subjects).chain(objects).collect();
        let cursors = iter::from_fn(|| self.reader.state.spare_cursor()).take(threads - 1);
        let (scope, memory) = (self.scope, &self.settings.memory);
        let outcomes = self.share_out(&tasks, cursors, |cursor, task| {
            let room = memory.reservation();
            Ok(match task {
                Task::Subjects(group) => Outcome::Subjects(cursor.subjects(scope, &group.predicates, room)?),
                Task::Objects(predicate) => Outcome::Objects(cursor.objects(scope, predicate.as_ref(), room)?),
            })
        })?;
        let (mut subject_columns, mut object_columns) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            match outcome {
                Outcome::Subjects(column) => subject_columns.push(column),
                Outcome::Objects(column) => object_columns.push(column),
            }
        }
        let (mut object_columns, mut has_all) = (object_columns.into_iter(), true);
        for (group, subjects) in groups.iter().zip(subject_columns) {
            let objects = object_columns.by_ref().take(group.predicates.len()).collect();
            if let Some(extract) = self.extract(group, subjects, objects)? {
                scanned.add(extract);
                continue;
            }
            has_all = false;
            for predicate in &group.predicates {
                ledger.give_up(Some(predicate.as_ref()));
            }
        }
        Ok(has_all)
    }

    /// `None` if there was no room for some part of it.
    fn extract(
        &self,
        group: &Group,
        subjects: Option<SubjectColumn>,
        objects: Vec<Option<ObjectColumn>>,
    ) -> Result<Option<Extract>, GraphError> {
        let (Some(subjects), Some(objects)) = (subjects, objects.into_iter().collect::<Option<Vec<_>>>()) else {
            return Ok(None);
        };
        let mut room = self.settings.memory.reservation();
        if !room.grow(subjects.rows.len() * BYTES_PER_ROW) {
            return Ok(None);
        }
        self.settings.triples_scanned.fetch_add(subjects.rows.len() as u64, Ordering::Relaxed);
        let objects = group.predicates.iter().cloned().zip(objects).collect();
        Extract::new(subjects, objects, self.scope.may_repeat(), room).map(Some)
    }

    fn threads_for(&self, rows: usize) -> usize {
        (rows / ROWS_PER_THREAD).clamp(1, self.settings.threads)
    }

    /// Does the tasks on this thread and on one more for each cursor. The results are in the order of the tasks.
    fn share_out<T: Sync, R: Send>(
        &self,
        tasks: &[T],
        cursors: impl Iterator<Item = Unopened<'a>>,
        work: impl Fn(&mut Cursor<'_>, &T) -> Result<R, GraphError> + Sync,
    ) -> Result<Vec<R>, GraphError> {
        let (next, cancellation) = (AtomicUsize::new(0), &self.settings.cancellation);
        let take_tasks = |cursor: &mut Cursor<'_>| {
            let mut done = Vec::new();
            loop {
                if cancellation.as_ref().is_some_and(CancellationToken::is_cancelled) {
                    return Err(GraphError::from(QueryEvaluationError::Cancelled));
                }
                let position = next.fetch_add(1, Ordering::Relaxed);
                let Some(task) = tasks.get(position) else { return Ok(done) };
                done.push((position, work(cursor, task)?));
            }
        };
        let mut done = thread::scope(|scope| {
            let mut helpers = Vec::new();
            for cursor in cursors.take(tasks.len().saturating_sub(1)) {
                // Without the thread, the others do its share.
                helpers.extend(thread::Builder::new().spawn_scoped(scope, || take_tasks(&mut cursor.open()?)).ok());
            }
            let mut done = self.reader.with_cursor(take_tasks)?;
            for helper in helpers {
                done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok::<_, GraphError>(done)
        })?;
        done.sort_unstable_by_key(|(position, _)| *position);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }
}

/// At most this many groups, of about equal size.
fn grouped(mut predicates: Vec<(NamedNode, usize)>, most: usize) -> Vec<Group> {
    predicates.sort_by_key(|(_, rows)| Reverse(*rows));
    let mut groups: Vec<Group> = iter::repeat_with(Group::default).take(most.min(predicates.len())).collect();
    for (predicate, rows) in predicates {
        if let Some(smallest) = groups.iter_mut().min_by_key(|group| (group.rows, group.predicates.len())) {
            smallest.predicates.push(predicate);
            smallest.rows += rows;
        }
    }
    groups
}
