//! What the commands that write have in common.

use super::Outcome;
use crate::arguments::{Format, SchemaArgs, ScopeArgs};
use crate::console;
use anyhow::{Result, ensure};
use clap::Args;
use oxigraph::store::Store;
use oxshex::graph::StoreGraph;
use oxshex::{LiveStore, ReportWriter, ShapeMap, Validator, WriteError};
use std::path::PathBuf;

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
    guard: Option<ShapeMap>,
}

impl GuardArgs {
    pub fn rules(&self) -> Result<Rules> {
        let validator = self.schema.validator()?;
        let guard = self.guard.as_ref().map(|path| validator.map_parser().parse_path(path)).transpose()?;
        ensure!(
            guard.as_ref().is_none_or(|map| !map.is_empty()),
            "the guard's map has no association, so it would refuse nothing"
        );
        Ok(Rules { validator, guard })
    }

    pub fn live(&self, store: &Store, Rules { validator, guard }: Rules) -> Result<LiveStore> {
        validator.notes_for(&StoreGraph::unchanging(store)).iter().for_each(|note| console::say("note", note));
        let live = guard
            .into_iter()
            .try_fold(LiveStore::new(store.clone(), validator), |live, map| live.with_guard(map, self.scope.scope()))?;
        live.warnings().iter().for_each(|warning| console::say("warning", warning));
        Ok(live)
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
