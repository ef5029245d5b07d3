//! Writes query results as they come.

use anyhow::Result;
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{GraphName, Quad};
use oxigraph::sparql::QueryResults;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use std::io::Write;

/// Only the format for the kind of results at hand is asked for.
pub fn write<W: Write>(
    results: QueryResults<'_>,
    mut writer: W,
    table_format: impl FnOnce(&mut W) -> Result<QueryResultsFormat>,
    graph_format: impl FnOnce(&mut W) -> Result<RdfFormat>,
) -> Result<W> {
    Ok(match results {
        QueryResults::Boolean(value) => QueryResultsSerializer::from_format(table_format(&mut writer)?)
            .serialize_boolean_to_writer(writer, value)?,
        QueryResults::Solutions(mut solutions) => {
            let format = table_format(&mut writer)?;
            // An error in the first row then leaves no header behind.
            let first = solutions.next().transpose()?;
            let mut serializer = QueryResultsSerializer::from_format(format)
                .serialize_solutions_to_writer(writer, solutions.variables().to_vec())?;
            for solution in first.map(Ok).into_iter().chain(solutions) {
                serializer.serialize(&solution?)?;
            }
            serializer.finish()?
        }
        QueryResults::Graph(triples) => {
            let serializer = RdfSerializer::from_format(graph_format(&mut writer)?);
            write_quads(triples.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph))), serializer, writer)?
        }
    })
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
