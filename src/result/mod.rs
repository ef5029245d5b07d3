//! What a validation gives for one node and shape, and the terms of that in JSON and in RDF.

pub(crate) mod json_terms;
mod part;
pub(crate) mod rdf_writer;
mod verdict;
mod violation;

pub(crate) use part::PartName;
pub use part::ValidatedPart;
pub(crate) use verdict::ABSENT;
pub use verdict::{ActionOutput, ValidationResult};
pub use violation::{Step, Violation, ViolationKind};
