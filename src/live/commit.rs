//! A commit: the guard's check, the monitor's, and the step that takes the store and all that is known of it on.

use super::changes::Changes;
use super::demand::Demand;
use super::suspects::Suspects;
use super::watch::{CacheUpdate, Effects, Purpose, Ruling, Watch};
use super::{LiveStore, LiveTransaction, WriteError};
use crate::engine::{CacheView, ValidationError, Validator};
use crate::graph::{GraphScope, StoreGraph};

/// Finding the stale typings may take this many steps even for a cache that holds fewer.
const MIN_INVALIDATION_STEPS: usize = 100_000;

impl LiveTransaction<'_> {
    /// Asks the guard and discards the writes. The error is the one that [`commit`](Self::commit) would give.
    pub fn dry_run(self) -> Result<(), WriteError> {
        let _freeze = self.live.cache.freeze();
        self.ask_guard().map(drop)
    }

    /// Asks the guard, then makes the writes visible and drops the typings that they can affect.
    pub fn commit(self) -> Result<(), WriteError> {
        let live = self.live;
        let freeze = live.cache.freeze();
        let guarded = self.ask_guard()?;
        let monitored = self.ask_monitor()?;
        let mut updates: Vec<(GraphScope, &CacheUpdate)> = Vec::new();
        if let (Some(guard), Some(effects)) = (&live.guard, &guarded) {
            updates.push((guard.scope.clone(), &effects.cache));
        }
        if let (Some(monitor), Some(Ok(effects))) = (&live.monitor, &monitored) {
            updates.push((monitor.scope.clone(), &effects.cache));
        }
        let mut traced = Vec::new();
        for scope in live.cache.scopes() {
            if updates.iter().all(|(watched, _)| *watched != scope)
                && let Some(update) = trace(live, &self.validator, &self.changes(), &scope, &live.cache_now(&scope))?
            {
                traced.push((scope, update));
            }
        }
        updates.extend(traced.iter().map(|(scope, update)| (scope.clone(), update)));
        let views: Vec<CacheView> = updates.iter().map(|(scope, _)| live.cache_now(scope)).collect();
        let kept: Vec<_> = views.iter().map(CacheView::scope).collect();
        let stale: Vec<_> = updates.iter().flat_map(|(_, update)| &update.stale).copied().collect();
        let for_standing = match (&live.monitor, &monitored) {
            (Some(_), outcome) => outcome.as_ref().map(|outcome| outcome.as_ref().map_err(ToString::to_string)),
            (None, _) => guarded.as_ref().filter(|_| live.standing().is_tracked()).map(Ok),
        };
        {
            let _no_new_reader = live.core.no_new_reader();
            self.validator.check_is_wanted()?;
            let number = live.core.prepare_commit(live.validator.settings.threads);
            // The cache goes first, so that it is right even if the store fails after a partial success.
            freeze.advance(&kept, &stale);
            let committed = self.inner.commit();
            match (for_standing, &committed) {
                (Some(outcome), Ok(())) => live.note_commit(number, outcome),
                (Some(_), Err(error)) => live.note_commit(number, Err(error.to_string())),
                (None, _) => {}
            }
            committed?;
        }
        for (view, (_, update)) in views.into_iter().zip(updates) {
            view.at_next_version().put(&update.fresh);
        }
        Ok(())
    }

    fn changes(&self) -> Changes<'_> {
        let (before, after) = (&self.live.core.store, &self.inner);
        Changes { before, after, written: &self.written, has_managed_graphs: self.has_managed_graphs }
    }

    fn check(&self, watch: &Watch, purpose: Purpose<'_>) -> Result<Ruling, ValidationError> {
        let cache = self.live.cache_now(&watch.scope);
        let ruling = watch.check(&self.validator, &self.live.dependencies, &cache, &self.changes(), purpose);
        // A cancellation may have surfaced as any error, or have cut a selector short.
        self.validator.check_is_wanted()?;
        ruling
    }

    /// `None` without a guard.
    fn ask_guard(&self) -> Result<Option<Effects>, WriteError> {
        let Some(guard) = &self.live.guard else { return Ok(None) };
        let standing = self.live.standing();
        let mut purpose = Purpose { refuses: true, tracks: false, failures: None };
        if self.live.monitor.is_none() {
            (purpose.tracks, purpose.failures) = (standing.is_tracked(), standing.failures());
        }
        match self.check(guard, purpose)? {
            Ruling::Admitted(effects) => Ok(Some(effects)),
            Ruling::Refused(violations) => Err(WriteError::Refused(violations)),
        }
    }

    /// `None` if no monitor keeps track. A monitor that reaches no verdict loses track, and refuses nothing.
    fn ask_monitor(&self) -> Result<Option<Result<Effects, ValidationError>>, WriteError> {
        let standing = self.live.standing();
        let Some(monitor) = self.live.monitor.as_ref().filter(|_| standing.is_tracked()) else { return Ok(None) };
        match self.check(monitor, Purpose { refuses: false, tracks: true, failures: standing.failures() }) {
            Ok(Ruling::Admitted(effects)) => Ok(Some(Ok(effects))),
            Ok(Ruling::Refused(violations)) => Err(WriteError::Refused(violations)),
            Err(ValidationError::Cancelled) => Err(ValidationError::Cancelled.into()),
            Err(error) => Ok(Some(Err(error))),
        }
    }
}

impl LiveStore {
    /// For the writer, who knows that no commit comes in between.
    fn cache_now(&self, scope: &GraphScope) -> CacheView {
        self.cache.view(scope, self.cache.version())
    }
}

/// What goes stale in a scope that is not watched, where nothing is worth judging in advance.
/// `None` if tracing that costs more than the cache is worth.
fn trace(
    live: &LiveStore,
    validator: &Validator,
    changes: &Changes<'_>,
    scope: &GraphScope,
    cache: &CacheView,
) -> Result<Option<CacheUpdate>, ValidationError> {
    let written = changes.written_in(scope).count();
    if written == 0 {
        return Ok(Some(CacheUpdate::default()));
    }
    let most = MIN_INVALIDATION_STEPS.max(live.cache.len());
    if written > most {
        return Ok(None);
    }
    let before = StoreGraph::unchanging(changes.before).with_scope(scope.clone());
    let demand = Demand::new(&live.dependencies, &before, cache, None);
    let mut suspects = Suspects::new(validator, &live.dependencies, &before, demand);
    suspects.add_touched(changes, scope)?;
    if !suspects.spread_fully(most)? {
        return Ok(None);
    }
    let stale = suspects.pairs().filter_map(|(node, goal)| Some((cache.key(node)?, goal))).collect();
    Ok(Some(CacheUpdate { stale, fresh: Vec::new() }))
}
