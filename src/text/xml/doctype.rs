//! What comes before the first element: the declaration, comments, and the DOCTYPE with its entities and defaults.
//!
//! Nothing outside the document is read, so an external entity is an error where it is used.

use super::{fault_on, line_ends};
use hashbrown::HashMap;
use std::io;

#[derive(Default)]
pub struct Doctype {
    /// The replacement text of each entity; `None` for an external one.
    pub entities: HashMap<String, Option<String>>,
    /// By element, the attributes that have a default, as name and value.
    pub defaults: HashMap<String, Vec<(String, String)>>,
}

/// Gives the DOCTYPE, and the length of the text up to its end or to that of the XML declaration.
pub fn read_prolog(head: &str) -> io::Result<(Doctype, usize)> {
    let mut prolog = Prolog { rest: head, doctype: Doctype::default() };
    let outcome = prolog.read();
    let length = head.len() - prolog.rest.len();
    match outcome {
        Ok(()) => Ok((prolog.doctype, length)),
        Err(cause) => Err(fault_on(1 + line_ends(&head.as_bytes()[..length]), cause)),
    }
}

struct Prolog<'a> {
    rest: &'a str,
    doctype: Doctype,
}

enum Token<'a> {
    Word(&'a str),
    Quoted(&'a str),
}

const UNFINISHED: &str = "the DOCTYPE is cut short, or is longer than the limit of 1 MiB";

impl<'a> Prolog<'a> {
    fn read(&mut self) -> Result<(), String> {
        self.skip_remarks();
        if !self.eat("<!DOCTYPE") {
            return Ok(());
        }
        self.tokens()?;
        if self.eat("[") {
            self.declarations()?;
        }
        if self.eat(">") { Ok(()) } else { Err(UNFINISHED.into()) }
    }

    fn eat(&mut self, text: &str) -> bool {
        let Some(rest) = self.rest.trim_ascii_start().strip_prefix(text) else { return false };
        self.rest = rest;
        true
    }

    /// Passes over comments and processing instructions.
    fn skip_remarks(&mut self) {
        loop {
            let text = self.rest.trim_ascii_start();
            let after = |open: &str, close: &str| Some(text.strip_prefix(open)?.split_once(close)?.1);
            match after("<!--", "-->").or_else(|| after("<?", "?>")) {
                Some(rest) => self.rest = rest,
                None => return,
            }
        }
    }

    fn declarations(&mut self) -> Result<(), String> {
        loop {
            self.skip_remarks();
            if self.eat("]") {
                return Ok(());
            }
            // What a parameter entity declares is not read, so using that is an error.
            if self.eat("%") {
                self.rest = self.rest.split_once(';').ok_or(UNFINISHED)?.1;
                continue;
            }
            self.rest = self.rest.trim_ascii_start();
            if !self.eat("<!") {
                return Err(if self.rest.is_empty() {
                    UNFINISHED
                } else {
                    "the DOCTYPE has text that declares nothing"
                }
                .into());
            }
            match &self.tokens()?[..] {
                [Token::Word("ENTITY"), Token::Word("%"), ..] => {}
                [Token::Word("ENTITY"), Token::Word(name), Token::Quoted(value)] => {
                    let text = with_characters(value)?;
                    self.doctype.entities.entry_ref(*name).or_insert(Some(text));
                }
                [Token::Word("ENTITY"), Token::Word(name), Token::Word("SYSTEM" | "PUBLIC"), ..] => {
                    self.doctype.entities.entry_ref(*name).or_insert(None);
                }
                [Token::Word("ENTITY"), ..] => return Err("an ENTITY needs a name and a quoted value".into()),
                [Token::Word("ATTLIST"), Token::Word(element), attributes @ ..] => self.defaults(element, attributes),
                _ => {}
            }
            if !self.eat(">") {
                return Err(UNFINISHED.into());
            }
        }
    }

    /// Each attribute has a name, then the words of its type, and last a default or a word for having none.
    fn defaults(&mut self, element: &str, attributes: &[Token<'_>]) {
        let is_last = |token: &Token<'_>| matches!(token, Token::Quoted(_) | Token::Word("#REQUIRED" | "#IMPLIED"));
        for attribute in attributes.split_inclusive(is_last) {
            if let [Token::Word(name), .., Token::Quoted(value)] = attribute {
                let value = value.replace('"', "&quot;").replace("\r\n", " ").replace(['\r', '\n'], " ");
                self.doctype.defaults.entry_ref(element).or_default().push(((*name).to_owned(), value));
            }
        }
    }

    /// Those up to the next `>` or `[`.
    fn tokens(&mut self) -> Result<Vec<Token<'a>>, String> {
        let mut tokens = Vec::new();
        loop {
            self.rest = self.rest.trim_ascii_start();
            match self.rest.chars().next().ok_or(UNFINISHED)? {
                '>' | '[' => return Ok(tokens),
                quote @ ('"' | '\'') => {
                    let (text, rest) = self.rest[1..].split_once(quote).ok_or(UNFINISHED)?;
                    tokens.push(Token::Quoted(text));
                    self.rest = rest;
                }
                _ => {
                    let ends_word = |c: char| c.is_ascii_whitespace() || matches!(c, '>' | '[' | '"' | '\'');
                    let (word, rest) = self.rest.split_at(self.rest.find(ends_word).ok_or(UNFINISHED)?);
                    tokens.push(Token::Word(word));
                    self.rest = rest;
                }
            }
        }
    }
}

/// References to characters are replaced where an entity is declared, and those to entities where it is used.
fn with_characters(value: &str) -> Result<String, String> {
    let value = value.replace("\r\n", "\n").replace('\r', "\n");
    let (mut text, mut rest) = (String::new(), value.as_str());
    while let Some(start) = rest.find("&#") {
        let end = rest[start..].find(';').map_or(rest.len(), |length| start + length + 1);
        text += &rest[..start];
        text += &quick_xml::escape::unescape(&rest[start..end]).map_err(|error| error.to_string())?;
        rest = &rest[end..];
    }
    Ok(text + rest)
}
