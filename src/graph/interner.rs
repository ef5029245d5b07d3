//! Terms as small numbers, with their text in one buffer.

use super::term_parts::{Kind, TermParts};
use crate::id::id_type;
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use oxigraph::model::{NamedNodeRef, TermRef, Triple};
use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

id_type! {
    /// A term, by its position in an [`Interner`].
    TermId
}

/// One hasher for all interners, so that merging two needs no hashing.
static HASHER: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);

/// What tells terms apart. A triple term goes by its N-Triples form.
struct TermKey<'a> {
    kind: Kind,
    text: Cow<'a, str>,
    qualifier: &'a str,
}

impl<'a> TermKey<'a> {
    #[inline]
    fn of(term: TermRef<'a>) -> Self {
        let TermParts { kind, text, qualifier } = TermParts::of(term);
        match term {
            TermRef::Triple(triple) => Self { kind, text: triple.to_string().into(), qualifier },
            _ => Self { kind, text: text.into(), qualifier },
        }
    }

    fn hash32(&self) -> u32 {
        let mut hasher = HASHER.build_hasher();
        hasher.write(self.text.as_bytes());
        if self.kind.has_qualifier() {
            hasher.write(self.qualifier.as_bytes());
        }
        ((hasher.finish() >> 32) as u32).wrapping_add(self.kind as u32)
    }
}

struct Entry {
    /// The text starts where that of the entry before ends.
    end: usize,
    hash: u32,
    /// An index into `qualifiers`, or for a triple term into `triples`.
    annex: u32,
    kind: Kind,
}

#[derive(Default)]
struct Terms {
    text: String,
    entries: Vec<Entry>,
    qualifiers: Vec<String>,
    triples: Vec<Triple>,
}

impl Terms {
    #[inline]
    fn parts(&self, id: TermId) -> (Kind, &str, &str) {
        let entry = &self.entries[id.index()];
        let start = self.start(id);
        (
            entry.kind,
            &self.text[start..entry.end],
            if entry.kind.has_qualifier() { &self.qualifiers[entry.annex as usize] } else { "" },
        )
    }

    #[inline]
    fn is(&self, id: TermId, key: &TermKey<'_>) -> bool {
        let entry = &self.entries[id.index()];
        entry.kind == key.kind
            && self.text.as_bytes()[self.start(id)..entry.end] == *key.text.as_bytes()
            && (!key.kind.has_qualifier() || self.qualifiers[entry.annex as usize] == key.qualifier)
    }

    #[inline]
    fn start(&self, id: TermId) -> usize {
        if id.index() == 0 { 0 } else { self.entries[id.index() - 1].end }
    }
}

#[derive(Default)]
pub struct Interner {
    terms: Terms,
    /// Hashes stand beside the ids, so that growing the table touches nothing else.
    table: HashTable<(u32, TermId)>,
    qualifier_ids: HashMap<String, u32>,
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Interner {
    pub fn len(&self) -> usize {
        self.terms.entries.len()
    }

    /// Makes room for this many times the text and the entries that there are, if it can.
    pub fn expect_times(&mut self, times: usize) {
        let Terms { text, entries, .. } = &mut self.terms;
        _ = text.try_reserve(text.len().saturating_mul(times));
        _ = entries.try_reserve(entries.len().saturating_mul(times));
    }

    pub fn reserve(&mut self, terms: usize) {
        self.terms.entries.reserve(terms);
        self.table.reserve(terms, |(hash, _)| widen(*hash));
    }

    pub fn clear(&mut self) {
        self.table.clear();
        self.terms.text.clear();
        self.terms.entries.clear();
        self.terms.triples.clear();
    }

    /// Forgets the latest terms, none of which may be a triple term.
    pub fn truncate(&mut self, length: usize) {
        for (position, entry) in (length..).zip(self.terms.entries.drain(length..)) {
            if let Ok(found) = self.table.find_entry(widen(entry.hash), |(_, id)| id.index() == position) {
                found.remove();
            }
        }
        self.terms.text.truncate(self.terms.entries.last().map_or(0, |entry| entry.end));
    }

    pub fn find(&self, term: TermRef<'_>) -> Option<TermId> {
        let key = TermKey::of(term);
        self.find_key(&key, key.hash32())
    }

    /// Faster than one by one in a large interner: each step is taken for all terms before the next, so that the
    /// processor can wait for many reads at once.
    pub fn find_all(&self, terms: &[TermRef<'_>]) -> Vec<Option<TermId>> {
        let hashes: Vec<u32> = terms.iter().map(|term| TermKey::of(*term).hash32()).collect();
        let same_hash = |hash: &u32| Some(self.table.find(widen(*hash), |(known, _)| known == hash)?.1);
        let mut ids: Vec<Option<TermId>> = hashes.iter().map(same_hash).collect();
        let candidates: Vec<Option<TermRef<'_>>> = ids.iter().map(|id| Some(self.term((*id)?))).collect();
        for ((id, candidate), term) in ids.iter_mut().zip(candidates).zip(terms) {
            if candidate.is_some_and(|candidate| candidate != *term) {
                *id = self.find(*term);
            }
        }
        ids
    }

    #[inline]
    fn find_key(&self, key: &TermKey<'_>, hash: u32) -> Option<TermId> {
        self.table.find(widen(hash), |(known, id)| *known == hash && self.terms.is(*id, key)).map(|(_, id)| *id)
    }

    pub fn intern(&mut self, term: TermRef<'_>) -> TermId {
        let key = TermKey::of(term);
        let hash = key.hash32();
        self.find_key(&key, hash).unwrap_or_else(|| {
            let id = self.push(&key, hash, term);
            self.table.insert_unique(widen(hash), (hash, id), |(hash, _)| widen(*hash));
            id
        })
    }

    /// Stores a term, which the table does not have yet.
    fn push(&mut self, key: &TermKey<'_>, hash: u32, term: TermRef<'_>) -> TermId {
        let terms = &mut self.terms;
        assert!(terms.entries.len() < TermId::NONE.index(), "four billion terms do not fit in memory");
        let id = TermId::new(terms.entries.len());
        let annex = match term {
            TermRef::Triple(triple) => {
                terms.triples.push(triple.clone());
                terms.triples.len() as u32 - 1
            }
            TermRef::Literal(_) if key.kind != Kind::Simple => {
                *self.qualifier_ids.entry_ref(key.qualifier).or_insert_with(|| {
                    terms.qualifiers.push(key.qualifier.to_owned());
                    terms.qualifiers.len() as u32 - 1
                })
            }
            _ => 0,
        };
        terms.text.push_str(&key.text);
        terms.entries.push(Entry { end: terms.text.len(), hash, annex, kind: key.kind });
        id
    }

    /// Adds the terms of `other`, and returns the id that each has here.
    pub fn absorb(&mut self, other: &Self) -> Vec<TermId> {
        const NEW: TermId = TermId::NONE;
        let key = |id: TermId| {
            let (kind, text, qualifier) = other.terms.parts(id);
            TermKey { kind, text: text.into(), qualifier }
        };
        // Going through the other table in its own order goes through this one in order too, sparing cache misses.
        let mut ids = vec![NEW; other.len()];
        for (hash, id) in &other.table {
            let is_same = |(known_hash, known): &(u32, TermId)| known_hash == hash && self.terms.is(*known, &key(*id));
            if let Some((_, known)) = self.table.find(widen(*hash), is_same) {
                ids[id.index()] = *known;
            }
        }
        let first_new = self.len();
        for (id, here) in TermId::below(other.len()).zip(&mut ids).filter(|(_, here)| **here == NEW) {
            *here = self.push(&key(id), other.terms.entries[id.index()].hash, other.term(id));
        }
        self.table.reserve(self.len() - first_new, |(hash, _)| widen(*hash));
        for (hash, id) in other.table.iter().filter(|(_, id)| ids[id.index()].index() >= first_new) {
            self.table.insert_unique(widen(*hash), (*hash, ids[id.index()]), |(hash, _)| widen(*hash));
        }
        ids
    }

    #[inline]
    pub fn term(&self, id: TermId) -> TermRef<'_> {
        let (kind, text, qualifier) = self.terms.parts(id);
        match (TermParts { kind, text, qualifier }).term() {
            Some(term) => term,
            None => TermRef::Triple(&self.terms.triples[self.terms.entries[id.index()].annex as usize]),
        }
    }

    /// The IRI with this id, which must be one.
    pub fn iri(&self, id: TermId) -> NamedNodeRef<'_> {
        NamedNodeRef::new_unchecked(self.terms.parts(id).1)
    }
}
