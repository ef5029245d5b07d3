//! What has been read so far: terms, and quads as rows of their ids.

use super::listing::Document;
use super::table::{DEFAULT_GRAPH, Row, SUBJECT};
use crate::graph::Interner;
use crate::graph::term_evaluation::graph_term;
use oxigraph::model::QuadRef;

#[derive(Default)]
pub struct Loaded {
    pub terms: Interner,
    pub rows: Vec<Row>,
    pub prefixes: Vec<(String, String)>,
    pub base_iri: Option<String>,
    pub documents: Vec<Document>,
}

impl Loaded {
    /// Makes room for this many times what there is. Room that is never touched takes no memory, but growing does.
    pub fn expect_times(&mut self, times: usize) {
        let times = times + times / 4;
        // Without the room, they grow as usual.
        _ = self.rows.try_reserve(self.rows.len().saturating_mul(times));
        self.terms.expect_times(times);
    }

    pub fn add(&mut self, quad: QuadRef<'_>) {
        let same_subject =
            self.rows.last().map(|row| row[SUBJECT]).filter(|id| self.terms.term(*id) == quad.subject.into());
        let subject = same_subject.unwrap_or_else(|| self.terms.intern(quad.subject.into()));
        let (predicate, object) = (self.terms.intern(quad.predicate.into()), self.terms.intern(quad.object));
        let graph = graph_term(quad.graph_name).map_or(DEFAULT_GRAPH, |name| self.terms.intern(name));
        self.rows.push([subject, predicate, object, graph]);
    }

    /// Terms get their ids in order of first appearance, so the result does not depend on how a file was cut up.
    pub fn append(&mut self, later: Self) {
        if self.rows.is_empty() {
            (self.terms, self.rows) = (later.terms, later.rows);
            return;
        }
        let ids = self.terms.absorb(&later.terms);
        self.rows
            .extend(later.rows.iter().map(|row| row.map(|id| ids.get(id.index()).copied().unwrap_or(DEFAULT_GRAPH))));
    }
}
