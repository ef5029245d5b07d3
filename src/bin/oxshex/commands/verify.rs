use super::{Outcome, print, require_schema};
use crate::arguments::{SchemaArgs, SourceArgs};
use crate::console::{self, Progress};
use anyhow::{Context, Result};
use clap::Args;
use oxshex::Witness;
use std::fs::File;
use std::path::PathBuf;

/// Check a witness against the data and the schema
#[derive(Args)]
#[command(
    mut_args(require_schema),
    after_help = "Example:\n  oxshex verify -s issues.shex -l store --witness proof.json"
)]
pub struct Verify {
    /// The file that `validate --witness` wrote
    #[arg(long, value_name = "FILE")]
    witness: PathBuf,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
}

impl Verify {
    pub fn run(self) -> Result<Outcome> {
        let cannot_read = || format!("cannot read {}", self.witness.display());
        let witness =
            Witness::read_json(File::open(&self.witness).with_context(cannot_read)?).with_context(cannot_read)?;
        let source = self.source.open(&self.schema)?;
        let progress = Progress::start("verifying", None);
        let false_claims = source.validator.verify(source.graph(), &witness)?;
        drop(progress);
        if false_claims.is_empty() {
            let conformant = witness.associations().iter().filter(|association| association.conforms()).count();
            let nonconformant = witness.associations().len() - conformant;
            return print(format!(
                "the witness is valid: it proves {conformant} conformant and {nonconformant} nonconformant\n"
            ));
        }
        match print(false_claims.iter().map(|claim| format!("{claim}\n")).collect::<String>()) {
            Err(error) if !console::is_closed() => Err(error),
            _ => Ok(Outcome::Nonconformant),
        }
    }
}
