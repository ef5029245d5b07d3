//! Parses documents into rows.

use super::blank_nodes::BlankNodeNames;
use super::lines::Lines;
use super::loaded::Loaded;
use crate::graph::input::{OpenInput, parse_error};
use crate::graph::{GraphError, RdfInput};
use oxigraph::io::RdfFormat;

pub fn read(inputs: Vec<RdfInput>) -> Result<Loaded, GraphError> {
    let mut loaded = Loaded::default();
    let several = inputs.len() > 1;
    for (number, input) in inputs.into_iter().enumerate() {
        let prefix = if several { format!("f{}_", number + 1) } else { String::new() };
        let threads = input.threads;
        let input = input.open()?;
        match input.parser.format() {
            RdfFormat::NTriples | RdfFormat::NQuads => read_lines(input, &prefix, threads, &mut loaded)?,
            RdfFormat::JsonLd { .. } => read_json_ld(input, &prefix, &mut loaded)?,
            _ => read_whole(input, &prefix, &mut loaded)?,
        }
    }
    Ok(loaded)
}

fn read_lines(input: OpenInput, prefix: &str, threads: usize, loaded: &mut Loaded) -> Result<(), GraphError> {
    let lines = Lines { name: &input.name, parser: &input.parser, graph: input.graph.as_ref(), prefix };
    if threads > 1
        && let Some(path) = &input.plain_file
        && let Ok(parts) = lines.read_in_parallel(path, threads)
    {
        for part in parts {
            loaded.append(part);
        }
        return Ok(());
    }
    // Also after an error on some thread, since only a reading in one piece gives the true line.
    loaded.append(lines.read(input.bytes, 0)?);
    Ok(())
}

fn read_json_ld(mut input: OpenInput, prefix: &str, loaded: &mut Loaded) -> Result<(), GraphError> {
    let text = input.read_text()?;
    let document = input.parse_json_ld(&text)?;
    loaded.add_all(document.quads.into_iter().map(Ok::<_, GraphError>), BlankNodeNames::of_text(prefix, &text))?;
    if document.base_iri.is_some() {
        loaded.base_iri = document.base_iri;
    }
    loaded.prefixes.extend(document.prefixes);
    Ok(())
}

fn read_whole(mut input: OpenInput, prefix: &str, loaded: &mut Loaded) -> Result<(), GraphError> {
    let text = input.read_text()?;
    let OpenInput { name, parser, .. } = input;
    let mut quads = parser.for_slice(&text);
    let names = BlankNodeNames::of_text(prefix, &text);
    loaded.add_all(&mut quads, names).map_err(|error| parse_error(&name, Some((&text, 0)), &error.into()))?;
    if let Some(base) = quads.base_iri() {
        loaded.base_iri = Some(base.to_owned());
    }
    loaded.prefixes.extend(quads.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
    Ok(())
}
