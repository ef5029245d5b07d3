//! Matching with back-references or look-around, by the `fancy-regex` crate.

use super::sets::{self, Set};
use super::syntax::{self, Dialect};
use super::{Anchor, MAX_AUTOMATON_BYTES, Node, cause};
use fancy_regex::{Regex, RegexBuilder};
use std::sync::Arc;

const MAX_BACKTRACKS: usize = 1_000_000;

#[derive(Debug)]
pub struct Backtracking {
    regex: Regex,
    /// The pattern's sets, if it has a back-reference that ignores case.
    case_blind_sets: Option<Vec<Arc<Set>>>,
}

impl Backtracking {
    pub fn new(root: &Node) -> Result<Self, String> {
        let source = Writer { is_in_large_count: false }.write(root);
        let mut builder = RegexBuilder::new(&source);
        builder.backtrack_limit(MAX_BACKTRACKS).delegate_size_limit(MAX_AUTOMATON_BYTES);
        let regex = builder.build().map_err(|error| cause(&error))?;
        let is_case_blind =
            root.descendants().iter().any(|node| matches!(node, Node::BackReference { ignores_case: true, .. }));
        let case_blind_sets = if is_case_blind { Some(root.sets().into_iter().cloned().collect()) } else { None };
        Ok(Self { regex, case_blind_sets })
    }

    pub fn matches(&self, text: &str) -> Result<bool, String> {
        let outcome = match &self.case_blind_sets {
            Some(sets) => self.regex.is_match(&text.chars().map(|c| first_variant(c, sets)).collect::<String>()),
            None => self.regex.is_match(text),
        };
        outcome.map_err(|_| "the limit on backtracking was reached".to_owned())
    }
}

/// The first case variant that the sets cannot tell from the character. The crate takes two variants for the same
/// only if they have the same length in UTF-8, which `k` and the Kelvin sign do not.
fn first_variant(c: char, sets: &[Arc<Set>]) -> char {
    let is_alike = |variant: &char| sets.iter().all(|set| sets::contains(set, *variant) == sets::contains(set, c));
    sets::case_variants(c, c).filter(is_alike).fold(c, char::min)
}

struct Writer {
    /// The crate unrolls a count unless it holds something that only backtracking can run, such as an atomic group.
    is_in_large_count: bool,
}

impl Dialect for Writer {
    fn set(&self, set: &Set) -> String {
        if self.is_in_large_count { format!("(?>{})", syntax::class(set)) } else { syntax::class(set) }
    }

    fn anchor(&self, anchor: Anchor) -> &'static str {
        match anchor {
            Anchor::Start => r"\A",
            Anchor::End => r"\z",
            Anchor::LineStart => r"(?:\A|(?<=\n)(?!\z))",
            Anchor::LineEnd => r"(?:(?=\n)|\z(?<!\n))",
            Anchor::WordBoundary => "(?:(?<=[0-9A-Z_a-z])(?![0-9A-Z_a-z])|(?<![0-9A-Z_a-z])(?=[0-9A-Z_a-z]))",
            Anchor::NoWordBoundary => "(?:(?<=[0-9A-Z_a-z])(?=[0-9A-Z_a-z])|(?<![0-9A-Z_a-z])(?![0-9A-Z_a-z]))",
        }
    }

    fn repeat(&self, body: &Node, min: u32, max: Option<u32>, is_reluctant: bool) -> String {
        let copies = max.unwrap_or(min);
        let is_large = copies > 1 && body.is_costly_to_unroll(copies);
        let written = Writer { is_in_large_count: self.is_in_large_count || is_large }.write(body);
        // The crate refuses to repeat what has no width, and once is as good as many times.
        if has_no_width(body) {
            return if min == 0 { format!("(?:{written}|)") } else { written };
        }
        syntax::repeated(&written, min, max) + if is_reluctant { "?" } else { "" }
    }
}

fn has_no_width(node: &Node) -> bool {
    match node {
        Node::Set(_) | Node::BackReference { .. } => false,
        Node::Anchor(_) | Node::LookAround { .. } => true,
        _ => node.children().iter().all(has_no_width),
    }
}
