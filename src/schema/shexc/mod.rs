//! ShExC, the compact syntax, and the paper's 2015 dialect of it.

mod document;
mod hints;
mod lexer;
mod node_constraints;
mod shapes;
mod tokens;
mod triple_exprs;
mod write;

use super::Namespaces;
use super::ast::{Document, MAX_NESTING, Place};
use crate::stack::descend;
use crate::text::{Diagnostic, Source};
pub use lexer::Token;
use std::sync::Arc;
pub use tokens::Tokens;
pub use write::{Writer, are_identical, cardinality_text, facet_text, write_document};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Strict,
    /// The standard, with harmless habits and the paper's two inverse modifiers.
    Tolerant,
    /// As `Tolerant`, with the rest of the paper's notation; `( … )` after a predicate is a value set.
    Paper,
}

/// What a document's notation says about its dialect.
#[derive(Default)]
struct Evidence {
    paper: bool,
    standard: bool,
    comma: bool,
    restricts: bool,
    /// `(ex:a)`: a datatype in the standard, a value set in the paper.
    parenthesised_iri: bool,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    dialect: Dialect,
    evidence: Evidence,
    document: usize,
    /// The offsets of the brackets that are open.
    open: Vec<usize>,
    /// The last closed outermost brace: a stray `}` there explains an error after it.
    last_closed: Option<usize>,
}

pub fn read_document(
    source: &Arc<Source>,
    namespaces: &Namespaces,
    index: usize,
    strict: bool,
) -> Result<Document, Diagnostic> {
    let attempt = |dialect: Dialect| match Tokens::new(source, namespaces.clone(), dialect == Dialect::Strict) {
        Ok(tokens) => {
            let mut parser = Parser {
                tokens,
                dialect,
                evidence: Evidence::default(),
                document: index,
                open: Vec::new(),
                last_closed: None,
            };
            (parser.document(source), parser.evidence)
        }
        Err(error) => (Err(error), Evidence::default()),
    };
    if strict {
        return attempt(Dialect::Strict).0;
    }
    let (standard, evidence) = attempt(Dialect::Tolerant);
    let could_be_value_set = evidence.parenthesised_iri && (evidence.comma || evidence.paper) && !evidence.standard;
    if standard.is_ok() && !could_be_value_set {
        return standard;
    }
    match (standard, attempt(Dialect::Paper)) {
        (_, (Ok(paper), _)) => Ok(paper),
        (Err(first), (Err(second), evidence)) if !evidence.standard && second.position() > first.position() => {
            Err(second)
        }
        (standard, _) => standard,
    }
}

impl Parser<'_> {
    fn place(&self) -> Place {
        Place { document: self.document, offset: Some(self.tokens.offset()) }
    }

    /// Parses what stands between the current token, an opening bracket, and `close`.
    fn bracketed<T>(
        &mut self,
        close: char,
        inside: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        if self.open.len() >= MAX_NESTING {
            return Err(self
                .tokens
                .error(format!("brackets nest deeper than the limit of {MAX_NESTING}"))
                .help("give an inner shape a label and refer to it"));
        }
        self.open.push(self.tokens.offset());
        self.tokens.advance()?;
        let value = descend(|| inside(self))?;
        if !self.tokens.at(close) {
            return Err(self.unclosed(close));
        }
        self.open.pop();
        self.last_closed = Some(self.tokens.offset()).filter(|_| close == '}' && self.open.is_empty());
        self.tokens.advance()?;
        Ok(value)
    }

    /// Takes a punctuation mark that only the paper has, if this dialect admits it.
    fn eat_paper_mark(&mut self, mark: char, admitted: bool) -> Result<bool, Diagnostic> {
        let found = admitted && self.tokens.eat(mark)?;
        self.evidence.paper |= found;
        Ok(found)
    }
}
