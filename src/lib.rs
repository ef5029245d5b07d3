#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]

pub mod diagram;
#[cfg(feature = "rocksdb")]
mod directory;
mod engine;
mod explain;
pub mod graph;
mod id;
pub mod infer;
mod live;
mod repair;
mod report;
mod resolver;
mod result;
mod schema;
#[cfg(feature = "server")]
pub mod server;
mod shape_map;
mod sparql;
mod sparql_syntax;
mod stack;
mod text;
mod validation;
mod xsd;

#[cfg(feature = "rocksdb")]
pub use directory::{DirectoryError, ReadOnlyStore, StoreDirectory};
pub use engine::{Statistics, ValidationError, Validator, ValidatorBuilder, actions};
pub use explain::{ConsumedEdge, Fact, FalseClaim, TreeFormat, Witness, WitnessError};
pub use live::{LiveStore, LiveTransaction, MonitorError, PreparedUpdate, ViolationEvent, Violations, WriteError};
/// The version of Oxigraph whose types are in our signatures.
pub use oxigraph;
pub use repair::{Repair, RepairSearch};
pub use report::{ReportFormat, ReportWriter};
pub use resolver::Resolver;
pub use result::{ActionOutput, Step, ValidatedPart, ValidationResult, Violation, ViolationKind};
pub use schema::{Schema, SchemaError, SchemaFormat, SchemaReader, ShapeLabel};
pub use shape_map::{ShapeMap, ShapeMapError, ShapeMapParser};
/// The version of `spargebra` whose types are in our signatures.
pub use spargebra;
#[cfg(feature = "geosparql")]
pub use sparql::with_geosparql;
pub use sparql::{PreparedQuery, QueryError};
pub use text::{decode_text, read_text};
pub use validation::{PartValidation, Validation};
