//! All the integration tests, in one binary so that they are linked once.

mod cases;
mod command;
mod corpus;
#[cfg(feature = "rocksdb")]
mod docs;
mod endpoint;
mod language;
mod live;
mod monitor;
mod oracle;
mod pages;
mod proofs;
mod properties;
mod reasons;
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
