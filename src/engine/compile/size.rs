//! The limits on what inheritance and inclusion may turn a schema into.

use crate::schema::Schema;
use crate::schema::ast::Place;
use crate::text::Diagnostic;

/// How many triple constraints and groups all shapes may have together, once inherited and included ones are copied.
const MAX_PROGRAM_SIZE: usize = 5_000_000;
/// In how many ways one shape may inherit from choices.
const MAX_ALTERNATIVES: usize = 10_000;

/// How much has been compiled so far.
pub struct Size<'a> {
    schema: &'a Schema,
    total: usize,
}

impl<'a> Size<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, total: 0 }
    }

    pub fn grow(&mut self, amount: usize, place: Place) -> Result<(), Diagnostic> {
        self.total += amount;
        if self.total > MAX_PROGRAM_SIZE {
            let message = format!(
                "with what they inherit and include, the shapes exceed the limit of {MAX_PROGRAM_SIZE} constraints"
            );
            return Err(self.schema.error(message, place));
        }
        Ok(())
    }

    pub fn check_alternatives(&self, count: usize, place: Place) -> Result<(), Diagnostic> {
        if count > MAX_ALTERNATIVES {
            let message =
                format!("the choices that are inherited here exceed the limit of {MAX_ALTERNATIVES} combinations");
            return Err(self
                .schema
                .error(message, place)
                .help("write `|` inside one shape in place of OR between shapes"));
        }
        Ok(())
    }
}
