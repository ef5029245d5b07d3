use super::Outcome;
use crate::arguments::{SchemaArgs, SourceArgs, parse_iri, read_text, with_base};
use crate::console::{self, Progress};
use crate::query_results;
use anyhow::Result;
use clap::{ArgGroup, Args};
use oxigraph::model::NamedNode;
use std::io::Write;
use std::path::PathBuf;

/// Run a SPARQL query that can call shex:conforms and shex:reason
#[derive(Args)]
#[command(
    group(ArgGroup::new("text").required(true)),
    after_help = "Example:\n  oxshex query -s issues.shex -l store -q 'SELECT ?i { ?i a :Issue FILTER(shex:conforms(?i, :Issue)) }'"
)]
pub struct Query {
    /// The query; shex: and the schema's prefixes and base are predeclared
    #[arg(short, long, value_name = "TEXT", group = "text")]
    query: Option<String>,
    /// A file with the query, or - for standard input
    #[arg(long, value_name = "FILE", group = "text")]
    query_file: Option<PathBuf>,
    /// Base IRI of the query [default: the schema's]
    #[arg(long, value_name = "IRI", value_parser = parse_iri)]
    query_base: Option<NamedNode>,
    /// json, xml, csv or tsv; for a graph, an RDF format [default: by --results-file, else tsv or ttl]
    #[arg(long, value_name = "FORMAT")]
    results_format: Option<String>,
    /// Write the results here and not to standard output
    #[arg(short, long, value_name = "FILE")]
    results_file: Option<PathBuf>,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
}

impl Query {
    pub fn run(self) -> Result<Outcome> {
        let text = self.query_file.as_deref().map_or_else(|| Ok(self.query.clone().unwrap_or_default()), read_text)?;
        let source = self.source.open(&self.schema)?;
        let query = source
            .validator
            .prepare_query(self.schema.network().evaluator(), &with_base(self.query_base.as_ref(), &text))?;
        let _progress = Progress::start("querying", None);
        let results = source.query(query)?;
        let by_extension = || Some(self.results_file.as_ref()?.extension()?.to_string_lossy().into_owned());
        let format = self.results_format.clone().or_else(by_extension);
        let write = |writer: &mut dyn Write| query_results::write(results, format.as_deref(), writer);
        match &self.results_file {
            Some(path) => crate::output_file::replace(path, write),
            None => write(&mut console::output()),
        }?;
        Ok(Outcome::Done)
    }
}
