//! The counts for one predicate of one shape.

use super::nodes::GroupsId;
use super::{ShapeId, Vocabulary, WordId, is_writable};
use crate::graph::TermParts;
use crate::text::characters::is_language_tag;
use crate::xsd::Datatype;
use hashbrown::HashMap;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{LiteralRef, Term, TermRef};
use std::collections::BTreeMap;

/// A longer string is prose, not a code.
const LONGEST_LISTED_STRING: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Iri,
    Blank,
}

/// Values that one constraint would admit together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    /// Well-formed literals.
    Datatype(WordId),
    Language(WordId),
    /// Literals that no datatype admits.
    IllFormed,
    TripleTerm,
    /// IRIs that are values of `rdf:type`.
    Class,
    /// The end of a list.
    Nil,
    Bare(Kind),
    Nested(Kind),
    Member(GroupsId, Kind),
}

impl Sort {
    pub fn of_literal(literal: LiteralRef<'_>, vocabulary: &mut Vocabulary) -> Self {
        let datatype = literal.datatype();
        let is_well_formed = match literal.language() {
            Some(tag) if literal.direction().is_none() && is_language_tag(tag) => {
                return Self::Language(vocabulary.language(tag));
            }
            Some(_) => true,
            None if datatype == rdf::LANG_STRING || datatype == rdf::DIR_LANG_STRING => false,
            None => Datatype::of(datatype).admits(literal.value()),
        };
        match vocabulary.iri(datatype.as_str()) {
            Some(datatype) if is_well_formed => Self::Datatype(datatype),
            _ => Self::IllFormed,
        }
    }
}

#[derive(Default)]
pub struct PropertyTally {
    /// For each number of values from 1 up, how many members have that many.
    pub counts: BTreeMap<u64, u64>,
    pub sorts: HashMap<Sort, SortTally>,
    /// The shape of the nested values.
    pub nested: Option<ShapeId>,
}

impl PropertyTally {
    /// How many members have the predicate.
    pub fn nodes(&self) -> u64 {
        self.counts.values().sum()
    }

    pub fn note_value(&mut self, sort: Sort, value: TermRef<'_>, most_values: usize) {
        let tally = self.sorts.entry(sort).or_insert_with(|| SortTally {
            nodes: 0,
            example: None,
            values: Some(HashMap::new()),
        });
        let is_before = |example: &Term| TermParts::order(value, example.as_ref()).is_lt();
        if (value.is_named_node() || value.is_literal()) && tally.example.as_ref().is_none_or(is_before) {
            tally.example = Some(value.into_owned());
        }
        let Some(values) = &mut tally.values else { return };
        let Some(text) = text_to_list(sort, value) else {
            tally.values = None;
            return;
        };
        *values.entry_ref(text).or_default() += 1;
        if values.len() > most_values {
            tally.values = None;
        }
    }
}

pub struct SortTally {
    /// How many members have a value of this sort.
    pub nodes: u64,
    /// The least value, so that the order of the data does not show. Blank nodes have no label worth giving.
    pub example: Option<Term>,
    /// How many members have each IRI or string, unless there are too many or one cannot be listed.
    pub values: Option<HashMap<String, u64>>,
}

/// Numbers and dates that happen to repeat are still quantities, so only IRIs and short strings make value sets.
fn text_to_list(sort: Sort, value: TermRef<'_>) -> Option<&str> {
    match (sort, value) {
        (Sort::Class | Sort::Bare(_), TermRef::NamedNode(iri)) if is_writable(iri.as_str()) => Some(iri.as_str()),
        (Sort::Datatype(_), TermRef::Literal(literal)) if literal.datatype() == xsd::STRING => {
            let text = literal.value();
            let is_short = text.chars().nth(LONGEST_LISTED_STRING).is_none();
            if is_short && !text.contains(char::is_control) { Some(text) } else { None }
        }
        _ => None,
    }
}
