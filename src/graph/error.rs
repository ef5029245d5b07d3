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

    /// The back end's own error, if it is of this type.
    ///
    /// ```
    /// use std::io;
    ///
    /// let error = oxshex::graph::GraphError::new(io::Error::from(io::ErrorKind::TimedOut));
    /// assert_eq!(error.downcast_ref::<io::Error>().map(io::Error::kind), Some(io::ErrorKind::TimedOut));
    /// ```
    pub fn downcast_ref<E: Error + 'static>(&self) -> Option<&E> {
        self.0.downcast_ref()
    }

    /// What was wrapped.
    pub fn into_inner(self) -> Box<dyn Error + Send + Sync> {
        self.0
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
