//! Reads a pattern by the grammar of XML Schema, with the additions of XPath Functions and Operators 3.1, section 5.6.

use super::sets::{self, Set};
use super::{Anchor, Node, Translation};
use crate::schema::ast::MAX_NESTING;
use crate::stack::descend;
use hashbrown::HashMap;
use std::sync::Arc;

const MAX_PATTERN_BYTES: usize = 100_000;
/// How many ranges of characters the different classes of a pattern may have together.
const MAX_RANGES: usize = 1_000_000;
const BAD_COUNT: &str = r"`{` must start a count such as {2,5}; write `\{` for the character";
const UNCLOSED_CLASS: &str = "a character class is not closed by `]`";

/// Unless `strict`, the habits of other languages that `docs/language.md` lists are accepted too.
pub fn translate(pattern: &str, flags: &str, strict: bool) -> Result<Translation, String> {
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(format!("it is longer than the limit of {MAX_PATTERN_BYTES} bytes"));
    }
    if let Some(flag) = flags.chars().find(|flag| !"smixq".contains(*flag)) {
        return Err(format!("`{flag}` is not one of the flags s, m, i, x and q"));
    }
    let mut translator = Translator {
        rest: pattern,
        flags,
        strict,
        open_groups: 0,
        open_classes: 0,
        is_capture_closed: Vec::new(),
        has_stray_bracket: false,
        known_sets: HashMap::new(),
        ranges: 0,
    };
    let root = if flags.contains('q') {
        Node::Sequence(pattern.chars().map(|c| translator.character(c)).collect())
    } else {
        translator.choice()?
    };
    Ok(Translation { root, has_stray_bracket: translator.has_stray_bracket })
}

struct Translator<'a> {
    rest: &'a str,
    flags: &'a str,
    strict: bool,
    open_groups: usize,
    open_classes: usize,
    /// For each capturing group that has been opened.
    is_capture_closed: Vec<bool>,
    has_stray_bracket: bool,
    /// By their text, so that a class that is written many times is held once.
    known_sets: HashMap<&'a str, Arc<Set>>,
    ranges: usize,
}

/// What an escape, or a member of a class, stands for. The `i` flag bears on characters only.
enum Member {
    Char(char),
    Set(Set),
}

impl<'a> Translator<'a> {
    /// The `x` flag removes whitespace before anything is read, even after a backslash, but not inside a class.
    fn peek(&mut self) -> Option<char> {
        if self.open_classes == 0 && self.flags.contains('x') {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        }
        self.rest.chars().next()
    }

    fn take_if(&mut self, is_wanted: impl Fn(char) -> bool) -> Option<char> {
        let c = self.peek().filter(|c| is_wanted(*c))?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn take(&mut self) -> Option<char> {
        self.take_if(|_| true)
    }

    fn skip(&mut self, wanted: char) -> bool {
        self.take_if(|c| c == wanted).is_some()
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> String {
        let mut taken = String::new();
        while let Some(c) = self.take_if(&is_wanted) {
            taken.push(c);
        }
        taken
    }

    /// Refuses, if strict, what only other languages allow.
    fn tolerate(&self, problem: &str) -> Result<(), String> {
        if self.strict { Err(problem.to_owned()) } else { Ok(()) }
    }

    fn choice(&mut self) -> Result<Node, String> {
        let mut branches = vec![self.sequence()?];
        while self.skip('|') {
            branches.push(self.sequence()?);
        }
        Ok(if branches.len() == 1 { branches.swap_remove(0) } else { Node::Choice(branches) })
    }

    fn sequence(&mut self) -> Result<Node, String> {
        let mut pieces = Vec::new();
        while let Some(c) = self.peek() {
            if c == '|' || (c == ')' && self.open_groups > 0) {
                break;
            }
            pieces.push(self.piece()?);
        }
        Ok(Node::Sequence(pieces))
    }

    fn piece(&mut self) -> Result<Node, String> {
        let atom = self.atom()?;
        let piece = self.quantified(atom)?;
        if matches!(self.peek(), Some('?' | '*' | '+' | '{')) {
            self.tolerate("a repetition follows another; put the first in brackets")?;
        }
        self.quantified(piece)
    }

    fn quantified(&mut self, body: Node) -> Result<Node, String> {
        let (min, max) = match self.take_if(|c| "?*+{".contains(c)) {
            None => return Ok(body),
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some(_) => self.count()?,
        };
        Ok(Node::Repeat { body: Box::new(body), min, max, is_reluctant: self.skip('?') })
    }

    /// The bounds of a count, after its `{`.
    fn count(&mut self) -> Result<(u32, Option<u32>), String> {
        let min = self.number()?.ok_or(BAD_COUNT)?;
        let max = if self.skip(',') { self.number()? } else { Some(min) };
        if !self.skip('}') {
            return Err(BAD_COUNT.to_owned());
        }
        if max.is_some_and(|max| max < min) {
            return Err("the minimum of a count is greater than its maximum".to_owned());
        }
        Ok((min, max))
    }

    fn number(&mut self) -> Result<Option<u32>, String> {
        let strict = self.strict;
        let digits = self.take_while(|c| c.is_ascii_digit() || (c == ' ' && !strict)).replace(' ', "");
        if digits.is_empty() {
            return Ok(None);
        }
        digits.parse().map(Some).map_err(|_| format!("a count is larger than the limit of {}", u32::MAX))
    }

    fn atom(&mut self) -> Result<Node, String> {
        let (start, is_multi_line) = (self.rest, self.flags.contains('m'));
        let Some(c) = self.take() else { return Ok(Node::Sequence(Vec::new())) };
        let set = match c {
            '^' => return Ok(Node::Anchor(if is_multi_line { Anchor::LineStart } else { Anchor::Start })),
            '$' => return Ok(Node::Anchor(if is_multi_line { Anchor::LineEnd } else { Anchor::End })),
            '(' => return descend(|| self.group()),
            '.' if self.flags.contains('s') => sets::range('\0', char::MAX),
            '.' => sets::complement(sets::of_chars(['\n', '\r'])),
            '[' => self.class()?,
            '\\' if matches!(self.peek(), Some('1'..='9')) => return self.back_reference(),
            '\\' if !self.strict && self.skip('b') => return Ok(Node::Anchor(Anchor::WordBoundary)),
            '\\' if !self.strict && self.skip('B') => return Ok(Node::Anchor(Anchor::NoWordBoundary)),
            '\\' => match self.escape()? {
                Member::Char(c) => return Ok(self.character(c)),
                Member::Set(set) => set,
            },
            '?' | '*' | '+' | '{' => {
                return Err(format!(r"`{c}` has nothing to repeat; write `\{c}` for the character"));
            }
            ')' | ']' | '}' => {
                self.tolerate(&format!(r"a `{c}` closes nothing; write `\{c}` for the character"))?;
                self.has_stray_bracket |= c == ')';
                return Ok(self.character(c));
            }
            _ => return Ok(self.character(c)),
        };
        self.shared(&start[..start.len() - self.rest.len()], set)
    }

    fn shared(&mut self, text: &'a str, set: Set) -> Result<Node, String> {
        let known = self.known_sets.entry(text).or_insert_with(|| {
            self.ranges += set.ranges().len();
            Arc::new(set)
        });
        if self.ranges > MAX_RANGES {
            return Err(format!("its classes exceed the limit of {MAX_RANGES} ranges of characters"));
        }
        Ok(Node::Set(Arc::clone(known)))
    }

    fn character(&self, c: char) -> Node {
        Node::Set(Arc::new(self.range(c, c)))
    }

    fn range(&self, low: char, high: char) -> Set {
        let mut set = sets::range(low, high);
        if self.flags.contains('i') {
            set.union(&sets::of_chars(sets::case_variants(low, high)));
        }
        set
    }

    /// A group after its `(`.
    fn group(&mut self) -> Result<Node, String> {
        if !self.skip('?') {
            let number = self.is_capture_closed.len();
            self.is_capture_closed.push(false);
            let body = self.group_body()?;
            self.is_capture_closed[number] = true;
            return Ok(Node::Capture { group: number + 1, body: Box::new(body) });
        }
        if self.skip(':') {
            return self.group_body();
        }
        let is_behind = self.skip('<');
        match self.take() {
            Some(sign @ ('=' | '!')) if !self.strict => {
                Ok(Node::LookAround { body: Box::new(self.group_body()?), is_behind, is_negative: sign == '!' })
            }
            _ => Err("XPath has no look-around, group names or inline flags; `(?` must be followed by `:`".to_owned()),
        }
    }

    fn group_body(&mut self) -> Result<Node, String> {
        self.open_groups += 1;
        if self.open_groups > MAX_NESTING {
            return Err(format!("groups nest deeper than the limit of {MAX_NESTING}"));
        }
        let body = self.choice()?;
        self.open_groups -= 1;
        if self.skip(')') { Ok(body) } else { Err(r"a `(` is not closed; write `\(` for the character".to_owned()) }
    }

    /// The first digit always belongs to it; each further one does if that many groups have been opened.
    fn back_reference(&mut self) -> Result<Node, String> {
        let mut group = 0;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = group * 10 + digit as usize;
            if group > 0 && longer > self.is_capture_closed.len() {
                break;
            }
            group = longer;
            self.take();
        }
        if self.is_capture_closed.get(group - 1) != Some(&true) {
            return Err(format!(r"the back-reference `\{group}` names no group that is closed before it"));
        }
        Ok(Node::BackReference { group, ignores_case: self.flags.contains('i') })
    }

    /// A class after its `[`. Its `^` applies before its subtraction.
    fn class(&mut self) -> Result<Set, String> {
        self.open_classes += 1;
        if self.open_classes > MAX_NESTING {
            return Err("character classes nest too deeply".to_owned());
        }
        let is_negative = self.skip('^');
        let (mut set, mut is_empty) = (Set::empty(), true);
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            set.union(&self.class_part()?);
            is_empty = false;
        }
        if is_empty {
            return Err("a character class is empty".to_owned());
        }
        if is_negative {
            set.negate();
        }
        if self.skip('-') && self.skip('[') {
            set.difference(&descend(|| self.class())?);
        }
        if !self.skip(']') {
            return Err(UNCLOSED_CLASS.to_owned());
        }
        self.open_classes -= 1;
        Ok(set)
    }

    /// A character, a range or an escape.
    fn class_part(&mut self) -> Result<Set, String> {
        let low = match self.member()? {
            Member::Char(c) => c,
            Member::Set(set) => return Ok(set),
        };
        let is_last_hyphen = ["-]", "-[", "--["].iter().any(|ending| self.rest.starts_with(ending));
        if is_last_hyphen || !self.skip('-') {
            return Ok(self.range(low, low));
        }
        match self.member()? {
            Member::Char(high) if low <= high => Ok(self.range(low, high)),
            Member::Char(high) => Err(format!("the range `{low}-{high}` ends before it starts")),
            Member::Set(mut set) => {
                self.tolerate(r"a range must end in one character; write `\-` for a hyphen")?;
                set.union(&self.range(low, low));
                set.union(&sets::range('-', '-'));
                Ok(set)
            }
        }
    }

    fn member(&mut self) -> Result<Member, String> {
        match self.take().ok_or(UNCLOSED_CLASS)? {
            '\\' => self.escape(),
            '[' if self.strict => Err(r"a `[` stands inside a class; write `\[` for the character".to_owned()),
            c => Ok(Member::Char(c)),
        }
    }

    /// An escape after its backslash.
    fn escape(&mut self) -> Result<Member, String> {
        let c = self.take().ok_or("the pattern ends in a backslash")?;
        let unknown = || format!(r"XPath has no escape `\{c}`");
        let set = match c {
            'n' => return Ok(Member::Char('\n')),
            'r' => return Ok(Member::Char('\r')),
            't' => return Ok(Member::Char('\t')),
            // ShExC adds the slash.
            _ if r"\|.?*+(){}$-[]^/".contains(c) => return Ok(Member::Char(c)),
            _ if !self.strict && (c.is_ascii_punctuation() || c == ' ') => return Ok(Member::Char(c)),
            'p' | 'P' => self.property()?,
            _ => sets::multi_character_escape(c.to_ascii_lowercase()).ok_or_else(unknown)?,
        };
        Ok(Member::Set(if c.is_ascii_uppercase() { sets::complement(set) } else { set }))
    }

    fn property(&mut self) -> Result<Set, String> {
        let is_opened = self.skip('{');
        let name = self.take_while(|c| c.is_ascii_alphanumeric() || c == '-');
        if !is_opened || !self.skip('}') {
            return Err(r"`\p` must be followed by a name in braces, such as \p{Lu}".to_owned());
        }
        sets::property(&name, self.strict)
    }
}
