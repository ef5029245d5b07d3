use super::Outcome;
use crate::{console, store};
use anyhow::Result;
use clap::Args;
use std::path::PathBuf;

/// Copy a store directory, also while it is being served
#[derive(Args)]
#[command(after_help = "Example:\n  oxshex backup -l store --destination backups/monday")]
pub struct Backup {
    /// The store directory; it is only read
    #[arg(short, long, value_name = "DIR")]
    location: PathBuf,
    /// A missing or empty directory, which becomes a store of its own
    #[arg(short, long, value_name = "DIR")]
    destination: PathBuf,
}

impl Backup {
    pub fn run(self) -> Result<Outcome> {
        store::back_up(&self.location, &self.destination)?;
        console::say("backed up", format!("{} to {}", self.location.display(), self.destination.display()));
        Ok(Outcome::Done)
    }
}
