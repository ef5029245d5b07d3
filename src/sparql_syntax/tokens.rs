//! The tokens of a SPARQL text and the brackets that they are in, found without recursion and so before it is safe to parse.
//!
//! Brackets in strings, IRIs, comments and escaped local names do not count. The hard part is `<`: in
//! `VALUES (?a ?b) { (1 <x(y>) }` it opens an IRI, and in `FILTER(1<(2>3))` it is an operator.

/// One open bracket.
#[derive(Clone, Copy, Default)]
struct Level {
    is_expression: bool,
    next_parenthesis: Parenthesis,
}

/// What a `(` would open outside an expression.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Parenthesis {
    /// A list, a path or a row of `VALUES`.
    #[default]
    Terms,
    /// After `FILTER` or `BIND`.
    OneExpression,
    /// In the clauses of a `SELECT`.
    Expressions,
}

/// Anything but white space and comments.
#[derive(Clone, Copy, Default)]
pub struct Token<'a> {
    pub text: &'a [u8],
    pub offset: usize,
    /// How many brackets are open before it.
    pub depth: usize,
    pub is_in_expression: bool,
    pub opens_expression: bool,
    pub follows_operand: bool,
}

impl Token<'_> {
    pub fn opens(&self) -> bool {
        matches!(self.text, b"(" | b"{" | b"[" | b"<<" | b"<<(")
    }

    pub fn closes(&self) -> bool {
        matches!(self.text, b")" | b"}" | b"]" | b">>" | b")>>")
    }

    pub fn ends_operation(&self) -> bool {
        self.text == b";" && self.depth == 0
    }

    pub fn end(&self) -> usize {
        self.offset + self.text.len()
    }
}

#[derive(Default)]
pub struct Tokens<'a> {
    text: &'a [u8],
    offset: usize,
    level: Level,
    outer_levels: Vec<Level>,
    follows_operand: bool,
}

impl<'a> Tokens<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text: text.as_bytes(), ..Self::default() }
    }

    fn pass(&mut self, token: Token<'_>) {
        let level = &mut self.level;
        if token.opens() {
            if level.next_parenthesis == Parenthesis::OneExpression {
                level.next_parenthesis = Parenthesis::Terms;
            }
            self.outer_levels.push(*level);
            *level = Level { is_expression: token.opens_expression, ..Level::default() };
        } else if token.closes() {
            *level = self.outer_levels.pop().unwrap_or_default();
        } else {
            level.next_parenthesis = announced_by(token.text).unwrap_or(level.next_parenthesis);
        }
        self.follows_operand = ends_operand(token.text);
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        while self.offset < self.text.len() {
            let (is_in_expression, follows_operand) = (self.level.is_expression, self.follows_operand);
            let text = next_token(&self.text[self.offset..], is_in_expression && follows_operand);
            let opens_expression =
                text == b"(" && (is_in_expression || self.level.next_parenthesis != Parenthesis::Terms);
            let (offset, depth) = (self.offset, self.outer_levels.len());
            let token = Token { text, offset, depth, is_in_expression, opens_expression, follows_operand };
            self.offset = token.end();
            if !text[0].is_ascii_whitespace() && text[0] != b'#' {
                self.pass(token);
                return Some(token);
            }
        }
        None
    }
}

/// The offsets just after the semicolons that separate an update's operations.
pub fn operation_ends(text: &str) -> Vec<usize> {
    Tokens::of(text).filter(Token::ends_operation).map(|token| token.end()).collect()
}

/// At least one byte.
fn next_token(text: &[u8], expects_operator: bool) -> &[u8] {
    let length = match text {
        [b'#', ..] => run_length(text, |byte| !matches!(byte, b'\n' | b'\r')),
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => string_length(text, &text[..3]),
        [b'"' | b'\'', ..] => string_length(text, &text[..1]),
        [b'<', ..] if expects_operator => 1,
        [b'<', b'<', b'(', ..] | [b')', b'>', b'>', ..] => 3,
        [b'<', b'<', ..] | [b'>', b'>', ..] => 2,
        [b'|', b'|', ..] | [b'&', b'&', ..] | [b'!', b'=', ..] | [b'^', b'^', ..] => 2,
        [b'<', rest @ ..] => {
            let iri = run_length(rest, |byte| byte > b' ' && !b"<>\"{}|^`".contains(&byte));
            if rest.get(iri) == Some(&b'>') { iri + 2 } else { 1 }
        }
        [b'?' | b'$', rest @ ..] => 1 + run_length(rest, is_name_byte),
        [first, ..] if is_name_byte(*first) || *first == b':' => word_length(text),
        _ => 1,
    };
    &text[..length.min(text.len())]
}

fn run_length(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(**byte)).count()
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn string_length(text: &[u8], quotes: &[u8]) -> usize {
    let mut length = quotes.len();
    while length < text.len() && !text[length..].starts_with(quotes) {
        length += if text[length] == b'\\' { 2 } else { 1 };
    }
    length + quotes.len()
}

/// A keyword, a number or a prefixed name.
fn word_length(text: &[u8]) -> usize {
    let (mut length, mut has_colon) = (0, false);
    while let Some(&byte) = text.get(length) {
        match byte {
            b'\\' => length += 2,
            b':' => (has_colon, length) = (true, length + 1),
            b'-' if has_colon && text[length - 1] != b':' => length += 1,
            _ if is_name_byte(byte) => length += 1,
            _ => break,
        }
    }
    length
}

/// What a keyword says about the parentheses after it. The parser needs no space around keywords.
fn announced_by(token: &[u8]) -> Option<Parenthesis> {
    if !token[0].is_ascii_alphanumeric() {
        return None;
    }
    let word = &token[..run_length(token, |byte| byte != b':')];
    let has = |keyword: &[u8]| word.windows(keyword.len()).any(|part| part.eq_ignore_ascii_case(keyword));
    if has(b"FILTER") || has(b"BIND") {
        return Some(Parenthesis::OneExpression);
    }
    if has(b"SELECT") || has(b"GROUP") || has(b"HAVING") || has(b"ORDER") {
        return Some(Parenthesis::Expressions);
    }
    if has(b"VALUES") {
        return Some(Parenthesis::Terms);
    }
    None
}

fn ends_operand(token: &[u8]) -> bool {
    match token {
        [byte] => !b"(,=<>!&|+-*/^".contains(byte),
        b"||" | b"&&" | b"!=" | b"^^" => false,
        _ => !token.eq_ignore_ascii_case(b"DISTINCT"),
    }
}

#[cfg(test)]
mod tests {
    use super::Tokens;

    fn depth(text: &str) -> usize {
        Tokens::of(text).map(|token| token.depth + usize::from(token.opens())).max().unwrap_or(0)
    }

    #[test]
    fn brackets_and_quotes_inside_tokens_do_not_count() {
        for flat in [
            "{ <http://a/O'Neil> :p 1 }",
            "{ <http://a/(((> :p <http://a/#[> }",
            "{ :s :p 1 # it's (((\n }",
            "{ :s :p '''a\n(((' '' ''' }",
            "{ :s :p \"\"\"a\"\n{{{\\\"\"\"\" }",
            r#"{ :s :p "\\", "\"(((", '#', '' }"#,
            r"{ :O\'Neil :p\( :a.b\#\(\( }",
        ] {
            assert_eq!(depth(&format!("{flat}\n").repeat(5)), 1, "{flat}");
        }
        assert_eq!(depth("{ VALUES (?a ?b) { (1 <a'((>) (<b((> <c((>) } }"), 3);
        assert_eq!(depth("{ FILTER(?a IN (<a'((>, <b((>) && ?a = <c((>) :s :p (1 <d((>) }"), 3);
    }

    #[test]
    fn no_token_hides_real_brackets() {
        for (text, expected) in [
            ("{ <http://a/'> :p ((((1)))) }", 5),
            ("{ <http://a/#> :p ((((1)))) }", 5),
            ("{ :s :p ( # )))\n ( '''\n)))''' ( <a)))> (1)))) }", 5),
            ("{ FILTER(1<(((2>3)))) }", 5),
            ("{ ?s ?p ?o.FILTERxsd:boolean(?o<(((2>3)))) }", 5),
            ("SELECT (1<(((2>3))) AS ?x) {}", 4),
            ("ASK {} ORDER BY ?a (1<(((2>3))))", 4),
            ("{ << << <<( :s :p :o )>> :p :o >> :p :o >> :p :o }", 4),
        ] {
            assert_eq!(depth(text), expected, "{text}");
        }
    }

    #[test]
    fn unfinished_tokens_end_with_the_text() {
        for text in ["'", "'''a\\", "<", "<a", ":a\\", "?", "#", ")))"] {
            assert_eq!(depth(text), 0, "{text}");
        }
    }
}
