mod each;

use super::{Outcome, require_schema};
use crate::arguments::{FocusArgs, Format, SchemaArgs, SourceArgs};
use crate::console::{self, Progress};
use crate::output_file;
use crate::source::Source;
use anyhow::Result;
use clap::Args;
use oxigraph::model::Term;
use oxshex::{ReportWriter, ShapeMap, ValidationResult, Validator};
use std::io::{self, Write};
use std::num::NonZeroU64;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Validate nodes against shapes
#[derive(Args)]
#[command(
    mut_args(require_schema),
    after_help = "Example:\n  oxshex validate -s issues.shex -l store -m '{FOCUS a :Issue}@:Issue' --format summary"
)]
pub struct Validate {
    /// How to print the results
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,
    /// Print only the nodes that do not conform
    #[arg(long, conflicts_with = "all")]
    only_failures: bool,
    /// Stop after this many failures
    #[arg(long, value_name = "N", conflicts_with = "all")]
    max_failures: Option<NonZeroU64>,
    /// Validate each file of --data alone; a broken one is reported, and the rest go on
    #[arg(long, requires = "data", conflicts_with_all = ["witness", "location"])]
    each_file: bool,
    /// Validate each graph alone: those given with --graph, or else all
    #[arg(long, conflicts_with_all = ["witness", "union_default_graph"])]
    each_graph: bool,
    /// Also write the proof of the verdicts, for `oxshex verify`
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    focus: FocusArgs,
}

#[derive(Default)]
struct Tally {
    results: u64,
    failures: u64,
    absent: u64,
    first_absent: Option<Term>,
}

impl Tally {
    fn outcome(&self) -> Outcome {
        if self.failures > 0 { Outcome::Nonconformant } else { Outcome::Done }
    }
}

impl Validate {
    pub fn run(self) -> Result<Outcome> {
        if self.each_file || self.each_graph {
            return self.run_each();
        }
        let source = self.source.open(&self.schema)?;
        let whole = self.focus.map(&source, &self.schema)?;
        let map = self.focus.own_shard(&whole);
        let mut tally = Tally::default();
        match self.report(&source, &map, &whole, &mut tally) {
            Err(_) if console::is_closed() => {}
            other => other?,
        }
        if let Some(node) = &tally.first_absent {
            let others = if tally.absent > 1 { format!(", and {} more,", tally.absent - 1) } else { String::new() };
            let cause = source.why_empty()?.unwrap_or("check its spelling and its prefix");
            console::say("warning", format!("the focus node {node}{others} occurs in no triple: {cause}"));
        }
        if let Some(path) = &self.witness {
            write_witness(&source, &map, path)?;
        }
        Ok(tally.outcome())
    }

    fn report_writer(&self, validator: &Validator) -> ReportWriter<impl Write + use<>> {
        let report = ReportWriter::new(self.format.into(), validator.schema(), console::output());
        if self.only_failures { report.only_failures() } else { report }
    }

    fn wants_reasons(&self) -> bool {
        !self.focus.all && self.format != Format::Shapemap
    }

    /// Counts and reports a result, and says whether to go on.
    fn take(
        &self,
        result: &ValidationResult,
        report: &mut ReportWriter<impl Write>,
        tally: &mut Tally,
    ) -> io::Result<ControlFlow<()>> {
        tally.results += 1;
        if result.is_absent() {
            tally.absent += 1;
            tally.first_absent.get_or_insert_with(|| result.node().clone());
        }
        if result.conforms() || !self.focus.all {
            tally.failures += u64::from(!result.conforms());
            report.write(result)?;
        }
        Ok(if self.is_at_limit(tally) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn is_at_limit(&self, tally: &Tally) -> bool {
        self.max_failures.is_some_and(|most| tally.failures == most.get())
    }

    fn note_early_stop(&self, tally: &Tally) {
        if self.is_at_limit(tally) {
            console::say("note", "stopped at --max-failures; the remaining nodes are not reported");
        }
    }

    fn report(&self, source: &Source, map: &ShapeMap, whole: &ShapeMap, tally: &mut Tally) -> Result<()> {
        let mut report = self.report_writer(&source.validator);
        let validation = source.validator.validation(source.graph());
        let validation = if self.wants_reasons() { validation } else { validation.without_reasons() };
        let validation = if self.max_failures.is_some() { validation.expecting_an_early_stop() } else { validation };
        let progress = Progress::start("validating", Some("nodes"));
        validation.run(map, |result| {
            progress.advance();
            self.take(&result, &mut report, tally)
        })?;
        // Freeing the cache entry by entry would only hold up the end of the process.
        std::mem::forget(validation);
        drop(progress);
        if tally.results == 0 {
            self.focus.check_empty(source, whole)?;
        }
        report.finish()?;
        self.note_early_stop(tally);
        Ok(())
    }
}

fn write_witness(source: &Source, map: &ShapeMap, path: &Path) -> Result<()> {
    let _progress = Progress::start("proving", None);
    let witness = source.validator.witness(source.graph(), map)?;
    output_file::replace(path, |file| Ok(witness.write_json(file)?))
}
