//! Chooses which values a constraint admits, and which are so rare that it leaves them out.

use super::allowance::Allowance;
use super::names::Names;
use crate::graph::TermParts;
use crate::infer::survey::{Group, Kind, MOST_CLASSES_LISTED, PropertyTally, Sort, SortTally, Survey};
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNode, Term};
use std::cmp::Reverse;
use std::collections::BTreeSet;

pub const MOST_VALUES_LISTED: usize = 12;
/// Each takes a pass over the sorts, and so many are never all named. For the remaining values any group will do.
const MOST_GROUPS_WEIGHED: usize = 16;
/// Values repeat if each is used this often on average,
const USES_PER_VALUE: u64 = 3;
/// and there are this many uses in all.
const LEAST_USES: u64 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    /// Any but [`Sort::Member`].
    Sort(Sort),
    Group(Group),
}

/// One operand of the `OR` that a constraint's value may be.
pub struct Alternative<'s> {
    pub choice: Choice,
    /// At most this many members need it.
    pub nodes: u64,
    /// Of its values, unless they are literals.
    pub kinds: BTreeSet<Kind>,
    pub example: Option<Term>,
    /// If the values make a value set.
    pub listed: Option<Vec<Term>>,
    values: Option<&'s HashMap<String, u64>>,
}

/// Each list has the commonest first.
pub struct Choices<'s> {
    pub kept: Vec<Alternative<'s>>,
    pub rare: Vec<Alternative<'s>>,
    pub rare_values: Vec<(Term, u64)>,
}

pub fn choose<'s>(
    survey: &Survey,
    names: &Names<'_>,
    tally: &'s PropertyTally,
    allowance: &mut Allowance,
) -> Choices<'s> {
    let mut kept = groups(survey, names, tally);
    for (sort, of_sort) in tally.sorts.iter().filter(|(sort, _)| !matches!(sort, Sort::Member(..))) {
        kept.push(Alternative {
            values: of_sort.values.as_ref(),
            ..Alternative::new(Choice::Sort(*sort), &[(*sort, of_sort)])
        });
    }
    kept.sort_by_cached_key(|alternative| (Reverse(alternative.nodes), names.sort_key(alternative.choice)));
    let counts: Vec<u64> = kept.iter().rev().map(|alternative| alternative.nodes).collect();
    let mut rare = kept.split_off(kept.len() - allowance.rare_items(&counts));
    // However few cells end a list, each list needs one.
    kept.extend(rare.extract_if(.., |alternative| alternative.choice == Choice::Sort(Sort::Nil)));
    allowance.spend(rare.iter().map(|alternative| alternative.nodes).sum());

    let with_shapes: u64 = kept.iter().filter(|it| it.has_shape()).map(|it| it.nodes).sum();
    let mut rare_values = Vec::new();
    for alternative in &mut kept {
        rare_values.extend(alternative.list_values(with_shapes, allowance));
    }
    Choices { kept, rare, rare_values }
}

/// Few groups that have all the values which are in any: the widest first, and of equals the most specific.
fn groups<'s>(survey: &Survey, names: &Names<'_>, tally: &PropertyTally) -> Vec<Alternative<'s>> {
    let groups_of = |sort: Sort| if let Sort::Member(id, _) = sort { survey.nodes.groups(id) } else { &[] };
    let mut left: Vec<(Sort, &SortTally)> = tally.sorts.iter().map(|(sort, of_sort)| (*sort, of_sort)).collect();
    let mut alternatives = Vec::new();
    while alternatives.len() < MOST_GROUPS_WEIGHED {
        let mut widths: HashMap<Group, u64> = HashMap::new();
        for (sort, of_sort) in &left {
            for group in groups_of(*sort) {
                *widths.entry(*group).or_default() += of_sort.nodes;
            }
        }
        let widest = widths.values().max();
        let size = |group: Group| survey.shape_of(group).map_or(usize::MAX, |shape| survey.shape(shape).members.len());
        let candidates = widths.iter().filter(|(_, width)| Some(*width) == widest).map(|(group, _)| *group);
        let Some(best) = candidates.min_by_key(|group| (size(*group), names.sort_key(Choice::Group(*group)))) else {
            return alternatives;
        };
        let covered: Vec<_> = left.extract_if(.., |(sort, _)| groups_of(*sort).contains(&best)).collect();
        alternatives.push(Alternative::new(Choice::Group(best), &covered));
    }
    let mut by_group: HashMap<Group, Vec<_>> = HashMap::new();
    for (sort, of_sort) in left {
        if let Some(group) = groups_of(sort).iter().min_by_key(|group| names.sort_key(Choice::Group(**group))) {
            by_group.entry(*group).or_default().push((sort, of_sort));
        }
    }
    alternatives.extend(by_group.iter().map(|(group, sorts)| Alternative::new(Choice::Group(*group), sorts)));
    alternatives
}

impl Alternative<'_> {
    fn new(choice: Choice, sorts: &[(Sort, &SortTally)]) -> Self {
        let kind = |sort: Sort| match sort {
            Sort::Class | Sort::Nil => Some(Kind::Iri),
            Sort::Bare(kind) | Sort::Nested(kind) | Sort::Member(_, kind) => Some(kind),
            _ => None,
        };
        let examples = sorts.iter().filter_map(|(_, tally)| tally.example.as_ref());
        Self {
            choice,
            nodes: sorts.iter().map(|(_, tally)| tally.nodes).sum(),
            kinds: sorts.iter().filter_map(|(sort, _)| kind(*sort)).collect(),
            example: examples.min_by(|one, other| TermParts::order(one.as_ref(), other.as_ref())).cloned(),
            listed: None,
            values: None,
        }
    }

    pub fn has_shape(&self) -> bool {
        matches!(self.choice, Choice::Group(_) | Choice::Sort(Sort::Nested(_)))
    }

    /// Makes a value set if the values are few, and returns those that it leaves out.
    fn list_values(&mut self, with_shapes: u64, allowance: &mut Allowance) -> Vec<(Term, u64)> {
        let Some(values) = self.values else { return Vec::new() };
        let mut values: Vec<(u64, &str)> = values.iter().map(|(text, count)| (*count, text.as_str())).collect();
        values.sort_unstable_by_key(|(count, text)| (*count, Reverse(*text)));
        let counts: Vec<u64> = values.iter().map(|(count, _)| *count).collect();
        let cut = allowance.rare_items(&counts);
        let (rare, common) = values.split_at(cut);
        let is_set = match self.choice {
            Choice::Sort(Sort::Class) => common.len() <= MOST_CLASSES_LISTED,
            _ if common.len() > MOST_VALUES_LISTED => false,
            // `IRI` for a few dangling references would admit anything in place of the sound ones too.
            Choice::Sort(Sort::Bare(_)) if self.nodes < with_shapes => true,
            _ => repeat(&counts[cut..]),
        };
        if !is_set {
            return Vec::new();
        }
        allowance.spend(counts[..cut].iter().sum());
        let is_iri = !self.kinds.is_empty();
        let term =
            |text: &str| if is_iri { Term::from(NamedNode::new_unchecked(text)) } else { Literal::from(text).into() };
        self.example = common.last().map(|(_, text)| term(text));
        let mut texts: Vec<&str> = common.iter().map(|(_, text)| *text).collect();
        texts.sort_unstable();
        self.listed = Some(texts.into_iter().map(term).collect());
        rare.iter().rev().map(|(count, text)| (term(text), *count)).collect()
    }
}

/// Many values that are used once are a sign that more are to come.
fn repeat(counts: &[u64]) -> bool {
    let (distinct, uses) = (counts.len() as u64, counts.iter().sum::<u64>());
    let used_once = counts.iter().filter(|count| **count == 1).count() as u64;
    uses >= LEAST_USES.max(USES_PER_VALUE * distinct) && USES_PER_VALUE * used_once <= distinct
}
