//! A smaller alphabet, so that `\w{1,255}` costs what `[a-z]{1,255}` does.
//!
//! Characters that are in the same sets of a pattern are alike to it. ASCII stays as it is, and each other kind of
//! character gets one stand-in. For `\w` there are two kinds, so its 800 ranges become a handful.

use super::sets::{self, Set};
use hashbrown::HashMap;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

const FIRST_NON_ASCII: char = '\u{80}';

#[derive(Debug)]
pub struct Alphabet {
    /// The first characters of the runs that no set divides, in order.
    starts: Vec<char>,
    /// By run.
    stand_ins: Vec<char>,
}

impl Alphabet {
    pub fn new(sets: &[&Arc<Set>]) -> Self {
        let mut starts = vec![FIRST_NON_ASCII];
        for range in sets.iter().flat_map(|set| set.ranges()) {
            starts.push(range.start());
            starts.extend((range.end()..=char::MAX).nth(1));
        }
        starts.retain(|start| !start.is_ascii());
        starts.sort_unstable();
        starts.dedup();
        let mut alphabet = Self { starts, stand_ins: Vec::new() };

        // Each set splits every kind in two: the runs that it has get a new number.
        let (mut kinds, mut count) = (vec![0; alphabet.starts.len()], 0_usize);
        for set in sets {
            let mut renumbered = HashMap::new();
            for run in alphabet.runs_in(set).flatten() {
                kinds[run] = *renumbered.entry(kinds[run]).or_insert_with(|| {
                    count += 1;
                    count
                });
            }
        }
        let (mut unused, mut by_kind) = (FIRST_NON_ASCII..=char::MAX, HashMap::new());
        for kind in kinds {
            // There are no more kinds than characters.
            alphabet.stand_ins.push(*by_kind.entry(kind).or_insert_with(|| unused.next().unwrap_or(char::MAX)));
        }
        alphabet
    }

    fn runs_in(&self, set: &Set) -> impl Iterator<Item = Range<usize>> {
        set.iter().map(|range| {
            let first = self.starts.partition_point(|start| *start < range.start());
            first..self.starts.partition_point(|start| *start <= range.end())
        })
    }

    /// What becomes of one of the pattern's sets.
    pub fn set(&self, set: &Set) -> Set {
        let mut smaller = sets::range('\0', '\x7F');
        smaller.intersect(set);
        smaller.union(&sets::of_chars(self.runs_in(set).flatten().map(|run| self.stand_ins[run])));
        smaller
    }

    pub fn text<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if text.is_ascii() {
            return text.into();
        }
        let stand_in = |c: char| self.stand_ins[self.starts.partition_point(|start| *start <= c) - 1];
        text.chars().map(|c| if c.is_ascii() { c } else { stand_in(c) }).collect()
    }
}
