//! Refuses the queries that Oxigraph would take long to plan, or that would build a huge string, since neither can be
//! cancelled.

use super::Refusal;
use crate::shape_map::{Selector, ShapeMap};
use crate::sparql_syntax::complexity::Complexity;
use crate::sparql_syntax::{algebra, growth, reshaping};
use spargebra::algebra::GraphPattern;

// At each of these, planning takes some seconds.
const MAX_DEPTH: usize = 2500;
const MAX_JOINED: usize = 200;
const MAX_SIZE: usize = 500_000;

const MAX_STRING_MEBIBYTES: usize = 64;

/// A long chain that can be made shallow is, and then does not count as one.
pub fn check(pattern: &mut GraphPattern) -> Result<(), Refusal> {
    reshaping::balance_chains(pattern);
    let query = Complexity::of(pattern);
    let excess = if query.joined() > MAX_JOINED {
        format!("joins more patterns than the server's limit of {MAX_JOINED}")
    } else if query.depth > MAX_DEPTH {
        format!("has a chain of operators or patterns longer than the server's limit of {MAX_DEPTH}")
    } else if query.size > MAX_SIZE {
        format!("has more operators and operands than the server's limit of {MAX_SIZE}")
    } else if growth::longest_string(pattern) > MAX_STRING_MEBIBYTES << 20 {
        format!("would build a string longer than the server's limit of {MAX_STRING_MEBIBYTES} MiB")
    } else {
        return Ok(());
    };
    Err(Refusal::bad_request(format!("the query {excess}; VALUES and INSERT DATA may be of any length")))
}

pub fn checked_map(mut map: ShapeMap) -> Result<ShapeMap, Refusal> {
    for entry in &mut map.entries {
        if let Selector::Sparql(query) = &mut entry.selector {
            let pattern = algebra::pattern_of(query);
            check(pattern)?;
            reshaping::pin_large_filters(pattern);
        }
    }
    Ok(map)
}
