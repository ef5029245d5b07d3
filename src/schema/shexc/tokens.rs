//! A stream of tokens with one of look-ahead, and the RDF terms that ShExC and shape maps share.

use super::lexer::{Lexer, Token};
use crate::schema::{Namespaces, ShapeLabel};
use crate::text::{Diagnostic, Source, nearest, shortened};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BaseDirection, BlankNode, Literal, NamedNode};

#[derive(Clone)]
pub struct Tokens<'a> {
    lexer: Lexer<'a>,
    current: Token<'a>,
    offset: usize,
    previous_end: usize,
    pub namespaces: Namespaces,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source, namespaces: Namespaces, strict: bool) -> Result<Self, Diagnostic> {
        let mut lexer = Lexer { source, position: 0, strict };
        let (current, offset) = lexer.token()?;
        Ok(Self { lexer, current, offset, previous_end: 0, namespaces })
    }

    pub fn source(&self) -> &'a Source {
        self.lexer.source
    }

    pub fn current(&self) -> &Token<'a> {
        &self.current
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn previous_end(&self) -> usize {
        self.previous_end
    }

    /// The token after the current one; one that is malformed counts as the end.
    pub fn following(&self) -> Token<'a> {
        self.lexer.clone().token().map_or(Token::End, |(token, _)| token)
    }

    pub fn advance(&mut self) -> Result<Token<'a>, Diagnostic> {
        self.previous_end = self.lexer.position;
        let next;
        (next, self.offset) = self.lexer.token()?;
        Ok(std::mem::replace(&mut self.current, next))
    }

    pub fn at(&self, mark: char) -> bool {
        matches!(self.current, Token::Mark(current) if current == mark)
    }

    pub fn at_end(&self) -> bool {
        matches!(self.current, Token::End)
    }

    pub fn word(&self) -> Option<&'a str> {
        match self.current {
            Token::Word(word) => Some(word),
            _ => None,
        }
    }

    pub fn at_keyword(&self, keyword: &str) -> bool {
        self.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }

    pub fn at_iri(&self) -> bool {
        matches!(self.current, Token::Iri(_) | Token::Prefixed(..))
    }

    pub fn at_predicate(&self) -> bool {
        self.at_iri() || self.at_lower_case_keyword("a")
    }

    pub fn at_literal(&self) -> bool {
        matches!(self.current, Token::String(..) | Token::Number(..))
            || self.at_lower_case_keyword("true")
            || self.at_lower_case_keyword("false")
    }

    /// The standard fixes the case of `a`, `true` and `false`.
    fn at_lower_case_keyword(&self, keyword: &str) -> bool {
        if self.lexer.strict { self.word() == Some(keyword) } else { self.at_keyword(keyword) }
    }

    fn advance_if(&mut self, found: bool) -> Result<bool, Diagnostic> {
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn eat(&mut self, mark: char) -> Result<bool, Diagnostic> {
        self.advance_if(self.at(mark))
    }

    pub fn eat_keyword(&mut self, keyword: &str) -> Result<bool, Diagnostic> {
        self.advance_if(self.at_keyword(keyword))
    }

    pub fn expect(&mut self, mark: char) -> Result<(), Diagnostic> {
        if self.eat(mark)? { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.source(), if self.at_end() { self.previous_end } else { self.offset })
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        if self.at_end() {
            return self.error(format!("expected {what}, but the text ends here"));
        }
        let found = self.source().text[self.offset..self.lexer.position].lines().next().unwrap_or_default();
        self.error(format!("expected {what}, found `{}`", shortened(found.to_owned(), 60)))
    }

    /// Reads the code that starts at the current token, an opening brace.
    pub fn code(&mut self) -> Result<String, Diagnostic> {
        let code = self.lexer.code(self.offset)?;
        self.advance()?;
        Ok(code)
    }

    /// Takes a `BASE` or `PREFIX` directive if one comes next.
    pub fn namespace_directive(&mut self) -> Result<bool, Diagnostic> {
        if self.eat_keyword("BASE")? {
            let Token::Iri(iri) = &self.current else {
                return Err(self.expected("an IRI in angle brackets after BASE"));
            };
            self.namespaces.set_base(iri).map_err(|message| self.error(message))?;
        } else if self.eat_keyword("PREFIX")? {
            let unfinished = |error: Diagnostic| {
                error.help("a prefix is declared as `PREFIX name: <http://example.org/>`; finish or remove this one")
            };
            let name = match &self.current {
                Token::Prefixed(name, local) if local.is_empty() => *name,
                _ => return Err(unfinished(self.expected("a name and a colon after PREFIX"))),
            };
            self.advance()?;
            let Token::Iri(iri) = &self.current else {
                return Err(unfinished(self.expected(&format!("the IRI of the prefix `{name}:`"))));
            };
            let iri = self.namespaces.resolve(iri);
            self.namespaces.declare(name, iri.as_str());
        } else {
            return Ok(false);
        }
        self.advance_if(true)
    }

    pub fn iri(&mut self, what: &str) -> Result<NamedNode, Diagnostic> {
        let iri = match &self.current {
            Token::Iri(iri) => self.namespaces.resolve(iri),
            Token::Prefixed(prefix, local) => match self.namespaces.namespace(prefix) {
                Some(namespace) => NamedNode::new_unchecked([namespace, local].concat()),
                None => return Err(self.undeclared_prefix(prefix)),
            },
            _ => return Err(self.expected(what)),
        };
        self.advance()?;
        Ok(iri)
    }

    fn undeclared_prefix(&self, prefix: &str) -> Diagnostic {
        let declared = || self.namespaces.prefixes().map(|(name, _)| name);
        let other_case = declared().find(|name| name.eq_ignore_ascii_case(prefix));
        let well_known = Namespaces::well_known().find(|(name, _)| name.eq_ignore_ascii_case(prefix));
        let help = match (other_case, well_known) {
            _ if self.source().text[self.offset + prefix.len()..].starts_with("://") => {
                "a full IRI goes in angle brackets: <http://…>".to_owned()
            }
            (Some(name), _) => format!("prefixes are case-sensitive: did you mean `{name}:`?"),
            (None, Some((_, iri))) => format!("add `PREFIX {prefix}: <{iri}>` before its first use"),
            (None, None) => {
                let guess =
                    nearest(prefix, declared()).map(|name| format!(", or did you mean `{name}:`?")).unwrap_or_default();
                format!("add `PREFIX {prefix}: <…>` before its first use{guess}")
            }
        };
        self.error(format!("the prefix `{prefix}:` is not declared")).help(help)
    }

    pub fn predicate(&mut self, what: &str) -> Result<NamedNode, Diagnostic> {
        if self.advance_if(self.at_lower_case_keyword("a"))? { Ok(rdf::TYPE.into_owned()) } else { self.iri(what) }
    }

    pub fn label(&mut self, what: &str) -> Result<ShapeLabel, Diagnostic> {
        if let Token::Blank(label) = self.current {
            self.advance()?;
            return Ok(ShapeLabel::Blank(BlankNode::new_unchecked(label)));
        }
        self.iri(what).map(ShapeLabel::Iri)
    }

    pub fn literal(&mut self) -> Result<Literal, Diagnostic> {
        if !self.at_literal() {
            return Err(self.expected("a literal"));
        }
        Ok(match self.advance()? {
            Token::Number(number, datatype) => Literal::new_typed_literal(number, datatype),
            Token::String(value, Some(language)) => {
                Literal::new_language_tagged_literal_unchecked(value, language.to_ascii_lowercase())
            }
            Token::String(value, None) if self.current == Token::Datatype => {
                self.advance()?;
                Literal::new_typed_literal(value, self.iri("a datatype after `^^`")?)
            }
            Token::String(value, None) => Literal::new_simple_literal(value),
            word => Literal::from(matches!(word, Token::Word(word) if word.eq_ignore_ascii_case("true"))),
        })
    }

    /// Takes a string such as `"abc"@ar--rtl` if one comes next. Shape maps have them, and ShExC has not.
    pub fn directional_string(&mut self) -> Result<Option<Literal>, Diagnostic> {
        let Token::String(value, Some(language)) = &self.current else { return Ok(None) };
        let direction = if self.lexer.eat("--ltr") {
            BaseDirection::Ltr
        } else if self.lexer.eat("--rtl") {
            BaseDirection::Rtl
        } else {
            return Ok(None);
        };
        let literal =
            Literal::new_directional_language_tagged_literal_unchecked(value, language.to_ascii_lowercase(), direction);
        self.advance()?;
        Ok(Some(literal))
    }
}
