//! Parses documents into rows.

use super::blank_nodes::BlankNodeNames;
use super::lines::Lines;
use super::listing::{Document, DocumentLines, LineCount, Original};
use super::loaded::Loaded;
use crate::graph::input::OpenInput;
use crate::graph::{GraphError, RdfInput};
use std::sync::OnceLock;

/// A text that cannot be read again is kept for finding lines in it, unless it is larger than this.
const MAX_KEPT_BYTES: usize = 32 << 20;

pub fn read(inputs: Vec<RdfInput>) -> Result<Loaded, GraphError> {
    let mut loaded = Loaded::default();
    let several = inputs.len() > 1;
    for (number, input) in inputs.into_iter().enumerate() {
        let prefix = if several { format!("f{}_", number + 1) } else { String::new() };
        let (name, threads, first_quad) = (input.name().to_owned(), input.threads, loaded.rows.len());
        let input = input.open()?;
        let lines = if input.syntax.has_a_quad_a_line() {
            DocumentLines::Counted(read_lines(input, &prefix, threads, &mut loaded)?)
        } else {
            read_whole(input, &prefix, &mut loaded)?
        };
        loaded.documents.push(Document { name, quads: first_quad..loaded.rows.len(), lines });
    }
    Ok(loaded)
}

fn read_lines(input: OpenInput, prefix: &str, threads: usize, loaded: &mut Loaded) -> Result<LineCount, GraphError> {
    let lines = Lines { syntax: &input.syntax, listeners: &input.listeners, graph: input.graph.as_ref(), prefix };
    let may_split = threads > 1 && input.text.is_plain && !input.listeners.skips_broken_lines();
    let parts = match input.file.filter(|_| may_split).map(|path| lines.read_in_parallel(&path, threads)) {
        Some(Ok(parts)) => parts,
        // Also after an error on some thread, since only a reading in one piece gives the true line.
        _ => vec![lines.read(input.text.bytes, 0)?],
    };
    let mut count = LineCount::default();
    for (part, lines) in parts {
        loaded.append(part);
        count.append(&lines);
    }
    Ok(count)
}

fn read_whole(input: OpenInput, prefix: &str, loaded: &mut Loaded) -> Result<DocumentLines, GraphError> {
    let OpenInput { text, syntax, listeners, file, .. } = input;
    let text = text.read_whole(&syntax.name)?;
    let mut names = BlankNodeNames::of_text(prefix, &text);
    let declarations = syntax.parse_text(&text, &listeners, |mut quad| {
        names.rename(&mut quad);
        loaded.add(quad.as_ref());
    })?;
    if declarations.base_iri.is_some() {
        loaded.base_iri = declarations.base_iri;
    }
    loaded.prefixes.extend(declarations.prefixes);
    let original = match file {
        Some(path) => Original::File(path),
        None if text.len() <= MAX_KEPT_BYTES => Original::Text(text),
        None => return Ok(DocumentLines::Unknown),
    };
    Ok(DocumentLines::Deferred { syntax: Box::new(syntax), original, found: OnceLock::new() })
}
