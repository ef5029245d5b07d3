//! Decides whether the edges of a neighbourhood can be given to a shape's triple consumers.
//!
//! Edges with the same candidate consumers are interchangeable, so only their number matters. With one candidate
//! each, the [`interval`] algorithm decides. Otherwise a [`flow`] shares them out, under bounds that [`search`] narrows.

mod bag;
pub mod flow;
pub mod interval;
mod restrictions;
mod search;

use super::ValidationError;
use super::program::{Program, Shape};
pub use bag::{Bag, BagExpr, Operator};
use oxigraph::model::TermRef;
use oxigraph::sparql::CancellationToken;
pub use restrictions::{EdgeKind, Portion, Restrictions};
pub use search::Matcher;

/// Why a search ended without an answer.
pub enum Exhausted {
    /// It took more steps than it may.
    Steps,
    Cancelled,
}

impl Exhausted {
    pub fn into_error(self, program: &Program, shape: &Shape, node: TermRef<'_>) -> ValidationError {
        match self {
            Self::Steps => program.exhausted(shape, node),
            Self::Cancelled => ValidationError::Cancelled,
        }
    }
}

/// The steps left for one neighbourhood. A cancellation leaves none.
pub struct Budget {
    steps: u64,
    cancellation: Option<CancellationToken>,
}

impl Budget {
    pub fn new(steps: u64, cancellation: Option<CancellationToken>) -> Self {
        Self { steps, cancellation }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        if self.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled) {
            return Err(Exhausted::Cancelled);
        }
        self.steps = self.steps.checked_sub(steps as u64).ok_or(Exhausted::Steps)?;
        Ok(())
    }
}
