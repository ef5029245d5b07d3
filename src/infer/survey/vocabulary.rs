//! The predicates, classes, datatypes and languages of the data, as small numbers.

use crate::id::id_type;
use crate::schema::has_scheme;
use crate::text::characters::is_iri_char;
use hashbrown::HashMap;

id_type! {
    /// A position in a [`Vocabulary`].
    WordId
}

#[derive(Default)]
pub struct Vocabulary {
    words: Vec<String>,
    /// `None` for an IRI that cannot be written.
    iris: HashMap<String, Option<WordId>>,
    languages: HashMap<String, WordId>,
}

/// Lenient parsers let IRIs through that ShExC has no way to write, or would resolve against its base.
pub fn is_writable(iri: &str) -> bool {
    iri.chars().all(is_iri_char) && has_scheme(iri)
}

impl Vocabulary {
    /// `None` if it cannot be written.
    pub fn iri(&mut self, iri: &str) -> Option<WordId> {
        *self.iris.entry_ref(iri).or_insert_with(|| {
            if !is_writable(iri) {
                return None;
            }
            self.words.push(iri.to_owned());
            Some(WordId::new(self.words.len() - 1))
        })
    }

    /// Tags that differ only in case are one language.
    pub fn language(&mut self, tag: &str) -> WordId {
        if tag.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return self.language(&tag.to_ascii_lowercase());
        }
        *self.languages.entry_ref(tag).or_insert_with(|| {
            self.words.push(tag.to_owned());
            WordId::new(self.words.len() - 1)
        })
    }

    pub fn text(&self, word: WordId) -> &str {
        &self.words[word.index()]
    }

    /// Those that can be written, in no order.
    pub fn iris(&self) -> impl Iterator<Item = &str> {
        self.iris.values().flatten().map(|word| self.text(*word))
    }

    pub fn least_unwritable(&self) -> Option<&str> {
        self.iris.iter().filter(|(_, word)| word.is_none()).map(|(iri, _)| iri.as_str()).min()
    }
}
