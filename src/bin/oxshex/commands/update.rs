use super::Outcome;
use super::guard::{GuardArgs, Target, conclude};
use crate::arguments::{Format, parse_iri, read_text, with_base};
use crate::{console, store};
use anyhow::Result;
use clap::{ArgGroup, Args};
use oxigraph::model::NamedNode;
use std::path::PathBuf;

/// Run a SPARQL update, whose WHERE clauses can call shex:conforms
#[derive(Args)]
#[command(
    group(ArgGroup::new("text").required(true)),
    after_help = "Example:\n  oxshex update -l store -s issues.shex --guard issues.map -u 'DELETE WHERE { :issue1 :dueDate ?date }'"
)]
pub struct Update {
    /// The store directory
    #[arg(short, long, value_name = "DIR")]
    location: PathBuf,
    /// The update; shex: and the schema's prefixes and base are predeclared
    #[arg(short, long, value_name = "TEXT", group = "text")]
    update: Option<String>,
    /// A file with the update, or - for standard input
    #[arg(long, value_name = "FILE", group = "text")]
    update_file: Option<PathBuf>,
    /// Base IRI of the update [default: the schema's]
    #[arg(long, value_name = "IRI", value_parser = parse_iri)]
    update_base: Option<NamedNode>,
    /// How to print the violations if the guard refuses
    #[arg(long, default_value = "text", alias = "report-format")]
    format: Format,
    /// Give the status and the report that the update would get, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    guard: GuardArgs,
}

impl Update {
    pub fn run(self) -> Result<Outcome> {
        let text =
            self.update_file.as_deref().map_or_else(|| Ok(self.update.clone().unwrap_or_default()), read_text)?;
        let rules = self.guard.rules()?;
        let update = rules
            .validator
            .prepare_update(self.guard.schema.network().evaluator(), &with_base(self.update_base.as_ref(), &text))?
            .with_scope(self.guard.scope.scope())
            .on_warning(console::warn);
        let update = if self.guard.schema.network().allow_network { update.with_load_allowed() } else { update };
        let target = Target::open(&self.location, false, self.dry_run)?;
        let store = &target.store;
        let guard = rules.guard.clone();
        let live = self.guard.live(store, rules)?;
        let outcome =
            conclude(&live, live.transaction()?.update(update).and_then(oxshex::LiveTransaction::commit), self.format)?;
        if !self.dry_run {
            store::settle(store, false)?;
        } else if matches!(outcome, Outcome::Done) {
            console::say("dry run", "the update would be committed; the store is unchanged");
        }
        if let (Outcome::Done, Some(map)) = (&outcome, &guard) {
            self.guard.note_what_is_unguarded(store, map);
        }
        Ok(outcome)
    }
}
