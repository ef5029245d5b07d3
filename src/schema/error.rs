use crate::text::Diagnostic;
use std::io;

/// A schema that cannot be read or is ill formed. Its message shows the place and the likely fix.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct SchemaError(Box<Diagnostic>);

impl SchemaError {
    /// The line and column of the fault, counting from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.position()
    }

    pub(crate) fn unreadable(error: &io::Error) -> Self {
        Diagnostic::new(error.to_string()).into()
    }
}

impl From<Diagnostic> for SchemaError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(diagnostic))
    }
}
