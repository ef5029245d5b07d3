//! The ways in which asking goes wrong, told apart by what can be done about them.

use crate::graph::GraphError;
use std::time::Duration;

/// Why one request failed. The text continues "the endpoint …".
pub enum Failure {
    /// Worth another try, after the pause that the endpoint asks for if it does.
    Passing(String, Option<Duration>),
    TooSlow(String),
    TooLarge(String),
    Lasting(String),
}

/// An error that trying again did not mend.
#[derive(Debug)]
pub struct Setback {
    pub error: GraphError,
    /// Set where asking for less at once may help.
    pub excess: Option<Excess>,
}

/// What there was too much of.
#[derive(Debug, Clone, Copy)]
pub enum Excess {
    RequestSize,
    Time,
    Rows,
}

impl From<GraphError> for Setback {
    fn from(error: GraphError) -> Self {
        Self { error, excess: None }
    }
}

impl From<Setback> for GraphError {
    fn from(setback: Setback) -> Self {
        setback.error
    }
}
