//! All the integration tests, in one binary so that they are linked once.

mod cases;
mod command;
mod corpus;
mod diagrams;
#[cfg(feature = "rocksdb")]
mod docs;
mod endpoint;
mod infer;
mod language;
mod live;
mod monitor;
mod oracle;
mod pages;
mod proofs;
mod properties;
mod reasons;
// The folder is frozen, so later versions of the linters and the formatter have no say in it.
#[cfg(feature = "rocksdb")]
#[allow(warnings, clippy::all, clippy::pedantic, clippy::nursery)]
#[rustfmt::skip]
mod released;
#[cfg(feature = "rocksdb")]
mod scans;
#[cfg(feature = "rocksdb")]
mod server;
mod sparql;
mod suite;
mod support;
mod thread_safety;
#[cfg(feature = "rocksdb")]
mod workloads;
