use super::Outcome;
use super::guard::{GuardArgs, conclude};
use crate::arguments::{Format, is_stdin, parse_rdf_format, rdf_input};
use crate::console::{self, Progress};
use crate::store;
use anyhow::{Result, ensure};
use clap::Args;
use oxigraph::io::RdfFormat;
use oxigraph::model::Quad;
use oxshex::graph::GraphError;
use oxshex::{LiveStore, WriteError};
use std::path::PathBuf;

/// Load RDF files into a store directory, all of them or none
#[derive(Args)]
#[command(
    mut_arg("graph", |graph| graph.help("Load triples into this named graph, and guard that graph")),
    after_help = "Example:\n  oxshex load -l store -f issues.ttl"
)]
pub struct Load {
    /// The store directory; it is made if it is missing or empty
    #[arg(short, long, value_name = "DIR")]
    location: PathBuf,
    /// The files, gzipped or not [default: standard input]
    #[arg(short, long, num_args = 1.., default_value = "-", hide_default_value = true)]
    file: Vec<PathBuf>,
    /// The files' syntax [default: by extension, else by content]
    #[arg(long, value_parser = parse_rdf_format)]
    format: Option<RdfFormat>,
    /// Base IRI of the data alone
    #[arg(long, value_name = "IRI")]
    data_base: Option<String>,
    /// Admit slightly invalid IRIs and language tags
    #[arg(long)]
    lenient: bool,
    /// How to print the violations if the guard refuses
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    report_format: Format,
    #[command(flatten)]
    guard: GuardArgs,
}

impl Load {
    pub fn run(self) -> Result<Outcome> {
        ensure!(self.guard.scope.graph.len() <= 1, "triples can be loaded into one --graph only");
        ensure!(
            self.guard.schema.schema.is_none() || self.guard.guard.is_some(),
            "--schema checks nothing without --guard MAP_FILE"
        );
        let rules = self.guard.rules()?;
        let guard = rules.guard.clone();
        let base = self.data_base.as_deref().or(self.guard.schema.base());
        let open = |path: &PathBuf| {
            let mut input = rdf_input(path, self.format, base, self.lenient).on_warning(console::warn);
            if let Some(graph) = self.guard.scope.graph.first() {
                input = input.with_default_graph(graph.clone());
            }
            input.quads()
        };
        // A missing file is found before a directory is made, yet only one file is open at a time.
        for path in &self.file {
            if !path.exists() && !is_stdin(path) {
                drop(open(path)?);
            }
        }
        let store = store::open_for_writing(&self.location, true)?;
        let was_empty = store.is_empty()?;
        let (progress, mut count) = (Progress::start("loading", Some("triples")), 0_u64);
        let quads = self
            .file
            .iter()
            .flat_map(|path| open(path).unwrap_or_else(|error| Box::new(std::iter::once(Err(error)))))
            .inspect(|_| {
                count += 1;
                progress.advance();
            });
        let outcome = if self.guard.guard.is_some() {
            let live = self.guard.live(&store, rules)?;
            conclude(&live, insert_all(&live, quads), self.report_format)?
        } else {
            let mut loader = store.bulk_loader();
            loader.load_ok_quads::<GraphError, GraphError>(quads)?;
            loader.commit()?;
            Outcome::Done
        };
        if matches!(outcome, Outcome::Done) {
            store::settle(&store, was_empty)?;
            console::say("loaded", format!("{count} triples into {}", self.location.display()));
            if let Some(map) = &guard {
                self.guard.note_what_is_unguarded(&store, map);
            }
        }
        Ok(outcome)
    }
}

fn insert_all(live: &LiveStore, quads: impl Iterator<Item = Result<Quad, GraphError>>) -> Result<(), WriteError> {
    let mut transaction = live.transaction()?;
    for quad in quads {
        transaction.insert(&quad.map_err(WriteError::Input)?);
    }
    transaction.commit()
}
