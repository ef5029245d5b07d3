//! Selectors that are SPARQL queries. The first variable gives the nodes.

use super::map::Selector;
use super::words::words;
use crate::schema::Namespaces;
use crate::sparql_syntax;
use crate::text::Diagnostic;
use oxigraph::model::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;

pub fn parse(text: &str, namespaces: &Namespaces) -> Result<Selector, Diagnostic> {
    let mut query = sparql_syntax::parse("selector", text, |text| sparql_syntax::parser(namespaces).parse_query(text))?;
    let Query::Select { pattern, .. } = &mut query else {
        return Err(Diagnostic::new("a SPARQL selector must be a SELECT query; its first variable gives the nodes"));
    };
    // For `*` the parser lists the variables in the order of the alphabet.
    if selects_all(text)
        && let Some(variables) = projection(pattern)
    {
        let first = first_as_written(text, variables)
            .ok_or_else(|| Diagnostic::new("this SPARQL selector has no variable to give the nodes"))?;
        variables[..=first].rotate_right(1);
    }
    Ok(Selector::Sparql(Box::new(query)))
}

/// Whether the outermost `SELECT` has `*` for its variables.
fn selects_all(text: &str) -> bool {
    let first_of_the_list = words(text).find(|word| word.starts_with(['*', '?', '$', '(']));
    first_of_the_list == Some("*")
}

fn projection(mut pattern: &mut GraphPattern) -> Option<&mut Vec<Variable>> {
    loop {
        match pattern {
            GraphPattern::Project { variables, .. } => return Some(variables),
            GraphPattern::Slice { inner, .. } | GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                pattern = inner;
            }
            _ => return None,
        }
    }
}

/// The position in `variables` of the one that the text names first.
fn first_as_written(text: &str, variables: &[Variable]) -> Option<usize> {
    let mut names = words(text).filter_map(|word| word.strip_prefix(['?', '$']));
    names.find_map(|name| variables.iter().position(|variable| variable.as_str() == name))
}
