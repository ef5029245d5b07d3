//! Another text for a schema that has been read, as a client of the server may send one.

use super::ast::ShapeExpr;
use super::{Contents, Schema, SchemaError, SchemaReader, undeclared};
use std::sync::Arc;

impl Schema {
    /// A text in place of the main document. It may import what that does, as it was read then; nothing is read now.
    pub(crate) fn edited(&self, text: &str) -> Result<Self, SchemaError> {
        let mut reader = SchemaReader::new().without_imports();
        if let Some(base) = self.base_iri() {
            reader = reader.with_base_iri(base);
        }
        let alone = reader.read_str(text)?;
        let main = alone.main();
        for import in &main.imports {
            if self.main().imports.iter().all(|known| known.iri != import.iri) {
                let cause = "a schema that is sent reads no file and no URL";
                return Err(alone
                    .error(format!("cannot import <{}>: {cause}", import.as_written), import.place)
                    .into());
            }
        }
        let mut documents = vec![main.clone()];
        let has_externals = main.declarations.iter().any(|declaration| matches!(declaration.expr, ShapeExpr::External));
        // A place names its document by position, so the others are kept all or not at all.
        if has_externals || !main.imports.is_empty() {
            documents.extend_from_slice(&self.documents()[1..]);
        }
        let (external_code, notes) = (self.0.external_code.clone(), alone.0.notes.clone());
        let stand_ins = if self.0.stand_ins.is_empty() { Vec::new() } else { undeclared::stand_ins(&documents) };
        Ok(Self(Arc::new(Contents { documents, external_code, notes, stand_ins, is_strict: self.0.is_strict })))
    }
}
