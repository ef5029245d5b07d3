use super::draw::DrawArgs;
use super::{Outcome, print};
use crate::arguments::ReaderArgs;
use anyhow::{Result, ensure};
use clap::{Subcommand, ValueEnum};
use oxshex::diagram::DiagramFormat;
use oxshex::{SchemaFormat, Validator};
use std::path::PathBuf;

/// Check, convert or draw a schema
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
    /// Write a schema in another syntax, where imports stay imports, or as a diagram
    #[command(after_help = "Example:\n  oxshex schema convert issues.shex --to shexj")]
    Convert {
        /// The schema: a file, a URL, or - for standard input
        file: PathBuf,
        /// The syntax to write
        #[arg(long, value_name = "FORMAT", ignore_case = true)]
        to: Target,
        #[command(flatten)]
        drawing: DrawArgs,
        #[command(flatten)]
        reading: ReaderArgs,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    #[value(alias = "shex")]
    Shexc,
    #[value(alias = "json")]
    Shexj,
    #[value(alias = "ttl", alias = "turtle")]
    Shexr,
    Mermaid,
    #[value(alias = "graphviz")]
    Dot,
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
            Self::Convert { file, to, drawing, reading } => {
                let format = match to {
                    Target::Shexc => SchemaFormat::ShExC,
                    Target::Shexj => SchemaFormat::ShExJ,
                    Target::Shexr => SchemaFormat::ShExR,
                    Target::Mermaid => return drawing.run(&file, &reading, DiagramFormat::Mermaid),
                    Target::Dot => return drawing.run(&file, &reading, DiagramFormat::Dot),
                };
                ensure!(drawing.shape.is_none(), "--shape is for diagrams: use it with --to mermaid or --to dot");
                let mut text = Vec::new();
                ReaderArgs::read_with(&reading.reader().without_imports(), &file)?.write(format, &mut text)?;
                print(text)
            }
        }
    }
}
