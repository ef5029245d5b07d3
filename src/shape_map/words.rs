//! A rough cut of a selector into words, for what its parser does not tell: the order of its variables, and which
//! prefixes it uses.

use regex::Regex;
use std::sync::LazyLock;

static WORD: LazyLock<Regex> = LazyLock::new(|| {
    let letter = r"[A-Za-z0-9_[^\x00-\x7F]]";
    let kinds = [
        r"#[^\r\n]*",
        r#"<[^<>"{}|^`\x00-\x20]*>"#,
        r#"(?s:"""(?:[^\\]|\\.)*?"""|'''(?:[^\\]|\\.)*?''')"#,
        r#""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"#,
        &format!(r"[?$]{letter}+"),
        &format!(r"[{letter}:](?:[{letter}:.%-]|\\.)*"),
        r"[[:graph:]]",
    ];
    Regex::new(&kinds.join("|")).expect("the pattern is a constant")
});

/// Each IRI, string, variable, name and punctuation mark, without the comments.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    WORD.find_iter(text).map(|word| word.as_str()).filter(|word| !word.starts_with('#'))
}

/// The prefixes that a text uses and does not declare.
pub fn free_prefixes(text: &str) -> Vec<&str> {
    let (mut used, mut declared, mut previous) = (Vec::new(), Vec::new(), "");
    for word in words(text) {
        if !word.starts_with(['<', '"', '\''])
            && let Some((prefix, _)) = word.split_once(':')
        {
            if previous.eq_ignore_ascii_case("PREFIX") {
                declared.push(prefix);
            } else if !declared.contains(&prefix) {
                used.push(prefix);
            }
        }
        previous = word;
    }
    used
}
