//! `oxshex._native`, the half of the Python package that is written in Rust. Users see only `src/python/oxshex`.
//!
//! It has no global allocator. Oxigraph frees RocksDB's error messages with Rust's, which must therefore be `malloc`,
//! and a module cannot replace that of the interpreter.

mod cursor;
mod data;
mod failure;
mod files;
mod focus;
mod foreign;
mod infer;
mod query;
mod results;
mod settings;
mod store;
mod task;
mod terms;
mod validator;
mod witness;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        data::Endpoint, files::MemoryGraph, infer::infer, results::Results, store::Store, task::Task,
        validator::Validator, witness::Witness,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
