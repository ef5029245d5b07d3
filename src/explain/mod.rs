//! What comes after a verdict: reasons, witnesses, repairs and reports.

mod json_terms;
mod rdf_writer;
pub(crate) mod reason;
mod repair;
mod report;
mod result;
mod violation;
pub(crate) mod witness;

pub use repair::{Repair, RepairSearch};
pub use report::{ReportFormat, ReportWriter};
pub use result::{ActionOutput, ValidationResult};
pub use violation::{Step, Violation, ViolationKind};
pub use witness::{ConsumedEdge, Fact, FalseClaim, TreeFormat, Witness, WitnessError};
