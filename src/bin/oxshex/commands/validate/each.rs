//! `validate --each-file` and `--each-graph`.

use super::{Outcome, Tally, Validate};
use crate::console::{self, Progress};
use crate::source::{Backend, map_parser, note_graphs_left_out, print_statistics};
use anyhow::{Result, bail, ensure};
use oxigraph::model::GraphName;
use oxshex::graph::MemoryGraph;
use oxshex::{PartValidation, ReportWriter, ShapeMap, ValidatedPart, Validator};
use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

/// Writes the parts as they come, and counts them.
struct Run<'a, W: Write> {
    command: &'a Validate,
    report: ReportWriter<W>,
    progress: Progress,
    tally: Tally,
    broken: usize,
    empty: usize,
    validated: usize,
}

/// What is said of the map only once, however many parts it is used on.
#[derive(Default)]
struct MapRemarks {
    warnings: HashSet<String>,
    /// In how many parts each selector has selected nothing.
    empty_selectors: BTreeMap<String, usize>,
}

impl Validate {
    pub(super) fn run_each(&self) -> Result<Outcome> {
        let validator = self.schema.validator()?;
        let unit = if self.each_graph { "graphs" } else { "files" };
        let mut run = Run {
            command: self,
            report: self.report_writer(&validator),
            progress: Progress::start("validating", Some(unit)),
            tally: Tally::default(),
            broken: 0,
            empty: 0,
            validated: 0,
        };
        let remarks = Arc::new(Mutex::new(MapRemarks::default()));
        let outcome = if self.each_file {
            self.files(&validator, &remarks, &mut run)
        } else {
            self.graphs(validator, &remarks, &mut run)
        };
        let Run { report, progress, tally, broken, empty, validated, .. } = run;
        drop(progress);
        let outcome = outcome.and_then(|()| {
            if tally.results == 0 && broken == 0 && !self.focus.may_be_empty() {
                bail!("the map selects no node in any of the {unit}\n  = help: --allow-empty makes this no error");
            }
            Ok(report.finish().map(drop)?)
        });
        if !console::is_closed() {
            outcome?;
        }
        for (note, times) in &remarks.lock().unwrap_or_else(PoisonError::into_inner).empty_selectors {
            if *times >= validated && empty < validated {
                console::say("note", note);
            }
        }
        if empty > 1 {
            console::say("note", format!("the map selects no node in {empty} {unit}"));
        }
        self.note_early_stop(&tally);
        // An error would pass for success once the reader of the results has gone.
        if broken > 0 && console::is_closed() {
            return Ok(Outcome::Nonconformant);
        }
        ensure!(broken == 0, "{broken} of {} {unit} could not be validated", broken + validated);
        Ok(tally.outcome())
    }

    fn in_parts(&self, validator: &Validator) -> PartValidation {
        let validation = validator.validation_in_parts();
        if self.wants_reasons() { validation } else { validation.without_reasons() }
    }

    fn files(
        &self,
        validator: &Validator,
        remarks: &Arc<Mutex<MapRemarks>>,
        run: &mut Run<'_, impl Write>,
    ) -> Result<()> {
        let (text, base) = (self.focus.read_map(&self.schema)?, self.source.base(&self.schema));
        let inputs = self.source.inputs(base, self.schema.resolver())?;
        ensure!(!inputs.is_empty(), "--each-file is for the files of --data");
        // A mistake in the map is told once. Only a prefix may yet come from the files.
        if let Err(error) = self.focus.parse(text.as_deref(), validator, &map_parser(validator, None, base)?)
            && !error.to_string().starts_with("the prefix")
        {
            return Err(error.into());
        }
        let map_of = |data: &MemoryGraph| {
            let map = self.focus.parse(text.as_deref(), validator, &map_parser(validator, Some(data), base)?)?;
            if !self.each_graph {
                note_graphs_left_out(&map, data);
            }
            Ok(self.watched(&map, remarks))
        };
        let mut validation = self.in_parts(validator).with_scope(self.source.scope());
        if self.each_graph {
            validation = validation.splitting_files_into_graphs();
        }
        validation.files(inputs, map_of, |part| run.add(&part))?;
        if self.source.stats {
            print_statistics(validator);
        }
        Ok(())
    }

    fn graphs(
        &self,
        validator: Validator,
        remarks: &Arc<Mutex<MapRemarks>>,
        run: &mut Run<'_, impl Write>,
    ) -> Result<()> {
        let source = self.source.open_with(validator, &self.schema)?;
        let text = self.focus.read_map(&self.schema)?;
        let map = self.watched(&self.focus.parse(text.as_deref(), &source.validator, &source.map_parser()?)?, remarks);
        let (validation, on_part) = (self.in_parts(&source.validator), |part| run.add(&part));
        Ok(match &source.backend {
            Backend::Store { graph, .. } => validation.graphs(&**graph, &map, on_part),
            Backend::Files(graph) => validation.graphs(graph, &map, on_part),
            #[cfg(feature = "http")]
            Backend::Endpoint(graph) => validation.graphs(graph, &map, on_part),
        }?)
    }

    /// The map's own shard, reporting to `remarks`.
    fn watched(&self, map: &ShapeMap, remarks: &Arc<Mutex<MapRemarks>>) -> ShapeMap {
        for warning in map.warnings() {
            if remarks.lock().unwrap_or_else(PoisonError::into_inner).warnings.insert(warning.to_owned()) {
                console::warn(warning);
            }
        }
        let remarks = Arc::clone(remarks);
        self.focus.own_shard(map).on_empty_selector(move |note| {
            let mut remarks = remarks.lock().unwrap_or_else(PoisonError::into_inner);
            *remarks.empty_selectors.entry(note.to_owned()).or_default() += 1;
        })
    }
}

impl<W: Write> Run<'_, W> {
    fn add(&mut self, part: &ValidatedPart) -> io::Result<ControlFlow<()>> {
        self.progress.advance();
        self.report.begin_part(part);
        let results = match part.results() {
            Ok(results) => results,
            Err(error) => {
                let (name, message) = (name_of(part), error.to_string());
                let message = if message.contains(&name) { message } else { format!("{name}: {message}") };
                console::say("error", console::with_flag(message));
                self.broken += 1;
                return Ok(ControlFlow::Continue(()));
            }
        };
        self.validated += 1;
        if results.is_empty() {
            console::say("note", format!("the map selects no node in {}", name_of(part)));
            self.empty += 1;
        }
        for result in results {
            if self.command.take(result, &mut self.report, &mut self.tally)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

fn name_of(part: &ValidatedPart) -> String {
    let graph = part.graph().map(|graph| match graph {
        GraphName::DefaultGraph => "the default graph".to_owned(),
        name => format!("the graph {name}"),
    });
    graph.as_deref().into_iter().chain(part.source()).collect::<Vec<_>>().join(" of ")
}
