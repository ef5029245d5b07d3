mod rule_files;

use super::Outcome;
use crate::arguments::parse_seconds;
use crate::signals::{self, Signal};
use crate::{console, store};
use anyhow::{Context, Result, bail};
use clap::Args;
use oxigraph::store::Store;
use oxshex::LiveStore;
use oxshex::server::{Port, Server};
use rule_files::RuleFiles;
use std::env::{self, VarError};
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

const READ_TOKEN: &str = "OXSHEX_READ_TOKEN";
const WRITE_TOKEN: &str = "OXSHEX_WRITE_TOKEN";
/// Phrases of the server's messages, and the flag that helps with each.
const FLAGS_FOR_ADVICE: [(&str, &str); 4] = [
    ("a page of another origin may not", "--cors allows it"),
    ("the body is larger than", "--max-body-size sets it"),
    ("the server's time limit", "--timeout-s sets it"),
    ("the server's memory limit", "--max-memory sets it"),
];

/// Serve a store over the SPARQL protocols, with shex:conforms, /validate, a guard and a monitor
#[derive(Args)]
#[command(after_help = "Example:\n  oxshex serve -s issues.shex -l store --guard issues.map\n\n\
    With OXSHEX_WRITE_TOKEN set, writes need it as a bearer token. With OXSHEX_READ_TOKEN set, reads need one of the two.\n\
    SIGHUP reads the schema and the maps again.")]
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
    /// Stop a query, a write or a validation after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout_s: Option<Duration>,
    /// The largest request body
    #[arg(long, value_name = "BYTES", default_value_t = 128 << 20)]
    max_body_size: u64,
    /// Stop the requests during which the process grows past this, on Linux [default: 3/4 of all memory]
    #[arg(long, value_name = "MEBIBYTES")]
    max_memory: Option<NonZeroU64>,
    /// How many reads are worked on at once; the others wait
    #[arg(long, value_name = "N", default_value = "32")]
    max_concurrent: NonZeroUsize,
    /// How many connections may be open; keep it well below the limit on open files
    #[arg(long, value_name = "N", default_value = "512")]
    max_connections: NonZeroUsize,
    /// Log every request, and not only refusals and errors
    #[arg(long)]
    log_requests: bool,
    #[command(flatten)]
    files: RuleFiles,
}

impl Serve {
    pub fn read_only(self) -> Self {
        Self { read_only: true, ..self }
    }

    pub fn run(self) -> Result<Outcome> {
        signals::outlast_hang_ups();
        let rules = self.files.read()?;
        let (read_token, write_token) = (token(READ_TOKEN)?, token(WRITE_TOKEN)?);
        let port = Port::bind(&self.bind).with_context(|| format!("cannot listen on {}", self.bind))?;
        let reading = self.location.as_deref().filter(|_| self.read_only).map(store::open_for_reading).transpose()?;
        let store = match (&reading, &self.location) {
            (Some(reading), _) => reading.store.clone(),
            (None, Some(location)) => store::open_for_writing(location, true)?,
            (None, None) => Store::new()?,
        };
        let live = self.files.start_on(&store, rules)?;
        self.warn_of_tokens(&port, read_token.is_some(), write_token.is_some());
        let is_read_only = self.read_only;
        let mut server = self.into_server(live);
        if let Some(token) = read_token {
            server = server.with_read_token(token);
        }
        if let Some(token) = write_token {
            server = server.with_write_token(token);
        }
        let signals = signals::listen();
        let server = server.start(port).context("cannot start the server")?;
        console::say("listening", format!("http://{}", server.address()));
        while signals.recv()? == Signal::Reload {
            server.reload();
        }
        server.stop();
        if !is_read_only {
            store::settle(&store, false)?;
        }
        Ok(Outcome::Done)
    }

    fn into_server(self, live: LiveStore) -> Server {
        let (network, files) = (self.files.network(), self.files);
        let mut server = Server::new(if self.read_only { live.read_only() } else { live })
            .with_scope(files.scope())
            .with_evaluator(network.evaluator())
            .with_max_body_size(self.max_body_size)
            .with_max_concurrent(self.max_concurrent)
            .with_max_connections(self.max_connections)
            .with_advice(with_flag)
            .on_log(|kind, line| console::say(&kind.to_string(), line))
            .on_reload(move |store| files.read_again(store).map_err(|error| console::describe(&error).into()));
        if let Some(timeout) = self.timeout_s {
            server = server.with_timeout(timeout);
        }
        if let Some(mebibytes) = self.max_memory {
            server = server.with_max_memory(mebibytes.get().saturating_mul(1 << 20));
        }
        if network.allow_network {
            server = server.with_load_allowed();
        }
        if self.cors {
            server = server.with_cors();
        }
        if self.log_requests {
            server = server.with_request_log();
        }
        server
    }

    fn warn_of_tokens(&self, port: &Port, has_read_token: bool, has_write_token: bool) {
        let open_to = |what: &str, tokens: &str| {
            console::warn(&format!(
                "anybody who can reach {} can {what}; set {tokens} to need a token",
                port.address()
            ));
        };
        match (has_read_token, has_write_token) {
            (true, false) if !self.read_only => {
                console::warn(&format!("nobody can write, since {READ_TOKEN} is set and {WRITE_TOKEN} is not"));
            }
            (true, _) => {}
            _ if port.is_loopback() => {}
            (false, false) if !self.read_only => open_to("read and write", &format!("{WRITE_TOKEN} and {READ_TOKEN}")),
            (false, false) => open_to("read", READ_TOKEN),
            (false, true) => console::say("note", format!("reads are open to all, since {READ_TOKEN} is not set")),
        }
    }
}

/// An empty one is most likely a script's mistake, and must not leave the server open.
fn token(variable: &str) -> Result<Option<String>> {
    match env::var(variable) {
        Ok(token) if token.trim().is_empty() => bail!("{variable} is empty; give it a value, or unset it"),
        Ok(token) => Ok(Some(token.trim().to_owned())),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => bail!("{variable} is not text"),
    }
}

fn with_flag(message: String) -> String {
    match FLAGS_FOR_ADVICE.iter().find(|(phrase, _)| message.contains(phrase)) {
        Some((_, flag)) => format!("{message}; {flag}"),
        None => console::with_flag(message),
    }
}
