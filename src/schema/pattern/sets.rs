//! The sets of characters that escapes, categories, blocks and the `i` flag stand for.

use hashbrown::HashMap;
pub use regex_syntax::hir::ClassUnicode as Set;
use regex_syntax::hir::{Class, ClassUnicodeRange, HirKind};
use std::collections::BTreeSet;
use std::sync::LazyLock;

const NAME_START: &str = r":A-Z_a-z\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}";
const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub fn range(low: char, high: char) -> Set {
    Set::new([ClassUnicodeRange::new(low, high)])
}

pub fn of_chars(chars: impl IntoIterator<Item = char>) -> Set {
    Set::new(chars.into_iter().map(|c| ClassUnicodeRange::new(c, c)))
}

pub fn complement(mut set: Set) -> Set {
    set.negate();
    set
}

pub fn contains(set: &Set, c: char) -> bool {
    let at = set.ranges().partition_point(|range| range.end() < c);
    set.ranges().get(at).is_some_and(|range| range.start() <= c)
}

/// A class in the syntax of the `regex` crate, which has the tables of Unicode.
fn look_up(class: &str) -> Option<Set> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(only) => Some(of_chars(String::from_utf8_lossy(&only.0).chars())),
        _ => None,
    }
}

/// `\d`, `\s`, `\w`, `\i` or `\c`, by its letter.
pub fn multi_character_escape(letter: char) -> Option<Set> {
    static WORD: LazyLock<Option<Set>> = LazyLock::new(|| look_up(r"[^\p{P}\p{Z}\p{C}]"));
    match letter {
        'd' => look_up(r"\p{Nd}"),
        's' => Some(of_chars([' ', '\t', '\n', '\r'])),
        'w' => WORD.clone(),
        'i' => look_up(&format!("[{NAME_START}]")),
        'c' => look_up(&format!("[{NAME_START}{NAME_REST}]")),
        _ => None,
    }
}

/// What `\p{name}` stands for. Unless `strict`, Unicode's scripts and other properties are accepted too.
pub fn property(name: &str, strict: bool) -> Result<Set, String> {
    if let Some(name) = name.strip_prefix("Is") {
        return block(name).ok_or_else(|| format!("there is no Unicode block `{name}`"));
    }
    let is_allowed = !strict || CATEGORIES.split(' ').any(|category| category == name);
    look_up(&format!(r"\p{{{name}}}")).filter(|_| is_allowed).ok_or_else(|| {
        format!(
            r"there is no Unicode category `{name}`; write one such as \p{{Lu}}, or a block such as \p{{IsBasicLatin}}"
        )
    })
}

fn block(name: &str) -> Option<Set> {
    // XML Schema keeps the names that these blocks had in Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => return look_up(r"\p{Co}"),
        // No character is a surrogate.
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(Set::empty()),
        current => current,
    };
    // Blocks start at multiples of 16.
    let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
    let found = blocks.find(|known| known.name().chars().filter(|c| *c != ' ').eq(name.chars()))?;
    Some(range(char::from_u32(found.start())?, char::from_u32(found.end())?))
}

/// Each character with each other one that has the same lower case or the same upper case, in order.
/// This is not Unicode's case folding, which keeps the dotless `ı` apart from `I`.
static CASE_VARIANTS: LazyLock<Vec<(char, char)>> = LazyLock::new(|| {
    let (mut by_lower, mut by_upper) = (HashMap::<String, Vec<char>>::new(), HashMap::<String, Vec<char>>::new());
    let cased = look_up(r"\p{Changes_When_Casemapped}").unwrap_or_else(Set::empty);
    for c in cased.iter().flat_map(|range| range.start()..=range.end()) {
        by_lower.entry(c.to_lowercase().collect()).or_default().push(c);
        by_upper.entry(c.to_uppercase().collect()).or_default().push(c);
    }
    let mut pairs = BTreeSet::new();
    for alike in by_lower.values().chain(by_upper.values()) {
        for one in alike {
            pairs.extend(alike.iter().filter(|other| *other != one).map(|other| (*one, *other)));
        }
    }
    pairs.into_iter().collect()
});

/// The case variants of the characters from `low` to `high`.
pub fn case_variants(low: char, high: char) -> impl Iterator<Item = char> {
    let first = CASE_VARIANTS.partition_point(|(c, _)| *c < low);
    CASE_VARIANTS[first..].iter().take_while(move |(c, _)| *c <= high).map(|(_, variant)| *variant)
}
