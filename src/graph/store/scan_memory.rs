//! The bound on what scans hold, shared by all the work of one validator.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Debug)]
pub struct ScanMemory {
    free: AtomicUsize,
}

impl ScanMemory {
    pub fn new(bytes: usize) -> Arc<Self> {
        Arc::new(Self { free: AtomicUsize::new(bytes) })
    }

    pub fn free(&self) -> usize {
        self.free.load(Ordering::Relaxed)
    }

    /// It is empty at first.
    pub fn reservation(self: &Arc<Self>) -> Reservation {
        Reservation { memory: Arc::clone(self), bytes: 0 }
    }
}

/// Bytes that are given back when this is dropped.
#[derive(Debug)]
pub struct Reservation {
    memory: Arc<ScanMemory>,
    bytes: usize,
}

impl Reservation {
    pub fn another(&self) -> Self {
        self.memory.reservation()
    }

    /// False if that much is not free.
    pub fn grow(&mut self, bytes: usize) -> bool {
        let take = |free: usize| free.checked_sub(bytes);
        let is_taken = self.memory.free.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_ok();
        if is_taken {
            self.bytes += bytes;
        }
        is_taken
    }

    /// Grows to at least this many bytes, and then by a further `step` so that few calls need to.
    #[inline]
    pub fn cover(&mut self, bytes: usize, step: usize) -> bool {
        bytes <= self.bytes || self.grow(bytes - self.bytes + step)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.memory.free.fetch_add(self.bytes, Ordering::Relaxed);
    }
}
