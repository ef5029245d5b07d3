//! Undoes what an engine does to literals, so that it is not reported as a fault of the data.
//!
//! Each reply carries two values that we know: its count of rows, an `xsd:integer`, and [`PROBE`], an `xsd:double`.
//! How they come back tells which engine this is.
//!
//! | stored | comes back as | from |
//! | --- | --- | --- |
//! | `42` | `"42"^^xsd:int` | QLever |
//! | `1.5e0` | `"1.5"^^xsd:decimal` | QLever |
//! | `1.23456789e0` | `"1.23457"^^xsd:double` | Virtuoso |
//! | `"P1Y2M"^^xsd:duration`, `"PT1M"^^xsd:duration` | `"14"`, `"60.0"` | Virtuoso |
//! | `"-0044-03-15"^^xsd:date` | `"-044-03-15"` | Virtuoso |

use crate::xsd::XSD;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNodeRef, Term};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A double with more digits than Virtuoso prints.
pub const PROBE: &str = "1.23456789012e0";
const ROUNDED_PROBE: &str = "1.23457";

const VIRTUOSO_GEOMETRY: &str = "http://www.openlinksw.com/schemas/virtrdf#Geometry";
const WKT_LITERAL: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.opengis.net/ont/geosparql#wktLiteral");

/// What the replies have shown so far.
#[derive(Default)]
pub struct Quirks {
    is_virtuoso: AtomicBool,
    needs_digits: AtomicBool,
    calls_integers_int: AtomicBool,
    calls_doubles_decimal: AtomicBool,
    has_seen_probe: AtomicBool,
    /// Set where an answer on doubles was due and the endpoint gave no reply.
    assumes_true_doubles: AtomicBool,
}

impl Quirks {
    pub fn learn_from_server_name(&self, name: &str) {
        self.is_virtuoso.fetch_or(name.starts_with("Virtuoso"), Relaxed);
    }

    pub fn learn_from_count(&self, count: &Literal) {
        self.calls_integers_int.fetch_or(count.datatype() == xsd::INT, Relaxed);
    }

    pub fn learn_from_probe(&self, probe: &Literal) {
        self.is_virtuoso.fetch_or(probe.datatype() == xsd::DOUBLE && probe.value() == ROUNDED_PROBE, Relaxed);
        self.calls_doubles_decimal.fetch_or(probe.datatype() == xsd::DECIMAL, Relaxed);
        self.has_seen_probe.store(true, Relaxed);
    }

    /// Whether [`Self::calls_doubles_decimal`] is known or assumed.
    pub fn is_settled(&self) -> bool {
        self.has_seen_probe.load(Relaxed) || self.assumes_true_doubles.load(Relaxed)
    }

    pub fn calls_doubles_decimal(&self) -> bool {
        self.calls_doubles_decimal.load(Relaxed)
    }

    pub fn assume_true_doubles(&self) {
        self.assumes_true_doubles.store(true, Relaxed);
    }

    /// Whether a reply has shown that the assumption was wrong. It says so once.
    pub fn take_wrong_assumption(&self) -> bool {
        self.calls_doubles_decimal() && self.assumes_true_doubles.swap(false, Relaxed)
    }

    /// Looks for a value that cannot be restored without its [`digits_of`].
    pub fn learn_from_value(&self, value: &Term) {
        if let Term::Literal(literal) = value
            && self.is_virtuoso()
            && (matches!(literal.datatype(), xsd::DOUBLE | xsd::FLOAT) || is_duration(literal))
        {
            self.needs_digits.store(true, Relaxed);
        }
    }

    pub fn is_virtuoso(&self) -> bool {
        self.is_virtuoso.load(Relaxed)
    }

    /// Whether queries should ask for the [`digits_of`] each value.
    pub fn needs_digits(&self) -> bool {
        self.needs_digits.load(Relaxed)
    }

    /// The value that the engine holds, given the one that it sent.
    pub fn restore(&self, value: Term, digits: Option<&Term>) -> Term {
        let Term::Literal(literal) = &value else { return value };
        let restored = match literal.datatype() {
            xsd::INT if self.calls_integers_int.load(Relaxed) => {
                Some(Literal::new_typed_literal(literal.value(), xsd::INTEGER))
            }
            // No decimal has an exponent, or is INF or NaN.
            xsd::DECIMAL if self.calls_doubles_decimal.load(Relaxed) && literal.value().contains(['e', 'E', 'N']) => {
                Some(Literal::new_typed_literal(literal.value(), xsd::DOUBLE))
            }
            _ if self.is_virtuoso() => restore_from_virtuoso(literal, digits.and_then(read_digits)),
            _ => None,
        };
        restored.map_or(value, Term::from)
    }
}

/// An expression for a number in full: the 16 digits of its `STR`, then what those leave out.
/// It is empty for what Virtuoso keeps as text, such as an ill-formed literal.
pub fn digits_of(variable: &str) -> String {
    let remainder = format!("{variable} - {}(STR({variable}))", xsd::DOUBLE);
    format!("IF(isNumeric({variable}), CONCAT(STR({variable}), \" \", STR({remainder})), \"\")")
}

fn read_digits(digits: &Term) -> Option<f64> {
    let Term::Literal(digits) = digits else { return None };
    let (leading, remainder) = digits.value().split_once(' ')?;
    let leading: f64 = leading.parse().ok()?;
    // The largest doubles, rounded to 16 digits, are too large for a double.
    if leading.is_infinite() && digits.value().contains('e') {
        return Some(f64::MAX.copysign(leading));
    }
    let value = leading + remainder.parse::<f64>().ok()?;
    if value.is_finite() { Some(value) } else { None }
}

fn is_duration(literal: &Literal) -> bool {
    matches!(literal.datatype().as_str().strip_prefix(XSD), Some("duration" | "yearMonthDuration" | "dayTimeDuration"))
}

fn restore_from_virtuoso(literal: &Literal, number: Option<f64>) -> Option<Literal> {
    if literal.datatype().as_str() == VIRTUOSO_GEOMETRY {
        return Some(Literal::new_typed_literal(literal.value(), WKT_LITERAL));
    }
    let sent = literal.value();
    let restored = match literal.datatype().as_str().strip_prefix(XSD)? {
        "double" => number_text(number?),
        "float" => number_text(number? as f32),
        "boolean" if sent == "1" => "true".to_owned(),
        "boolean" if sent == "0" => "false".to_owned(),
        "date" | "dateTime" | "dateTimeStamp" | "gYear" | "gYearMonth" => with_four_digit_year(sent)?,
        "yearMonthDuration" if number == Some(0.0) => "P0M".to_owned(),
        _ if is_duration(literal) => duration_text(sent, number?),
        _ => return None,
    };
    Some(Literal::new_typed_literal(restored, literal.datatype()))
}

/// The shortest text that reads back as the number.
fn number_text(number: impl std::fmt::Debug) -> String {
    format!("{number:?}")
}

/// Virtuoso counts the sign among the four digits.
fn with_four_digit_year(moment: &str) -> Option<String> {
    let unsigned = moment.strip_prefix('-')?;
    if unsigned.bytes().take_while(u8::is_ascii_digit).count() != 3 {
        return None;
    }
    Some(format!("-0{unsigned}"))
}

/// Virtuoso keeps a duration as an integer of months or as a double of seconds.
fn duration_text(sent: &str, amount: f64) -> String {
    let sign = if amount < 0.0 { "-" } else { "" };
    let amount = amount.abs();
    let part = |count: f64, unit: &str| if count == 0.0 { String::new() } else { format!("{count}{unit}") };
    if amount == 0.0 {
        return "PT0S".to_owned();
    }
    if sent.parse::<i64>().is_ok() {
        return format!("{sign}P{}{}", part((amount / 12.0).floor(), "Y"), part(amount % 12.0, "M"));
    }
    let days = part((amount / 86_400.0).floor(), "D");
    let hours = part((amount % 86_400.0 / 3600.0).floor(), "H");
    let minutes = part((amount % 3600.0 / 60.0).floor(), "M");
    let seconds = part((amount % 60.0 * 1e6).round() / 1e6, "S");
    let time = format!("T{hours}{minutes}{seconds}");
    format!("{sign}P{days}{}", time.trim_end_matches('T'))
}
