//! Triple expressions. `None` stands for the paper's `EmptyShape`, which ShEx 2 has no term for.

use super::lexer::cardinality;
use super::{Dialect, Parser, Token};
use crate::schema::ast::{Cardinality, GroupKind, Modifiers, TripleConstraint, TripleExpr};
use crate::text::Diagnostic;
use std::sync::Arc;

impl Parser<'_> {
    pub(super) fn triple_expr(&mut self) -> Result<Option<TripleExpr>, Diagnostic> {
        let modifiers = Modifiers { place: self.place(), ..Modifiers::default() };
        let mut branches = vec![self.group()?];
        while self.tokens.eat('|')? {
            branches.push(self.group()?);
        }
        let may_be_empty = branches.iter().any(Option::is_none);
        let choice = joined(GroupKind::OneOf, branches, &modifiers);
        let optional = Modifiers { cardinality: Some(Cardinality::OPTIONAL), ..modifiers };
        Ok(if may_be_empty { choice.map(|choice| modified(choice, optional)) } else { choice })
    }

    fn group(&mut self) -> Result<Option<TripleExpr>, Diagnostic> {
        let modifiers = Modifiers { place: self.place(), ..Modifiers::default() };
        let mut members = vec![self.unary()?];
        while self.eat_separator()? && !matches!(self.tokens.current(), Token::Mark('}' | ')' | '|') | Token::End) {
            members.push(self.unary()?);
        }
        Ok(joined(GroupKind::EachOf, members, &modifiers))
    }

    fn eat_separator(&mut self) -> Result<bool, Diagnostic> {
        if self.tokens.eat(';')? {
            self.evidence.standard = true;
        } else if self.dialect != Dialect::Strict && self.tokens.eat(',')? {
            self.evidence.comma = true;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn unary(&mut self) -> Result<Option<TripleExpr>, Diagnostic> {
        if self.tokens.at('&') {
            let (place, inclusion) = (self.place(), TripleExpr::Include(self.reference('&')?));
            let cardinality = if self.dialect == Dialect::Strict { None } else { self.cardinality()? };
            return Ok(Some(modified(inclusion, Modifiers { cardinality, place, ..Modifiers::default() })));
        }
        let mut modifiers = Modifiers { place: self.place(), ..Modifiers::default() };
        if self.eat_empty_shape()? {
            return self.cardinality().map(|_| None);
        }
        if self.tokens.eat('$')? {
            modifiers.label = Some(self.tokens.label("a label after `$`")?);
        }
        if self.tokens.at('(') {
            let inner = self.bracketed(')', Self::triple_expr)?;
            let after_bracket = self.tokens.offset();
            let modifiers = self.trailing(modifiers)?;
            if self.dialect == Dialect::Strict
                && modifiers.cardinality.is_some()
                && matches!(inner, Some(TripleExpr::Include(_)))
            {
                return Err(Diagnostic::new("ShEx 2 cannot give a cardinality to an inclusion alone")
                    .at(self.tokens.source(), after_bracket)
                    .help("put the cardinality on the triple expression that is included"));
            }
            if inner.is_none() && (modifiers.label.is_some() || !modifiers.attachments.is_empty()) {
                return Err(self
                    .tokens
                    .error("ShEx 2 cannot keep a label, annotation or action on EmptyShape")
                    .help("put it on the enclosing shape"));
            }
            return Ok(inner.map(|inner| modified(inner, modifiers)));
        }
        let inverse = self.tokens.eat('^')?;
        if !self.tokens.at_predicate() {
            return Err(self.not_a_triple_constraint());
        }
        let predicate = self.tokens.predicate("a predicate")?;
        let is_operator = |token: Token<'_>| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case("AND") || word.eq_ignore_ascii_case("OR"));
        let any_value = self.tokens.at('.') && !is_operator(self.tokens.following()) && self.tokens.eat('.')?;
        let value = if any_value { None } else { Some(self.shape_expr(true)?) };
        let modifiers = self.trailing(modifiers)?;
        Ok(Some(TripleExpr::Constraint(Arc::new(TripleConstraint { inverse, predicate, value, modifiers }))))
    }

    fn trailing(&mut self, modifiers: Modifiers) -> Result<Modifiers, Diagnostic> {
        Ok(Modifiers { cardinality: self.cardinality()?, attachments: self.attachments()?, ..modifiers })
    }

    fn cardinality(&mut self) -> Result<Option<Cardinality>, Diagnostic> {
        let cardinality = match *self.tokens.current() {
            Token::Mark('*') => Cardinality::ANY,
            Token::Mark('+') => Cardinality::SOME,
            Token::Mark('?') => Cardinality::OPTIONAL,
            Token::Range(range) => range,
            Token::Mark('[') if self.dialect == Dialect::Paper => {
                return self.bracketed(']', Self::paper_interval).map(Some);
            }
            _ => return Ok(None),
        };
        self.tokens.advance()?;
        Ok(Some(cardinality))
    }

    /// `min;max`, where the maximum may be `unbound`.
    fn paper_interval(&mut self) -> Result<Cardinality, Diagnostic> {
        let Token::Number(min, _) = *self.tokens.current() else {
            return Err(self.tokens.expected("a minimum, as in `[1;unbound]`"));
        };
        self.tokens.advance()?;
        self.tokens.expect(';')?;
        let max = match *self.tokens.current() {
            Token::Number(max, _) => Some(max),
            _ if self.tokens.at_keyword("unbound") => None,
            _ => return Err(self.tokens.expected("a maximum or `unbound`")),
        };
        let interval = cardinality(min, max).map_err(|message| self.tokens.error(message))?;
        self.tokens.advance()?;
        self.evidence.paper = true;
        Ok(interval)
    }
}

fn joined(kind: GroupKind, members: Vec<Option<TripleExpr>>, modifiers: &Modifiers) -> Option<TripleExpr> {
    let mut members: Vec<TripleExpr> = members.into_iter().flatten().collect();
    if members.len() > 1 { Some(TripleExpr::group(kind, members, modifiers.clone())) } else { members.pop() }
}

/// Puts the modifiers of a bracket on what it holds, or on a group around it where they would clash.
fn modified(mut inner: TripleExpr, outer: Modifiers) -> TripleExpr {
    if outer.label.is_none() && outer.cardinality.is_none() && outer.attachments.is_empty() {
        return inner;
    }
    let own = match &mut inner {
        TripleExpr::Constraint(constraint) => Some(&mut Arc::make_mut(constraint).modifiers),
        TripleExpr::Group(group) => Some(&mut Arc::make_mut(group).modifiers),
        TripleExpr::Include(_) => None,
    };
    let Some(own) = own.filter(|own| own.label.is_none() && (own.cardinality.is_none() || outer.cardinality.is_none()))
    else {
        return TripleExpr::group(GroupKind::EachOf, vec![inner], outer);
    };
    own.label = outer.label;
    own.cardinality = own.cardinality.or(outer.cardinality);
    own.attachments.annotations.extend(outer.attachments.annotations);
    own.attachments.actions.extend(outer.attachments.actions);
    inner
}
