//! Those who are told what is doubtful in a document, and what is left out of it.

use crate::graph::GraphError;
use oxigraph::sparql::CancellationToken;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

pub type WarningListener = Box<dyn Fn(&str) + Send>;
pub type BrokenLineListener = Box<dyn Fn(&GraphError) + Send>;

#[derive(Default)]
pub struct Listeners {
    on_warning: Option<Mutex<WarningListener>>,
    on_broken_line: Option<Mutex<BrokenLineListener>>,
    has_told_of_a_tag: AtomicBool,
    cancellation: Option<CancellationToken>,
}

impl Listeners {
    pub fn new(on_warning: Option<WarningListener>, on_broken_line: Option<BrokenLineListener>) -> Self {
        Self {
            on_warning: on_warning.map(Mutex::new),
            on_broken_line: on_broken_line.map(Mutex::new),
            ..Self::default()
        }
    }

    pub fn until(self, cancellation: Option<CancellationToken>) -> Self {
        Self { cancellation, ..self }
    }

    /// Fails once nobody waits for the document any more.
    pub fn check_is_wanted(&self) -> Result<(), GraphError> {
        match &self.cancellation {
            Some(token) if token.is_cancelled() => Err(GraphError::new("the reading was cancelled")),
            _ => Ok(()),
        }
    }

    /// Whether anybody has heard.
    pub fn warn(&self, message: &str) -> bool {
        let Some(listener) = &self.on_warning else { return false };
        listener.lock().unwrap_or_else(PoisonError::into_inner)(message);
        true
    }

    /// Once for a document.
    pub fn warn_of_odd_tag(&self, name: &str, tag: &str) {
        if !self.has_told_of_a_tag.swap(true, Ordering::Relaxed) {
            self.warn(&format!(
                "{name}: the language tag @{tag} is not well formed by BCP 47; it and any like it are kept, though other \
                 tools may refuse them"
            ));
        }
    }

    pub fn skips_broken_lines(&self) -> bool {
        self.on_broken_line.is_some()
    }

    /// Gives the error back unless broken lines are skipped.
    pub fn skip(&self, error: GraphError) -> Result<(), GraphError> {
        let Some(listener) = &self.on_broken_line else { return Err(error) };
        listener.lock().unwrap_or_else(PoisonError::into_inner)(&error);
        Ok(())
    }
}
