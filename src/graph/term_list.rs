//! Terms in one buffer. Unlike an interner it looks nothing up, so adding a term is only a copy.

use super::term_parts::{Kind, TermParts};
use oxigraph::model::{TermRef, Triple};

#[derive(Default)]
pub struct TermList {
    text: String,
    entries: Vec<Entry>,
    /// With their positions in the list.
    triples: Vec<(usize, Triple)>,
}

/// The term's own text starts where the entry before ends, and its qualifier follows.
struct Entry {
    end: usize,
    qualifier_length: u32,
    kind: Kind,
}

impl TermList {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.entries[..])
    }

    /// With the room for more, which is also what a list holds at once while it moves to a larger buffer.
    pub fn allocated_bytes(&self) -> usize {
        self.text.capacity() + self.entries.capacity() * size_of::<Entry>()
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.entries.clear();
        self.triples.clear();
    }

    #[inline]
    pub fn push(&mut self, term: TermRef<'_>) {
        if let TermRef::Triple(triple) = term {
            self.triples.push((self.entries.len(), triple.clone()));
        }
        let TermParts { kind, text, qualifier } = TermParts::of(term);
        self.text.push_str(text);
        if kind.has_qualifier() {
            self.text.push_str(qualifier);
        }
        self.entries.push(Entry { end: self.text.len(), qualifier_length: qualifier.len() as u32, kind });
    }

    #[inline]
    pub fn get(&self, position: usize) -> TermRef<'_> {
        let entry = &self.entries[position];
        let start = if position == 0 { 0 } else { self.entries[position - 1].end };
        let whole = &self.text[start..entry.end];
        let (text, qualifier) = whole.split_at(whole.len() - entry.qualifier_length as usize);
        match (TermParts { kind: entry.kind, text, qualifier }).term() {
            Some(term) => term,
            None => TermRef::Triple(&self.triples[self.triples.partition_point(|(at, _)| *at < position)].1),
        }
    }
}
