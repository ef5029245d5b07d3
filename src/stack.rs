//! Recursion over what users write, which may nest deeper than a thread has stack for.

/// Runs one level of a recursion over a schema or a query, on a fresh stack if this one is low.
pub(crate) fn descend<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
