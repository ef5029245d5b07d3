//! One round of scanning: finds out which predicates are within their allowance, and scans them on all threads.

use super::columns::{ObjectColumn, SubjectColumn, joined};
use super::cursor::{Cursor, Unopened};
use super::ledger::Ledger;
use super::parallel::share_out;
use super::reader::Reader;
use super::scans::{ScanSettings, Scanned};
use super::sweep::{Repeating, Sweep};
use crate::graph::term_evaluation::QuadPattern;
use crate::graph::{GraphError, GraphScope};
use oxigraph::model::{GraphName, NamedNode, Triple};
use oxigraph::sparql::{CancellationToken, QueryEvaluationError};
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
            self.scan_whole(allowance.min(room), ledger, scanned)?;
            if scanned.is_whole {
                return Ok(());
            }
            if allowance >= room {
                ledger.give_up(None);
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

    /// Scans the whole graph, unless it has more triples than `most`.
    fn scan_whole(&self, most: usize, ledger: &mut Ledger, scanned: &mut Scanned) -> Result<(), GraphError> {
        if !self.reader.state.is_pinned() {
            let sample = self.sample()?;
            // A sweep that turns out too large costs four times what counting does.
            let mut rows = most;
            if !ledger.is_going_through(&sample) {
                let Some(counted) = self.reader.with_cursor(|cursor| cursor.count(self.scope, [None; 3], most))? else {
                    return Ok(());
                };
                rows = counted;
            }
            let (threads, repeating) = (self.threads_for(rows).min(MAX_SWEEPERS), self.repeating(&sample)?);
            if let Some(sweep) = Sweep::bind(&self.reader.state, self.scope, self.settings, threads, &repeating, most) {
                match sweep.run()? {
                    Some(whole) => *scanned = whole,
                    None if rows < most => ledger.give_up(None),
                    None => {}
                }
                return Ok(());
            }
        }
        let Some((predicates, rows)) = self.reader.with_cursor(|cursor| cursor.predicates(self.scope, most))? else {
            return Ok(());
        };
        let each = rows.div_ceil(predicates.len().max(1));
        let missing = predicates.into_iter().filter(|predicate| !scanned.has(predicate.as_ref()));
        scanned.is_whole = self.scan(missing.map(|predicate| (predicate, each)).collect(), ledger, scanned)?;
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
            } else if self.reader.with_cursor(|cursor| cursor.objects_repeat(self.scope, predicate.as_ref()))? {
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
        let groups = grouped(predicates, ledger, threads);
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
            let objects: Vec<_> = object_columns.by_ref().take(group.predicates.len()).collect();
            if let (Some(subjects), Some(objects)) = (subjects, objects.into_iter().collect())
                && let Some(extract) = joined(subjects, group.predicates.clone(), objects, self.scope.may_repeat())?
            {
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
        let cancellation = &self.settings.cancellation;
        let unless_cancelled = |cursor: &mut Cursor<'a>, task: &T| {
            if cancellation.as_ref().is_some_and(CancellationToken::is_cancelled) {
                return Err(QueryEvaluationError::Cancelled.into());
            }
            work(cursor, task)
        };
        let helpers = cursors.map(|cursor| move || cursor.open());
        self.reader.with_cursor(|own| share_out(tasks.iter().collect(), own, helpers, unless_cancelled))
    }
}

/// Each group decodes its subjects again. So the predicates that were looked up together, which are likely to share
/// subjects, stay together, unless that would leave threads idle: subjects take about half of the time.
fn grouped(predicates: Vec<(NamedNode, usize)>, ledger: &Ledger, threads: usize) -> Vec<Group> {
    let mut families: BTreeMap<Option<usize>, Group> = BTreeMap::new();
    for (predicate, rows) in &predicates {
        let family = families.entry(ledger.family(predicate.as_ref())).or_default();
        family.predicates.push(predicate.clone());
        family.rows += rows;
    }
    let (mut parts, mut most): (Vec<Group>, _) = (families.into_values().collect(), threads);
    if parts.len() < threads.div_ceil(2) {
        parts = predicates.into_iter().map(|(predicate, rows)| Group { predicates: vec![predicate], rows }).collect();
        most = threads.div_ceil(2);
    }
    parts.sort_by_key(|part| Reverse(part.rows));
    let mut groups: Vec<Group> = iter::repeat_with(Group::default).take(most.min(parts.len())).collect();
    for part in parts {
        if let Some(smallest) = groups.iter_mut().min_by_key(|group| (group.rows, group.predicates.len())) {
            smallest.predicates.extend(part.predicates);
            smallest.rows += part.rows;
        }
    }
    groups
}
