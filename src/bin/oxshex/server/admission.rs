//! Limits how many requests are worked on at once, and waits for them at the end.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

const LONGEST_QUEUEING: Duration = Duration::from_secs(30);
const LONGEST_DRAINING: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct Admission {
    capacity: usize,
    shared: Arc<(Mutex<State>, Condvar)>,
}

#[derive(Default)]
struct State {
    active: usize,
    is_draining: bool,
}

/// Held for as long as a request is worked on.
pub struct Ticket(Admission);

impl Admission {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, shared: Arc::default() }
    }

    /// `None` if the server stays busy or is stopping.
    pub fn enter(&self) -> Option<Ticket> {
        let (state, changed) = &*self.shared;
        let state = state.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut state, wait) = changed
            .wait_timeout_while(state, LONGEST_QUEUEING, |state| state.active >= self.capacity && !state.is_draining)
            .unwrap_or_else(PoisonError::into_inner);
        if wait.timed_out() || state.is_draining {
            return None;
        }
        state.active += 1;
        Some(Ticket(self.clone()))
    }

    pub fn drain(&self) {
        let (state, changed) = &*self.shared;
        let mut state = state.lock().unwrap_or_else(PoisonError::into_inner);
        state.is_draining = true;
        changed.notify_all();
        drop(changed.wait_timeout_while(state, LONGEST_DRAINING, |state| state.active > 0));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let (state, changed) = &*self.0.shared;
        state.lock().unwrap_or_else(PoisonError::into_inner).active -= 1;
        changed.notify_all();
    }
}
