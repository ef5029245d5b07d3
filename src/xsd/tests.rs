//! The lexical space of every built-in datatype of XSD 1.1.

use super::{Datatype, XSD};
use oxigraph::model::NamedNodeRef;

/// `names` are separated by spaces.
#[track_caller]
fn check(names: &str, valid: &[&str], invalid: &[&str]) {
    for name in names.split(' ') {
        let datatype = Datatype::of(NamedNodeRef::new_unchecked(&format!("{XSD}{name}")));
        for (forms, expected) in [(valid, true), (invalid, false)] {
            for form in forms {
                assert_eq!(datatype.admits(form), expected, "{form:?}^^xsd:{name}");
            }
        }
    }
}

#[test]
fn strings() {
    check(
        "string anyURI anySimpleType anyAtomicType",
        &["", " a\n", "\u{1}\u{FFFD}🌲"],
        &["a\0", "\u{FFFE}", "\u{FFFF}"],
    );
    check("normalizedString", &["", " a  b "], &["a\tb", "a\n", "\r", "\0"]);
    check("token", &["", "a b"], &[" a", "a ", "a  b", "a\tb", "\0"]);
    check("language", &["en", "de-CH-1996", "x-a"], &["", "en-", "1a", "en_GB", "abcdefghi", "en--ltr"]);
}

#[test]
fn names() {
    check("NMTOKEN", &["1a", "-.:", "é·"], &["", "a b", "a,"]);
    check("NMTOKENS", &["1a", "a 1 :"], &["", "a  b", " a", "a ,"]);
    check("Name", &["a:b", ":a", "_1.-", "é"], &["", "1a", "-a", ".a", "a b", "·"]);
    check("NCName ID IDREF ENTITY", &["a", "_a.b-1"], &["", "a:b", ":", "1a", "a b"]);
    check("IDREFS ENTITIES", &["a", "a b"], &["", "a b:c", "a 1", "a "]);
    check("QName NOTATION", &["a", "a:b"], &["", ":a", "a:", "a:b:c", "a:1"]);
}

#[test]
fn binary_data() {
    check("hexBinary", &["", "0aFF"], &["0", "0g", "0a FF"]);
    let invalid =
        ["YQ", "YQ=", "YR==", "YWJ=", "Y===", "====", "YQ==YQ==", " YQ==", "YQ== ", "Y  Q==", "YWJj\nYWJj", "YW-j"];
    check("base64Binary", &["", "YQ==", "YWI=", "YWJj", "Y Q = =", "+/+/ YQ=="], &invalid);
}

#[test]
fn numbers_and_booleans() {
    check("boolean", &["true", "false", "1", "0"], &["", "TRUE", "01", " true"]);
    check("decimal", &["1", "-1.", "+.5", "00.00"], &["", ".", "-", "1e1", "1,5", " 1", "INF"]);
    check(
        "float double",
        &["1", "1.", ".5E-3", "1e999", "INF", "-INF", "NaN"],
        &["", ".", "e1", "1e", "1e1.0", "inf", "-NaN"],
    );
    check("integer", &["-0", "+01"], &["", "1.", "1.0", "+-1", "٣"]);
    check("long", &["-9223372036854775808", "9223372036854775807"], &["-9223372036854775809", "9223372036854775808"]);
    check("int", &["-2147483648", "2147483647"], &["-2147483649", "2147483648"]);
    check("short", &["-32768", "32767"], &["-32769", "32768"]);
    check("byte", &["-128", "+0127"], &["-129", "128"]);
    check("unsignedLong", &["-0", "18446744073709551615"], &["-1", "18446744073709551616"]);
    check("unsignedInt", &["4294967295"], &["-1", "4294967296"]);
    check("unsignedShort", &["65535"], &["-1", "65536"]);
    check("unsignedByte", &["+255"], &["-1", "256"]);
    check("nonNegativeInteger", &["-0", "1"], &["-1"]);
    check("positiveInteger", &["+1"], &["0"]);
    check("nonPositiveInteger", &["+0", "-1"], &["1"]);
    check("negativeInteger", &["-1"], &["-0"]);
}

#[test]
fn dates_and_times() {
    check("dateTime", &["0000-02-29T24:00:00.0", "2020-01-01T00:00:00-14:00"], &["2020-01-01", "2020-01-01T00:00:60"]);
    check("dateTimeStamp", &["2020-01-01T00:00:00Z"], &["2020-01-01T00:00:00", "2020-01-01T00:00:00z"]);
    check("date", &["-0004-02-29", "12020-12-31+01:30"], &["2021-02-29", "2020-04-31", "+2020-01-01", "2020-1-1"]);
    check("time", &["24:00:00", "23:59:59.999Z"], &["24:00:00.1", "1:00:00", "10:00", "10:00:00.", "10:00:00+1:00"]);
    check("gYear", &["2020", "-0001", "2020-05:00"], &["20", "02020", "2020-05"]);
    check("gYearMonth", &["2020-12Z"], &["2020-13", "2020-00", "2020"]);
    check("gMonth", &["--12", "--01-05:00"], &["--13", "--01--", "01"]);
    check("gMonthDay", &["--02-29"], &["--02-30", "--04-31"]);
    check("gDay", &["---31"], &["---32", "---00", "--01"]);
}

#[test]
fn durations() {
    check(
        "duration",
        &["P0D", "-P1Y2M3DT4H5M6.7S", "PT1M"],
        &["", "P", "PT", "+P1D", "P-1D", "P1W", "P1S", "PT1.5M", "PT.S"],
    );
    check("yearMonthDuration", &["P1Y", "-P13M"], &["P1D", "P1YT1M", "P1YT"]);
    check("dayTimeDuration", &["P1DT1M", "PT0S"], &["P1Y", "P1M"]);
}
