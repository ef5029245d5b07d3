//! Tells a store how much of a job is still to come, so that it need not find out by looking up node after node.

use crate::graph::{GraphAccess, Scanner};

/// So many nodes show what each costs.
const FIRST_LOOK: usize = 64;
/// The caller may stop at any time, so a store is led to spend at most about this many times what it has so far.
const MAX_FORESIGHT: usize = 2048;
const GROWTH_BETWEEN_LOOKS: usize = 16;

pub struct Outlook {
    /// After how many nodes to look again.
    next_look: usize,
}

impl Outlook {
    pub fn new() -> Self {
        Self { next_look: FIRST_LOOK }
    }

    /// For a job that is likely to be stopped early.
    pub fn none() -> Self {
        Self { next_look: usize::MAX }
    }

    /// `count` gives the number of the job's nodes, or the bound that it is given. It need only be a good guess.
    pub fn update(&mut self, graph: &dyn GraphAccess, done: usize, count: impl FnOnce(&dyn Scanner, usize) -> usize) {
        if done < self.next_look {
            return;
        }
        let Some(scanner) = graph.scanner() else { return };
        let most = done.saturating_mul(MAX_FORESIGHT);
        let total = count(scanner, most);
        scanner.foresee(done, total.min(most), total < most);
        self.next_look = if total < most { usize::MAX } else { done * GROWTH_BETWEEN_LOOKS };
    }
}
