//! A crate that uses the library with its default features off. Its doc test is the README's example.
//!
#![doc = include_str!("../../README.md")]
