use super::Outcome;
use crate::arguments::{NetworkArgs, SchemaArgs, SourceArgs, parse_iri, parse_rdf_format, read_text, with_base};
use crate::console::{self, Progress};
use crate::query_results;
use anyhow::{Result, anyhow};
use clap::{ArgGroup, Args};
use oxigraph::model::NamedNode;
use sparesults::QueryResultsFormat;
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
    network: NetworkArgs,
    #[command(flatten)]
    schema: SchemaArgs,
    #[command(flatten)]
    source: SourceArgs,
}

impl Query {
    pub fn run(self) -> Result<Outcome> {
        let text = self.query_file.as_deref().map_or_else(|| Ok(self.query.clone().unwrap_or_default()), read_text)?;
        let source = self.source.open(&self.schema)?;
        let query =
            source.validator.prepare_query(self.network.evaluator(), &with_base(self.query_base.as_ref(), &text))?;
        let _progress = Progress::start("querying", None);
        let results = source.query(query)?;
        let by_extension = || Some(self.results_file.as_ref()?.extension()?.to_string_lossy().into_owned());
        let format = self.results_format.clone().or_else(by_extension);
        let table_format = |_: &mut EndsLine<'_>| {
            let name = format.as_deref().unwrap_or("tsv");
            QueryResultsFormat::from_extension(name)
                .or_else(|| QueryResultsFormat::from_media_type(name))
                .ok_or_else(|| anyhow!("`{name}` is not a format for SELECT or ASK; those are json, xml, csv and tsv"))
        };
        let graph_format = |_: &mut EndsLine<'_>| {
            parse_rdf_format(format.as_deref().unwrap_or("ttl"))
                .map_err(|formats| anyhow!("this query gives a graph, and {formats}"))
        };
        let write = |writer: &mut dyn Write| {
            let mut writer =
                query_results::write(results, EndsLine { writer, last: b'\n' }, table_format, graph_format)?;
            if writer.last != b'\n' {
                writeln!(writer)?;
            }
            Ok(writer.flush()?)
        };
        match &self.results_file {
            Some(path) => crate::output_file::replace(path, write),
            None => write(&mut console::output()),
        }?;
        Ok(Outcome::Done)
    }
}

/// Remembers whether the output ends with a line break, which some formats leave out.
struct EndsLine<'a> {
    writer: &'a mut dyn Write,
    last: u8,
}

impl Write for EndsLine<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.last = bytes[..written].last().copied().unwrap_or(self.last);
        Ok(written)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}
