//! How errors become statuses.

use crate::engine::ValidationError;
use crate::graph::GraphError;
use crate::live::{MonitorError, WriteError};
use crate::schema::SchemaError;
use crate::shape_map::ShapeMapError;
use crate::sparql::QueryError;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use oxigraph::sparql::QueryEvaluationError;
use oxigraph::store::StorageError;
use std::error::Error;
use std::io;

/// Why a request is not answered as it asks.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub status: StatusCode,
    pub message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// Says the error and its causes, without those that a message already repeats.
    pub fn because(status: StatusCode, error: &dyn Error) -> Self {
        let (mut message, mut next) = (error.to_string(), error.source());
        while let Some(cause) = next {
            let text = cause.to_string();
            if !message.contains(&text) {
                message += &format!(": {text}");
            }
            next = cause.source();
        }
        Self::new(status, message)
    }

    pub fn to_response(&self) -> Response {
        let mut response = (self.status, format!("{}\n", self.message)).into_response();
        let headers = response.headers_mut();
        match self.status {
            StatusCode::UNAUTHORIZED => headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")),
            StatusCode::SERVICE_UNAVAILABLE => headers.insert(header::RETRY_AFTER, HeaderValue::from_static("1")),
            _ => None,
        };
        response
    }
}

/// The layer around all routes finds it there, adds advice, logs it and writes the body.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = self.status.into_response();
        response.extensions_mut().insert(self);
        response
    }
}

const CLIENTS_FAULT: StatusCode = StatusCode::BAD_REQUEST;
const OUR_FAULT: StatusCode = StatusCode::INTERNAL_SERVER_ERROR;

fn status_of_validation(error: &ValidationError) -> StatusCode {
    match error {
        ValidationError::UnknownShape(_) | ValidationError::Limit(_) => CLIENTS_FAULT,
        ValidationError::Graph(error) => status_of_graph(error),
        _ => OUR_FAULT,
    }
}

/// A map's selector is a query too.
fn status_of_graph(error: &GraphError) -> StatusCode {
    error.downcast_ref().map_or(OUR_FAULT, status_of_evaluation)
}

fn status_of_evaluation(error: &QueryEvaluationError) -> StatusCode {
    let is_turned_off = |cause: &io::Error| cause.kind() == io::ErrorKind::PermissionDenied;
    match error {
        QueryEvaluationError::Dataset(cause) => cause.downcast_ref().map_or(OUR_FAULT, status_of_validation),
        QueryEvaluationError::Service(cause) if !cause.downcast_ref().is_some_and(is_turned_off) => OUR_FAULT,
        QueryEvaluationError::Unexpected(cause) if cause.is::<StorageError>() => OUR_FAULT,
        _ => CLIENTS_FAULT,
    }
}

fn status_of_query(error: &QueryError) -> StatusCode {
    match error {
        QueryError::Syntax(_) => CLIENTS_FAULT,
        QueryError::Validation(error) => status_of_validation(error),
        QueryError::Evaluation(error) => status_of_evaluation(error),
    }
}

fn status_of_write(error: &WriteError) -> StatusCode {
    match error {
        WriteError::Refused(_) => StatusCode::UNPROCESSABLE_ENTITY,
        WriteError::Query(error) => status_of_query(error),
        WriteError::Invalid(_) | WriteError::Input(_) => CLIENTS_FAULT,
        _ => OUR_FAULT,
    }
}

fn status_of_monitor(error: &MonitorError) -> StatusCode {
    match error {
        MonitorError::NoMap => StatusCode::NOT_FOUND,
        MonitorError::NotReady | MonitorError::Lost(_) => StatusCode::SERVICE_UNAVAILABLE,
        MonitorError::Validation(error) => status_of_validation(error),
    }
}

macro_rules! refuse {
    ($($error:ty => $status_of:expr,)*) => {$(
        impl From<$error> for Refusal {
            fn from(error: $error) -> Self {
                let status_of: fn(&$error) -> StatusCode = $status_of;
                Self::because(status_of(&error), &error)
            }
        }
    )*};
}

refuse! {
    SchemaError => |_| CLIENTS_FAULT,
    ShapeMapError => |_| CLIENTS_FAULT,
    ValidationError => status_of_validation,
    GraphError => status_of_graph,
    QueryEvaluationError => status_of_evaluation,
    QueryError => status_of_query,
    WriteError => status_of_write,
    MonitorError => status_of_monitor,
    StorageError => |_| OUR_FAULT,
    io::Error => |_| OUR_FAULT,
    serde_json::Error => |error| if error.is_io() { OUR_FAULT } else { CLIENTS_FAULT },
    tokio::task::JoinError => |_| OUR_FAULT,
}
