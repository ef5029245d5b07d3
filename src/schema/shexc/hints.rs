//! Syntax errors that guess what the author meant.

use super::{Dialect, Parser, Token};
use crate::text::{Diagnostic, nearest};

const KEYWORDS: [&str; 24] = [
    "PREFIX",
    "BASE",
    "IMPORT",
    "start",
    "ABSTRACT",
    "EXTERNAL",
    "CLOSED",
    "EXTRA",
    "EXTENDS",
    "IRI",
    "BNODE",
    "LITERAL",
    "NONLITERAL",
    "AND",
    "NOT",
    "LENGTH",
    "MINLENGTH",
    "MAXLENGTH",
    "MININCLUSIVE",
    "MINEXCLUSIVE",
    "MAXINCLUSIVE",
    "MAXEXCLUSIVE",
    "TOTALDIGITS",
    "FRACTIONDIGITS",
];

impl Parser<'_> {
    pub(super) fn not_a_statement(&self) -> Diagnostic {
        let error = self.tokens.expected("a shape label or a directive");
        let help = match self.tokens.current() {
            Token::Mark('.') => "remove this `.`: unlike Turtle, ShExC ends neither directives nor shapes with one",
            Token::Language(word) if ["prefix", "base"].contains(word) => {
                "write Turtle's `@prefix ex: <…> .` as `PREFIX ex: <…>`, and `@base` as `BASE`"
            }
            Token::Mark('}' | ')' | ']') => {
                "this bracket closes nothing; remove it, or look for one that is not opened"
            }
            Token::Mark('{') => "a shape needs a label, as in `<Name> { … }`; after a datatype or value set, add AND",
            Token::Mark('*' | '+' | '?') | Token::Range(_) => {
                return self.with_stray_brace(error, "a cardinality belongs on a triple constraint, inside the braces");
            }
            Token::Word(word) if ["CLOSED", "EXTRA", "EXTENDS"].contains(word) => "this goes before the shape's `{`",
            Token::Mark(';') => return self.with_stray_brace(error, "`;` separates triple constraints inside braces"),
            _ => return self.with_word_hint(error),
        };
        error.help(help)
    }

    pub(super) fn not_a_shape_expr(&self) -> Diagnostic {
        let error =
            self.tokens.expected(if self.open.is_empty() { "a shape definition" } else { "a value expression" });
        let help = match self.tokens.current() {
            Token::Mark('-') => {
                "`-` is not part of ShEx 2.1; to inherit, write `EXTENDS @<Parent>`, and to restrict, `AND @<Parent>`"
            }
            Token::Mark('!') => "ShEx 2 writes negation as NOT",
            _ if self.tokens.at_literal() => "a fixed value goes in a value set: `[\"value\"]`",
            Token::Language(_) => {
                "refer to a shape as `@<Name>` or `@prefix:Name`; a language tag goes in a value set, as in `[@en]`"
            }
            Token::Mark(';' | ',' | '}' | ')' | '|' | '*' | '+' | '?') | Token::Range(_) if !self.open.is_empty() => {
                "a predicate needs a value expression; `.` admits any value. Alternatives are written `[:a :b]` or `@:A OR @:B`, not as a list with commas"
            }
            _ => return self.with_word_hint(error),
        };
        error.help(help)
    }

    pub(super) fn not_a_triple_constraint(&self) -> Diagnostic {
        let error = self.tokens.expected("a triple constraint");
        let help = match self.tokens.current() {
            Token::End => return self.unclosed('}'),
            Token::Annotation | Token::Mark('%') => {
                "an annotation or action belongs before the `;` of the constraint that it describes"
            }
            Token::Mark(';' | ',') => "remove the extra separator",
            Token::Mark('@') => {
                "a reference needs a predicate before it; alternative values are joined with OR, as in `:p @:A OR @:B`"
            }
            Token::Mark('!') => "to forbid a property, give it the cardinality {0}, as in `:p . {0}`",
            _ => return self.with_word_hint(error),
        };
        error.help(help)
    }

    /// Something else stands where the innermost open bracket should close.
    pub(super) fn unclosed(&self, close: char) -> Diagnostic {
        let source = self.tokens.source();
        let opened = |error: Diagnostic, at: Option<&usize>| match at {
            Some(at) => error.noting(source, *at, "opened here"),
            None => error,
        };
        let error = self.tokens.expected(&if close == '}' { "`;` or `}`".to_owned() } else { format!("`{close}`") });
        let in_value_set = close == ']';
        let help = match self.tokens.current() {
            Token::End | Token::Mark('}' | ')' | ']') => return opened(error, self.open.last()).help(format!("add the missing `{close}`")),
            Token::Mark(',') if in_value_set => "separate the values of a value set by spaces",
            _ if in_value_set => return opened(error, self.open.last()).help("a value set holds IRIs, literals and language tags, and ends with `]`"),
            Token::Mark(',') if self.dialect == Dialect::Strict => "the standard separates triple constraints with `;`",
            Token::Mark('.') => "write `;` here: unlike Turtle, ShExC does not end a constraint with `.`",
            Token::Mark('*' | '+' | '?') | Token::Range(_) => "a cardinality comes once, after the value expression; use parentheses to repeat a repetition",
            _ if self.at_declaration() => return opened(error, self.open.last()).help(format!("a new shape seems to start here: add the missing `{close}` before it")),
            Token::Mark('{') => return opened(error, self.open.last()).help("if a new shape starts on this line, add the missing `}` before it; to add a shape to a datatype or value set, write AND"),
            _ if self.tokens.at_predicate() || self.tokens.at('^') || self.tokens.at('(') => {
                return error.noting(source, self.tokens.previous_end(), "add `;` here").help("triple constraints are separated by `;`");
            }
            _ => return self.with_word_hint(error),
        };
        error.help(help)
    }

    /// Whether the current token starts its line and is followed by a shape's opening.
    fn at_declaration(&self) -> bool {
        let starts_line = self.tokens.source().text[..self.tokens.offset()].ends_with(['\n', '\r']);
        let opens_shape = match self.tokens.following() {
            Token::Word(word) => {
                ["CLOSED", "EXTRA", "EXTENDS"].iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
            }
            token => token == Token::Mark('{'),
        };
        starts_line && self.tokens.at_iri() && opens_shape
    }

    fn with_stray_brace(&self, error: Diagnostic, help: &str) -> Diagnostic {
        match self.last_closed {
            Some(at) => error.noting(self.tokens.source(), at, "the last shape ended here").help(help),
            None => error.help(help),
        }
    }

    fn with_word_hint(&self, error: Diagnostic) -> Diagnostic {
        let Some(word) = self.tokens.word() else { return error };
        match nearest(word, KEYWORDS).filter(|keyword| !keyword.eq_ignore_ascii_case(word)) {
            Some(keyword) => error.help(format!("did you mean {keyword}?")),
            None => {
                error.help(format!("a name is written `<{word}>` or `prefix:{word}`, and a comment starts with `#`"))
            }
        }
    }
}
