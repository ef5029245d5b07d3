//! Shape maps: which nodes to validate against which shapes.
//!
//! `parser` reads a `map` by way of `compact` or `json`, which expand `names`. `selection` turns the map into pairs
//! of a node and a shape, and `coverage` finds what it misses.

mod compact;
mod coverage;
mod json;
mod map;
mod names;
mod parser;
mod selection;
mod sparql_selector;
mod words;

pub use map::ShapeMap;
pub(crate) use map::{Selector, in_full};
pub use parser::{ShapeMapError, ShapeMapParser};
pub(crate) use selection::{Association, stable_hash};
