//! Proofs of verdicts.

use crate::failure::Failure;
use crate::task;
use crate::terms::Plain;
use oxshex::{Fact, TreeFormat};
use pyo3::prelude::*;
use std::io;
use std::sync::Arc;

/// The fields of `oxshex.Fact`.
type PlainFact = (Plain, Option<Plain>, bool, Option<u32>, Vec<(Plain, bool, Plain, String)>);

#[pyclass(frozen, module = "oxshex._native")]
pub struct Witness(pub Arc<oxshex::Witness>);

impl Witness {
    fn written(
        &self,
        py: Python<'_>,
        write: impl FnOnce(&oxshex::Witness, &mut Vec<u8>) -> io::Result<()> + Send + 'static,
    ) -> PyResult<Py<PyAny>> {
        let witness = Arc::clone(&self.0);
        task::run(py, move |link| {
            let mut bytes = Vec::new();
            write(&witness, &mut bytes).map_err(|error| Failure::Data(error.to_string()))?;
            link.answer(bytes)
        })
    }
}

#[pymethods]
impl Witness {
    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Py<PyAny>> {
        task::run(py, move |link| {
            let witness = oxshex::Witness::read_json(text.as_bytes());
            link.answer(Self(Arc::new(witness.map_err(|error| Failure::Data(error.to_string()))?)))
        })
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.written(py, |witness, bytes| witness.write_json(bytes))
    }

    fn to_tree(&self, py: Python<'_>, is_xml: bool) -> PyResult<Py<PyAny>> {
        let format = if is_xml { TreeFormat::Xml } else { TreeFormat::Json };
        self.written(py, move |witness, bytes| witness.write_tree(format, bytes))
    }

    fn associations(&self) -> Vec<PlainFact> {
        self.0.associations().iter().map(plain).collect()
    }

    fn facts(&self) -> Vec<PlainFact> {
        self.0.facts().iter().map(plain).collect()
    }

    fn matched_triples(&self, py: Python<'_>) -> Vec<Plain> {
        py.detach(|| self.0.matched_triples().map(Plain::triple).collect())
    }
}

fn plain(fact: &Fact) -> PlainFact {
    let edges = fact.edges().iter().map(|edge| {
        (Plain::of(edge.predicate()), edge.is_inverse(), Plain::of(edge.value()), edge.consumer().to_owned())
    });
    (Plain::of(fact.node()), Plain::shape(fact.shape()), fact.conforms(), fact.part(), edges.collect())
}
