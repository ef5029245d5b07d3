//! Cuts ShExC and shape maps into tokens.

use crate::schema::ast::Cardinality;
use crate::text::characters::{
    continues_name, is_iri_char, leading_language_tag, leading_name, leading_number, starts_local_name, starts_name,
};
use crate::text::{Diagnostic, Source};
use oxigraph::model::NamedNodeRef;
use std::borrow::Cow;

#[derive(Debug, Clone, PartialEq)]
pub enum Token<'a> {
    Iri(Cow<'a, str>),
    Prefixed(&'a str, Cow<'a, str>),
    Blank(&'a str),
    /// A keyword, or a word that was meant as something else.
    Word(&'a str),
    Language(&'a str),
    /// With its language tag, if one follows at once.
    String(String, Option<&'a str>),
    Number(&'a str, NamedNodeRef<'static>),
    Pattern(String, &'a str),
    Range(Cardinality),
    /// `^^`
    Datatype,
    /// `//`
    Annotation,
    /// `<<(`, which opens a triple term in a shape map.
    TripleTerm,
    Mark(char),
    End,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    pub source: &'a Source,
    pub position: usize,
    pub strict: bool,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.position..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.position += length;
        taken
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.position += if found { text.len() } else { 0 };
        found
    }

    fn next_char(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.position += c.len_utf8();
        Some(c)
    }

    fn error(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.source, offset)
    }

    /// The next token and its offset.
    pub fn token(&mut self) -> Result<(Token<'a>, usize), Diagnostic> {
        self.skip_space()?;
        let (start, rest) = (self.position, self.rest());
        let Some(first) = rest.chars().next() else { return Ok((Token::End, start)) };
        let token = match first {
            '<' if self.eat("<<(") => Token::TripleTerm,
            '<' => self.iri()?,
            '"' | '\'' => self.string()?,
            '/' if self.eat("//") => Token::Annotation,
            '/' => self.pattern()?,
            '^' if self.eat("^^") => Token::Datatype,
            '@' => self.at_sign(),
            '{' => self.brace()?,
            '_' if rest.starts_with("_:") && rest[2..].starts_with(starts_local_name) => {
                Token::Blank(&self.take(2 + leading_name(&rest[2..]).len())[2..])
            }
            _ if first == ':' || starts_name(first) => self.name(),
            _ => match leading_number(rest) {
                Some((number, datatype)) => Token::Number(self.take(number.len()), datatype),
                None => {
                    self.position += first.len_utf8();
                    Token::Mark(first)
                }
            },
        };
        Ok((token, start))
    }

    fn skip_space(&mut self) -> Result<(), Diagnostic> {
        loop {
            // Text copied from a web page brings no-break spaces; concatenated files bring byte order marks.
            let is_space = |c: char| {
                matches!(c, ' ' | '\t' | '\n' | '\r') || (!self.strict && (c.is_whitespace() || c == '\u{FEFF}'))
            };
            let rest = self.rest().trim_start_matches(is_space);
            self.position = self.source.text.len() - rest.len();
            if rest.starts_with('#') {
                self.position += rest.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                self.position += 4 + comment.find("*/").ok_or_else(|| {
                    self.error(self.position, "this comment is never closed").help("end it with `*/`")
                })?;
            } else {
                return Ok(());
            }
        }
    }

    fn iri(&mut self) -> Result<Token<'a>, Diagnostic> {
        let start = self.position;
        self.position += 1;
        let mut iri = Cow::Borrowed(self.take(self.rest().find(|c| !is_iri_char(c)).unwrap_or(self.rest().len())));
        loop {
            let at = self.position;
            let c = match self.next_char() {
                Some('>') => return Ok(Token::Iri(iri)),
                Some('\\') => self
                    .code_point()?
                    .ok_or_else(|| self.error(at, r"an IRI can have no escapes but \uXXXX and \UXXXXXXXX"))?,
                None | Some('\n' | '\r') => {
                    return Err(self.error(start, "this IRI is not closed").help("add `>` at its end"));
                }
                Some(c) => c,
            };
            if !is_iri_char(c) {
                let error = self.error(at, format!("an IRI cannot contain {c:?}")).noting(
                    self.source,
                    start,
                    "the IRI starts here",
                );
                return Err(
                    error.help(format!("close the IRI with `>`, or write the character as %{:02X}", u32::from(c)))
                );
            }
            iri.to_mut().push(c);
        }
    }

    /// The character of a `\u` or `\U` escape, after the backslash; `None` for any other escape.
    fn code_point(&mut self) -> Result<Option<char>, Diagnostic> {
        let start = self.position - 1;
        let length = match self.rest().bytes().next() {
            Some(b'u') => 4,
            Some(b'U') => 8,
            _ => return Ok(None),
        };
        let digits = self.rest().get(1..=length).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let c = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()).and_then(char::from_u32);
        let c = c.ok_or_else(|| {
            self.error(start, format!("this escape needs {length} hexadecimal digits that name a Unicode character"))
        })?;
        self.position += 1 + length;
        Ok(Some(c))
    }

    fn string(&mut self) -> Result<Token<'a>, Diagnostic> {
        let start = self.position;
        let is_long = self.rest().starts_with("\"\"\"") || self.rest().starts_with("'''");
        let quote = self.take(if is_long { 3 } else { 1 });
        let mut value = String::new();
        while !self.eat(quote) {
            let at = self.position;
            value.push(match self.next_char().filter(|c| is_long || !matches!(c, '\n' | '\r')) {
                None => {
                    return Err(self.error(start, "this string is not closed").help(format!("add {quote} at its end")));
                }
                Some('\\') => match self.code_point()? {
                    Some(c) => c,
                    None => self
                        .next_char()
                        .and_then(string_escape)
                        .ok_or_else(|| self.error(at, "unknown escape in a string").help(r"write a backslash as \\"))?,
                },
                Some(c) => c,
            });
        }
        let language = self.language_tag();
        Ok(Token::String(value, language))
    }

    /// Takes `@tag`, unless the tag is the start of a prefixed name.
    fn language_tag(&mut self) -> Option<&'a str> {
        let after = self.rest().strip_prefix('@')?;
        let tag = leading_language_tag(after);
        if tag.is_empty() || after[leading_name(after).len()..].starts_with(':') {
            return None;
        }
        Some(&self.take(1 + tag.len())[1..])
    }

    fn at_sign(&mut self) -> Token<'a> {
        if let Some(tag) = self.language_tag() {
            return Token::Language(tag);
        }
        self.position += 1;
        Token::Mark('@')
    }

    fn pattern(&mut self) -> Result<Token<'a>, Diagnostic> {
        let start = self.position;
        self.position += 1;
        let mut pattern = String::new();
        let unclosed = |lexer: &Self| {
            lexer.error(start, "this pattern is not closed").help(r"end it with `/`, and write a slash inside it as \/")
        };
        loop {
            let at = self.position;
            match self.next_char() {
                Some('/') => break,
                None | Some('\n' | '\r') => return Err(unclosed(self)),
                Some('\\') => match self.code_point()? {
                    Some(c) => pattern.push(c),
                    None => match self.next_char().ok_or_else(|| unclosed(self))? {
                        '/' => pattern.push('/'),
                        c if !self.strict || r"nrt\|.?*+(){}$-[]^".contains(c) => pattern.extend(['\\', c]),
                        c => {
                            return Err(self
                                .error(at, format!(r"the standard grammar has no escape `\{c}` in a pattern"))
                                .help(format!(r"write it as \u005C{c}")));
                        }
                    },
                },
                Some(c) => pattern.push(c),
            }
        }
        let flags =
            self.rest().bytes().take_while(|byte| b"smix".contains(byte) || (*byte == b'q' && !self.strict)).count();
        Ok(Token::Pattern(pattern, self.take(flags)))
    }

    /// A cardinality such as `{2,5}`, or else the brace alone.
    fn brace(&mut self) -> Result<Token<'a>, Diagnostic> {
        let start = self.position;
        self.position += 1;
        let rest = self.rest();
        let length = rest
            .bytes()
            .take_while(|byte| byte.is_ascii_digit() || b",*+".contains(byte) || (*byte == b' ' && !self.strict))
            .count();
        let (min, max) = rest[..length].split_once(',').unwrap_or((&rest[..length], &rest[..length]));
        if min.trim().is_empty() || !rest[length..].starts_with('}') {
            return Ok(Token::Mark('{'));
        }
        self.position += length + 1;
        let max = Some(max.trim()).filter(|max| !matches!(*max, "" | "*"));
        cardinality(min.trim(), max).map(Token::Range).map_err(|message| self.error(start, message))
    }

    fn name(&mut self) -> Token<'a> {
        let prefix = self.take(leading_name(self.rest()).len());
        if !self.eat(":") {
            return Token::Word(prefix);
        }
        let rest = self.rest();
        let (mut scanned, mut end) = (0, 0);
        while let Some(c) = rest[scanned..].chars().next() {
            let following = &rest.as_bytes()[scanned + 1..];
            scanned += match c {
                '\\' if following.first().is_some_and(|byte| b"_~.-!$&'()*+,;=/?#@%".contains(byte)) => 2,
                '%' if following.get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)) => 3,
                _ if c == ':' || starts_local_name(c) || (scanned > 0 && (c == '.' || continues_name(c))) => {
                    c.len_utf8()
                }
                _ => break,
            };
            if c != '.' {
                end = scanned;
            }
        }
        let local = self.take(end);
        Token::Prefixed(prefix, if local.contains('\\') { local.replace('\\', "").into() } else { local.into() })
    }

    /// The code of a semantic action, from the `{` at `start` to `%}`.
    pub fn code(&mut self, start: usize) -> Result<String, Diagnostic> {
        self.position = start + 1;
        let mut code = String::new();
        while !self.eat("%}") {
            let at = self.position;
            match self.next_char() {
                None => return Err(self.error(start, "this action's code is not closed").help("end it with `%}`")),
                Some('\\') if self.rest().starts_with(['%', '\\']) => code.extend(self.next_char()),
                Some('\\') if self.rest().starts_with(['u', 'U']) => code.extend(self.code_point()?),
                Some(c @ ('%' | '\\')) if self.strict => {
                    return Err(self.error(at, format!(r"write `{c}` in an action's code as `\{c}`")));
                }
                Some(c) => code.push(c),
            }
        }
        Ok(code)
    }
}

fn string_escape(c: char) -> Option<char> {
    Some(match c {
        't' => '\t',
        'b' => '\u{8}',
        'n' => '\n',
        'r' => '\r',
        'f' => '\u{C}',
        '"' | '\'' | '\\' => c,
        _ => return None,
    })
}

pub fn cardinality(min: &str, max: Option<&str>) -> Result<Cardinality, String> {
    let number =
        |text: &str| text.parse::<u64>().map_err(|_| format!("`{text}` is not a count from 0 to {}", u64::MAX));
    let cardinality = Cardinality { min: number(min)?, max: max.map_or(Ok(Cardinality::UNBOUNDED), number)? };
    if cardinality.min > cardinality.max {
        return Err(format!("the minimum {} is greater than the maximum {}", cardinality.min, cardinality.max));
    }
    Ok(cardinality)
}
