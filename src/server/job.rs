//! Works on a request on a thread of its own, once its turn has come, and for only as long as anybody wants it.
//!
//! Reads and writes queue apart, so a hundred writes behind a slow one take no turn from a read. A job is cancelled
//! when its client goes, at the limits of time and memory, and when the server stops. A read is then answered at once. A write is
//! only asked to stop, and its own answer decides, since it may have been committed.

use super::reply::{Answer, Part};
use super::request::Request;
use super::service::{Phase, Service};
use super::{Refusal, Reply, Settings, memory};
use crate::engine::Validator;
use crate::graph::GraphScope;
use crate::live::LiveStore;
use crate::schema::SchemaError;
use axum::response::Response;
use oxigraph::sparql::CancellationToken;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::mpsc::{self, Sender};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until, timeout};

/// How long a read waits for its turn, or for the violations to be found.
pub const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub type Handler = fn(&Job, &mut Reply) -> Result<(), Refusal>;

/// What a handler works with.
pub struct Job {
    pub request: Request,
    /// As it was when the job's turn came. No reload comes between that and the end of a write.
    pub live: Arc<LiveStore>,
    pub cancellation: CancellationToken,
    pub service: Arc<Service>,
}

impl Job {
    pub fn scope(&self) -> &GraphScope {
        &self.service.settings.scope
    }

    /// Compiles a schema that a client has sent. No file and no URL is read.
    pub fn try_schema(&self, text: &str) -> Result<Validator, SchemaError> {
        let live = self.live.validator();
        live.for_schema(live.schema().edited(text)?)
    }

    pub fn check_is_wanted(&self) -> Result<(), Refusal> {
        if self.cancellation.is_cancelled() { Err(Refusal::unavailable("the request was cancelled")) } else { Ok(()) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    /// For what is cheap, and must be answered however busy the server is.
    Open,
    Read,
    Write,
}

pub struct Lanes {
    reads: Arc<Semaphore>,
    /// For reads that are held up by their own clients.
    slow_reads: Arc<Semaphore>,
    write: Arc<Semaphore>,
    /// Waiting writes must leave some connections for reads.
    places_in_write_queue: Semaphore,
    write_queue_length: usize,
}

/// Held for as long as a job is worked on.
pub struct Turn {
    pub lane: Lane,
    permit: Option<OwnedSemaphorePermit>,
    slow_reads: Arc<Semaphore>,
}

impl Turn {
    /// Leaves the turn to another read, if there is room among the slow ones.
    pub fn step_aside(&mut self) {
        if let Ok(permit) = Arc::clone(&self.slow_reads).try_acquire_owned() {
            self.permit = Some(permit);
        }
    }
}

impl Lanes {
    pub fn new(settings: &Settings) -> Self {
        let semaphore = |permits: usize| Semaphore::new(permits.min(Semaphore::MAX_PERMITS));
        let write_queue_length = (settings.max_connections - settings.max_connections / 4).min(Semaphore::MAX_PERMITS);
        Self {
            reads: Arc::new(semaphore(settings.max_concurrent)),
            slow_reads: Arc::new(semaphore(settings.max_concurrent.saturating_mul(4))),
            write: Arc::new(semaphore(1)),
            places_in_write_queue: semaphore(write_queue_length),
            write_queue_length,
        }
    }

    pub fn writes_waiting(&self) -> usize {
        self.write_queue_length - self.places_in_write_queue.available_permits()
    }

    pub async fn turn(&self, lane: Lane) -> Result<Turn, Refusal> {
        let busy = || Refusal::unavailable("the server is busy");
        let permit = match lane {
            Lane::Open => None,
            Lane::Read => {
                timeout(LONGEST_WAIT, Arc::clone(&self.reads).acquire_owned()).await.map_err(|_| busy())?.ok()
            }
            Lane::Write => {
                let _place = self.places_in_write_queue.try_acquire().map_err(|_| busy())?;
                Arc::clone(&self.write).acquire_owned().await.ok()
            }
        };
        Ok(Turn { lane, permit, slow_reads: Arc::clone(&self.slow_reads) })
    }
}

/// When a request must end, if ever.
#[derive(Clone, Copy)]
pub struct Deadline(Option<Instant>);

impl Service {
    pub fn deadline(&self) -> Deadline {
        Deadline(self.settings.timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// Comes when work must stop, and says why.
    pub async fn interruption(&self, Deadline(deadline): Deadline) -> Refusal {
        tokio::select! {
            () = self.reaches(Phase::Cancelling) => Refusal::unavailable("the server is stopping"),
            () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {
                Refusal::unavailable("the request was stopped at the server's time limit")
            }
        }
    }
}

pub async fn run(service: Arc<Service>, lane: Lane, request: Request, handler: Handler) -> Result<Response, Refusal> {
    let deadline = service.deadline();
    run_until(deadline, service, lane, request, handler).await
}

pub async fn run_until(
    deadline: Deadline,
    service: Arc<Service>,
    lane: Lane,
    request: Request,
    handler: Handler,
) -> Result<Response, Refusal> {
    let _in_hand = request.connection.take_in_hand();
    let turn = tokio::select! {
        turn = service.lanes.turn(lane) => turn?,
        refusal = service.interruption(deadline) => return Err(refusal),
    };
    let ((sender, parts), cancellation) = (mpsc::channel(2), CancellationToken::new());
    let name = format!("{} {} {}", request.connection.peer.ip(), request.method, request.path);
    let answer = Answer { parts, service: Arc::clone(&service), connection: Arc::clone(&request.connection), name };
    let (work, mut reply) = (service.start_work(&cancellation), Reply::new(sender.clone(), cancellation.clone(), turn));
    let job = Job { request, live: service.live(), cancellation: cancellation.clone(), service: Arc::clone(&service) };
    let thread = tokio::task::spawn_blocking(move || {
        let _work = work;
        handler(&job, &mut reply)?;
        Ok(reply.finish()?)
    });
    tokio::spawn(Supervisor { service, lane, deadline, cancellation, parts: sender }.watch(thread));
    answer.into_response().await
}

struct Supervisor {
    service: Arc<Service>,
    lane: Lane,
    deadline: Deadline,
    cancellation: CancellationToken,
    parts: Sender<Result<Part, Refusal>>,
}

impl Supervisor {
    async fn interruption(&self) -> Refusal {
        tokio::select! {
            refusal = self.service.interruption(self.deadline) => refusal,
            refusal = memory::exhaustion(self.service.settings.max_memory) => refusal,
        }
    }

    async fn watch(self, mut thread: JoinHandle<Result<(), Refusal>>) {
        let outcome = tokio::select! {
            biased;
            () = self.parts.closed() => return self.cancellation.cancel(),
            refusal = self.interruption() => {
                self.cancellation.cancel();
                let has_answered = self.lane == Lane::Write && matches!(thread.await, Ok(Ok(())));
                if has_answered { Ok(()) } else { Err(refusal) }
            }
            outcome = &mut thread => outcome.unwrap_or_else(|panic| Err(panic.into())),
        };
        if let Err(refusal) = outcome {
            _ = self.parts.send(Err(refusal)).await;
        }
    }
}
