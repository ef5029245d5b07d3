//! Decides whether the edges of a neighbourhood can be given to a shape's triple consumers.
//!
//! Edges with the same candidate consumers are interchangeable, so only their number matters. With one candidate
//! each, the [`interval`] algorithm decides. Otherwise a [`flow`] shares them out, under bounds that [`search`] narrows.

mod bag;
pub mod flow;
pub mod interval;
mod restrictions;
mod search;

pub use bag::{Bag, BagExpr, Operator};
pub use restrictions::{Portion, Restrictions, Seen};
pub use search::Matcher;

/// The search took more steps than it may.
pub struct Exhausted;

/// The steps left for one neighbourhood.
pub struct Budget(pub u64);

impl Budget {
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.0 = self.0.checked_sub(steps as u64).ok_or(Exhausted)?;
        Ok(())
    }
}
