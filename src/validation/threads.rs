//! Spreads batches over threads, and puts their results back in order.

use super::{Batches, FIRST_BATCH, Validation, Worker};
use crate::engine::ValidationError;
use crate::graph::GraphOpener;
use crate::result::ValidationResult;
use crate::shape_map::Association;
use std::collections::VecDeque;
use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

/// How many batches may be under way for each thread. This bounds the memory.
const BATCHES_PER_THREAD: usize = 4;

type Judged = Result<Vec<ValidationResult>, ValidationError>;
type Job<'m> = (Vec<Association<'m>>, Sender<Judged>);

pub fn run<'m>(
    validation: &Validation<'_>,
    openers: Vec<GraphOpener<'_>>,
    first: Vec<Association<'m>>,
    batches: &mut Batches<'m>,
    deliver: &mut dyn FnMut(Vec<ValidationResult>) -> Result<ControlFlow<()>, ValidationError>,
) -> Result<(), ValidationError> {
    let Validation { validator, cache, gives_reasons, .. } = validation;
    let threads = openers.len();
    let progress = &AtomicUsize::new(FIRST_BATCH);
    let (jobs, queue) = channel::<Job<'m>>();
    let queue = &Mutex::new(queue);
    thread::scope(move |scope| {
        for open in openers {
            thread::Builder::new().spawn_scoped(scope, move || {
                let mut worker = Worker::new(validator, open().into(), cache.clone());
                let next_job = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
                while let Some((batch, reply)) = next_job() {
                    let size = batch.len();
                    let judged = worker.judge(batch, *gives_reasons);
                    progress.fetch_add(size, Ordering::Relaxed);
                    // Sending fails once the caller has stopped listening.
                    if reply.send(judged).is_err() {
                        break;
                    }
                }
            })?;
        }
        let mut under_way = VecDeque::new();
        let mut next = Some(first);
        loop {
            while let Some(batch) = next.take_if(|_| under_way.len() < BATCHES_PER_THREAD * threads) {
                let (reply, judged) = channel();
                _ = jobs.send((batch, reply));
                under_way.push_back(judged);
                next = batches.next()?;
            }
            let Some(judged) = under_way.pop_front() else { return Ok(()) };
            if deliver(judged.recv().map_err(|_| io::Error::other("a worker thread stopped"))??)?.is_break() {
                return Ok(());
            }
            batches.note_progress(progress.load(Ordering::Relaxed));
        }
    })
}
