//! Refuses a text on which Oxigraph's parser, which cannot be cancelled, would run out of stack or of time.
//!
//! - Brackets nest, and so does a chain without any: `!!!a` and `a + b + c` are trees as deep as they are long.
//! - The parser tries `SUBSTR(a, b, c)`, and then reads `a` again for `SUBSTR(a, b)`. So 40 such calls in one another
//!   are read 2^40 times.
//! - After a syntax error it does the same for `SUBSTR(a, b, c)` and for `!a`. Many of those in one another are fine
//!   in a sound text. So it is first parsed with harmless stand-ins of the same length, which finds the same error.

use super::tokens::{Token, Tokens};
use std::ops::Range;

const MAX_NESTING: usize = 250;
/// In one query or operation, outside its data.
const MAX_OPERATORS: usize = 10_000;
const MAX_TOKENS_READ_AGAIN: usize = 4_000_000;
/// How many calls that an error would double may lie in one another without a rehearsal.
const HARMLESS_DOUBLINGS: usize = 4;
/// Each with the number of commas in the form that the parser tries first.
const CALLS_OF_TWO_FORMS: [(&str, usize); 4] =
    [("REGEX", 2), ("SUBSTR", 2), ("REPLACE", 3), ("GROUP_CONCAT", usize::MAX)];

pub struct Excess {
    pub offset: usize,
    pub message: String,
}

/// One open bracket.
#[derive(Clone, Copy, Default)]
struct Bracket {
    /// It holds triples or rows, which do not make a chain.
    is_data: bool,
    /// What is in it is read twice unless it has this many commas.
    commas_for_one_reading: Option<usize>,
    commas: usize,
    /// How many times a syntax error in it would double the reading.
    doublings: usize,
    tokens_read: usize,
}

#[derive(Default)]
struct Survey<'a> {
    text: &'a str,
    bracket: Bracket,
    outer: Vec<Bracket>,
    previous: Token<'a>,
    /// A keyword has said that the next `{` opens data.
    expects_data: bool,
    /// There has been a `!` whose operand has not ended or opened its bracket.
    is_negating: bool,
    operators: usize,
    tokens_read_again: usize,
    needs_rehearsal: bool,
    /// Each `!`, and each name of a call of two forms.
    doublers: Vec<Range<usize>>,
}

/// Gives the text to parse first, if one is needed.
pub fn check(text: &str) -> Result<Option<String>, Excess> {
    let mut survey = Survey { text, ..Survey::default() };
    for token in Tokens::of(text) {
        survey.read(token).map_err(|message| Excess { offset: token.offset, message })?;
        survey.previous = token;
    }
    while !survey.outer.is_empty() {
        survey.close().map_err(|message| Excess { offset: survey.previous.offset, message })?;
    }
    Ok(if survey.needs_rehearsal { Some(survey.with_stand_ins()) } else { None })
}

impl Survey<'_> {
    fn read(&mut self, token: Token<'_>) -> Result<(), String> {
        self.bracket.tokens_read += 1;
        self.operators = if token.ends_operation() { 0 } else { self.operators + usize::from(self.is_operator(token)) };
        if self.operators > MAX_OPERATORS {
            return Err(format!("there are more operators and groups than the limit of {MAX_OPERATORS}"));
        }
        match token.text {
            _ if token.opens() => self.open(token)?,
            _ if token.closes() => self.close()?,
            b"," => self.bracket.commas += 1,
            b"!" if token.is_in_expression => self.doublers.push(token.offset..token.end()),
            _ => {}
        }
        let is_name = token.text[0].is_ascii_alphabetic() || token.text[0] == b':' || token.text.ends_with(b">");
        self.is_negating = (token.text == b"!" && token.is_in_expression) || (self.is_negating && is_name);
        // The variables of a `VALUES` lie between its keyword and its data.
        let is_variable_list = matches!(token.text, b"(" | b")" | [b'?' | b'$', _, ..]);
        self.expects_data = self.announces_data(token) || (self.expects_data && is_variable_list);
        Ok(())
    }

    /// Whether it can make the tree a level deeper.
    fn is_operator(&self, token: Token<'_>) -> bool {
        let text = self.text.as_bytes();
        let marks_annotation = || text[..token.offset].ends_with(b"{") || text[token.end()..].starts_with(b"}");
        match token.text {
            b"|" if marks_annotation() => false,
            b"!" | b"||" | b"&&" | b"|" | b"*" | b"/" | b"?" => true,
            _ if self.bracket.is_data => false,
            b"+" | b"-" => token.follows_operand || !token.is_in_expression,
            b"(" => !token.is_in_expression,
            b"{" => true,
            _ => false,
        }
    }

    fn announces_data(&self, token: Token<'_>) -> bool {
        let keywords = ["DATA", "VALUES", "INSERT", "DELETE", "CONSTRUCT"];
        // After these, the word may be the end of a name or a language tag.
        let may_be_a_tail = || self.text.as_bytes()[..token.offset].last().is_some_and(|byte| b".-@%".contains(byte));
        keywords.iter().any(|keyword| token.text.eq_ignore_ascii_case(keyword.as_bytes())) && !may_be_a_tail()
    }

    fn open(&mut self, token: Token<'_>) -> Result<(), String> {
        if token.depth == MAX_NESTING {
            return Err(format!("brackets nest deeper than the limit of {MAX_NESTING}"));
        }
        let mut inner = Bracket {
            is_data: self.bracket.is_data || (self.expects_data && token.text == b"{"),
            doublings: self.bracket.doublings + usize::from(self.is_negating),
            ..Bracket::default()
        };
        let name = self.previous;
        let call = CALLS_OF_TWO_FORMS.iter().find(|(call, _)| ends_with_keyword(name.text, call));
        let is_named_by_iri = name.text.contains(&b':') || name.text.ends_with(b">");
        match call {
            _ if token.text != b"(" => {}
            Some((call, commas))
                if token.is_in_expression && *commas != usize::MAX && name.text.len() == call.len() =>
            {
                (inner.commas_for_one_reading, inner.doublings) = (Some(*commas), inner.doublings + 1);
                self.doublers.push(name.offset..name.end());
            }
            Some(_) => inner.commas_for_one_reading = Some(usize::MAX),
            // Straight after `FILTER` or `GROUP BY`, a function may first be tried as an aggregate.
            None if is_named_by_iri && token.opens_expression && !token.is_in_expression => {
                inner.commas_for_one_reading = Some(usize::MAX);
            }
            None => {}
        }
        self.needs_rehearsal |= inner.doublings > HARMLESS_DOUBLINGS;
        self.outer.push(std::mem::replace(&mut self.bracket, inner));
        Ok(())
    }

    fn close(&mut self) -> Result<(), String> {
        let inner = std::mem::replace(&mut self.bracket, self.outer.pop().unwrap_or_default());
        self.bracket.tokens_read += inner.tokens_read;
        if inner.commas_for_one_reading.is_some_and(|commas| commas != inner.commas) {
            self.bracket.tokens_read += inner.tokens_read;
            self.tokens_read_again += inner.tokens_read;
        }
        if self.tokens_read_again > MAX_TOKENS_READ_AGAIN {
            return Err("too many calls lie in one another, and each doubles the time to parse; \
                use BIND, or give REPLACE, REGEX and SUBSTR their last argument"
                .to_owned());
        }
        Ok(())
    }

    fn with_stand_ins(&self) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for doubler in &self.doublers {
            text += &self.text[copied..doubler.start];
            text += &format!("{:1$}", if doubler.len() == 1 { "" } else { "<f:>" }, doubler.len());
            copied = doubler.end;
        }
        text + &self.text[copied..]
    }
}

/// The parser needs no space between keywords.
fn ends_with_keyword(word: &[u8], keyword: &str) -> bool {
    let start = word.len().checked_sub(keyword.len());
    start.is_some_and(|start| word[start..].eq_ignore_ascii_case(keyword.as_bytes())) && !word.contains(&b':')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nested(opening: &str, middle: &str, closing: &str, times: usize) -> String {
        format!("ASK {{ FILTER({}{middle}{}) }}", opening.repeat(times), closing.repeat(times))
    }

    #[test]
    fn every_kind_of_chain_is_limited() {
        for link in ["!", "1+", "1-", "?a*", "1||", "1&&", ":a/"] {
            assert!(check(&nested(link, "1", "", 9_000)).is_ok(), "{link}");
            assert!(check(&nested(link, "1", "", 10_001)).is_err(), "{link}");
        }
        for link in ["{} UNION ", "OPTIONAL {}", "FILTER(1)", "BIND(1 AS ?a)", "?a :p+ ?b .", "?a :p|:q ?b ."] {
            for start in ["ASK {", "ASK { ?s ?p 'a'@data {", "ASK { ?s ?p :a.values {", "DELETE WHERE {"] {
                assert!(check(&format!("{start} {}", link.repeat(10_001))).is_err(), "{start} {link}");
            }
        }
    }

    #[test]
    fn data_and_lists_are_no_chains() {
        let many = |item: &str| item.repeat(20_000);
        for text in [
            format!("INSERT DATA {{ {} }}", many("GRAPH :g { :a-b :p -1, (1), 'a'@en-GB, '1'^^:t } ")),
            format!("ASK {{ VALUES (?a ?b) {{ {} }} }}", many("(-1 +2)")),
            format!("ASK {{ FILTER(?a IN ({} 1)) }}", many("-1, :a-b, STR(1), ")),
            format!("INSERT DATA {{ {} }}", many(":a :p 1 {| :q 2 |} . ")),
            many("DELETE WHERE { ?s ?p ?o } ;"),
        ] {
            assert!(check(&text).is_ok(), "{}", &text[..40]);
        }
    }

    #[test]
    fn calls_that_are_read_twice_are_limited_and_the_others_rehearsed() {
        assert!(check(&nested("SUBSTR(", "?a", ", 1)", 12)).is_ok());
        assert!(check(&nested("SUBSTR(", "?a", ", 1)", 30)).is_err());
        assert!(check(&nested("EXISTS { FILTER :f(", "?a", ") }", 30)).is_err());
        assert!(check(&nested("!regex(", "?a", ", 'a', 'i')", 2)).is_ok_and(|rehearsal| rehearsal.is_none()));
        let rehearsal = check(&nested("!regex(", "?a != 1", ", 'a', 'i')", 30)).ok().flatten();
        assert_eq!(rehearsal, Some(nested(" <f:> (", "?a != 1", ", 'a', 'i')", 30)));
    }
}
