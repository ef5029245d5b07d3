//! The library's errors, sorted into the exceptions of `oxshex._errors`.

use crate::results::Results;
use oxshex::graph::GraphError;
use oxshex::infer::InferenceError;
use oxshex::oxigraph::sparql::QueryEvaluationError;
use oxshex::oxigraph::store::StorageError;
use oxshex::{DirectoryError, MonitorError, QueryError, SchemaError, ShapeMapError, ValidationError, WriteError};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::error::Error;

pub enum Failure {
    Schema(String),
    ShapeMap(String),
    Data(String),
    Query(String),
    Store(String),
    Limit(String),
    Refused(String, Results),
    /// An argument that no data or schema could make right.
    Argument(String),
    Other(String),
    Panic,
}

impl Failure {
    pub fn into_exception(self, py: Python<'_>) -> PyErr {
        let (class, message, results) = match self {
            Self::Schema(message) => ("SchemaError", message, None),
            Self::ShapeMap(message) => ("ShapeMapError", message, None),
            Self::Data(message) => ("DataError", message, None),
            Self::Query(message) => ("QueryError", message, None),
            Self::Store(message) => ("StoreError", message, None),
            Self::Limit(message) => ("LimitError", message, None),
            Self::Refused(message, results) => ("WriteRefused", message, Some(results)),
            Self::Argument(message) => return PyValueError::new_err(message),
            Self::Other(message) => ("Error", message, None),
            Self::Panic => ("Error", "this is a fault in oxshex; please report it".to_owned(), None),
        };
        let errors = py.import("oxshex._errors");
        match errors.and_then(|errors| errors.call_method1("from_native", (class, message, results))) {
            Ok(exception) => PyErr::from_value(exception),
            Err(error) => error,
        }
    }
}

/// The error and its causes, without those that a message already repeats.
pub fn describe(error: &dyn Error) -> String {
    let mut text = error.to_string();
    let mut source = error.source();
    while let Some(cause) = source {
        if !text.contains(&cause.to_string()) {
            text += &format!(": {cause}");
        }
        source = cause.source();
    }
    text
}

impl From<SchemaError> for Failure {
    fn from(error: SchemaError) -> Self {
        Self::Schema(describe(&error))
    }
}

impl From<ShapeMapError> for Failure {
    fn from(error: ShapeMapError) -> Self {
        Self::ShapeMap(describe(&error))
    }
}

impl From<GraphError> for Failure {
    fn from(error: GraphError) -> Self {
        Self::Data(describe(&error))
    }
}

impl From<StorageError> for Failure {
    fn from(error: StorageError) -> Self {
        Self::Store(describe(&error))
    }
}

impl From<DirectoryError> for Failure {
    fn from(error: DirectoryError) -> Self {
        Self::Store(describe(&error))
    }
}

impl From<ValidationError> for Failure {
    fn from(error: ValidationError) -> Self {
        match error {
            ValidationError::Graph(error) => error.into(),
            ValidationError::UnknownShape(message) => Self::ShapeMap(message),
            ValidationError::Limit(message) => Self::Limit(message),
            ValidationError::Action(message) => Self::Schema(message),
            other => Self::Other(describe(&other)),
        }
    }
}

impl From<QueryEvaluationError> for Failure {
    fn from(error: QueryEvaluationError) -> Self {
        match error {
            QueryEvaluationError::Dataset(cause) => match cause.downcast::<ValidationError>() {
                Ok(cause) => QueryError::Validation(*cause).into(),
                Err(cause) => Self::Data(describe(&*cause)),
            },
            other => Self::Query(describe(&other)),
        }
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        match error {
            QueryError::Validation(ValidationError::UnknownShape(message)) => Self::Query(message),
            QueryError::Validation(error) => error.into(),
            QueryError::Evaluation(error) => error.into(),
            other => Self::Query(describe(&other)),
        }
    }
}

/// A refusal needs the schema too, so the store sees to that first.
impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Input(error) => error.into(),
            WriteError::Query(error) => error.into(),
            WriteError::Validation(error) => error.into(),
            other => Self::Store(describe(&other)),
        }
    }
}

impl From<MonitorError> for Failure {
    fn from(error: MonitorError) -> Self {
        match error {
            MonitorError::Validation(error) => error.into(),
            other => Self::Store(describe(&other)),
        }
    }
}

impl From<InferenceError> for Failure {
    fn from(error: InferenceError) -> Self {
        match error {
            InferenceError::Threshold(_) => Self::Argument(describe(&error)),
            InferenceError::Schema(error) => error.into(),
            InferenceError::Validation(error) => error.into(),
            other => Self::Data(describe(&other)),
        }
    }
}
