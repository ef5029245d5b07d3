//! The diagrams of `schema convert`.

use super::{Outcome, print};
use crate::arguments::{ReaderArgs, is_stdin};
use crate::console;
use anyhow::Result;
use clap::Args;
use oxshex::Schema;
use oxshex::diagram::{Diagram, DiagramFormat};
use std::path::Path;

/// Mermaid's default limits, past which it shows an error in place of the diagram.
const MERMAID_CHARACTERS: usize = 50_000;
const MERMAID_ARROWS: usize = 500;

#[derive(Args)]
#[command(next_help_heading = "Diagrams")]
pub struct DrawArgs {
    /// Draw only this shape and those near it
    #[arg(long, value_name = "SHAPE")]
    pub shape: Option<String>,
    /// How many references away from --shape to go, in either direction
    #[arg(long, value_name = "N", default_value_t = 1, requires = "shape")]
    steps: usize,
}

impl DrawArgs {
    pub fn run(&self, file: &Path, reading: &ReaderArgs, format: DiagramFormat) -> Result<Outcome> {
        let mut diagram = Diagram::new(&read(file, reading)?);
        if let Some(shape) = &self.shape {
            diagram = diagram.around(shape, self.steps)?;
        }
        let mut text = Vec::new();
        diagram.write(format, &mut text)?;
        if format == DiagramFormat::Mermaid
            && (text.len() > MERMAID_CHARACTERS || diagram.arrow_count() > MERMAID_ARROWS)
        {
            console::say(
                "note",
                format!(
                    "with {} shapes and {} arrows this is more than Mermaid draws by default; --shape SHAPE and --steps N draw a part",
                    diagram.box_count(),
                    diagram.arrow_count()
                ),
            );
        }
        print(text)
    }
}

/// With its imports if they can be read. A picture is of use without them too.
fn read(file: &Path, reading: &ReaderArgs) -> Result<Schema> {
    match ReaderArgs::read_with(&reading.reader(), file) {
        Err(error) if !is_stdin(file) => {
            let alone = ReaderArgs::read_with(&reading.reader().without_imports(), file)?;
            console::say("warning", format!("the imports are left out: {}", console::describe(&error)));
            Ok(alone)
        }
        other => other,
    }
}
