//! SPARQL apart from its evaluation: parsing users' text, building and walking the algebra, and making
//! a query heed its cancellation.

pub(crate) mod algebra;
pub(crate) mod cancellation;
mod nesting;
mod text;

pub(crate) use nesting::operation_ends;
pub(crate) use text::{parse, parser, stack_for};
