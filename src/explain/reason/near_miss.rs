//! Whether one IRI is likely a slip for another.

use std::fmt;

/// Longer IRIs are not compared letter by letter.
const MAX_COMPARED_BYTES: usize = 300;

/// The surest first. It displays as the end of a sentence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Scheme,
    Case,
    Namespace,
    Spelling,
}

impl Likeness {
    /// `None` if they are the same, or too different.
    pub fn between(wanted: &str, found: &str) -> Option<Self> {
        if wanted == found || wanted.len().max(found.len()) > MAX_COMPARED_BYTES {
            return None;
        }
        let (wanted_rest, found_rest) = (after_web_scheme(wanted), after_web_scheme(found));
        if wanted_rest == found_rest {
            return Some(Self::Scheme);
        }
        let has_same_scheme = wanted.len() - wanted_rest.len() == found.len() - found_rest.len();
        if wanted_rest.eq_ignore_ascii_case(found_rest) {
            return Some(if has_same_scheme { Self::Case } else { Self::Spelling });
        }
        let ((wanted_namespace, wanted_name), (found_namespace, found_name)) = (split(wanted_rest), split(found_rest));
        if wanted_name == found_name {
            let [wanted, found] = [wanted_namespace, found_namespace]
                .map(|namespace| namespace.trim_start_matches("//").trim_start_matches("www."));
            return if strsim::osa_distance(wanted, found) <= 1 { Some(Self::Namespace) } else { None };
        }
        if wanted_namespace == found_namespace && is_typo(wanted_name, found_name) {
            Some(Self::Spelling)
        } else {
            None
        }
    }
}

fn after_web_scheme(iri: &str) -> &str {
    iri.strip_prefix("http:").or_else(|| iri.strip_prefix("https:")).unwrap_or(iri)
}

/// The namespace and the local name.
fn split(iri: &str) -> (&str, &str) {
    iri.split_at(iri.rfind(['/', '#', ':']).map_or(0, |at| at + 1))
}

/// Short names and numbered ones, such as `P31` and `P21`, are near each other without any slip.
fn is_typo(wanted: &str, found: &str) -> bool {
    let tolerance = match wanted.chars().count() {
        0..=2 => return false,
        3..=8 => 1,
        _ => 2,
    };
    let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    wanted.len().abs_diff(found.len()) <= 4 * tolerance
        && strsim::osa_distance(&wanted.to_lowercase(), &found.to_lowercase()) <= tolerance
        && letters(wanted) != letters(found)
}

impl fmt::Display for Likeness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Scheme => "differs only in http and https",
            Self::Case => "differs only in letter case",
            Self::Namespace => "has a slightly different namespace",
            Self::Spelling => "is spelt nearly the same",
        })
    }
}
