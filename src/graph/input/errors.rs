//! Messages on RDF that cannot be read.

use crate::graph::GraphError;
use crate::text::{Diagnostic, Source};
use oxigraph::io::RdfParseError;
use std::fmt::Display;

pub fn unreadable(name: &str, cause: impl Display) -> GraphError {
    GraphError::new(format!("cannot read {name}: {cause}"))
}

/// `text` is what was parsed, and how many lines of the file come before it.
pub fn parse_error(name: &str, text: Option<(&str, usize)>, error: &RdfParseError) -> GraphError {
    let RdfParseError::Syntax(syntax) = error else { return unreadable(name, error) };
    let message = syntax.to_string();
    let diagnostic = match (syntax.location(), text) {
        (Some(range), Some((text, lines_before))) => {
            let cause = message.split_once(": ").map_or(&*message, |(_, cause)| cause);
            Diagnostic::new(cause).at(&Source::new(name, text), range.start.offset as usize).further_down(lines_before)
        }
        _ => Diagnostic::new(format!("{name}: {message}")),
    };
    with_help(diagnostic, &message)
}

/// Adds the likely fix for what a parser said.
pub fn with_help(mut diagnostic: Diagnostic, cause: &str) -> GraphError {
    if cause.contains("UTF-8") {
        diagnostic = diagnostic
            .help("the file's encoding is not UTF-8, probably Latin-1 or a Windows code page; save it as UTF-8");
    } else if cause.contains("No scheme found") {
        diagnostic = diagnostic.help("a relative IRI needs a base IRI, and N-Triples and N-Quads allow none");
    } else if ["IRI", "subtag", "language tag"].iter().any(|word| cause.contains(word)) {
        diagnostic =
            diagnostic.help("lenient reading admits slightly invalid IRIs and language tags, though not broken syntax");
    }
    GraphError::new(diagnostic.to_string())
}
