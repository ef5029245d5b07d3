//! XPath 3.1 regular expressions, translated for the `regex` crate.

use super::ast::MAX_NESTING;
use std::fmt::Write;
use std::iter::Peekable;
use std::str::Chars;

const MAX_PATTERN_BYTES: usize = 100_000;
const MAX_AUTOMATON_BYTES: usize = 64 << 20;
const MAX_BACKTRACKS: usize = 1_000_000;

const NAME_START: &str = r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}";

/// A compiled pattern facet.
#[derive(Debug)]
pub enum Pattern {
    Linear(regex::Regex),
    /// Only back-references and look-around need an engine that can run out of budget.
    Backtracking(fancy_regex::Regex),
}

impl Pattern {
    pub fn new(translation: &Translation) -> Result<Self, String> {
        // The last line is the cause; the lines before it show our translation, which the user never wrote.
        let cause =
            |error: &dyn std::error::Error| error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
        if translation.needs_backtracking {
            let mut builder = fancy_regex::RegexBuilder::new(&translation.regex);
            builder.backtrack_limit(MAX_BACKTRACKS).delegate_size_limit(MAX_AUTOMATON_BYTES);
            return builder.build().map(Self::Backtracking).map_err(|error| cause(&error));
        }
        match regex::RegexBuilder::new(&translation.regex).size_limit(MAX_AUTOMATON_BYTES).build() {
            Ok(regex) => Ok(Self::Linear(regex)),
            Err(regex::Error::CompiledTooBig(_)) => Err(format!(
                "it compiles to more than the limit of {} MiB; use MINLENGTH and MAXLENGTH for long repetitions",
                MAX_AUTOMATON_BYTES >> 20
            )),
            Err(error) => Err(cause(&error)),
        }
    }

    /// `None` when the budget for backtracking is spent.
    pub fn matches(&self, text: &str) -> Option<bool> {
        match self {
            Self::Linear(regex) => Some(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).ok(),
        }
    }
}

pub struct Translation {
    /// In the syntax of the `regex` crate.
    pub regex: String,
    needs_backtracking: bool,
    pub has_stray_bracket: bool,
}

/// Unless `strict`, JavaScript's look-around and word boundaries are accepted too, and a `)` that closes nothing is
/// that character, as in POSIX.
pub fn translate(pattern: &str, flags: &str, strict: bool) -> Result<Translation, String> {
    if pattern.len() > MAX_PATTERN_BYTES {
        return Err(format!("it is longer than the limit of {MAX_PATTERN_BYTES} bytes"));
    }
    if let Some(flag) = flags.chars().find(|flag| !"smixq".contains(*flag)) {
        return Err(format!("`{flag}` is not one of the flags s, m, i, x and q"));
    }
    let mut translator = Translator {
        input: pattern.chars().peekable(),
        output: flags.chars().filter(|flag| "im".contains(*flag)).map(|flag| format!("(?{flag})")).collect(),
        strict,
        groups: 0,
        needs_backtracking: false,
        has_stray_bracket: false,
    };
    if flags.contains('q') {
        translator.output.push_str(&regex::escape(pattern));
    } else {
        translator.branches(flags)?;
    }
    let Translator { output, needs_backtracking, has_stray_bracket, .. } = translator;
    Ok(Translation { regex: output, needs_backtracking, has_stray_bracket })
}

struct Translator<'a> {
    input: Peekable<Chars<'a>>,
    output: String,
    strict: bool,
    groups: u32,
    needs_backtracking: bool,
    has_stray_bracket: bool,
}

/// One member of a character class.
enum Member {
    Char(char),
    Set(String),
}

impl Translator<'_> {
    fn branches(&mut self, flags: &str) -> Result<(), String> {
        let mut open = 0_usize;
        while let Some(c) = self.input.next() {
            open += usize::from(c == '(');
            match c {
                ' ' | '\t' | '\n' | '\r' if flags.contains('x') => {}
                '.' => self.output.push_str(if flags.contains('s') { "(?s:.)" } else { r"[^\n\r]" }),
                '[' => self.class(0)?,
                '(' if self.input.next_if_eq(&'?').is_some() => self.special_group()?,
                '(' => {
                    self.groups += 1;
                    self.output.push(c);
                }
                '{' => self.quantity()?,
                ')' if open > 0 => {
                    open -= 1;
                    self.output.push(c);
                }
                ')' if self.strict => return Err(r"a `)` closes no group; write `\)` for the character".to_owned()),
                ')' => {
                    self.has_stray_bracket = true;
                    self.push(&Member::Char(c));
                }
                '|' | '*' | '+' | '?' | '^' | '$' => self.output.push(c),
                '\\' if self.input.peek().is_some_and(|c| ('1'..='9').contains(c)) => self.back_reference()?,
                '\\' if !self.strict && matches!(self.input.peek(), Some('b' | 'B')) => {
                    self.output.extend(['\\'].into_iter().chain(self.input.next()));
                }
                '\\' => {
                    let member = self.escape()?;
                    self.push(&member);
                }
                _ => self.push(&Member::Char(c)),
            }
        }
        if open == 0 { Ok(()) } else { Err(r"a `(` is not closed; write `\(` for the character".to_owned()) }
    }

    /// A group after its `(?`.
    fn special_group(&mut self) -> Result<(), String> {
        let behind = self.input.next_if_eq(&'<');
        let kind = self
            .input
            .next()
            .filter(|kind| if *kind == ':' { behind.is_none() } else { !self.strict && matches!(kind, '=' | '!') });
        let kind = kind.ok_or("XPath has no look-around, group names or inline flags; `(?` must be followed by `:`")?;
        self.needs_backtracking |= kind != ':';
        self.output.extend(['(', '?'].into_iter().chain(behind).chain([kind]));
        Ok(())
    }

    fn quantity(&mut self) -> Result<(), String> {
        self.output.push('{');
        while let Some(c) = self.input.next_if(|c| c.is_ascii_digit() || matches!(c, ',' | ' ')) {
            self.output.extend(Some(c).filter(|c| *c != ' '));
        }
        self.output.push(
            self.input.next_if_eq(&'}').ok_or(r"`{` must start a count such as {2,5}; write `\{` for the character")?,
        );
        Ok(())
    }

    fn back_reference(&mut self) -> Result<(), String> {
        let mut number = 0;
        while let Some(longer) = self
            .input
            .peek()
            .and_then(|c| c.to_digit(10))
            .map(|digit| number * 10 + digit)
            .filter(|longer| *longer <= self.groups)
        {
            number = longer;
            self.input.next();
        }
        if number == 0 {
            return Err("a back-reference names a group that does not come before it".to_owned());
        }
        self.needs_backtracking = true;
        write!(self.output, r"(?:\{number})").map_err(|error| error.to_string())
    }

    /// A class after its `[`. Brackets of its own around the members make `^` bind tighter than a subtraction.
    fn class(&mut self, depth: usize) -> Result<(), String> {
        const UNCLOSED: &str = "a character class is not closed by `]`";
        if depth > MAX_NESTING {
            return Err("character classes nest too deeply".to_owned());
        }
        self.output.push_str("[[");
        self.output.extend(self.input.next_if_eq(&'^'));
        let empty = self.output.len();
        let subtracts = loop {
            match self.input.next().ok_or(UNCLOSED)? {
                ']' => break false,
                '-' if self.input.next_if_eq(&'[').is_some() => break true,
                c => self.range(c)?,
            }
        };
        if self.output.len() == empty {
            return Err("a character class is empty".to_owned());
        }
        self.output.push(']');
        if subtracts {
            self.output.push_str("--");
            self.class(depth + 1)?;
            self.input.next_if_eq(&']').ok_or(UNCLOSED)?;
        }
        self.output.push(']');
        Ok(())
    }

    fn range(&mut self, first: char) -> Result<(), String> {
        let low = self.member(first)?;
        self.push(&low);
        let mut ahead = self.input.clone();
        if let (Member::Char(_), Some('-'), Some(last)) = (low, ahead.next(), ahead.next())
            && !matches!(last, '[' | ']')
        {
            self.input = ahead;
            let high = self.member(last)?;
            self.output.push_str(if matches!(high, Member::Char(_)) { "-" } else { r"\-" });
            self.push(&high);
        }
        Ok(())
    }

    fn member(&mut self, c: char) -> Result<Member, String> {
        if c == '\\' { self.escape() } else { Ok(Member::Char(c)) }
    }

    fn escape(&mut self) -> Result<Member, String> {
        let c = self.input.next().ok_or("the pattern ends in a backslash")?;
        let members = match c.to_ascii_lowercase() {
            _ if c.is_ascii_punctuation() || c == ' ' => return Ok(Member::Char(c)),
            _ if c == 'n' => return Ok(Member::Char('\n')),
            _ if c == 'r' => return Ok(Member::Char('\r')),
            _ if c == 't' => return Ok(Member::Char('\t')),
            'd' => r"\p{Nd}".to_owned(),
            's' => r"\x20\t\n\r".to_owned(),
            'w' => r"\p{L}\p{M}\p{N}\p{S}".to_owned(),
            'i' => NAME_START.to_owned(),
            'c' => format!("{NAME_START}{NAME_REST}"),
            'p' => self.property()?,
            _ => return Err(format!(r"XPath has no escape `\{c}`")),
        };
        Ok(Member::Set(format!("[{}{members}]", if c.is_ascii_uppercase() { "^" } else { "" })))
    }

    fn property(&mut self) -> Result<String, String> {
        const MALFORMED: &str = r"`\p` must be followed by a name in braces, such as \p{Lu}";
        self.input.next_if_eq(&'{').ok_or(MALFORMED)?;
        let name: String =
            std::iter::from_fn(|| self.input.next_if(|c| c.is_ascii_alphanumeric() || *c == '-')).collect();
        self.input.next_if_eq(&'}').ok_or(MALFORMED)?;
        let Some(block) = name.strip_prefix("Is") else { return Ok(format!(r"\p{{{name}}}")) };
        let block = match block {
            "Greek" => "GreekandCoptic",
            "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
            "PrivateUse" => "PrivateUseArea",
            current => current,
        };
        // Blocks start at multiples of 16.
        let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
        let found = blocks.find(|known| known.name().chars().filter(|c| *c != ' ').eq(block.chars()));
        let found = found.ok_or_else(|| format!("there is no Unicode block `{block}`"))?;
        Ok(format!(r"\x{{{:X}}}-\x{{{:X}}}", found.start(), found.end()))
    }

    fn push(&mut self, member: &Member) {
        match member {
            Member::Char(c) if c.is_alphanumeric() => self.output.push(*c),
            Member::Char(c) => self.output.push_str(&format!(r"\x{{{:X}}}", u32::from(*c))),
            Member::Set(set) => self.output.push_str(set),
        }
    }
}
