use super::guard::GuardArgs;
use super::{Outcome, require_schema};
use crate::arguments::{NetworkArgs, parse_seconds};
use crate::server::{self, Settings};
use crate::store;
use anyhow::Result;
use clap::Args;
use oxigraph::store::Store;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

/// Serve a store over the SPARQL protocols, with shex:conforms, /validate and a guard
#[derive(Args)]
#[command(mut_args(require_schema), after_help = "Example:\n  oxshex serve -s issues.shex -l store --guard issues.map")]
pub struct Serve {
    /// The store directory; it is made if it is missing or empty [default: a store in memory]
    #[arg(short, long, value_name = "DIR")]
    location: Option<PathBuf>,
    /// Where to listen; port 0 picks a free one
    #[arg(short, long, value_name = "HOST:PORT", default_value = "localhost:7878")]
    bind: String,
    /// Refuse all writes
    #[arg(long)]
    read_only: bool,
    /// Let pages of any origin read and write
    #[arg(long)]
    cors: bool,
    /// Stop a query, an update or a validation after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout_s: Option<Duration>,
    /// The largest request body
    #[arg(long, value_name = "BYTES", default_value_t = 128 << 20)]
    max_body_size: u64,
    /// How many requests are worked on at once; the others wait
    #[arg(long, value_name = "N", default_value = "32")]
    max_concurrent: NonZeroUsize,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    guard: GuardArgs,
}

impl Serve {
    pub fn run(self) -> Result<Outcome> {
        let rules = self.guard.rules()?;
        let addresses = server::resolve(&self.bind)?;
        let reading = self.location.as_deref().filter(|_| self.read_only).map(store::open_for_reading).transpose()?;
        let store = match (&reading, &self.location) {
            (Some(reading), _) => reading.store.clone(),
            (None, Some(location)) => store::open_for_writing(location, true)?,
            (None, None) => Store::new()?,
        };
        if let Some(map) = &rules.guard
            && !store.is_empty()?
        {
            self.guard.note_what_is_unguarded(&store, map);
        }
        let live = self.guard.live(&store, rules)?;
        let Self { read_only, cors, timeout_s: timeout, max_body_size, network, .. } = self;
        let settings = Settings {
            scope: self.guard.scope.scope(),
            read_only,
            cors,
            timeout,
            max_body_size,
            max_concurrent: self.max_concurrent.get(),
            network,
        };
        server::run(if read_only { live.read_only() } else { live }, store.clone(), settings, &addresses)?;
        if !read_only {
            store::settle(&store, false)?;
        }
        Ok(Outcome::Done)
    }
}
