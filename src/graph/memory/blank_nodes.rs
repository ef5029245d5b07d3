//! Names blank nodes the same way on every run, so that results and witnesses can be compared.

use crate::graph::input::visit_blank_nodes;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{BlankNode, Quad};

/// The parser labels an anonymous node with a random 128-bit number, which has at least this many hexadecimal digits.
const RANDOM_LABEL_DIGITS: usize = 20;

pub struct BlankNodeNames {
    /// Keeps the nodes of different documents apart.
    prefix: String,
    anonymous: Option<Anonymous>,
}

struct Anonymous {
    /// What looks like a random label but stands in the text.
    written: HashSet<String>,
    stem: String,
    numbers: HashMap<String, usize>,
}

impl BlankNodeNames {
    /// For a syntax in which every blank node has a label.
    pub fn written_only(prefix: &str) -> Self {
        Self { prefix: prefix.to_owned(), anonymous: None }
    }

    pub fn of_text(prefix: &str, text: &str) -> Self {
        let runs =
            text.as_bytes().split(|byte| !byte.is_ascii_hexdigit()).filter(|run| run.len() >= RANDOM_LABEL_DIGITS);
        let written = runs.map(|run| String::from_utf8_lossy(run).into_owned()).collect();
        let longest_taken = text
            .match_indices("anon")
            .map(|(at, _)| text[at + 4..].bytes().take_while(|byte| *byte == b'_').count() + 1)
            .max();
        let stem = format!("anon{}", "_".repeat(longest_taken.unwrap_or(0)));
        Self { prefix: prefix.to_owned(), anonymous: Some(Anonymous { written, stem, numbers: HashMap::new() }) }
    }

    pub fn rename(&mut self, quad: &mut Quad) {
        visit_blank_nodes(quad, |node| self.rename_node(node));
    }

    fn rename_node(&mut self, node: &mut BlankNode) {
        let (prefix, label) = (&self.prefix, node.as_str());
        let looks_random = label.len() >= RANDOM_LABEL_DIGITS && node.as_ref().unique_id().is_some();
        *node = BlankNode::new_unchecked(match &mut self.anonymous {
            Some(Anonymous { written, stem, numbers }) if looks_random && !written.contains(label) => {
                let next = numbers.len() + 1;
                format!("{prefix}{stem}{}", numbers.entry_ref(label).or_insert(next))
            }
            _ if prefix.is_empty() => return,
            _ => format!("{prefix}{label}"),
        });
    }
}
