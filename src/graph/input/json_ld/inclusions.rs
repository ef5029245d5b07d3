//! Which contexts name which.
//!
//! The parser reads a context afresh each time that one is named. Six small files that each name the next thirty times
//! would keep it busy for hours, so the readings are counted before it starts on them.

use super::survey::Reference;
use hashbrown::{HashMap, HashSet};

/// How many readings the contexts of one document may take.
const MAX_READINGS: usize = 10_000;
/// The parser follows no longer chain of contexts.
const MAX_CHAIN: usize = 8;

#[derive(Default)]
pub struct Inclusions {
    /// The URLs that the document names itself.
    roots: HashSet<String>,
    by_context: HashMap<String, Vec<Reference>>,
}

impl Inclusions {
    /// Here and in [`add`](Self::add), references are absolute.
    pub fn of_document(references: Vec<Reference>) -> Self {
        Self { roots: references.into_iter().map(|reference| reference.name).collect(), ..Self::default() }
    }

    pub fn has(&self, url: &str) -> bool {
        self.by_context.contains_key(url)
    }

    pub fn context_count(&self) -> usize {
        self.by_context.len()
    }

    pub fn add(&mut self, url: &str, references: Vec<Reference>) -> Result<(), String> {
        self.by_context.insert(url.to_owned(), references);
        let mut readings = 0;
        for root in &self.roots {
            self.count(root, false, &mut Vec::new(), &mut readings);
        }
        if readings > MAX_READINGS {
            return Err(format!("contexts name each other more often than the limit of {MAX_READINGS} times"));
        }
        Ok(())
    }

    /// Goes where the parser will. Within the context of a term, it does not enter one that it is in already.
    fn count<'a>(&'a self, url: &'a str, is_scoped: bool, chain: &mut Vec<&'a str>, readings: &mut usize) {
        *readings += 1;
        if *readings > MAX_READINGS || chain.len() == MAX_CHAIN || (is_scoped && chain.contains(&url)) {
            return;
        }
        chain.push(url);
        for reference in self.by_context.get(url).into_iter().flatten() {
            self.count(&reference.name, is_scoped || reference.is_scoped, chain, readings);
        }
        chain.pop();
    }
}
