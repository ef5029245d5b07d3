//! What all requests share.

use super::Settings;
use super::events::Events;
use super::job::Lanes;
use super::log::Log;
use super::metrics::Metrics;
use super::upload::BodyMemory;
use crate::live::LiveStore;
use hashbrown::HashMap;
use oxigraph::sparql::CancellationToken;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use tokio::sync::watch;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Serving,
    /// No request is taken, and those under way go on.
    Draining,
    Cancelling,
}

pub struct Service {
    pub settings: Settings,
    /// A reload puts another here. A pass over the monitored map announces its end by touching it.
    pub current: watch::Sender<Arc<LiveStore>>,
    pub is_read_only: bool,
    pub is_loopback: bool,
    pub phase: watch::Sender<Phase>,
    pub lanes: Lanes,
    pub body_memory: BodyMemory,
    pub events: Events,
    pub log: Log,
    pub metrics: Metrics,
    /// The token of each piece of work that has a thread.
    working: watch::Sender<HashMap<WorkId, CancellationToken>>,
    work_started: AtomicU64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct WorkId(u64);

/// Held by the thread that does a piece of work, so that a stop can cancel it and wait for it.
pub struct Work {
    service: Arc<Service>,
    id: WorkId,
}

impl Service {
    pub fn new(live: LiveStore, settings: Settings, log: Log, is_loopback: bool) -> Self {
        Self {
            is_read_only: live.is_read_only(),
            is_loopback,
            phase: watch::Sender::new(Phase::Serving),
            lanes: Lanes::new(&settings),
            body_memory: BodyMemory::new(settings.max_body_size),
            events: Events::of(&live),
            log,
            metrics: Metrics::default(),
            current: watch::Sender::new(Arc::new(live)),
            settings,
            working: watch::Sender::default(),
            work_started: AtomicU64::default(),
        }
    }

    pub fn live(&self) -> Arc<LiveStore> {
        Arc::clone(&self.current.borrow())
    }

    pub async fn reaches(&self, phase: Phase) {
        _ = self.phase.subscribe().wait_for(|now| *now >= phase).await;
    }

    pub fn start_work(self: &Arc<Self>, cancellation: &CancellationToken) -> Work {
        let id = WorkId(self.work_started.fetch_add(1, Ordering::Relaxed));
        self.working.send_modify(|working| _ = working.insert(id, cancellation.clone()));
        if *self.phase.borrow() == Phase::Cancelling {
            cancellation.cancel();
        }
        Work { service: Arc::clone(self), id }
    }

    pub fn work_under_way(&self) -> usize {
        self.working.borrow().len()
    }

    /// Also the work that starts later.
    pub fn cancel_all(&self) {
        self.phase.send_replace(Phase::Cancelling);
        for cancellation in self.working.borrow().values() {
            cancellation.cancel();
        }
    }

    pub async fn all_work_ended(&self) {
        _ = self.working.subscribe().wait_for(HashMap::is_empty).await;
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        self.service.working.send_modify(|working| _ = working.remove(&self.id));
    }
}
