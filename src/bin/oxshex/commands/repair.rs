use super::{Outcome, print, require_schema};
use crate::arguments::{FocusArgs, SchemaArgs, SourceArgs};
use crate::console::{self, Progress};
use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use std::ops::ControlFlow;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Sparql,
    Json,
}

/// Find the fewest edits after which the nodes conform; nothing is written
#[derive(Args)]
#[command(
    mut_args(require_schema),
    after_help = "Example:\n  oxshex repair -s issues.shex -l store -n :issue3 --shape :Issue"
)]
pub struct Repair {
    /// How to print the repair
    #[arg(long, default_value = "sparql", ignore_case = true)]
    format: Format,
    /// Also list up to N other repairs of the same size
    #[arg(long, value_name = "N", num_args = 0..=1, default_value = "0", default_missing_value = "10")]
    alternatives: usize,
    /// How many triples the search may look at [default: 5000000]
    #[arg(long, value_name = "STEPS")]
    budget: Option<u64>,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    focus: FocusArgs,
}

impl Repair {
    pub fn run(self) -> Result<Outcome> {
        ensure!(
            !self.focus.all,
            "--all lists the shapes that nodes already have, which leaves nothing to repair; give a map or a node"
        );
        let source = self.source.open(&self.schema)?;
        let whole = self.focus.map(&source, &self.schema)?;
        let map = self.focus.own_shard(&whole);
        let progress = Progress::start("searching", None);
        let mut search = source.validator.repair_search(source.graph()).with_alternatives(self.alternatives);
        if let Some(budget) = self.budget {
            search = search.with_budget(budget);
        }
        let repairs = search.run(&map)?;
        drop(progress);
        let Some((repair, alternatives)) = repairs.split_first() else {
            console::say(
                "note",
                "no repair was found: none exists (as when a focus node itself fails a node constraint), no value could be invented for some constraint, or a larger --budget is needed",
            );
            return Ok(Outcome::Nonconformant);
        };
        if repair.insertions().is_empty() && repair.deletions().is_empty() {
            let mut is_empty = true;
            source.validator.validation(source.graph()).run(&map, |_| {
                is_empty = false;
                Ok(ControlFlow::Break(()))
            })?;
            if is_empty {
                self.focus.check_empty(&source, &whole)?;
            }
        }
        match self.format {
            Format::Json => {
                let mut json = serde_json::to_value(repair)?;
                if self.alternatives > 0 {
                    json["alternatives"] = serde_json::to_value(alternatives)?;
                }
                print(format!("{json:#}\n"))
            }
            Format::Sparql => {
                let mut text = repair.to_sparql(source.graph(), &source.scope)?;
                // As comments, so that the output can be run as it is.
                for (number, alternative) in (1..).zip(alternatives) {
                    let update =
                        alternative.to_sparql(source.graph(), &source.scope).unwrap_or_else(|error| error.to_string());
                    text += &format!(
                        "\n# Alternative {number}: {}\n",
                        update.trim_start_matches("# ").trim_end().replace('\n', "\n# ")
                    );
                }
                print(text)
            }
        }
    }
}
