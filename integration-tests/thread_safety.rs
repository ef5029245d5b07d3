//! The types that docs/sparql.md promises can go to other threads. If one cannot, this does not compile.

use oxshex::graph::{GraphError, GraphScope, MemoryGraph, RdfInput};
use oxshex::*;

const fn is_send<T: Send>() {}
const fn is_send_and_sync<T: Send + Sync>() {}

const _: () = {
    is_send_and_sync::<(Schema, SchemaReader, Validator, ValidatorBuilder, ShapeMap, ShapeMapParser)>();
    is_send_and_sync::<(MemoryGraph, GraphScope, LiveStore, PreparedQuery, PreparedUpdate)>();
    is_send_and_sync::<(ValidationResult, Violation, ViolationEvent, Witness, Repair, Statistics)>();
    is_send_and_sync::<(SchemaError, ShapeMapError, GraphError, ValidationError, QueryError, WriteError)>();
    is_send_and_sync::<(WitnessError, MonitorError)>();
    is_send_and_sync::<(server::Port, server::RunningServer)>();
    is_send::<(RdfInput, server::Server)>();
};
