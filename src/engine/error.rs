use crate::graph::GraphError;
use std::io;

/// Why there is no verdict.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ValidationError {
    /// The data could not be read.
    #[error(transparent)]
    Graph(#[from] GraphError),
    /// The schema has no such shape, or does not define it.
    #[error("{0}")]
    UnknownShape(String),
    /// A limit was reached.
    #[error("{0}")]
    Limit(String),
    /// The handler of a semantic action failed.
    #[error("{0}")]
    Action(String),
    /// The work was cancelled through its token.
    #[error("the validation was cancelled")]
    Cancelled,
    /// A result could not be written.
    #[error(transparent)]
    Output(#[from] io::Error),
}
