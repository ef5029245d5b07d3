use super::Outcome;
use super::guard::{GuardArgs, Rules, Target, conclude};
use crate::arguments::{FileSettings, Format, as_url, is_stdin, parse_rdf_format, with_directories_listed};
use crate::console::{self, Progress};
use crate::store;
use anyhow::{Result, ensure};
use clap::Args;
use oxigraph::io::RdfFormat;
use oxigraph::model::Quad;
use oxigraph::store::Store;
use oxshex::graph::{GraphError, RdfInput};
use oxshex::{LiveStore, WriteError};
use std::iter;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How many of the lines that are skipped get a warning of their own.
const BROKEN_LINES_SHOWN: u64 = 20;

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
    /// Files, compressed or not, directories of them, or URLs [default: standard input]
    #[arg(short, long, num_args = 1.., default_value = "-", hide_default_value = true)]
    file: Vec<PathBuf>,
    /// The files' syntax [default: by extension, else by content]
    #[arg(long, value_parser = parse_rdf_format)]
    format: Option<RdfFormat>,
    /// Base IRI of the data alone
    #[arg(long, value_name = "IRI")]
    data_base: Option<String>,
    /// Admit slightly invalid IRIs and language tags, and skip broken lines
    #[arg(long)]
    lenient: bool,
    /// How to print the violations if the guard refuses
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    report_format: Format,
    /// Give the status and the report that the load would get, and change nothing
    #[arg(long)]
    dry_run: bool,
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
        let settings =
            FileSettings { format: self.format, base, lenient: self.lenient, resolver: self.guard.schema.resolver() };
        let (paths, skipped) = (with_directories_listed(&self.file)?, Arc::new(AtomicU64::new(0)));
        let mut documents = paths.iter().map(|path| self.input(&settings, path, &skipped).quads());
        // A missing file or a first URL that fails is found before a directory is made, yet only one is open at a time.
        for path in paths.iter().filter(|path| !path.exists() && !is_stdin(path) && as_url(path).is_none()) {
            drop(settings.input(path).quads()?);
        }
        let first = if as_url(&paths[0]).is_some() { documents.next().transpose()? } else { None };
        let target = Target::open(&self.location, true, self.dry_run)?;
        let (store, was_empty) = (&target.store, target.store.is_empty()?);
        let (progress, mut count) = (Progress::start("loading", Some("triples")), 0_u64);
        let documents = first.map(Ok).into_iter().chain(documents);
        let quads =
            documents.flat_map(|quads| quads.unwrap_or_else(|error| Box::new(iter::once(Err(error))))).inspect(|_| {
                count += 1;
                progress.advance();
            });
        let outcome = if guard.is_none() {
            self.load_unguarded(store, quads).map(|()| Outcome::Done)?
        } else if was_empty && !self.dry_run && store.named_graphs().next().is_none() {
            self.load_guarded_into_nothing(store, rules, quads)?
        } else {
            self.load_guarded(store, rules, quads)?
        };
        if let skipped @ 1.. = skipped.load(Ordering::Relaxed) {
            console::say("skipped", format!("{skipped} broken {}", if skipped == 1 { "line" } else { "lines" }));
        }
        if matches!(outcome, Outcome::Done) {
            let what =
                format!("{count} {} into {}", if count == 1 { "triple" } else { "triples" }, self.location.display());
            if self.dry_run {
                console::say("dry run", format!("would load {what}; nothing is changed"));
            } else {
                store::settle(store, was_empty)?;
                console::say("loaded", what);
            }
            if let Some(map) = &guard {
                self.guard.note_what_is_unguarded(store, map);
            }
        }
        Ok(outcome)
    }

    fn input(&self, settings: &FileSettings<'_>, path: &Path, skipped: &Arc<AtomicU64>) -> RdfInput {
        let mut input = settings.input(path);
        if let Some(graph) = self.guard.scope.graph.first() {
            input = input.with_default_graph(graph.clone());
        }
        if !self.lenient {
            return input;
        }
        let skipped = Arc::clone(skipped);
        input.on_broken_line(move |error| {
            if skipped.fetch_add(1, Ordering::Relaxed) < BROKEN_LINES_SHOWN {
                console::say("warning", format!("skipping a broken line: {error}"));
            }
        })
    }

    fn load_guarded(
        &self,
        store: &Store,
        rules: Rules,
        quads: impl Iterator<Item = Result<Quad, GraphError>>,
    ) -> Result<Outcome> {
        let live = self.guard.live(store, rules)?;
        conclude(&live, insert_all(&live, quads), self.report_format)
    }

    /// One empty store is as good as another to the guard. So it rules on one in memory, and what it admits takes the
    /// bulk loader, which is several times faster than a directory's transaction.
    fn load_guarded_into_nothing(
        &self,
        store: &Store,
        rules: Rules,
        quads: impl Iterator<Item = Result<Quad, GraphError>>,
    ) -> Result<Outcome> {
        let in_memory = Store::new()?;
        let outcome = self.load_guarded(&in_memory, rules, quads)?;
        if matches!(outcome, Outcome::Done) {
            self.load_unguarded(store, in_memory.iter().map(|quad| Ok(quad?)))?;
        }
        Ok(outcome)
    }

    fn load_unguarded(&self, store: &Store, mut quads: impl Iterator<Item = Result<Quad, GraphError>>) -> Result<()> {
        if self.dry_run {
            return Ok(quads.try_for_each(|quad| quad.map(drop))?);
        }
        let mut loader = store.bulk_loader();
        loader.load_ok_quads::<GraphError, GraphError>(quads)?;
        Ok(loader.commit()?)
    }
}

fn insert_all(live: &LiveStore, quads: impl Iterator<Item = Result<Quad, GraphError>>) -> Result<(), WriteError> {
    let mut transaction = live.transaction()?;
    for quad in quads {
        transaction.insert(&quad.map_err(WriteError::Input)?);
    }
    transaction.commit()
}
