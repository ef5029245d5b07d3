//! The abstract syntax of ShEx, its three notations, imports and well-formedness.

pub(crate) mod ast;
mod definitions;
#[cfg(feature = "server")]
mod edit;
mod error;
mod imports;
mod label;
mod namespaces;
pub(crate) mod pattern;
mod reader;
pub(crate) mod shexc;
pub(crate) mod shexj;
mod shexr;
mod undeclared;
mod well_formed;

use crate::text::{Diagnostic, Source};
use ast::{Action, Declaration, Document, Place};
pub(crate) use definitions::Definitions;
pub use error::SchemaError;
pub use label::ShapeLabel;
pub(crate) use namespaces::{Namespaces, has_scheme};
pub use reader::SchemaReader;
use std::io;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

/// The namespace of the ShEx vocabulary and of the SPARQL functions.
pub(crate) const SHEX: &str = "http://www.w3.org/ns/shex#";

/// A notation for schemas.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaFormat {
    /// The compact syntax.
    ShExC,
    /// JSON.
    ShExJ,
    /// RDF: read in any RDF syntax, written as Turtle.
    ShExR,
}

/// A schema and the schemas that it imports. Cloning is cheap.
///
/// Reading checks the syntax; [`Validator::new`](crate::Validator::new) checks that the schema is well formed.
///
/// ```
/// use oxshex::{Schema, SchemaFormat};
///
/// let schema: Schema = "PREFIX : <http://example.org/> :Person { :name LITERAL }".parse()?;
/// let mut json = Vec::new();
/// schema.write(SchemaFormat::ShExJ, &mut json)?;
/// assert!(String::from_utf8(json)?.contains("\"TripleConstraint\""));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Schema(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    /// The main document, then its imports, then the definitions of its external shapes.
    documents: Vec<Document>,
    external_code: Vec<Action>,
    notes: Vec<String>,
    /// Empty unless undeclared labels are allowed; see [`undeclared`].
    stand_ins: Vec<Declaration>,
    is_strict: bool,
}

impl Schema {
    /// Reads a file with the defaults of [`SchemaReader`].
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, SchemaError> {
        SchemaReader::new().read_path(path)
    }

    /// Writes the main document. Imports stay imports.
    pub fn write(&self, format: SchemaFormat, mut writer: impl io::Write) -> io::Result<()> {
        let document = self.main();
        let text = match format {
            SchemaFormat::ShExC => shexc::write_document(document),
            SchemaFormat::ShExJ => shexj::write_document(document).to_pretty_string(),
            SchemaFormat::ShExR => shexr::write_document(document),
        };
        writer.write_all(text.as_bytes())
    }

    /// Remarks on how the schema was read, one line each.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.0.notes.iter().map(String::as_str)
    }

    /// The prefixes that the main document declares, as name and IRI.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces().prefixes()
    }

    /// The base IRI in force at the end of the main document.
    pub fn base_iri(&self) -> Option<&str> {
        self.namespaces().base()
    }

    /// The text of the main document.
    pub fn text(&self) -> &str {
        &self.main().source.text
    }

    pub(crate) fn main(&self) -> &Document {
        &self.0.documents[0]
    }

    pub(crate) fn documents(&self) -> &[Document] {
        &self.0.documents
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.0.is_strict
    }

    pub(crate) fn namespaces(&self) -> &Namespaces {
        &self.main().namespaces
    }

    /// The code of an action: its own, or what a separate file gives for its name.
    pub(crate) fn code_of<'a>(&'a self, action: &'a Action) -> Option<&'a str> {
        let external = || self.0.external_code.iter().find(|other| other.name == action.name)?.code.as_deref();
        action.code.as_deref().or_else(external)
    }

    fn source(&self, place: Place) -> &Source {
        &self.0.documents[place.document].source
    }

    /// The file of a place and, where its notation has lines to speak of, the line.
    pub(crate) fn locate(&self, place: Place) -> (&str, Option<usize>) {
        let source = self.source(place);
        (&source.name, place.offset.map(|offset| source.line(offset)))
    }

    pub(crate) fn pointing(&self, diagnostic: Diagnostic, place: Place, note: &str) -> Diagnostic {
        match place.offset {
            Some(offset) => diagnostic.noting(self.source(place), offset, note),
            None => diagnostic,
        }
    }

    pub(crate) fn error(&self, message: impl Into<String>, place: Place) -> Diagnostic {
        let message = message.into();
        match place.offset {
            Some(offset) => Diagnostic::new(message).at(self.source(place), offset),
            None => Diagnostic::new(format!("{}: {message}", self.source(place).name)),
        }
    }
}

impl FromStr for Schema {
    type Err = SchemaError;

    fn from_str(text: &str) -> Result<Self, SchemaError> {
        SchemaReader::new().read_str(text)
    }
}
