//! Puts many questions in few requests, several at a time, in batches as large as the endpoint bears.

use super::failure::{Excess, Setback};
use crate::graph::GraphError;
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// Engines refuse, or plan badly, a much longer `VALUES`.
const LARGEST_BATCH: usize = 1000;
/// One node with very many edges says little about the others.
const SMALLEST_BATCH_FOR_ROW_LIMITS: usize = 64;
/// A time-out may have been chance, so after this many answers a larger batch is tried again.
const ANSWERS_BEFORE_GROWING: usize = 64;

pub struct Batches {
    concurrency: usize,
    size: Mutex<Size>,
}

struct Size {
    current: usize,
    /// What the endpoint's limits on requests and replies allow.
    ceiling: usize,
    answers_in_a_row: usize,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Batches {
    pub fn new(concurrency: usize) -> Self {
        let size = Size { current: LARGEST_BATCH, ceiling: LARGEST_BATCH, answers_in_a_row: 0 };
        Self { concurrency, size: Mutex::new(size) }
    }

    /// The answer to each batch, in the order of the questions. No batch has questions from two groups.
    pub fn ask<Q: Sync, A: Send>(
        &self,
        groups: &[&[Q]],
        ask: impl Fn(&[Q]) -> Result<A, Setback> + Sync,
    ) -> Result<Vec<A>, GraphError> {
        let groups = groups.iter().copied().filter(|group| !group.is_empty());
        let queue = Mutex::new(Queue { waiting: groups.collect(), batches_taken: 0 });
        let work = || {
            let mut answers = Vec::new();
            while let Some((number, batch)) = self.take(&queue) {
                match self.ask_in_parts(batch, &ask) {
                    Ok(parts) => answers.push((number, parts)),
                    Err(error) => {
                        locked(&queue).waiting.clear();
                        return Err(error);
                    }
                }
            }
            Ok(answers)
        };
        let size = locked(&self.size).current;
        let expected: usize = locked(&queue).waiting.iter().map(|group| group.len().div_ceil(size)).sum();
        let mut answers = thread::scope(|scope| {
            let helpers: Vec<_> = (1..self.concurrency.min(expected)).map(|_| scope.spawn(work)).collect();
            let mut answers = work()?;
            for helper in helpers {
                answers.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok::<_, GraphError>(answers)
        })?;
        answers.sort_by_key(|(number, _)| *number);
        Ok(answers.into_iter().flat_map(|(_, parts)| parts).collect())
    }

    /// The next batch and its number.
    fn take<'q, Q>(&self, queue: &Mutex<Queue<'q, Q>>) -> Option<(usize, &'q [Q])> {
        let mut queue = locked(queue);
        let group = queue.waiting.pop_front()?;
        let (batch, rest) = group.split_at(group.len().min(locked(&self.size).current));
        if !rest.is_empty() {
            queue.waiting.push_front(rest);
        }
        queue.batches_taken += 1;
        Some((queue.batches_taken, batch))
    }

    fn ask_in_parts<Q, A>(&self, batch: &[Q], ask: &impl Fn(&[Q]) -> Result<A, Setback>) -> Result<Vec<A>, GraphError> {
        let part_size = match ask(batch) {
            Ok(answer) => {
                locked(&self.size).note_answer();
                return Ok(vec![answer]);
            }
            Err(Setback { excess: Some(excess), .. }) if batch.len() > 1 => {
                locked(&self.size).shrink(batch.len(), excess)
            }
            Err(setback) => return Err(setback.error),
        };
        let mut answers = Vec::new();
        let mut rest = batch;
        while !rest.is_empty() {
            // An earlier part may have shown that even this is too much.
            let size = part_size.min(locked(&self.size).current).min(rest.len());
            answers.extend(self.ask_in_parts(&rest[..size], ask)?);
            rest = &rest[size..];
        }
        Ok(answers)
    }
}

struct Queue<'q, Q> {
    waiting: VecDeque<&'q [Q]>,
    batches_taken: usize,
}

impl Size {
    /// Learns from a batch that was too much, and returns the size for its parts.
    fn shrink(&mut self, failed: usize, excess: Excess) -> usize {
        let half = failed.div_ceil(2);
        self.answers_in_a_row = 0;
        match excess {
            Excess::RequestSize => self.ceiling = self.ceiling.min(half),
            Excess::Rows => self.ceiling = self.ceiling.min(half.max(SMALLEST_BATCH_FOR_ROW_LIMITS)),
            // Each time-out is a long wait, so the step is larger.
            Excess::Time => self.current = self.current.min(failed.div_ceil(4)),
        }
        self.current = self.current.min(self.ceiling);
        half
    }

    fn note_answer(&mut self) {
        self.answers_in_a_row += 1;
        if self.answers_in_a_row == ANSWERS_BEFORE_GROWING {
            self.answers_in_a_row = 0;
            self.current = self.ceiling.min(2 * self.current);
        }
    }
}
