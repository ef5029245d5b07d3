//! Scans some predicates: plans the tasks, does them on all threads, and joins their columns.

use super::Round;
use crate::graph::GraphError;
use crate::graph::store::columns::{Columns, OwnQuery};
use crate::graph::store::joining::joined;
use crate::graph::store::ledger::Ledger;
use crate::graph::store::parallel::share_out;
use crate::graph::store::plan::{self, Task, Wanted};
use crate::graph::store::scans::Scanned;
use std::iter;

impl Round<'_, '_> {
    /// For predicates that have been counted. False if there was not room for all.
    pub(super) fn scan(
        &self,
        wanted: &[Wanted],
        ledger: &mut Ledger,
        scanned: &mut Scanned,
    ) -> Result<bool, GraphError> {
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

    pub(super) fn plan(&self, wanted: &[Wanted]) -> Result<Vec<Task>, GraphError> {
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        self.reader.with_cursor(|cursor| plan::tasks(cursor, self.scope, wanted, self.threads_to_scan(wanted)))
    }

    /// `None` if a commit has overtaken the state.
    pub(super) fn read_with_own_queries(
        &self,
        wanted: &[Wanted],
        tasks: &[Task],
    ) -> Result<Option<Vec<Columns>>, GraphError> {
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

    pub(super) fn add(&self, wanted: &[Wanted], read: Vec<Columns>, scanned: &mut Scanned) -> Result<(), GraphError> {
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
}
