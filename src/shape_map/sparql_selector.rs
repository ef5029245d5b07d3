//! Selectors that are SPARQL queries.

use super::map::Selector;
use crate::schema::Namespaces;
use crate::sparql_text;
use crate::text::Diagnostic;
use spargebra::Query;

pub fn parse(text: &str, namespaces: &Namespaces) -> Result<Selector, Diagnostic> {
    match sparql_text::parse("selector", text, |text| sparql_text::parser(namespaces).parse_query(text))? {
        query @ Query::Select { .. } => Ok(Selector::Sparql(Box::new(query))),
        _ => Err(Diagnostic::new("a SPARQL selector must be a SELECT query; its first variable gives the nodes")),
    }
}
