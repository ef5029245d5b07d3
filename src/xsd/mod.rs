//! The XSD datatypes: which lexical forms are valid, and what numbers they stand for, at any size.

mod calendar;
mod number;
mod strings;
#[cfg(test)]
mod tests;

pub(crate) use number::Number;
use oxigraph::model::{NamedNodeRef, TermRef};

pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Datatype {
    /// `xsd:integer` or a type derived from it, with its bounds.
    Integer(Option<&'static str>, Option<&'static str>),
    Decimal,
    Float,
    Double,
    Boolean,
    /// A date or time, with its layout in the notation of [`calendar::is_moment`].
    Moment(&'static str),
    DateTimeStamp,
    /// A duration, with the units that it may have before and after the `T`.
    Duration(&'static str, &'static str),
    HexBinary,
    Base64Binary,
    Language,
    String,
    NormalizedString,
    Token,
    NameToken,
    NameTokens,
    Name,
    NameWithoutColon,
    NamesWithoutColon,
    QualifiedName,
    /// Datatypes outside XSD, of which every lexical form is taken to be valid.
    Unchecked,
}

impl Datatype {
    pub fn of(iri: NamedNodeRef<'_>) -> Self {
        let between = |min, max| Self::Integer(Some(min), Some(max));
        match iri.as_str().strip_prefix(XSD).unwrap_or_default() {
            "integer" => Self::Integer(None, None),
            "decimal" => Self::Decimal,
            "float" => Self::Float,
            "double" => Self::Double,
            "boolean" => Self::Boolean,
            "long" => between("-9223372036854775808", "9223372036854775807"),
            "int" => between("-2147483648", "2147483647"),
            "short" => between("-32768", "32767"),
            "byte" => between("-128", "127"),
            "unsignedLong" => between("0", "18446744073709551615"),
            "unsignedInt" => between("0", "4294967295"),
            "unsignedShort" => between("0", "65535"),
            "unsignedByte" => between("0", "255"),
            "nonNegativeInteger" => Self::Integer(Some("0"), None),
            "positiveInteger" => Self::Integer(Some("1"), None),
            "nonPositiveInteger" => Self::Integer(None, Some("0")),
            "negativeInteger" => Self::Integer(None, Some("-1")),
            "dateTime" => Self::Moment(calendar::DATE_TIME),
            "dateTimeStamp" => Self::DateTimeStamp,
            "date" => Self::Moment("Y-M-D"),
            "time" => Self::Moment("t"),
            "gYear" => Self::Moment("Y"),
            "gYearMonth" => Self::Moment("Y-M"),
            "gMonth" => Self::Moment("--M"),
            "gMonthDay" => Self::Moment("--M-D"),
            "gDay" => Self::Moment("---D"),
            "duration" => Self::Duration("YMD", "HMS"),
            "yearMonthDuration" => Self::Duration("YM", ""),
            "dayTimeDuration" => Self::Duration("D", "HMS"),
            "hexBinary" => Self::HexBinary,
            "base64Binary" => Self::Base64Binary,
            "language" => Self::Language,
            "normalizedString" => Self::NormalizedString,
            "token" => Self::Token,
            // XSD 1.1 puts no other limit on an `anyURI`.
            "string" | "anyURI" | "anySimpleType" | "anyAtomicType" => Self::String,
            "NMTOKEN" => Self::NameToken,
            "NMTOKENS" => Self::NameTokens,
            "Name" => Self::Name,
            "NCName" | "ID" | "IDREF" | "ENTITY" => Self::NameWithoutColon,
            "IDREFS" | "ENTITIES" => Self::NamesWithoutColon,
            "QName" | "NOTATION" => Self::QualifiedName,
            _ => Self::Unchecked,
        }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Integer(..) | Self::Decimal | Self::Float | Self::Double)
    }

    /// Whether an Oxigraph store keeps the value but not the way it was written.
    pub fn is_rewritten_by_stores(self) -> bool {
        self.is_numeric() || matches!(self, Self::Boolean | Self::Moment(_) | Self::DateTimeStamp | Self::Duration(..))
    }

    pub fn admits(self, lexical: &str) -> bool {
        match self {
            Self::Integer(..) | Self::Decimal | Self::Float | Self::Double => Number::parse(lexical, self).is_some(),
            Self::Boolean => matches!(lexical, "true" | "false" | "1" | "0"),
            Self::Moment(layout) => calendar::is_moment(lexical, layout, false),
            Self::DateTimeStamp => calendar::is_moment(lexical, calendar::DATE_TIME, true),
            Self::Duration(date_units, time_units) => calendar::is_duration(lexical, date_units, time_units),
            Self::HexBinary => strings::is_hex(lexical),
            Self::Base64Binary => strings::is_base64(lexical),
            Self::Language => strings::is_language(lexical),
            Self::String => strings::is_string(lexical),
            Self::NormalizedString => strings::is_normalized_string(lexical),
            Self::Token => strings::is_token(lexical),
            Self::NameToken => strings::is_name_token(lexical),
            Self::NameTokens => lexical.split(' ').all(strings::is_name_token),
            Self::Name => strings::is_name(lexical),
            Self::NameWithoutColon => strings::is_name_without_colon(lexical),
            Self::NamesWithoutColon => lexical.split(' ').all(strings::is_name_without_colon),
            Self::QualifiedName => strings::is_qualified_name(lexical),
            Self::Unchecked => true,
        }
    }
}

/// What string facets apply to.
pub(crate) fn lexical_form(term: TermRef<'_>) -> Option<&str> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        TermRef::BlankNode(node) => Some(node.as_str()),
        TermRef::Literal(literal) => Some(literal.value()),
        TermRef::Triple(_) => None,
    }
}
