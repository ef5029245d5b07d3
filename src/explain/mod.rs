//! What backs a verdict: the reasons for a failure, and the witness that proves either.

pub(crate) mod reason;
pub(crate) mod witness;

pub use witness::{ConsumedEdge, Fact, FalseClaim, TreeFormat, Witness, WitnessError};
