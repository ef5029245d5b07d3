//! Writes query results as they come.

use crate::arguments::parse_rdf_format;
use anyhow::{Result, anyhow};
use oxigraph::io::RdfSerializer;
use oxigraph::model::{GraphName, Quad};
use oxigraph::sparql::QueryResults;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use std::io::{self, Write};

/// The format is an extension or a media type; by default TSV, or Turtle for a graph.
pub fn write(results: QueryResults<'_>, format: Option<&str>, writer: &mut dyn Write) -> Result<()> {
    let writer = EndsLine { writer, last: b'\n' };
    let mut writer = match results {
        QueryResults::Boolean(value) => table_serializer(format)?.serialize_boolean_to_writer(writer, value)?,
        QueryResults::Solutions(mut solutions) => {
            let serializer = table_serializer(format)?;
            // An error in the first row then leaves no header behind.
            let first = solutions.next().transpose()?;
            let mut serializer = serializer.serialize_solutions_to_writer(writer, solutions.variables().to_vec())?;
            for solution in first.map(Ok).into_iter().chain(solutions) {
                serializer.serialize(&solution?)?;
            }
            serializer.finish()?
        }
        QueryResults::Graph(triples) => {
            let format = parse_rdf_format(format.unwrap_or("ttl"))
                .map_err(|formats| anyhow!("this query gives a graph, and {formats}"))?;
            let quads = triples.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
            write_quads(quads, RdfSerializer::from_format(format), writer)?
        }
    };
    if writer.last != b'\n' {
        writeln!(writer)?;
    }
    Ok(writer.flush()?)
}

pub fn write_quads<W: Write>(
    quads: impl Iterator<Item = Result<Quad>>,
    serializer: RdfSerializer,
    writer: W,
) -> Result<W> {
    let mut serializer = serializer.for_writer(writer);
    for quad in quads {
        serializer.serialize_quad(&quad?)?;
    }
    Ok(serializer.finish()?)
}

fn table_serializer(format: Option<&str>) -> Result<QueryResultsSerializer> {
    let name = format.unwrap_or("tsv");
    let format = QueryResultsFormat::from_extension(name)
        .or_else(|| QueryResultsFormat::from_media_type(name))
        .ok_or_else(|| anyhow!("`{name}` is not a format for SELECT or ASK; those are json, xml, csv and tsv"))?;
    Ok(QueryResultsSerializer::from_format(format))
}

/// Remembers whether the output ends with a line break, which some formats leave out.
struct EndsLine<'a> {
    writer: &'a mut dyn Write,
    last: u8,
}

impl Write for EndsLine<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.last = bytes[..written].last().copied().unwrap_or(self.last);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
