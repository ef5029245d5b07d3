//! All the integration tests, in one binary so that they are linked once.

mod cases;
mod command;
mod corpus;
#[cfg(all(feature = "http", feature = "rocksdb"))]
mod docs;
#[cfg(feature = "http")]
mod endpoint;
mod language;
mod live;
mod oracle;
#[cfg(feature = "http")]
mod pages;
mod proofs;
mod properties;
mod reasons;
#[cfg(all(feature = "http", feature = "rocksdb"))]
mod server;
mod sparql;
mod suite;
mod support;
#[cfg(feature = "rocksdb")]
mod workloads;
