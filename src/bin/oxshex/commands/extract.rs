use super::{Outcome, require_schema};
use crate::arguments::{FocusArgs, SchemaArgs, SourceArgs};
use crate::console::{self, Progress};
use crate::query_results::write_quads;
use anyhow::Result;
use clap::{Args, ValueEnum};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{GraphName, Triple};
use oxshex::{Schema, TreeFormat};
use std::io::Write;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// The matched triples
    Turtle,
    /// The same, one a line
    Ntriples,
    /// A tree under each focus node
    Json,
    /// The same as XML
    Xml,
    /// The witness itself, as Turtle
    Witness,
}

/// Print exactly the triples that the matches use, as RDF or as a tree
#[derive(Args)]
#[command(
    mut_args(require_schema),
    after_help = "Example:\n  oxshex extract -s issues.shex -l store -n :issue1 --shape :Issue --format json"
)]
pub struct Extract {
    /// What to print
    #[arg(long, default_value = "turtle", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    focus: FocusArgs,
}

impl Extract {
    pub fn run(self) -> Result<Outcome> {
        let source = self.source.open(&self.schema)?;
        let whole = self.focus.map(&source, &self.schema)?;
        let progress = Progress::start("proving", None);
        let witness = source.validator.witness(source.graph(), &self.focus.own_shard(&whole))?;
        drop(progress);
        if witness.associations().is_empty() {
            self.focus.check_empty(&source, &whole)?;
        }
        let schema = source.validator.schema();
        match self.format {
            Format::Turtle => write_triples(witness.matched_triples(), RdfFormat::Turtle, schema)?,
            Format::Ntriples => write_triples(witness.matched_triples(), RdfFormat::NTriples, schema)?,
            Format::Json => witness.write_tree(TreeFormat::Json, console::output())?,
            Format::Xml => witness.write_tree(TreeFormat::Xml, console::output())?,
            Format::Witness => write_triples(witness.to_rdf(), RdfFormat::Turtle, schema)?,
        }
        let failures = witness.associations().iter().filter(|association| !association.conforms()).count();
        if failures == 0 || self.focus.all {
            return Ok(Outcome::Done);
        }
        console::say(
            "note",
            format!("{failures} of the focus nodes do not conform, and so have no match; `oxshex validate` says why"),
        );
        Ok(Outcome::Nonconformant)
    }
}

fn write_triples(triples: impl Iterator<Item = Triple>, format: RdfFormat, schema: &Schema) -> Result<()> {
    let prefixes = schema.prefixes();
    let serializer = prefixes.fold(RdfSerializer::from_format(format), |serializer, (name, iri)| {
        serializer.clone().with_prefix(name, iri).unwrap_or(serializer)
    });
    Ok(write_quads(triples.map(|triple| Ok(triple.in_graph(GraphName::DefaultGraph))), serializer, console::output())?
        .flush()?)
}
