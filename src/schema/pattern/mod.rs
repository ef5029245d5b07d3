//! XPath 3.1 regular expressions.
//!
//! The [`translator`] turns a pattern and its flags into a tree in which every character, class and escape has become
//! a plain set of characters. `/^[a-c-[b]]\d?/i` gives the start of the text, then one of `ACac`, then at most one of
//! the decimal digits. The tree is matched in [`linear`] time, unless it needs [`backtracking`].

mod alphabet;
mod backtracking;
mod linear;
mod sets;
mod syntax;
#[cfg(test)]
mod tests;
mod translator;

use backtracking::Backtracking;
use linear::Linear;
pub use sets::{Set, contains};
use std::sync::Arc;
pub use translator::translate;

const MAX_AUTOMATON_BYTES: usize = 64 << 20;

/// A pattern with its flags applied.
#[derive(Debug, PartialEq)]
pub struct Translation {
    pub root: Node,
    pub has_stray_bracket: bool,
}

#[derive(Debug, PartialEq)]
pub enum Node {
    Set(Arc<Set>),
    Anchor(Anchor),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    /// Groups are numbered from 1.
    Capture {
        group: usize,
        body: Box<Node>,
    },
    Repeat {
        body: Box<Node>,
        min: u32,
        max: Option<u32>,
        is_reluctant: bool,
    },
    BackReference {
        group: usize,
        ignores_case: bool,
    },
    LookAround {
        body: Box<Node>,
        is_behind: bool,
        is_negative: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    End,
    LineStart,
    LineEnd,
    WordBoundary,
    NoWordBoundary,
}

impl Node {
    fn children(&self) -> &[Node] {
        match self {
            Self::Sequence(nodes) | Self::Choice(nodes) => nodes,
            Self::Capture { body, .. } | Self::Repeat { body, .. } | Self::LookAround { body, .. } => {
                std::slice::from_ref(body)
            }
            Self::Set(_) | Self::Anchor(_) | Self::BackReference { .. } => &[],
        }
    }

    /// This node and all below it.
    fn descendants(&self) -> Vec<&Node> {
        let (mut todo, mut found) = (vec![self], Vec::new());
        while let Some(node) = todo.pop() {
            todo.extend(node.children());
            found.push(node);
        }
        found
    }

    fn sets(&self) -> Vec<&Arc<Set>> {
        let mut sets = Vec::new();
        for node in self.descendants() {
            if let Self::Set(set) = node {
                sets.push(set);
            }
        }
        sets.sort_unstable_by_key(|set| Arc::as_ptr(set));
        sets.dedup_by_key(|set| Arc::as_ptr(set));
        sets
    }

    /// Whether so many copies would make a large automaton, which spells each range out in UTF-8.
    fn is_costly_to_unroll(&self, copies: u32) -> bool {
        const MAX_CHEAP_RANGES: usize = 2000;
        self.unrolled_ranges().saturating_mul(copies as usize) > MAX_CHEAP_RANGES
    }

    fn unrolled_ranges(&self) -> usize {
        let below = self.children().iter().map(Self::unrolled_ranges).fold(0, usize::saturating_add);
        match self {
            Self::Set(set) if set.is_ascii() => 1,
            // A wide range takes several sequences of bytes.
            Self::Set(set) => set.ranges().len() + 8,
            Self::Repeat { min, max, .. } => below.saturating_mul(max.unwrap_or(*min).max(1) as usize),
            _ => below,
        }
    }
}

/// A compiled pattern facet.
#[derive(Debug)]
pub enum Pattern {
    Linear(Linear),
    /// Only back-references and look-around need an engine that can run out of budget.
    Backtracking(Backtracking),
}

impl Pattern {
    pub fn new(root: Node) -> Result<Self, String> {
        let nodes = root.descendants();
        if nodes.iter().any(|node| matches!(node, Node::BackReference { .. } | Node::LookAround { .. })) {
            Backtracking::new(&root).map(Self::Backtracking)
        } else {
            Linear::new(root).map(Self::Linear)
        }
    }

    /// An error names the limit that was reached.
    pub fn matches(&self, text: &str) -> Result<bool, String> {
        match self {
            Self::Linear(linear) => linear.matches(text),
            Self::Backtracking(backtracking) => backtracking.matches(text),
        }
    }
}

/// The last line of an engine's error. The lines before it show our translation, which the user never wrote.
fn cause(error: &dyn std::error::Error) -> String {
    error.to_string().lines().last().unwrap_or_default().replace("error: ", "")
}
