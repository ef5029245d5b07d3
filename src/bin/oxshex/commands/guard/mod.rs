//! What the commands that write have in common.

mod target;

use super::Outcome;
use crate::arguments::{Format, SchemaArgs, ScopeArgs, read_document};
use crate::console;
use crate::source::note_graphs_left_out;
use anyhow::{Result, ensure};
use clap::Args;
use oxigraph::store::Store;
use oxshex::graph::StoreGraph;
use oxshex::{LiveStore, ReportWriter, ShapeMap, Validator, WriteError};
use std::path::{Path, PathBuf};
pub use target::Target;

#[derive(Args)]
pub struct GuardArgs {
    /// Refuse any write that adds a violation of the shape map in this file
    #[arg(long, value_name = "MAP_FILE", requires = "schema")]
    pub guard: Option<PathBuf>,
    #[command(flatten)]
    pub schema: SchemaArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
}

/// Read before the store is opened, so that a mistake in them creates none.
pub struct Rules {
    pub validator: Validator,
    pub guard: Option<ShapeMap>,
}

impl GuardArgs {
    pub fn rules(&self) -> Result<Rules> {
        let validator = self.schema.validator()?;
        let guard = self.guard.as_ref().map(|path| self.read_map(path, &validator)).transpose()?;
        ensure!(
            guard.as_ref().is_none_or(|map| !map.is_empty()),
            "the guard's map has no association, so it would refuse nothing"
        );
        Ok(Rules { validator, guard })
    }

    /// A map from a file or a URL.
    pub fn read_map(&self, path: &Path, validator: &Validator) -> Result<ShapeMap> {
        let text = read_document(path, &self.schema.resolver())?;
        let map = validator.map_parser().parse_named(&path.display().to_string(), &text)?;
        for warning in map.warnings() {
            console::warn(warning);
        }
        Ok(map)
    }

    pub fn live(&self, store: &Store, Rules { validator, guard }: Rules) -> Result<LiveStore> {
        for note in validator.notes_for(&StoreGraph::unchanging(store)) {
            console::say("note", console::with_flag(note));
        }
        let mut live = LiveStore::new(store.clone(), validator);
        if let Some(map) = guard {
            live = live.with_guard(map, self.scope.scope())?;
        }
        for warning in live.warnings() {
            console::say("warning", warning);
        }
        Ok(live)
    }

    /// Says what the guard's map misses in the store as it is now. Nobody may be writing to it.
    pub fn note_what_is_unguarded(&self, store: &Store, map: &ShapeMap) {
        let graph = StoreGraph::unchanging(store).with_scope(self.scope.scope());
        // The write has been committed, so a failure here must not look like its failure.
        for note in map.empty_selectors(&graph).unwrap_or_default() {
            console::say("note", note);
        }
        note_graphs_left_out(map, &graph);
    }
}

/// Prints the violations of a write that the guard refused.
pub fn conclude(live: &LiveStore, write: Result<(), WriteError>, format: Format) -> Result<Outcome> {
    let Err(refusal @ WriteError::Refused(violations)) = &write else { return Ok(write.map(|()| Outcome::Done)?) };
    let mut report = ReportWriter::new(format.into(), live.validator().schema(), console::output());
    // A closed pipe must not turn a refusal into success.
    match violations.iter().try_for_each(|result| report.write(result)).and_then(|()| report.finish()) {
        Err(error) if !console::is_closed() => console::say("warning", format!("cannot print the violations: {error}")),
        _ => {}
    }
    console::say("refused", format!("{refusal}; the store is unchanged"));
    Ok(Outcome::Nonconformant)
}
