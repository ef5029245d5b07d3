//! Parses the SPARQL that users write, with errors that show the place.

use super::limits;
use crate::schema::{Namespaces, SHEX};
use crate::text::{Diagnostic, Source};
use spargebra::{SparqlParser, SparqlSyntaxError};

/// Oxigraph parses by recursion. This much stack will do for a text within the limits, and is only reserved.
const STACK_BYTES: usize = 64 << 20;
const STACK_PER_BYTE: usize = 2048;

/// A parser that knows `shex:` and these namespaces.
pub(crate) fn parser(namespaces: &Namespaces) -> SparqlParser {
    // ShExC admits a few IRIs that SPARQL does not; those are left undeclared.
    let with_base = namespaces.base().and_then(|base| SparqlParser::new().with_base_iri(base).ok());
    let prefixes = namespaces.prefixes().chain([("shex", SHEX)]).filter(|(_, iri)| oxiri::Iri::parse(*iri).is_ok());
    prefixes
        .fold(with_base.unwrap_or_default(), |parser, (name, iri)| parser.with_prefix(name, iri).unwrap_or_default())
}

pub(crate) fn parse<T>(
    name: &str,
    text: &str,
    parse: impl Fn(&str) -> Result<T, SparqlSyntaxError>,
) -> Result<T, Diagnostic> {
    let text = text.trim_start_matches('\u{FEFF}');
    let rehearsal = limits::check(text)
        .map_err(|excess| Diagnostic::new(excess.message).at(&Source::new(name, text), excess.offset))?;
    let parse_both = || {
        if let Some(rehearsal) = rehearsal {
            parse(&rehearsal)?;
        }
        parse(text)
    };
    stacker::maybe_grow(text.len().saturating_mul(STACK_PER_BYTE).min(STACK_BYTES), STACK_BYTES, parse_both)
        .map_err(|error| located(name, text, &error.to_string()))
}

/// The parser's message reads `error at LINE:COLUMN: cause`.
fn located(name: &str, text: &str, message: &str) -> Diagnostic {
    let parts = || {
        let (place, cause) = message.strip_prefix("error at ")?.split_once(": ")?;
        let (line, column) = place.split_once(':')?;
        Some((line.parse().ok()?, column.parse().ok()?, cause))
    };
    let Some((line, column, cause)) = parts() else {
        return Diagnostic::new(format!("invalid SPARQL in the {name}: {message}"));
    };
    let source = Source::new(name, text);
    let cause = if cause.contains("Prefix not found") {
        "this prefix is not declared".to_owned()
    } else {
        crate::text::shortened(cause.to_owned(), 200)
    };
    Diagnostic::new(format!("invalid SPARQL: {cause}")).at(&source, source.offset(line, column))
}
