//! The ShEx community test suite, run from its manifests.

mod schemas;
mod validation;

use crate::support::{read, shared};
use serde_json::Value;
use std::path::PathBuf;

struct Manifest {
    directory: PathBuf,
    base: String,
    entries: Vec<Value>,
}

impl Manifest {
    fn open(name: &str, size: usize) -> Option<Self> {
        let directory = shared("shextest")?.join(name);
        let json: Value = serde_json::from_str(&read(directory.join("manifest.jsonld"))).unwrap();
        let entries = json["@graph"][0]["entries"].as_array().unwrap().clone();
        assert_eq!(entries.len(), size);
        Some(Self { directory, base: json["@context"][0]["@base"].as_str().unwrap().to_owned(), entries })
    }

    fn path(&self, relative: &Value) -> PathBuf {
        self.directory.join(relative.as_str().unwrap())
    }

    fn iri(&self, relative: &Value) -> String {
        oxiri::Iri::parse(self.base.as_str()).unwrap().resolve(relative.as_str().unwrap()).unwrap().into_inner()
    }
}
