//! Quads as rows of term ids, with indexes that are built when first used.

use crate::graph::{Interner, TermId};
use oxigraph::model::{GraphName, NamedOrBlankNode, Quad};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub type Row = [TermId; 4];
pub const SUBJECT: usize = 0;
pub const PREDICATE: usize = 1;
pub const OBJECT: usize = 2;
pub const GRAPH: usize = 3;
pub const DEFAULT_GRAPH: TermId = TermId::NONE;

pub struct Table {
    pub terms: Interner,
    by_subject: Index,
    /// By predicate, object and graph.
    others: [OnceLock<Index>; 3],
    /// By object, for the predicates that were first followed backwards. Few schemas follow any others.
    first_incoming: OnceLock<(Vec<TermId>, Index)>,
}

/// The rows ordered by one column, then by predicate, subject, object and graph.
pub struct Index {
    rows: Vec<Row>,
    /// Where the rows of each term start; the default graph's come last.
    starts: Vec<usize>,
}

fn order_within_a_term(row: &Row) -> u128 {
    [PREDICATE, SUBJECT, OBJECT, GRAPH].into_iter().fold(0, |key, column| key << 32 | row[column].index() as u128)
}

impl Index {
    fn new(source: Cow<'_, [Row]>, column: usize, terms: usize) -> Self {
        let bucket = |row: &Row| row[column].index().min(terms);
        let mut starts = vec![0; terms + 2];
        for row in source.iter() {
            starts[bucket(row) + 1] += 1;
        }
        for bucket in 1..starts.len() {
            starts[bucket] += starts[bucket - 1];
        }
        // Most files keep the triples of a subject together.
        let mut rows = if source.is_sorted_by_key(bucket) {
            source.into_owned()
        } else {
            let (mut rows, mut next) = (vec![Row::default(); source.len()], starts.clone());
            for row in source.iter() {
                rows[next[bucket(row)]] = *row;
                next[bucket(row)] += 1;
            }
            rows
        };
        for same_term in rows.chunk_by_mut(|one, other| one[column] == other[column]) {
            same_term.sort_unstable_by_key(order_within_a_term);
        }
        Self { rows, starts }
    }

    #[inline]
    pub fn run(&self, id: TermId, predicate: Option<TermId>) -> impl Iterator<Item = Row> {
        self.rows[self.range(id, predicate)].iter().copied()
    }

    #[inline]
    fn range(&self, id: TermId, predicate: Option<TermId>) -> Range<usize> {
        let bucket = id.index().min(self.starts.len() - 2);
        let (start, end) = (self.starts[bucket], self.starts[bucket + 1]);
        let Some(predicate) = predicate else { return start..end };
        let rows = &self.rows[start..end];
        start + rows.partition_point(|row| row[PREDICATE] < predicate)
            ..start + rows.partition_point(|row| row[PREDICATE] <= predicate)
    }
}

impl Table {
    pub fn new(terms: Interner, rows: Vec<Row>) -> Self {
        let mut by_subject = Index::new(rows.into(), SUBJECT, terms.len());
        if by_subject.rows.windows(2).any(|pair| pair[0] == pair[1]) {
            by_subject.rows.dedup();
            by_subject = Index::new(by_subject.rows.into(), SUBJECT, terms.len());
        }
        Self { terms, by_subject, others: Default::default(), first_incoming: OnceLock::new() }
    }

    pub fn len(&self) -> usize {
        self.by_subject.rows.len()
    }

    /// An index that has at least the rows of these predicates, which are in ascending order.
    pub fn index_of(&self, column: usize, predicates: &[TermId]) -> &Index {
        if column != OBJECT || self.others[OBJECT - 1].get().is_some() {
            return self.index(column);
        }
        let (first, index) = self.first_incoming.get_or_init(|| {
            let rows: Vec<Row> = self.all().filter(|row| predicates.binary_search(&row[PREDICATE]).is_ok()).collect();
            (predicates.to_vec(), Index::new(rows.into(), OBJECT, self.terms.len()))
        });
        if predicates.iter().all(|predicate| first.binary_search(predicate).is_ok()) {
            index
        } else {
            self.index(OBJECT)
        }
    }

    fn index(&self, column: usize) -> &Index {
        match column {
            SUBJECT => &self.by_subject,
            _ => self.others[column - 1]
                .get_or_init(|| Index::new(Cow::from(&self.by_subject.rows), column, self.terms.len())),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = Row> {
        self.by_subject.rows.iter().copied()
    }

    /// The rows with a term in a column, and with a predicate if one is given.
    #[inline]
    pub fn run(&self, column: usize, id: TermId, predicate: Option<TermId>) -> impl Iterator<Item = Row> {
        self.index(column).run(id, predicate)
    }

    pub fn matching(self: Arc<Self>, pattern: [Option<TermId>; 4]) -> impl Iterator<Item = Row> {
        let run_of = |column: usize| Some((column, self.index(column).range(pattern[column]?, pattern[PREDICATE])));
        let in_named_graph = || pattern[GRAPH].filter(|graph| *graph != DEFAULT_GRAPH).and_then(|_| run_of(GRAPH));
        let shortest = [SUBJECT, OBJECT].into_iter().filter_map(run_of).min_by_key(|(_, range)| range.len());
        let (column, range) =
            shortest.or_else(in_named_graph).or_else(|| run_of(PREDICATE)).unwrap_or((SUBJECT, 0..self.len()));
        range
            .map(move |at| self.index(column).rows[at])
            .filter(move |row| row.iter().zip(pattern).all(|(id, wanted)| wanted.is_none_or(|wanted| wanted == *id)))
    }

    /// Rows come from quads, so this is never `None`.
    pub fn quad(&self, row: Row) -> Option<Quad> {
        let node = |id: TermId| NamedOrBlankNode::try_from(self.terms.term(id).into_owned()).ok();
        let graph = if row[GRAPH] == DEFAULT_GRAPH { GraphName::DefaultGraph } else { node(row[GRAPH])?.into() };
        Some(Quad::new(node(row[SUBJECT])?, self.terms.iri(row[PREDICATE]), self.terms.term(row[OBJECT]), graph))
    }
}
