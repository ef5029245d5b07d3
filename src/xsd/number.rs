//! Numbers compared on their digits, so that none is too long and nothing is allocated.

use super::Datatype;
use std::cmp::Ordering;

/// An integer or decimal without its insignificant zeros.
#[derive(Debug, Clone, Copy)]
pub struct Decimal<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
}

impl<'a> Decimal<'a> {
    pub fn parse(lexical: &'a str) -> Option<Self> {
        let unsigned = lexical.strip_prefix(['+', '-']).unwrap_or(lexical);
        let (whole, fraction) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
        let fraction = if fraction.is_empty() { fraction } else { fraction.strip_prefix('.')? };
        if (whole.is_empty() && fraction.is_empty()) || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        Some(Self { negative: lexical.starts_with('-') && !(whole.is_empty() && fraction.is_empty()), whole, fraction })
    }

    pub fn compare(self, other: Self) -> Ordering {
        let magnitude = |number: Self| (number.whole.len(), number.whole, number.fraction);
        match (self.negative, other.negative) {
            (false, false) => magnitude(self).cmp(&magnitude(other)),
            (true, true) => magnitude(other).cmp(&magnitude(self)),
            _ => other.negative.cmp(&self.negative),
        }
    }

    pub fn total_digits(self) -> u64 {
        (self.whole.len() + self.fraction.len()).max(1) as u64
    }

    pub fn fraction_digits(self) -> u64 {
        self.fraction.len() as u64
    }
}

/// The value of a numeric literal.
#[derive(Debug, Clone, Copy)]
pub enum Number<'a> {
    /// With its lexical form.
    Exact(Decimal<'a>, &'a str),
    Float(f32),
    Double(f64),
}

impl<'a> Number<'a> {
    /// `None` for a datatype that is not numeric, or a lexical form that it does not have.
    pub fn parse(lexical: &'a str, datatype: Datatype) -> Option<Self> {
        match datatype {
            Datatype::Decimal => Some(Self::Exact(Decimal::parse(lexical)?, lexical)),
            Datatype::Integer(min, max) => {
                let value = Decimal::parse(lexical).filter(|_| !lexical.contains('.'))?;
                let beyond = |bound: Option<&'static str>, side| {
                    bound.and_then(Decimal::parse).is_some_and(|bound| value.compare(bound) == side)
                };
                if beyond(min, Ordering::Less) || beyond(max, Ordering::Greater) {
                    return None;
                }
                Some(Self::Exact(value, lexical))
            }
            Datatype::Float if is_floating(lexical) => lexical.parse().ok().map(Self::Float),
            Datatype::Double if is_floating(lexical) => lexical.parse().ok().map(Self::Double),
            _ => None,
        }
    }

    /// Compares with a number as ShExC writes it, after XPath's type promotion. `NaN` compares with nothing.
    pub fn compare(self, bound: &str) -> Option<Ordering> {
        match (self, Decimal::parse(bound)) {
            (Self::Exact(value, _), Some(bound)) => Some(value.compare(bound)),
            (Self::Float(value), Some(_)) => value.partial_cmp(&bound.parse().ok()?),
            (Self::Exact(_, lexical), None) => lexical.parse::<f64>().ok()?.partial_cmp(&bound.parse().ok()?),
            (Self::Float(value), None) => f64::from(value).partial_cmp(&bound.parse().ok()?),
            (Self::Double(value), _) => value.partial_cmp(&bound.parse().ok()?),
        }
    }
}

/// Rust also reads `inf`, `nan` and `infinity`, which XSD does not have.
fn is_floating(lexical: &str) -> bool {
    matches!(lexical, "INF" | "-INF" | "NaN")
        || lexical.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
}
