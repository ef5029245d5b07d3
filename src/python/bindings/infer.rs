//! A schema from data.

use crate::data::Source;
use crate::failure::Failure;
use crate::files::all_cores;
use crate::focus::{Focus, Name};
use oxshex::Validator;
use oxshex::infer::Inference;
use oxshex::oxigraph::model::Term;
use pyo3::prelude::*;
use std::num::NonZeroUsize;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    classes: Vec<Name>,
    focus: Option<Focus>,
    threshold: f64,
    closed: bool,
    sample: Option<NonZeroUsize>,
    prefixes: Vec<(String, String)>,
    threads: Option<usize>,
}

#[pyfunction]
pub fn infer(source: Source<'_>, settings: Settings) -> PyResult<Py<PyAny>> {
    source.run(move |link, data| {
        let prefixes = settings.prefixes.iter().chain(&data.prefixes);
        let mut inference = Inference::new()
            .with_threshold(settings.threshold)
            .with_prefixes(prefixes.map(|(name, iri)| (name.as_str(), iri.as_str())))
            .with_threads(settings.threads.unwrap_or_else(all_cores))
            .with_cancellation_token(link.token.clone());
        if settings.closed {
            inference = inference.closed();
        }
        if let Some(nodes) = settings.sample {
            inference = inference.with_sample(nodes);
        }
        let mut parser = inference.map_parser()?;
        if let Some(base) = data.own_base().or(data.base.as_deref()) {
            parser = parser.with_base_iri(base)?;
        }
        for class in &settings.classes {
            inference = match class.node(&parser, data.graph())? {
                Term::NamedNode(iri) => inference.with_class(iri),
                other => return Err(Failure::Argument(format!("a class is named by an IRI, and {other} is none"))),
            };
        }
        if let Some(focus) = &settings.focus {
            inference = inference.with_map(focus.parse(&Validator::new("".parse()?)?, &parser, data.graph())?);
        }
        let inferred = inference.run(data.graph())?;
        link.answer((
            inferred.schema_text().to_owned(),
            inferred.map_text().to_owned(),
            (inferred.shape_count(), inferred.node_count(), inferred.outlier_count()),
            inferred.notes().map(str::to_owned).collect::<Vec<_>>(),
        ))
    })
}
