//! The top level of ShExC: directives, the start shape, declarations, annotations and actions.

use super::{Dialect, Parser, Token};
use crate::schema::ShapeLabel;
use crate::schema::ast::{Action, Annotation, Attachments, Declaration, Document, Import, RESTRICTS_NOTE, ShapeExpr};
use crate::text::{Diagnostic, Source};
use std::sync::Arc;

impl Parser<'_> {
    pub(super) fn document(&mut self, source: &Arc<Source>) -> Result<Document, Diagnostic> {
        let mut document = Document::new(Arc::clone(source), self.tokens.namespaces.clone());
        while !self.tokens.at_end() {
            self.statement(&mut document)?;
        }
        document.namespaces = self.tokens.namespaces.clone();
        if self.evidence.paper {
            document.notes.push("is not standard ShEx 2; it is read as the paper's 2015 syntax".to_owned());
        }
        if self.evidence.restricts {
            document.notes.push(RESTRICTS_NOTE.to_owned());
        }
        Ok(document)
    }

    fn statement(&mut self, document: &mut Document) -> Result<(), Diagnostic> {
        let place = self.place();
        if self.tokens.namespace_directive()? {
            self.last_closed = None;
        } else if self.tokens.eat_keyword("IMPORT")? {
            let written = if let Token::Iri(iri) = self.tokens.current() { Some(iri.to_string()) } else { None };
            if !self.tokens.at_iri() {
                return Err(self
                    .tokens
                    .expected("the IRI of a schema after IMPORT")
                    .help("write `IMPORT <other.shex>`, or remove the line"));
            }
            let iri = self.tokens.iri("an IRI")?;
            document.imports.push(Import {
                as_written: written.unwrap_or_else(|| iri.as_str().to_owned()),
                iri,
                place,
            });
        } else if self.tokens.at_keyword("start") {
            if document.start.is_some() {
                return Err(self
                    .tokens
                    .error("the start shape is declared twice")
                    .help("keep one, or join them with OR"));
            }
            self.tokens.advance()?;
            self.tokens.expect('=')?;
            document.start =
                Some(Declaration { label: ShapeLabel::Start, is_abstract: false, expr: self.shape_expr(true)?, place });
        } else if self.tokens.at('%') && document.declarations.is_empty() && document.start.is_none() {
            document.start_actions.extend(self.actions()?);
        } else {
            document.declarations.push(self.declaration()?);
        }
        Ok(())
    }

    fn declaration(&mut self) -> Result<Declaration, Diagnostic> {
        let is_abstract = self.tokens.eat_keyword("ABSTRACT")?;
        let place = self.place();
        if !self.tokens.at_iri() && !matches!(self.tokens.current(), Token::Blank(_)) {
            return Err(self.not_a_statement());
        }
        let label = self.tokens.label("a shape label")?;
        let mut restricted = Vec::new();
        while self.dialect != Dialect::Strict && self.tokens.eat_keyword("RESTRICTS")? {
            restricted.push(self.reference('@')?);
            self.evidence.restricts = true;
        }
        let is_external = restricted.is_empty() && self.tokens.eat_keyword("EXTERNAL")?;
        let expr = if is_external { ShapeExpr::External } else { self.shape_expr(false)?.restricting(restricted) };
        if self.dialect != Dialect::Strict && !self.tokens.eat(';')? {
            self.tokens.eat(',')?;
        }
        Ok(Declaration { label, is_abstract, expr, place })
    }

    pub(super) fn attachments(&mut self) -> Result<Attachments, Diagnostic> {
        let mut annotations = Vec::new();
        while *self.tokens.current() == Token::Annotation {
            let start = self.tokens.offset();
            self.tokens.advance()?;
            if !self.tokens.at_predicate() {
                let error = Diagnostic::new("`//` starts an annotation, so a predicate and a value must follow")
                    .at(self.tokens.source(), start);
                return Err(error.help("a comment starts with `#`"));
            }
            let predicate = self.tokens.predicate("a predicate")?;
            let object = if self.tokens.at_literal() {
                self.tokens.literal()?.into()
            } else {
                self.tokens.iri("the annotation's value, an IRI or a literal")?.into()
            };
            annotations.push(Annotation { predicate, object });
        }
        Ok(Attachments { annotations, actions: self.actions()? })
    }

    fn actions(&mut self) -> Result<Vec<Action>, Diagnostic> {
        let mut actions = Vec::new();
        while self.tokens.eat('%')? {
            let name = self.tokens.iri("the name of a semantic action after `%`")?;
            let code = match self.tokens.current() {
                Token::Mark('{') | Token::Range(_) => Some(self.tokens.code()?),
                _ => self.tokens.expect('%').map(|()| None)?,
            };
            actions.push(Action { name, code });
        }
        Ok(actions)
    }
}
