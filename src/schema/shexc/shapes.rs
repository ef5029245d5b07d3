//! Shape expressions. An inline one is a triple constraint's value: what is attached after it belongs to the constraint.

use super::{Dialect, Parser, Token};
use crate::schema::ast::{Reference, Shape, ShapeExpr};
use crate::text::Diagnostic;
use crate::xsd::XSD;
use std::sync::Arc;

impl Parser<'_> {
    pub(super) fn shape_expr(&mut self, inline: bool) -> Result<ShapeExpr, Diagnostic> {
        let mut alternatives = vec![self.conjunction(inline)?];
        while self.tokens.eat_keyword("OR")? {
            self.evidence.standard = true;
            alternatives.push(self.conjunction(inline)?);
        }
        Ok(joined(alternatives, ShapeExpr::Or))
    }

    fn conjunction(&mut self, inline: bool) -> Result<ShapeExpr, Diagnostic> {
        let mut conjuncts = Vec::new();
        loop {
            let negated =
                self.tokens.eat_keyword("NOT")? || self.eat_paper_mark('!', self.dialect == Dialect::Paper)?;
            let atom = self.atom(inline)?;
            if negated {
                conjuncts.push(ShapeExpr::Not(Box::new(joined(atom, ShapeExpr::And))));
            } else {
                conjuncts.extend(atom);
            }
            if !self.tokens.eat_keyword("AND")? {
                return Ok(joined(conjuncts, ShapeExpr::And));
            }
        }
    }

    /// One expression, or the two of an implicit conjunction such as `IRI @<S>`.
    fn atom(&mut self, inline: bool) -> Result<Vec<ShapeExpr>, Diagnostic> {
        let place = self.place();
        if self.tokens.at('(') {
            return Ok(vec![self.parenthesised()?]);
        }
        if self.tokens.eat('.')? || (!inline && self.eat_empty_shape()?) {
            return Ok(vec![ShapeExpr::Shape(Arc::new(Shape { place, ..Shape::default() }))]);
        }
        let mut parts = Vec::new();
        if self.at_non_literal_constraint() {
            parts.push(self.node_constraint(inline)?);
            if self.at_shape_or_reference() {
                parts.push(self.shape_or_reference(inline)?);
            }
        } else if self.at_shape_or_reference() {
            parts.push(self.shape_or_reference(inline)?);
            if self.at_non_literal_constraint() {
                parts.push(self.node_constraint(inline)?);
            }
        } else if self.at_literal_constraint() {
            parts.push(self.node_constraint(inline)?);
        } else {
            return Err(self.not_a_shape_expr());
        }
        Ok(parts)
    }

    fn parenthesised(&mut self) -> Result<ShapeExpr, Diagnostic> {
        if self.dialect == Dialect::Paper && self.at_paper_value_set() {
            return self.paper_value_set();
        }
        let expr = self.bracketed(')', |parser| parser.shape_expr(false))?;
        self.evidence.parenthesised_iri |=
            matches!(&expr, ShapeExpr::Node(constraint) if constraint.datatype.is_some());
        Ok(expr)
    }

    fn at_paper_value_set(&self) -> bool {
        let mut ahead = self.tokens.clone();

        ahead.advance().is_ok()
            && (ahead.at_literal() || ahead.at('_') || ahead.iri("").is_ok_and(|iri| !iri.as_str().starts_with(XSD)))
    }

    pub(super) fn eat_empty_shape(&mut self) -> Result<bool, Diagnostic> {
        let found = self.dialect == Dialect::Paper && self.tokens.eat_keyword("EmptyShape")?;
        self.evidence.paper |= found;
        Ok(found)
    }

    fn at_shape_or_reference(&self) -> bool {
        let inverse_closed = || self.dialect != Dialect::Strict && self.tokens.at('^') && self.closed_follows();
        self.tokens.at('@')
            || self.tokens.at('{')
            || ["CLOSED", "EXTRA", "EXTENDS"].iter().any(|word| self.tokens.at_keyword(word))
            || inverse_closed()
    }

    fn closed_follows(&self) -> bool {
        matches!(self.tokens.following(), Token::Word(word) if word.eq_ignore_ascii_case("CLOSED"))
    }

    fn shape_or_reference(&mut self, inline: bool) -> Result<ShapeExpr, Diagnostic> {
        if self.tokens.at('@') {
            return self.reference('@').map(ShapeExpr::Ref);
        }
        let mut shape = Shape { place: self.place(), ..Shape::default() };
        while !self.tokens.at('{') {
            if self.tokens.eat_keyword("CLOSED")? {
                shape.closed = true;
            } else if self.tokens.eat_keyword("EXTENDS")? {
                shape.extends.push(self.parent()?);
            } else if self.tokens.eat_keyword("EXTRA")? {
                self.extra_properties(&mut shape)?;
            } else if self.eat_paper_mark('^', self.dialect != Dialect::Strict && self.closed_follows())? {
                self.tokens.advance()?;
                shape.inverse_closed = true;
            } else if self.eat_empty_shape()? {
                return Ok(ShapeExpr::Shape(Arc::new(shape)));
            } else {
                return Err(self.tokens.expected("`{`, CLOSED, EXTRA or EXTENDS"));
            }
        }
        shape.expr =
            self.bracketed('}', |parser| if parser.tokens.at('}') { Ok(None) } else { parser.triple_expr() })?;
        if !inline {
            shape.attachments = self.attachments()?;
        }
        Ok(ShapeExpr::Shape(Arc::new(shape)))
    }

    fn extra_properties(&mut self, shape: &mut Shape) -> Result<(), Diagnostic> {
        let start = self.tokens.offset();
        loop {
            if self.tokens.at_predicate() {
                shape.extra.push(self.tokens.predicate("a predicate")?);
            } else if self
                .eat_paper_mark('^', self.dialect != Dialect::Strict && self.tokens.at('^') && !self.closed_follows())?
            {
                shape.inverse_extra.push(self.tokens.predicate("a predicate after `^`")?);
            } else if self.tokens.offset() == start {
                return Err(self
                    .tokens
                    .expected("a predicate after EXTRA")
                    .help("list the predicates that may have further values, as in `EXTRA a`, or remove EXTRA"));
            } else {
                return Ok(());
            }
        }
    }

    /// The label after `EXTENDS`, which drafts wrote without `@`.
    fn parent(&mut self) -> Result<Reference, Diagnostic> {
        if self.dialect == Dialect::Strict || self.tokens.at('@') {
            return self.reference('@');
        }
        let place = self.place();
        Ok(Reference { label: self.tokens.label("`@` and a label after EXTENDS")?, place })
    }

    /// A label after its sigil, `@` or `&`.
    pub(super) fn reference(&mut self, sigil: char) -> Result<Reference, Diagnostic> {
        let place = self.place();
        self.tokens.expect(sigil)?;
        Ok(Reference { label: self.tokens.label(&format!("a label after `{sigil}`"))?, place })
    }
}

fn joined(mut operands: Vec<ShapeExpr>, join: fn(Vec<ShapeExpr>) -> ShapeExpr) -> ShapeExpr {
    if operands.len() == 1 { operands.swap_remove(0) } else { join(operands) }
}
