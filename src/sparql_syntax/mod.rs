//! SPARQL apart from its evaluation: parsing users' text, building and walking the algebra, and making
//! a query heed its cancellation.

pub(crate) mod algebra;
pub(crate) mod cancellation;
pub(crate) mod complexity;
#[cfg(feature = "server")]
pub(crate) mod growth;
mod limits;
pub(crate) mod reshaping;
mod text;
mod tokens;

pub(crate) use text::{parse, parser};
pub(crate) use tokens::operation_ends;
