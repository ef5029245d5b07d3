//! Standing violations: a map is validated once, and each commit then brings its failures up to date.
//!
//! Writes go on during that first pass. It reads a snapshot, while each commit's own check says exactly which
//! associations it broke and mended. Those are kept aside, and overrule the pass when it ends.

use super::LiveStore;
use super::core::lock;
use super::failures::Failures;
use super::watch::{Effects, Watch};
use crate::engine::ValidationError;
use crate::engine::program::GoalId;
use crate::graph::{GraphScope, StoreGraph};
use crate::result::ValidationResult;
use crate::schema::ShapeLabel;
use crate::shape_map::ShapeMap;
use crate::validation::Validation;
use hashbrown::HashMap;
use oxigraph::model::Term;
use oxigraph::sparql::CancellationToken;
use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, PoisonError, RwLockReadGuard, RwLockWriteGuard};

/// How far a listener may fall behind.
pub const EVENTS_WAITING: usize = 1024;

/// Why the standing violations cannot be given.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MonitorError {
    /// There is neither a monitor nor a guard.
    #[error("no shape map is monitored or guarded")]
    NoMap,
    /// [`LiveStore::find_violations`] has not finished.
    #[error("the first validation of the map has not finished")]
    NotReady,
    /// The last pass, or the check of a later commit, reached no verdict. The next pass may.
    #[error("the violations are not known: {0}")]
    Lost(String),
    /// The request itself has no answer.
    #[error(transparent)]
    Validation(#[from] ValidationError),
}

/// News of the standing violations.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViolationEvent {
    /// A commit changed them. Commits that do not are not told.
    #[non_exhaustive]
    Changed {
        /// Commits are numbered from 1, for as long as the store is open.
        commit: u64,
        /// The associations that fail now, and did not or were not selected.
        broken: Vec<(Term, ShapeLabel)>,
        /// The associations that failed, and now conform or are not selected.
        mended: Vec<(Term, ShapeLabel)>,
    },
    /// They were found afresh, or were lost, so what a listener knows of them no longer holds.
    Reset,
}

#[derive(Default)]
pub enum Standing {
    /// Nobody has asked, so commits do not keep track.
    #[default]
    Unwanted,
    /// Whether an association fails, for those that commits have changed since the pass began.
    Finding(HashMap<(Term, GoalId), bool>),
    Known(Failures),
    Lost(String),
}

/// Some of the standing violations at one commit.
#[derive(Debug)]
#[must_use]
pub struct Violations {
    commit: u64,
    counts: Vec<(ShapeLabel, usize)>,
    page: ShapeMap,
    validation: Validation<'static>,
}

impl Violations {
    /// The number of the last commit that they reflect.
    pub fn commit(&self) -> u64 {
        self.commit
    }

    /// How many nodes fail each shape of the map, whatever page and shape were asked for.
    pub fn counts(&self) -> &[(ShapeLabel, usize)] {
        &self.counts
    }

    /// Ends [`run`](Self::run) with an error once the token is cancelled.
    pub fn with_cancellation_token(self, token: CancellationToken) -> Self {
        Self { validation: self.validation.with_cancellation_token(token), ..self }
    }

    /// Passes on each failure with its reasons, which are worked out now, until `on_result` says to stop.
    pub fn run(
        &self,
        on_result: impl FnMut(ValidationResult) -> io::Result<ControlFlow<()>>,
    ) -> Result<(), ValidationError> {
        self.validation.run(&self.page, on_result)
    }

    /// Gathers the failures.
    pub fn collect(&self) -> Result<Vec<ValidationResult>, ValidationError> {
        self.validation.collect(&self.page)
    }
}

impl LiveStore {
    /// Keeps the failures of a map current, once [`find_violations`](Self::find_violations) has been called. A monitor
    /// refuses nothing. Without one, the guard's map is monitored.
    ///
    /// ```
    /// use oxigraph::sparql::CancellationToken;
    /// use oxigraph::store::Store;
    /// use oxshex::graph::GraphScope;
    /// use oxshex::{LiveStore, Validator};
    ///
    /// let validator = Validator::new("PREFIX : <http://example.org/> :Person { :name LITERAL }".parse()?)?;
    /// let map = validator.parse_map("{FOCUS a :Person}@:Person")?;
    /// let live = LiveStore::new(Store::new()?, validator).with_monitor(map, GraphScope::Default)?;
    /// live.find_violations(CancellationToken::new())?;
    /// live.update("INSERT DATA { :ada a :Person }")?;
    /// assert_eq!(live.violations(None, 0..100)?.collect()?.len(), 1);
    /// # Ok::<_, Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_monitor(self, map: ShapeMap, scope: GraphScope) -> Result<Self, ValidationError> {
        let monitor = Some(Watch::new(&self.validator, &self.dependencies, map, scope)?);
        Ok(Self { monitor, standing: Standing::Unwanted.into(), ..self })
    }

    /// The monitored map, and the graphs that it is about.
    pub fn monitored(&self) -> Option<(&ShapeMap, &GraphScope)> {
        self.monitoring_watch().map(|watch| (&watch.map, &watch.scope))
    }

    /// Validates the monitored map, unless its failures are known. That takes as long as any validation, so give it
    /// a thread; reads and writes go on meanwhile.
    pub fn find_violations(&self, cancellation: CancellationToken) -> Result<(), MonitorError> {
        let watch = self.monitoring_watch().ok_or(MonitorError::NoMap)?;
        let _one_pass_at_a_time = lock(&self.first_pass);
        let validation = {
            // No commit is between its check and its end.
            let _turn = self.core.writers_turn();
            if matches!(*self.standing(), Standing::Known(_)) {
                return Ok(());
            }
            *self.standing_mut() = Standing::Finding(HashMap::new());
            self.validation(watch.scope.clone()).map_err(ValidationError::from)?
        };
        let mut failures = Failures::default();
        let outcome = validation.without_reasons().with_cancellation_token(cancellation).run(&watch.map, |result| {
            if !result.conforms() {
                let goal = self.validator.goal(result.shape()).map_err(io::Error::other)?;
                failures.set(result.node(), goal, true);
            }
            Ok(ControlFlow::Continue(()))
        });
        let _turn = self.core.writers_turn();
        let standing = &mut *self.standing_mut();
        let outcome = match (outcome, &*standing) {
            (Err(error), _) => {
                *standing = Standing::Lost(error.to_string());
                Err(error.into())
            }
            (Ok(()), Standing::Finding(changed)) => {
                for ((node, goal), fails) in changed {
                    failures.set(node, *goal, *fails);
                }
                *standing = Standing::Known(failures);
                Ok(())
            }
            (Ok(()), other) => Err(other.error()),
        };
        if !self.is_replaced() {
            self.core.tell(ViolationEvent::Reset);
        }
        outcome
    }

    /// The failures at these positions, among those of one shape or of all, by shape and then by node. They reflect
    /// every commit that has returned, and cost what they are, not what the store holds.
    pub fn violations(&self, shape: Option<&ShapeLabel>, positions: Range<usize>) -> Result<Violations, MonitorError> {
        let watch = self.monitoring_watch().ok_or(MonitorError::NoMap)?;
        let wanted = shape.map(|shape| self.validator.goal(shape)).transpose()?;
        let _no_commit = self.core.no_commit();
        let standing = self.standing();
        let Standing::Known(failures) = &*standing else { return Err(standing.error()) };
        if self.is_replaced() {
            return Err(MonitorError::NotReady);
        }
        let labels = &watch.selectors.labels;
        let page = failures.of(wanted).take(positions.end).skip(positions.start);
        let graph = StoreGraph::of_snapshot(self.core.snapshot()).with_scope(watch.scope.clone());
        Ok(Violations {
            commit: self.core.commits(),
            counts: labels.iter().map(|(goal, label)| (label.clone(), failures.count(*goal))).collect(),
            page: page.map(|(node, goal)| (node.clone(), labels[&goal].clone())).collect(),
            validation: self.validation_of(graph, &watch.scope),
        })
    }

    /// What happens to the standing violations from now on. A write never waits for a listener: one that falls 1,024
    /// events behind finds its channel closed after those.
    pub fn violation_events(&self) -> Receiver<Arc<ViolationEvent>> {
        let (sender, events) = sync_channel(EVENTS_WAITING);
        self.core.listen(Box::new(move |event| sender.try_send(Arc::clone(event)).is_ok()));
        events
    }

    pub(super) fn monitoring_watch(&self) -> Option<&Watch> {
        self.monitor.as_ref().or(self.guard.as_ref())
    }

    pub(super) fn standing(&self) -> RwLockReadGuard<'_, Standing> {
        self.standing.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn standing_mut(&self) -> RwLockWriteGuard<'_, Standing> {
        self.standing.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in what the check of a commit has found. The gate must be held for writing.
    pub(super) fn note_commit(&self, commit: u64, outcome: Result<&Effects, String>) {
        let (Some(watch), standing) = (self.monitoring_watch(), &mut *self.standing_mut()) else { return };
        let Effects { broken, mended, .. } = match outcome {
            Ok(effects) if effects.broken.is_empty() && effects.mended.is_empty() => return,
            Ok(effects) => effects,
            Err(cause) => {
                *standing = Standing::Lost(cause);
                return self.core.tell(ViolationEvent::Reset);
            }
        };
        for (associations, fails) in [(broken, true), (mended, false)] {
            for (node, goal) in associations {
                match standing {
                    Standing::Finding(changed) => _ = changed.insert((node.clone(), *goal), fails),
                    Standing::Known(failures) => failures.set(node, *goal, fails),
                    Standing::Unwanted | Standing::Lost(_) => {}
                }
            }
        }
        let labelled = |(node, goal): &(Term, GoalId)| (node.clone(), watch.selectors.labels[goal].clone());
        let (broken, mended) = (broken.iter().map(labelled).collect(), mended.iter().map(labelled).collect());
        self.core.tell(ViolationEvent::Changed { commit, broken, mended });
    }
}

impl Standing {
    pub fn is_tracked(&self) -> bool {
        matches!(self, Self::Finding(_) | Self::Known(_))
    }

    pub fn failures(&self) -> Option<&Failures> {
        if let Self::Known(failures) = self { Some(failures) } else { None }
    }

    fn error(&self) -> MonitorError {
        match self {
            Self::Lost(cause) => MonitorError::Lost(cause.clone()),
            _ => MonitorError::NotReady,
        }
    }
}
