//! A compiled schema, and all that it does with data.

use crate::data::{Backend, Data, Source};
use crate::failure::Failure;
use crate::focus::{self, Focus, Pair};
use crate::query;
use crate::results::Results;
use crate::settings::{Settings, schema_format};
use crate::task::{self, Link, Task};
use crate::terms::Plain;
use crate::witness::Witness;
use oxshex::oxigraph::model::Triple;
use oxshex::{ShapeMap, Validation, ValidationResult};
use pyo3::prelude::*;
use std::mem;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RunSettings {
    reasons: bool,
    max_failures: Option<NonZeroUsize>,
    allow_empty: bool,
}

#[pyclass(frozen, module = "oxshex._native")]
#[derive(Clone)]
pub struct Validator {
    /// Behind an `Arc`, by which a store knows its own validator.
    pub inner: Arc<oxshex::Validator>,
    pub allows_network: bool,
}

impl Validator {
    fn cancellable(&self, link: &Link) -> oxshex::Validator {
        oxshex::Validator::clone(&self.inner).with_cancellation_token(link.token.clone())
    }

    /// A store keeps the typings of its own validator from one call to the next.
    fn validation<'a>(&self, link: &Link, data: &'a Data) -> Result<Validation<'a>, Failure> {
        let validation = match &data.backend {
            Backend::Store(_, store) if Arc::ptr_eq(&store.validator.inner, &self.inner) => {
                store.live.validation(data.scope.clone())?
            }
            _ => self.inner.validation(data.graph()),
        };
        Ok(validation.with_cancellation_token(link.token.clone()))
    }

    fn report(&self, link: &Link, data: &Data, focus: &Focus, settings: &RunSettings) -> Result<(), Failure> {
        let notes = Arc::new(Mutex::new(self.inner.notes_for(data.graph())));
        let heard = Arc::clone(&notes);
        let map = focus.map(link, &self.inner, data)?.on_empty_selector(move |note| {
            heard.lock().unwrap_or_else(PoisonError::into_inner).push(note.to_owned());
        });
        let mut validation = self.validation(link, data)?;
        if !settings.reasons {
            validation = validation.without_reasons();
        }
        if settings.max_failures.is_some() {
            validation = validation.expecting_an_early_stop();
        }
        let (mut results, mut failures) = (Vec::new(), 0);
        validation.run(&map, |result| {
            failures += usize::from(!result.conforms());
            if result.conforms() || !focus.is_everything() {
                results.push(result);
            }
            let is_at_limit = settings.max_failures.is_some_and(|most| failures == most.get());
            Ok(if is_at_limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        if results.is_empty() && !settings.allow_empty {
            return Err(focus::selects_no_node(&map, data));
        }
        warn_of_absent_nodes(link, &results);
        let mut notes = mem::take(&mut *notes.lock().unwrap_or_else(PoisonError::into_inner));
        notes.extend(focus::graphs_left_out(&map, data));
        link.answer(Results::new(results, self.inner.schema(), notes))
    }

    /// The map, which must select a node.
    fn checked_map(&self, link: &Link, data: &Data, focus: &Focus) -> Result<ShapeMap, Failure> {
        let (map, mut has_nodes) = (focus.map(link, &self.inner, data)?, false);
        self.validation(link, data)?.without_reasons().expecting_an_early_stop().run(&map, |_| {
            has_nodes = true;
            Ok(ControlFlow::Break(()))
        })?;
        if has_nodes { Ok(map) } else { Err(focus::selects_no_node(&map, data)) }
    }
}

fn warn_of_absent_nodes(link: &Link, results: &[ValidationResult]) {
    let mut absent = results.iter().filter(|result| result.is_absent());
    let Some(first) = absent.next() else { return };
    let others = match absent.count() {
        0 => String::new(),
        count => format!(", and {count} more,"),
    };
    let node = first.node();
    link.warn(format!(
        "the focus node {node}{others} occurs in no triple: check its spelling, its prefix and the graph"
    ));
}

#[pymethods]
impl Validator {
    #[staticmethod]
    fn compile(py: Python<'_>, settings: Settings) -> PyResult<Py<PyAny>> {
        task::run(py, move |link| {
            let validator = settings.compile()?;
            for warning in validator.warnings() {
                link.warn(warning);
            }
            link.answer(Self { inner: Arc::new(validator), allows_network: settings.network.allow_network })
        })
    }

    fn shapes(&self) -> Vec<Plain> {
        self.inner.shapes().filter_map(Plain::shape).collect()
    }

    fn prefixes(&self) -> Vec<(&str, &str)> {
        self.inner.schema().prefixes().collect()
    }

    fn notes(&self) -> Vec<&str> {
        self.inner.schema().notes().collect()
    }

    fn serialize(&self, py: Python<'_>, format: String) -> PyResult<Py<PyAny>> {
        let this = self.clone();
        task::run(py, move |link| {
            let mut bytes = Vec::new();
            let written = this.inner.schema().write(schema_format(&format)?, &mut bytes);
            written.map_err(|error| Failure::Schema(error.to_string()))?;
            link.answer(bytes)
        })
    }

    fn validate(&self, source: Source<'_>, focus: Focus, settings: RunSettings) -> PyResult<Py<PyAny>> {
        let this = self.clone();
        source.run(move |link, data| this.report(link, data, &focus, &settings))
    }

    fn conforms(&self, source: Source<'_>, pair: Pair) -> PyResult<Py<PyAny>> {
        let this = self.clone();
        source.run(move |link, data| {
            let parser = focus::parser(&this.inner, data)?;
            let map = ShapeMap::from_iter([(pair.0.node(&parser, data.graph())?, pair.1.shape(&parser, &this.inner)?)]);
            let results = this.validation(link, data)?.without_reasons().collect(&map)?;
            warn_of_absent_nodes(link, &results);
            link.answer(results.iter().all(ValidationResult::conforms))
        })
    }

    /// A task that answers each pair with its results, and keeps its typings from one to the next.
    fn session(&self, source: Source<'_>, reasons: bool) -> PyResult<Task> {
        let this = self.clone();
        source.start(move |link, data, questions| {
            let (parser, validation) = (this.inner.map_parser(), this.validation(link, data)?);
            let validation = if reasons { validation } else { validation.without_reasons() };
            for (node, shape) in questions.into_iter().flatten() {
                let map =
                    ShapeMap::from_iter([(node.node(&parser, data.graph())?, shape.shape(&parser, &this.inner)?)]);
                link.answer(Results::new(validation.collect(&map)?, this.inner.schema(), Vec::new()))?;
            }
            Ok(())
        })
    }

    fn query(&self, source: Source<'_>, text: String) -> PyResult<Task> {
        let this = self.clone();
        source.start(move |link, data, questions| {
            let query = this.inner.prepare_query(query::evaluator(this.allows_network), &text)?;
            query::stream(link, data.query(query.with_cancellation_token(link.token.clone()))?, &questions)
        })
    }

    fn repair(&self, source: Source<'_>, focus: Focus, more: usize, budget: Option<u64>) -> PyResult<Py<PyAny>> {
        let this = self.clone();
        source.run(move |link, data| {
            let (map, validator) = (this.checked_map(link, data, &focus)?, this.cancellable(link));
            let mut search = validator.repair_search(data.graph()).with_alternatives(more);
            if let Some(steps) = budget {
                search = search.with_budget(steps);
            }
            let plain = |triples: &[Triple]| triples.iter().cloned().map(Plain::triple).collect::<Vec<_>>();
            let mut repairs = Vec::new();
            for repair in search.run(&map)? {
                let placeholders: Vec<Plain> = repair.placeholders().iter().map(Plain::of).collect();
                let sparql = repair.to_sparql(data.graph(), &data.scope).map_err(|error| error.to_string());
                let edits = (plain(repair.insertions()), plain(repair.deletions()));
                repairs.push((edits, placeholders, repair.is_minimal(), sparql.clone().ok(), sparql.err()));
            }
            link.answer(repairs)
        })
    }

    fn witness(&self, source: Source<'_>, focus: Focus) -> PyResult<Py<PyAny>> {
        let this = self.clone();
        source.run(move |link, data| {
            let map = focus.map(link, &this.inner, data)?;
            let witness = this.cancellable(link).witness(data.graph(), &map)?;
            if witness.associations().is_empty() {
                return Err(focus::selects_no_node(&map, data));
            }
            link.answer(Witness(Arc::new(witness)))
        })
    }

    fn verify(&self, source: Source<'_>, witness: &Witness) -> PyResult<Py<PyAny>> {
        let (this, witness) = (self.clone(), Arc::clone(&witness.0));
        source.run(move |link, data| {
            let false_claims = this.cancellable(link).verify(data.graph(), &witness)?;
            link.answer(false_claims.iter().map(ToString::to_string).collect::<Vec<_>>())
        })
    }
}
