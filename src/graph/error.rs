use oxigraph::sparql::QueryEvaluationError;
use oxigraph::store::StorageError;
use std::error::Error;

/// The data could not be read.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct GraphError(Box<dyn Error + Send + Sync>);

impl GraphError {
    /// Wraps the error, or the message, of a back end.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }
}

impl From<StorageError> for GraphError {
    fn from(error: StorageError) -> Self {
        Self::new(error)
    }
}

impl From<QueryEvaluationError> for GraphError {
    fn from(error: QueryEvaluationError) -> Self {
        Self::new(error)
    }
}
