//! SPARQL apart from its evaluation: parsing users' text, and building and walking the algebra.

pub(crate) mod algebra;
mod nesting;
mod text;

pub(crate) use nesting::operation_ends;
pub(crate) use text::{parse, parser};
