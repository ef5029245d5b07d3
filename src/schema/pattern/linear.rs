//! Matching in linear time, with the `regex` crate.
//!
//! An automaton copies the body of a count, so two things keep it small. Large sets are written in a smaller
//! [`Alphabet`]. And a maximum that a text is too short to exceed is left out: for a text of 100 bytes, `{1,5000}` is
//! `{1,}`. The automaton for longer texts is built when the first one comes.

use super::alphabet::Alphabet;
use super::sets::{self, Set};
use super::syntax::{self, Dialect};
use super::{Anchor, MAX_AUTOMATON_BYTES, Node, cause};
use crate::schema::ast::MAX_NESTING;
use regex::bytes::{Regex, RegexBuilder};
use std::sync::OnceLock;

/// The lengths of text, in bytes, for which an automaton of its own may be built.
const LENGTHS: [usize; 5] = [1 << 7, 1 << 10, 1 << 13, 1 << 16, 1 << 19];

/// In XPath, no line starts or ends after a final newline; in `regex`, one does. So two bytes that UTF-8 never has
/// are put there. The first is consumed together with the newline, which keeps `^` from matching; the second is
/// never consumed, which keeps `$` from matching.
const AFTER_FINAL_NEWLINE: &[u8] = b"\xFF\xFE";

#[derive(Debug)]
pub struct Linear {
    root: Node,
    alphabet: Option<Alphabet>,
    has_line_anchors: bool,
    /// Whether an empty match could otherwise be found among the added bytes, or inside a character.
    needs_whole_characters: bool,
    /// Automata for texts up to ever greater lengths.
    bounded: Vec<Automaton>,
    unbounded: Automaton,
}

#[derive(Debug)]
struct Automaton {
    longest_text: usize,
    regex: OnceLock<Result<Regex, String>>,
}

impl Linear {
    pub fn new(root: Node) -> Result<Self, String> {
        let (mut largest_count, mut has_line_anchors, mut has_no_boundary) = (0, false, false);
        for node in root.descendants() {
            match node {
                Node::Repeat { min, max: Some(max), .. } if min < max => {
                    largest_count = largest_count.max(*max as usize);
                }
                Node::Anchor(Anchor::LineStart | Anchor::LineEnd) => has_line_anchors = true,
                Node::Anchor(Anchor::NoWordBoundary) => has_no_boundary = true,
                _ => {}
            }
        }
        let automaton = |longest_text| Automaton { longest_text, regex: OnceLock::new() };
        let linear = Self {
            alphabet: if root.is_costly_to_unroll(1) { Some(Alphabet::new(&root.sets())) } else { None },
            root,
            has_line_anchors,
            needs_whole_characters: has_line_anchors || has_no_boundary,
            bounded: LENGTHS.into_iter().filter(|length| *length <= largest_count).map(automaton).collect(),
            unbounded: automaton(usize::MAX),
        };
        linear.regex_for(0)?;
        Ok(linear)
    }

    pub fn matches(&self, text: &str) -> Result<bool, String> {
        let regex = self.regex_for(text.len()).map_err(|cause| format!("a limit was reached ({cause})"))?;
        let text = match &self.alphabet {
            Some(alphabet) => alphabet.text(text),
            None => text.into(),
        };
        if self.has_line_anchors && text.ends_with('\n') {
            return Ok(regex.is_match(&[text.as_bytes(), AFTER_FINAL_NEWLINE].concat()));
        }
        Ok(regex.is_match(text.as_bytes()))
    }

    fn regex_for(&self, length: usize) -> Result<&Regex, String> {
        let automaton =
            self.bounded.iter().find(|automaton| length <= automaton.longest_text).unwrap_or(&self.unbounded);
        automaton.regex.get_or_init(|| self.build(automaton.longest_text)).as_ref().map_err(String::clone)
    }

    fn build(&self, longest_text: usize) -> Result<Regex, String> {
        let mut source = Writer { pattern: self, longest_text }.write(&self.root);
        if self.needs_whole_characters {
            // A match starts before a character or at the end, and does not end between a newline and the added bytes.
            source = format!(r"\A(?s:.)*?{source}(?:(?-u:[^\xFF])|\z)");
        }
        // One group of the pattern takes several levels of the source.
        let levels = 8 * (MAX_NESTING as u32 + 2);
        RegexBuilder::new(&source).size_limit(MAX_AUTOMATON_BYTES).nest_limit(levels).build().map_err(|error| {
            match error {
                regex::Error::CompiledTooBig(_) => format!(
                    "it compiles to more than the limit of {} MiB; use MINLENGTH and MAXLENGTH for long repetitions",
                    MAX_AUTOMATON_BYTES >> 20
                ),
                other => cause(&other),
            }
        })
    }
}

struct Writer<'a> {
    pattern: &'a Linear,
    longest_text: usize,
}

impl Dialect for Writer<'_> {
    fn set(&self, set: &Set) -> String {
        let class = match &self.pattern.alphabet {
            Some(alphabet) => syntax::class(&alphabet.set(set)),
            None => syntax::class(set),
        };
        if self.pattern.has_line_anchors && sets::contains(set, '\n') { format!(r"{class}(?-u:\xFF)?") } else { class }
    }

    fn anchor(&self, anchor: Anchor) -> &'static str {
        match anchor {
            Anchor::Start => r"\A",
            Anchor::End => r"\z",
            Anchor::LineStart => "(?m:^)",
            Anchor::LineEnd => "(?m:$)",
            Anchor::WordBoundary => r"(?-u:\b)",
            Anchor::NoWordBoundary => r"(?-u:\B)",
        }
    }

    /// Reluctance bears on where a match ends, not on whether there is one.
    fn repeat(&self, body: &Node, min: u32, max: Option<u32>, _is_reluctant: bool) -> String {
        syntax::repeated(&self.write(body), min, max.filter(|max| (*max as usize) < self.longest_text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::pattern::translate;

    fn linear(pattern: &str) -> Linear {
        Linear::new(translate(pattern, "", true).unwrap().root).unwrap()
    }

    #[test]
    fn a_large_count_of_a_large_class_is_a_small_automaton() {
        let pattern = linear(r"^\w{1,255}$");
        assert_eq!(pattern.matches("wörd"), Ok(true));
        assert!(pattern.unbounded.regex.get().is_none());
        let source = pattern.regex_for(usize::MAX).unwrap().as_str();
        assert!(source.contains("{1,255}") && RegexBuilder::new(source).size_limit(200_000).build().is_ok());
    }

    #[test]
    fn an_ordinary_pattern_reads_the_text_as_it_is() {
        let pattern = linear(r"^SKU-\d{4}-\w+$");
        assert!(pattern.alphabet.is_none() && pattern.bounded.is_empty());
    }
}
