//! The validation algorithm: a schema compiled once, neighbourhood matching, and the typing fixpoint.

pub mod actions;
mod cache;
mod compile;
mod error;
mod look_ahead;
pub(crate) mod matching;
mod neighbourhood;
pub(crate) mod node_constraint;
pub(crate) mod program;
mod statistics;
mod strata;
mod typing;
mod validator;

pub(crate) use cache::{Cache, CacheView};
pub use error::ValidationError;
pub(crate) use neighbourhood::{Fit, LocalEdge, Neighbourhood};
pub use statistics::Statistics;
pub(crate) use typing::Typing;
pub use validator::{Validator, ValidatorBuilder};
