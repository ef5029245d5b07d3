//! The compact syntax of shape maps.

use super::map::{Selector, ShapeMap};
use super::names::Names;
use super::sparql_selector;
use crate::graph::{Direction, FocusPattern};
use crate::schema::ShapeLabel;
use crate::schema::ast::MAX_NESTING;
use crate::schema::shexc::{Token, Tokens};
use crate::text::{Diagnostic, Source};
use oxigraph::model::{BlankNode, Literal, NamedOrBlankNode, Term, Triple};

pub fn parse(mut names: Names, source: &Source) -> Result<ShapeMap, Diagnostic> {
    let mut tokens = Tokens::new(source, names.for_nodes.clone(), false)?;
    let mut map = ShapeMap::default();
    while !tokens.at_end() {
        if tokens.at_keyword("PREFIX") || tokens.at_keyword("BASE") {
            directive(&mut tokens, &mut names)?;
            continue;
        }
        let start = tokens.offset();
        let query = query_ahead(&tokens);
        let (selector, is_start) = selector(&mut tokens)?;
        let written = &source.text[start..tokens.previous_end()];
        map.warn(names.doubts(query.as_deref().unwrap_or(written)));
        let shape_offset = if is_start { start } else { tokens.offset() };
        std::mem::swap(&mut tokens.namespaces, &mut names.for_shapes);
        let shape = if is_start { ShapeLabel::Start } else { shape(&mut tokens)? };
        std::mem::swap(&mut tokens.namespaces, &mut names.for_shapes);
        map.push(
            selector,
            written,
            names.known(shape).map_err(|message| Diagnostic::new(message).at(source, shape_offset))?,
        );
        if !tokens.eat(',')? {
            tokens.eat(';')?;
        }
    }
    Ok(map)
}

/// The map's own `PREFIX` and `BASE` hold for nodes and shapes alike.
fn directive(tokens: &mut Tokens<'_>, names: &mut Names) -> Result<(), Diagnostic> {
    if let Token::Prefixed(name, _) = tokens.following() {
        names.settle(name);
    }
    let mut for_shapes = tokens.clone();
    for_shapes.namespaces = names.for_shapes.clone();
    for_shapes.namespace_directive()?;
    names.for_shapes = for_shapes.namespaces;
    tokens.namespace_directive()?;
    Ok(())
}

/// The text of the query, if a SPARQL selector comes next.
fn query_ahead(tokens: &Tokens<'_>) -> Option<String> {
    if !tokens.at_keyword("SPARQL") {
        return None;
    }
    if let Token::String(query, _) = tokens.following() { Some(query) } else { None }
}

/// The selector, and whether its last token has swallowed `@START` as a language tag.
fn selector(tokens: &mut Tokens<'_>) -> Result<(Selector, bool), Diagnostic> {
    if tokens.eat('{')? {
        return Ok((Selector::Pattern(pattern(tokens)?), false));
    }
    let is_sparql = tokens.eat_keyword("SPARQL")?;
    let shape_follows = |tokens: &Tokens<'_>| matches!(tokens.following(), Token::Mark('@') | Token::Language(_));
    let (text, is_start) = match tokens.current() {
        Token::String(text, Some(tag)) if tag.eq_ignore_ascii_case("START") && !shape_follows(tokens) => {
            (text.clone(), true)
        }
        Token::String(text, None) if is_sparql => (text.clone(), false),
        _ if is_sparql => return Err(tokens.expected("a query in quotes after SPARQL")),
        _ => return Ok((Selector::Node(term(tokens)?), false)),
    };
    let offset = tokens.offset();
    tokens.advance()?;
    let in_map = |error: Diagnostic| error.noting(tokens.source(), offset, "in this selector");
    let selector = if is_sparql {
        sparql_selector::parse(&text, &tokens.namespaces).map_err(in_map)?
    } else {
        Selector::Node(Literal::from(text).into())
    };
    Ok((selector, is_start))
}

fn pattern(tokens: &mut Tokens<'_>) -> Result<FocusPattern, Diagnostic> {
    let term_or_any = |tokens: &mut Tokens<'_>| if tokens.eat('_')? { Ok(None) } else { term(tokens).map(Some) };
    let is_subject = tokens.eat_keyword("FOCUS")?;
    let subject = if is_subject { None } else { term_or_any(tokens)? };
    let predicate = if tokens.eat('_')? { None } else { Some(tokens.predicate("a predicate")?) };
    let pattern = if is_subject {
        FocusPattern { direction: Direction::Outgoing, predicate, other_end: term_or_any(tokens)? }
    } else if tokens.eat_keyword("FOCUS")? {
        FocusPattern { direction: Direction::Incoming, predicate, other_end: subject }
    } else {
        return Err(tokens
            .expected("FOCUS")
            .help("a pattern has FOCUS at one end, as in `{FOCUS a :Person}` or `{_ :knows FOCUS}`"));
    };
    tokens.expect('}').map(|()| pattern)
}

pub fn term(tokens: &mut Tokens<'_>) -> Result<Term, Diagnostic> {
    // Triple terms nest in the object alone, so the innermost object comes after all the subjects and predicates.
    let mut enclosing = Vec::new();
    while *tokens.current() == Token::TripleTerm {
        if enclosing.len() == MAX_NESTING {
            return Err(tokens.error(format!("triple terms nest deeper than the limit of {MAX_NESTING}")));
        }
        tokens.advance()?;
        enclosing.push((resource(tokens)?, tokens.predicate("a predicate")?));
    }
    let mut term: Term = if let Some(literal) = tokens.directional_string()? {
        literal.into()
    } else if tokens.at_literal() {
        tokens.literal()?.into()
    } else {
        resource(tokens)?.into()
    };
    while let Some((subject, predicate)) = enclosing.pop() {
        for mark in ")>>".chars() {
            tokens.expect(mark)?;
        }
        term = Triple::new(subject, predicate, term).into();
    }
    Ok(term)
}

fn resource(tokens: &mut Tokens<'_>) -> Result<NamedOrBlankNode, Diagnostic> {
    if let Token::Blank(label) = *tokens.current() {
        tokens.advance()?;
        return Ok(BlankNode::new_unchecked(label).into());
    }
    Ok(tokens.iri("a node, such as <http://example.org/a> or ex:a")?.into())
}

fn shape(tokens: &mut Tokens<'_>) -> Result<ShapeLabel, Diagnostic> {
    match *tokens.current() {
        Token::Language(word) if word.eq_ignore_ascii_case("START") => {
            return tokens.advance().map(|_| ShapeLabel::Start);
        }
        Token::Mark('@') => tokens.advance()?,
        _ => {
            return Err(tokens
                .expected("`@` and a shape label")
                .help("an association reads `<node>@<Shape>`, `ex:node@ex:Shape` or `<node>@START`"));
        }
    };
    // A result map's status is passed over, so that results can be validated again.
    if !tokens.eat('!')? {
        tokens.eat('?')?;
    }
    if tokens.eat_keyword("START")? { Ok(ShapeLabel::Start) } else { tokens.label("a shape label") }
}
