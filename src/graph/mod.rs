//! Lazy access to RDF data: the [`GraphAccess`] trait and its back ends.

mod access;
mod custom;
pub(crate) mod dataset;
#[cfg(feature = "http")]
mod endpoint;
mod error;
mod input;
mod interner;
mod look_up;
mod memory;
mod scope;
mod serialise;
mod store;
mod term_evaluation;
mod term_list;
mod term_parts;

pub use access::{DataLocation, GraphAccess, GraphOpener, Matches};
pub(crate) use access::{Scanner, distinct, far_end, triples_at};
pub use custom::{CustomGraph, DatasetAccess};
pub use dataset::Dataset;
#[cfg(feature = "http")]
pub use endpoint::{Endpoint, EndpointGraph};
pub use error::GraphError;
pub use input::{RdfFiles, RdfInput};
pub(crate) use interner::{Interner, TermId};
pub(crate) use look_up::EdgeProperty;
pub use look_up::{Direction, Edge, FocusPattern, LookUp, Property};
pub use memory::MemoryGraph;
pub use scope::GraphScope;
pub(crate) use serialise::serialised;
pub use store::StoreGraph;
pub(crate) use store::{ScanMemory, ScanSettings, Snapshot, as_stored};
pub(crate) use term_evaluation::first_column;
pub(crate) use term_list::TermList;
pub(crate) use term_parts::TermParts;
