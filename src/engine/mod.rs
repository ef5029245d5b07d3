//! The validation algorithm: a schema compiled once, neighbourhood matching, and the typing fixpoint.

pub mod actions;
mod cache;
mod compile;
pub(crate) mod edge_memory;
mod error;
pub(crate) mod matching;
mod neighbourhood;
pub(crate) mod node_constraint;
pub(crate) mod program;
pub(crate) mod screening;
mod statistics;
mod strata;
mod typing;
mod validator;
mod wants;

pub(crate) use cache::{Cache, CacheView, CertainTyping, NodeKey, Verdict};
pub use error::ValidationError;
pub(crate) use neighbourhood::{Fit, LocalEdge, Neighbourhood};
pub use statistics::Statistics;
pub(crate) use typing::Typing;
pub use validator::{Validator, ValidatorBuilder};
