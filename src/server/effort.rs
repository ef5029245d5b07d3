//! Refuses the queries that Oxigraph would take long to plan, since planning cannot be cancelled.

use super::Refusal;
use crate::shape_map::{Selector, ShapeMap};
use crate::sparql_syntax::algebra;
use crate::sparql_syntax::complexity::Complexity;

// At each of these, planning takes some seconds.
const MAX_DEPTH: usize = 2500;
const MAX_JOINED: usize = 200;
const MAX_SIZE: usize = 500_000;

pub fn check(queries: impl IntoIterator<Item = Complexity>) -> Result<(), Refusal> {
    for query in queries {
        let excess = if query.joined() > MAX_JOINED {
            format!("joins more patterns than the server's limit of {MAX_JOINED}")
        } else if query.depth > MAX_DEPTH {
            format!("has a chain of operators or patterns longer than the server's limit of {MAX_DEPTH}")
        } else if query.size > MAX_SIZE {
            format!("has more operators and operands than the server's limit of {MAX_SIZE}")
        } else {
            continue;
        };
        return Err(Refusal::bad_request(format!("the query {excess}; VALUES and INSERT DATA may be of any length")));
    }
    Ok(())
}

pub fn checked_map(mut map: ShapeMap) -> Result<ShapeMap, Refusal> {
    for entry in &mut map.entries {
        if let Selector::Sparql(query) = &mut entry.selector {
            check([Complexity::of(algebra::pattern_of(query))])?;
        }
    }
    Ok(map)
}
