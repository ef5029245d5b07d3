//! The traits that each public type has, those that the compiler gives it included.

use oxshex::actions::{ActionCall, ActionError, ActionHandler, MemberOf};
use oxshex::graph::{
    Direction, Edge, Endpoint, EndpointGraph, FocusPattern, GraphError, GraphScope, LookUp, MemoryGraph, Property,
    RdfInput, StoreGraph,
};
use oxshex::{
    ActionOutput, ConsumedEdge, Fact, FalseClaim, LiveStore, LiveTransaction, PreparedQuery, PreparedUpdate,
    QueryError, Repair, RepairSearch, ReportFormat, ReportWriter, Schema, SchemaError, SchemaFormat, SchemaReader,
    ShapeLabel, ShapeMap, ShapeMapError, ShapeMapParser, Statistics, Step, TreeFormat, Validation, ValidationError,
    ValidationResult, Validator, ValidatorBuilder, Violation, ViolationKind, Witness, WitnessError, WriteError,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// Fails to compile unless each type has its traits.
macro_rules! assert_traits {
    ($($name:ty: $($bound:path),+;)+) => {
        $(const _: fn() = || {
            fn has<T: $($bound +)+>() {}
            has::<$name>();
        };)+
    };
}

/// What any plain data has.
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Plain for T {}

assert_traits! {
    ActionCall<'static>: Send, Sync, Unpin;
    ActionOutput: Plain, Clone, Debug, Serialize;
    ConsumedEdge: Plain, Clone, Debug, Serialize, DeserializeOwned;
    Direction: Plain, Clone, Copy, Debug, Eq, Hash, Ord;
    Edge<'static>: Plain, Clone, Copy, Debug;
    Endpoint: Plain, Clone, Display;
    EndpointGraph: Plain, Clone;
    Fact: Plain, Clone, Debug, Serialize, DeserializeOwned;
    FalseClaim: Plain, Clone, Error;
    FocusPattern: Plain, Clone, Debug, Eq;
    GraphError: Send, Sync, Unpin, Error;
    GraphScope: Plain, Clone, Debug, Default, Eq, Hash;
    LiveStore: Send, Sync, Unpin;
    LiveTransaction<'static>: Sync, Unpin;
    LookUp: Plain, Debug;
    MemberOf: Plain, Debug, Default;
    MemoryGraph: Plain, Clone;
    PreparedQuery: Send, Sync, Unpin;
    PreparedUpdate: Send, Sync, Unpin;
    Property: Plain, Clone, Debug, Eq, Hash, Ord;
    QueryError: Send, Sync, Unpin, Error;
    RdfInput: Send, Unpin;
    Repair: Plain, Clone, Debug, Serialize;
    RepairSearch<'static>: Unpin;
    ReportFormat: Plain, Clone, Copy, Debug, Eq;
    ReportWriter<Vec<u8>>: Plain;
    Schema: Plain, Clone, Debug;
    SchemaError: Plain, Clone, Error;
    SchemaFormat: Plain, Clone, Copy, Debug, Eq;
    SchemaReader: Plain, Clone, Debug, Default;
    ShapeLabel: Plain, Clone, Debug, Display, Eq, Hash;
    ShapeMap: Plain, Clone, Debug, Default;
    ShapeMapError: Plain, Clone, Error;
    ShapeMapParser: Send, Sync, Unpin, Clone;
    Statistics: Plain, Clone, Copy, Debug, Display, Default, Eq;
    Step: Plain, Clone, Debug, Serialize;
    StoreGraph<'static>: Unpin;
    TreeFormat: Plain, Clone, Copy, Debug, Eq;
    Validation<'static>: Unpin;
    ValidationError: Send, Sync, Unpin, Error;
    ValidationResult: Plain, Clone, Debug, Serialize;
    Validator: Send, Sync, Unpin, Clone, Debug;
    ValidatorBuilder: Send, Sync, Unpin;
    Violation: Plain, Clone, Debug, Display, Serialize;
    ViolationKind: Plain, Clone, Copy, Debug, Eq, Hash, Serialize;
    Witness: Plain, Clone, Debug, DeserializeOwned;
    WitnessError: Plain, Error;
    WriteError: Send, Sync, Unpin, Error;
    Box<dyn ActionHandler>: Send, Sync;
    ActionError: Send, Sync, Display;
}

/// Unlike the other enums, this one may be matched without a wildcard.
#[test]
fn there_are_two_directions_in_order() {
    let number = |direction| match direction {
        Direction::Outgoing => 0,
        Direction::Incoming => 1,
    };
    assert_eq!(number(Direction::Outgoing.min(Direction::Incoming)), 0);
}
