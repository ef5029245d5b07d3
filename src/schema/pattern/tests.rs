//! The rules of XPath Functions and Operators 3.1, section 5.6, each on both engines.

use super::{Backtracking, Pattern, translate};

#[track_caller]
fn check(pattern: &str, flags: &str, matching: &[&str], others: &[&str]) {
    let root = translate(pattern, flags, false).unwrap().root;
    let engines = [Pattern::Backtracking(Backtracking::new(&root).unwrap()), Pattern::new(root).unwrap()];
    for (number, engine) in engines.iter().enumerate() {
        for (texts, expected) in [(matching, true), (others, false)] {
            for text in texts {
                assert_eq!(engine.matches(text), Ok(expected), "/{pattern}/{flags} on {text:?}, engine {number}");
            }
        }
    }
}

#[test]
fn anchors_are_the_ends_of_the_whole_text() {
    check("^a$", "", &["a"], &["a\n", "\na", "b\na\nb"]);
    check("b", "", &["abc"], &[""]);
    check("", "", &["", "a"], &[]);
    check("^*a$?", "", &["ba", "ab"], &["b"]);
}

#[test]
fn with_m_a_final_newline_starts_no_line() {
    check("^a$", "m", &["a", "a\n", "b\na\nb", "\na"], &["a\r\n", "b\ra", "ab\n"]);
    check("^$", "m", &["", "\n", "a\n\n", "a\n\nb"], &["a\n", "a\nb\n", "a"]);
    check(r"a\n^", "m", &["a\nb", "a\n\n"], &["a\n"]);
    check(r"a\n$", "m", &["a\n\n"], &["a\n", "a\nb"]);
    check(r"^a\n", "m", &["a\n", "b\na\n"], &["ba\n"]);
    check(r"^[^b]{2}", "m", &["a\n"], &["\n", "b\n"]);
    check(r"^\s*$", "m", &["a\n \n"], &["a\n"]);
}

#[test]
fn a_dot_takes_line_ends_only_with_s() {
    check("^.$", "", &["a", "🌲", "\u{85}", "\u{2028}"], &["\n", "\r", ""]);
    check("^.$", "s", &["\n", "\r"], &["\r\n"]);
}

#[test]
fn with_i_characters_and_ranges_have_their_case_variants() {
    check("^z$", "i", &["z", "Z"], &["y"]);
    check("^[A-Z]$", "i", &["a", "\u{212A}", "ſ", "ı"], &["İ", "é"]);
    check("^[A-Z-[IO]]$", "i", &["A", "b"], &["I", "O", "i", "o"]);
    check("^[^Q]$", "i", &["a"], &["Q", "q"]);
    check("^σß$", "i", &["ςß", "Σẞ"], &["σss"]);
}

#[test]
fn with_i_escapes_stay_as_they_are() {
    check(r"^\p{Lu}$", "i", &["A"], &["a"]);
    check(r"^\P{Lu}$", "i", &["a"], &["A"]);
    check(r"^[\p{Ll}X]$", "i", &["a", "x", "X"], &["A"]);
    check(r"^[^\p{Lu}]$", "i", &["a"], &["A"]);
    check(r"^[a-z-[\p{Lu}]]$", "i", &["a"], &["A"]);
    check(r"^\p{IsBasicLatin}$", "i", &["k"], &["\u{212A}"]);
}

#[test]
fn with_x_whitespace_goes_everywhere_but_in_classes() {
    check("^a b\n\tc$", "x", &["abc"], &["a b\n\tc"]);
    check("^a[ ]b$", "x", &["a b"], &["ab"]);
    check(r"^a\ sb$", "x", &["a b"], &["a sb"]);
    check("^( ? : a ) { 1\n0 , } \\p{ L u }$", "x", &["aaaaaaaaaaB"], &["aB"]);
    check(r"^\[ a \]#$", "x", &["[a]#"], &["[ a ]#", "[a]"]);
    check(r"^(a)\ 1$", "x", &["aa"], &["a 1"]);
}

#[test]
fn with_q_only_i_has_an_effect() {
    check(r"^a .\d(", "qxms", &[r"x^a .\d("], &["a b1"]);
    check("a.", "iq", &["A."], &["Ab"]);
}

#[test]
fn back_references_match_the_last_capture() {
    check(r#"^('|").*\1$"#, "", &["'a'", "\"a\""], &["'a\""]);
    check(r"^(?:x)(a|b)+\1$", "", &["xabb"], &["xaba"]);
    check(r"^(a)\10$", "", &["aa0"], &["aa"]);
    check(r"^(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)\10\11$", "", &["abcdefghijja1"], &["abcdefghija0a1"]);
}

#[test]
fn a_back_reference_to_an_unmatched_group_is_empty() {
    check(r#"^(")?\w+\1$"#, "", &["abc", "\"abc\""], &["\"abc", "abc\""]);
    check(r"^(?:(a)|b)\1*c$", "", &["bc", "aaac"], &["bac"]);
    check(r"^(?:(a)x|a)\1$", "", &["a", "axa"], &["aa"]);
}

#[test]
fn with_i_a_back_reference_is_case_blind() {
    check(r"^([md])[aeiou]\1$", "i", &["Mum", "mom", "Dad", "DUD"], &["mud"]);
    check(r"^(.)\1$", "i", &["éÉ", "k\u{212A}", "\u{212A}K"], &["ée"]);
    check(r"^(\p{Lu})\1$", "i", &["Aa", "Éé"], &["aA"]);
    check(r"^(.)\1$", "", &["éé"], &["aA"]);
}

#[test]
fn classes_are_negated_before_they_are_subtracted_from() {
    check("^[^a-c-[x]]$", "", &["d"], &["b", "x"]);
    check("^[a-z-[b-y-[m]]]$", "", &["a", "m"], &["b"]);
    check("^[a-[a]]?$", "", &[""], &["a"]);
    check("^[a--[b]]$", "", &["a", "-"], &["b"]);
    check("^[-a][a-][a-c-x]$", "", &["---", "aax"], &["aad"]);
    check("^[a&&b~~^$.]+$", "", &["a&~^$."], &["c"]);
}

#[test]
fn escapes_are_those_of_xml_schema() {
    check(r"^\w$", "", &["$", "é", "٣"], &["_", " ", "\u{AD}"]);
    check(r"^\d\D$", "", &["٣a"], &["½a", "11"]);
    check(r"^\s$", "", &[" ", "\r"], &["\u{A0}", "\u{C}"]);
    check(r"^\i\c\I\C$", "", &[":-1 "], &["1-1 "]);
    check(r"^\p{Zl}\p{Cn}\p{C}$", "", &["\u{2028}\u{378}\u{378}"], &["\u{2029}\u{378}\u{378}"]);
}

#[test]
fn blocks_have_their_old_names_too() {
    check(r"^\p{IsGreek}\p{IsGreekandCoptic}\P{IsLatin-1Supplement}$", "", &["ΩΩa"], &["ΩΩé"]);
    check(r"^\p{IsPrivateUse}$", "", &["\u{E000}", "\u{F0000}"], &["a"]);
    check(r"\p{IsHighSurrogates}", "", &[], &["🌲"]);
}

#[test]
fn counts_are_exact_at_any_length() {
    for most in [127, 128, 255, 1024, 1500] {
        let texts = ["a", "é", "字"].map(|letter| [letter.repeat(most), letter.repeat(most + 1)]);
        for [full, too_long] in &texts {
            check(&format!(r"^\w{{2,{most}}}$"), "", &[full, "a字"], &[too_long, "a", "a—b"]);
        }
    }
    check(r"^\p{Lu}{300}[^é]{0,300}?é$", "", &[&("É".repeat(300) + "èé")], &[&("É".repeat(299) + "èé")]);
    check(r"^(?!x)(\w{1,60000})-\1$", "", &["aé-aé"], &["x-x", "é-è"]);
    check("^.{0,4000000000}$", "", &["a"], &["\n"]);
}

#[test]
fn look_around_and_word_boundaries_are_those_of_javascript() {
    check(r"(?<!a)b(?=c)", "", &["bc"], &["abc", "bd"]);
    check(r"\ba\b", "", &["a b", "éa"], &["_a", "ab"]);
    check(r"\B", "", &["ab", "é"], &["a", "aéa"]);
}

#[test]
fn what_is_no_pattern_is_refused() {
    let patterns = [
        "(",
        "[a",
        "[]",
        "[^]",
        "[z-a]",
        "[a-[b]c]",
        "*",
        "(+)",
        "a|?",
        "a{",
        "a{,2}",
        "a{3,2}",
        "a{99999999999}",
        "a****",
        "\\",
        r"\0",
        r"\e",
        r"\1",
        r"\1(a)",
        r"(a\1)",
        r"(a)[\1]",
        r"\pL",
        r"\p{Nope}",
        r"\p{IsNope}",
        "(?i)a",
        "(?<name>a)",
    ];
    for pattern in patterns {
        assert!(translate(pattern, "", false).is_err(), "{pattern}");
    }
    assert!(translate("a", "g", false).is_err());
    assert!(translate(&"(".repeat(50_000), "", false).unwrap_err().contains("limit"));
}

#[test]
fn the_habits_of_other_languages_are_refused_if_strict() {
    for pattern in ["a)", "a]", "a}", "a**", "a{1, 2}", "[[]", r"[a-\d]", r"\#", r"\b", "(?=a)", r"\p{Greek}"] {
        assert!(translate(pattern, "", false).is_ok() && translate(pattern, "", true).is_err(), "{pattern}");
    }
}

#[test]
fn groups_may_nest_up_to_the_limit() {
    let pattern = format!("^{}a{}$", "(b|".repeat(250), ")+".repeat(250));
    assert_eq!(Pattern::new(translate(&pattern, "", true).unwrap().root).unwrap().matches("ab"), Ok(true));
}
