//! All the integration tests, in one binary so that they are linked once.

mod cases;
mod corpus;
mod suite;
mod support;
