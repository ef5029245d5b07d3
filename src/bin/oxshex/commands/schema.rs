use super::{Outcome, print};
use crate::arguments::{ReaderArgs, SchemaSyntax};
use anyhow::Result;
use clap::Subcommand;
use oxshex::Validator;
use std::path::PathBuf;

/// Check or convert a schema
#[derive(Subcommand)]
#[command(after_help = "Example:\n  oxshex schema check issues.shex")]
pub enum Schema {
    /// Check that a schema and its imports are well formed
    #[command(after_help = "Example:\n  oxshex schema check issues.shex --strict")]
    Check {
        /// The schema: a file, a URL, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        reading: ReaderArgs,
    },
    /// Write a schema in another syntax; imports stay imports
    #[command(after_help = "Example:\n  oxshex schema convert issues.shex --to shexj")]
    Convert {
        /// The schema: a file, a URL, or - for standard input
        file: PathBuf,
        /// The syntax to write
        #[arg(long, value_name = "FORMAT", ignore_case = true)]
        to: SchemaSyntax,
        #[command(flatten)]
        reading: ReaderArgs,
    },
}

impl Schema {
    pub fn run(self) -> Result<Outcome> {
        match self {
            Self::Check { file, reading } => {
                let shapes = reading.compile(&file, Validator::builder())?.shapes().count();
                print(format!(
                    "{} is well formed, with {shapes} {}\n",
                    file.display(),
                    if shapes == 1 { "shape" } else { "shapes" }
                ))
            }
            Self::Convert { file, to, reading } => {
                let mut text = Vec::new();
                ReaderArgs::read_with(&reading.reader().without_imports(), &file)?.write(to.into(), &mut text)?;
                print(text)
            }
        }
    }
}
