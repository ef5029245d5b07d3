//! Writes the syntax that the `regex` and `fancy-regex` crates share.

use super::sets::Set;
use super::{Anchor, Node};
use crate::stack::descend;

/// What the two engines need written differently.
pub trait Dialect {
    fn set(&self, set: &Set) -> String;

    fn anchor(&self, anchor: Anchor) -> &'static str;

    fn repeat(&self, body: &Node, min: u32, max: Option<u32>, is_reluctant: bool) -> String;

    fn write(&self, node: &Node) -> String {
        descend(|| match node {
            Node::Set(set) => self.set(set),
            Node::Anchor(anchor) => self.anchor(*anchor).to_owned(),
            Node::Sequence(pieces) => pieces.iter().map(|piece| self.write(piece)).collect(),
            Node::Choice(branches) => {
                format!("(?:{})", branches.iter().map(|branch| self.write(branch)).collect::<Vec<_>>().join("|"))
            }
            Node::Capture { body, .. } => format!("({})", self.write(body)),
            Node::Repeat { body, min, max, is_reluctant } => self.repeat(body, *min, *max, *is_reluctant),
            // In XPath, a group that has matched nothing stands for the empty string.
            Node::BackReference { group, ignores_case } => {
                format!(r"(?{}:\{group}|(?!(?({group}))))", if *ignores_case { "i" } else { "" })
            }
            Node::LookAround { body, is_behind, is_negative } => {
                let (direction, sign) = (if *is_behind { "<" } else { "" }, if *is_negative { '!' } else { '=' });
                format!("(?{direction}{sign}{})", self.write(body))
            }
        })
    }
}

pub fn class(set: &Set) -> String {
    let escaped = |c: char| if c.is_alphanumeric() { c.to_string() } else { format!(r"\x{{{:X}}}", u32::from(c)) };
    match set.ranges() {
        [] => r"[^\x{0}-\x{10FFFF}]".to_owned(),
        [only] if only.start() == only.end() => escaped(only.start()),
        ranges => {
            let members: String =
                ranges.iter().map(|range| format!("{}-{}", escaped(range.start()), escaped(range.end()))).collect();
            format!("[{members}]")
        }
    }
}

pub fn repeated(body: &str, min: u32, max: Option<u32>) -> String {
    match max {
        Some(max) => format!("(?:{body}){{{min},{max}}}"),
        None => format!("(?:{body}){{{min},}}"),
    }
}
