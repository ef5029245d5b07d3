//! Parses documents into rows.

use super::blank_nodes::BlankNodeNames;
use super::lines::Lines;
use super::table::{DEFAULT_GRAPH, Row, SUBJECT};
use crate::graph::input::{OpenInput, parse_error, unreadable};
use crate::graph::term_evaluation::graph_term;
use crate::graph::{GraphError, Interner, RdfInput};
use crate::text::decode_text;
use oxigraph::io::RdfFormat;
use oxigraph::model::{Quad, QuadRef};
use std::io::Read;

#[derive(Default)]
pub struct Loaded {
    pub terms: Interner,
    pub rows: Vec<Row>,
    pub prefixes: Vec<(String, String)>,
    pub base_iri: Option<String>,
}

impl Loaded {
    pub fn add(&mut self, quad: QuadRef<'_>) {
        let same_subject =
            self.rows.last().map(|row| row[SUBJECT]).filter(|id| self.terms.term(*id) == quad.subject.into());
        let subject = same_subject.unwrap_or_else(|| self.terms.intern(quad.subject.into()));
        let (predicate, object) = (self.terms.intern(quad.predicate.into()), self.terms.intern(quad.object));
        let graph = graph_term(quad.graph_name).map_or(DEFAULT_GRAPH, |name| self.terms.intern(name));
        self.rows.push([subject, predicate, object, graph]);
    }

    pub fn add_all<E>(
        &mut self,
        quads: impl Iterator<Item = Result<Quad, E>>,
        mut names: BlankNodeNames,
    ) -> Result<(), E> {
        for quad in quads {
            let mut quad = quad?;
            names.rename(&mut quad);
            self.add(quad.as_ref());
        }
        Ok(())
    }

    /// Terms get their ids in order of first appearance, so the result does not depend on how a file was cut up.
    fn append(&mut self, later: Self) {
        if self.rows.is_empty() {
            (self.terms, self.rows) = (later.terms, later.rows);
            return;
        }
        let ids = self.terms.absorb(&later.terms);
        self.rows
            .extend(later.rows.iter().map(|row| row.map(|id| ids.get(id as usize).copied().unwrap_or(DEFAULT_GRAPH))));
    }
}

pub fn read(inputs: Vec<RdfInput>) -> Result<Loaded, GraphError> {
    let mut loaded = Loaded::default();
    let several = inputs.len() > 1;
    for (number, input) in inputs.into_iter().enumerate() {
        let prefix = if several { format!("f{}_", number + 1) } else { String::new() };
        let threads = input.threads;
        let OpenInput { name, mut bytes, parser, graph, plain_file } = input.open()?;
        if matches!(parser.format(), RdfFormat::NTriples | RdfFormat::NQuads) {
            let lines = Lines { name: &name, parser: &parser, graph: graph.as_ref(), prefix: &prefix };
            // After an error the file is read again in one piece, which gives the true line.
            let parts = plain_file.filter(|_| threads > 1).and_then(|path| lines.read_in_parallel(&path, threads).ok());
            parts
                .map_or_else(|| lines.read(bytes).map(|whole| vec![whole]), Ok)?
                .into_iter()
                .for_each(|part| loaded.append(part));
        } else {
            let mut whole = Vec::new();
            let text = bytes
                .read_to_end(&mut whole)
                .and_then(|_| decode_text(whole))
                .map_err(|error| unreadable(&name, error))?;
            let mut quads = parser.for_slice(&text);
            let names = BlankNodeNames::of_text(&prefix, &text);
            loaded.add_all(&mut quads, names).map_err(|error| parse_error(&name, Some((&text, 0)), &error.into()))?;
            loaded.base_iri = quads.base_iri().map(str::to_owned).or(loaded.base_iri);
            loaded.prefixes.extend(quads.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
        }
    }
    Ok(loaded)
}
