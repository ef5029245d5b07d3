//! The commands, one file each.

mod backup;
mod draw;
mod extract;
mod guard;
mod infer;
mod load;
mod query;
mod repair;
mod schema;
mod serve;
mod update;
mod validate;
mod verify;

use crate::console;
use anyhow::Result;
use clap::{Arg, CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use std::io::Write;

pub enum Outcome {
    Done,
    /// Something does not conform, a write was refused, or a witness is false.
    Nonconformant,
}

/// Validates RDF against ShEx schemas, inside Oxigraph
#[derive(Parser)]
#[command(
    name = "oxshex",
    version,
    after_help = "Example:\n  oxshex validate -s issues.shex -d issues.ttl --map-file issues.map\n\n\
        Exit status: 0 if all conforms; 1 if something does not, a write is refused or a witness is false; 2 if there is no answer."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Validate(validate::Validate),
    Query(query::Query),
    Load(load::Load),
    Update(update::Update),
    Serve(serve::Serve),
    #[command(
        mut_arg("location", |location| location.required(true).help("The store directory; it is only read")),
        mut_arg("read_only", |read_only| read_only.hide(true)),
        about = "The same as `serve --read-only`",
        after_help = "Example:\n  oxshex serve-read-only -s issues.shex -l store --monitor issues.map"
    )]
    ServeReadOnly(serve::Serve),
    Backup(backup::Backup),
    Verify(verify::Verify),
    Extract(extract::Extract),
    Repair(repair::Repair),
    Infer(infer::Infer),
    #[command(subcommand)]
    Schema(schema::Schema),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  oxshex completions bash > oxshex.bash")]
    Completions {
        shell: Shell,
    },
}

/// The shared flags leave `--schema` optional, for the commands that can do without shapes.
fn require_schema(argument: Arg) -> Arg {
    if argument.get_id() == "schema" { argument.required(true) } else { argument }
}

impl Cli {
    pub fn run(self) -> Result<Outcome> {
        match self.command {
            Command::Validate(command) => command.run(),
            Command::Query(command) => command.run(),
            Command::Load(command) => command.run(),
            Command::Update(command) => command.run(),
            Command::Serve(command) => command.run(),
            Command::ServeReadOnly(command) => command.read_only().run(),
            Command::Backup(command) => command.run(),
            Command::Verify(command) => command.run(),
            Command::Extract(command) => command.run(),
            Command::Repair(command) => command.run(),
            Command::Infer(command) => command.run(),
            Command::Schema(command) => command.run(),
            Command::Completions { shell } => {
                // The generator panics when a write fails.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "oxshex", &mut script);
                print(&script)
            }
        }
    }
}

fn print(text: impl AsRef<[u8]>) -> Result<Outcome> {
    let mut output = console::output();
    output.write_all(text.as_ref())?;
    output.flush()?;
    Ok(Outcome::Done)
}
