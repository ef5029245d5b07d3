//! ShExJ, the JSON notation. ShExR goes through the same tree.

mod context;
mod json;
mod read;
mod read_node_constraints;
mod write;

use super::Namespaces;
use super::ast::Document;
use crate::text::{Diagnostic, Source};
pub use json::{Json, Value};
pub use read::Reader;
use std::sync::Arc;
pub use write::write_document;

pub fn read_document(
    source: &Arc<Source>,
    namespaces: &Namespaces,
    index: usize,
    strict: bool,
) -> Result<Document, Diagnostic> {
    let json = Json::parse(source)?;
    let reader = Reader { source, namespaces, document: index, strict, expands_prefixes: false };
    let namespaces = reader.with_context_of(&json)?;
    Reader { namespaces: &namespaces, expands_prefixes: true, ..reader }.document(&json)
}
