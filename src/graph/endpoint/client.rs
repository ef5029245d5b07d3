//! Sends queries with patience: retries, back-off and a rate limit.

use super::failure::{Excess, Failure, Setback};
use super::protocol::Protocol;
use super::quirks::Quirks;
use super::replies::{self, Solution};
use super::settings::Endpoint;
use crate::graph::GraphError;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

const FIRST_BACK_OFF: Duration = Duration::from_millis(200);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(30);
/// An endpoint that asks for a longer pause is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(600);

pub struct Client {
    protocol: Protocol,
    next_start: Mutex<Instant>,
    pub quirks: Quirks,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { protocol: Protocol::new(endpoint), next_start: Mutex::new(Instant::now()), quirks: Quirks::default() }
    }

    pub fn endpoint(&self) -> &Endpoint {
        &self.protocol.endpoint
    }

    pub fn request_count(&self) -> u64 {
        self.protocol.request_count()
    }

    pub fn error(&self, problem: impl fmt::Display) -> GraphError {
        GraphError::new(format!("the endpoint {} {problem}", self.endpoint()))
    }

    pub fn stray_row(&self) -> GraphError {
        self.error("sent a row that does not answer the query")
    }

    pub fn excess(&self, excess: Excess, problem: impl fmt::Display) -> Setback {
        Setback { error: self.error(problem), excess: Some(excess) }
    }

    /// Sends a `SELECT` query until a reply comes that `accept` takes. If the caller can ask for less at once, a
    /// query that ran out of time is not sent again.
    pub fn select<T>(
        &self,
        query: &str,
        can_ask_for_less: bool,
        accept: impl Fn(Vec<Solution>) -> Result<T, Failure>,
    ) -> Result<T, Setback> {
        let retries = self.endpoint().retries;
        let mut attempt = 0;
        loop {
            self.wait_for_turn();
            let (problem, pause) = match self.send(query).and_then(&accept) {
                Ok(accepted) => return Ok(accepted),
                Err(Failure::Lasting(problem)) => return Err(self.error(problem).into()),
                Err(Failure::TooLarge(problem)) => return Err(self.excess(Excess::RequestSize, problem)),
                Err(Failure::TooSlow(problem)) if can_ask_for_less => return Err(self.excess(Excess::Time, problem)),
                Err(Failure::TooSlow(problem)) => (problem, Duration::ZERO),
                Err(Failure::Passing(problem, pause)) => (problem, pause.unwrap_or_default()),
            };
            if attempt == retries || pause > LONGEST_RETRY_AFTER {
                let attempts = retries.saturating_add(1);
                return Err(self.error(format!("{problem} (attempt {} of {attempts})", attempt + 1)).into());
            }
            // All threads hold back, not only the one that was told to.
            let back_off = FIRST_BACK_OFF.saturating_mul(2_u32.saturating_pow(attempt)).min(LONGEST_BACK_OFF);
            let mut next_start = self.next_start.lock().unwrap_or_else(PoisonError::into_inner);
            *next_start = (*next_start).max(Instant::now() + pause.max(back_off));
            attempt += 1;
        }
    }

    fn wait_for_turn(&self) {
        loop {
            let mut next_start = self.next_start.lock().unwrap_or_else(PoisonError::into_inner);
            let wait = next_start.saturating_duration_since(Instant::now());
            if wait.is_zero() {
                *next_start = Instant::now() + self.endpoint().interval;
                return;
            }
            drop(next_start);
            thread::sleep(wait);
        }
    }

    fn send(&self, query: &str) -> Result<Vec<Solution>, Failure> {
        let response = self.protocol.send(query)?;
        self.quirks.learn_from_server_name(response.header("server").unwrap_or_default());
        replies::parse(response.media_type(), &response.body)
    }
}
