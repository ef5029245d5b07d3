//! A large run in a few lines: how many nodes fail for each root cause.

use super::printable;
use crate::result::ValidationResult;
use crate::schema::Namespaces;
use hashbrown::{HashMap, HashSet};
use std::cmp::Reverse;
use std::io::{self, Write};

const MAX_EXAMPLES: usize = 3;

#[derive(Default)]
pub struct Summary {
    conformant: u64,
    nonconformant: u64,
    causes: HashMap<String, Cause>,
}

#[derive(Default)]
struct Cause {
    results: u64,
    examples: Vec<String>,
}

impl Summary {
    pub fn count(&mut self, result: &ValidationResult) {
        *(if result.conforms() { &mut self.conformant } else { &mut self.nonconformant }) += 1;
    }

    pub fn group(&mut self, namespaces: &Namespaces, result: &ValidationResult) {
        let mut counted = HashSet::new();
        for violation in
            result.violations().iter().filter(|violation| counted.insert((&violation.cause, violation.line)))
        {
            let cause = self.causes.entry(format!("{} ({})", violation.cause, violation.place())).or_default();
            cause.results += 1;
            if cause.examples.len() < MAX_EXAMPLES {
                let found = violation.message.split("; expected ").next().unwrap_or_default();
                let from = if violation.path().is_empty() {
                    String::new()
                } else {
                    format!(", which fails {}", namespaces.term(result.node().as_ref()))
                };
                cause.examples.push(format!("{found}{}{from}", violation.about_data()));
            }
        }
    }

    pub fn totals(&self) -> String {
        format!("{} conformant, {} nonconformant", self.conformant, self.nonconformant)
    }

    pub fn write(&self, writer: &mut impl Write, totals: &str) -> io::Result<()> {
        writeln!(writer, "{totals}")?;
        let mut causes: Vec<_> = self.causes.iter().collect();
        causes.sort_unstable_by_key(|(name, cause)| (Reverse(cause.results), *name));
        let width = self.nonconformant.to_string().len();
        for (name, cause) in causes {
            writeln!(writer, "\n{:width$}  {}", cause.results, printable(name))?;
            for example in &cause.examples {
                writeln!(writer, "{:width$}    e.g. {}", "", printable(example))?;
            }
        }
        Ok(())
    }
}
