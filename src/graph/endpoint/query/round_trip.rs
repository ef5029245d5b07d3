//! Checks the text for a pattern by parsing it back.

use super::print;
use crate::sparql_syntax;
use crate::sparql_syntax::algebra;
use oxigraph::model::Variable;
use spargebra::SparqlParser;
use spargebra::algebra::{Expression, GraphPattern};
use std::mem::take;

/// The pattern as a group, if there is text that is read as the same pattern.
pub fn checked_text(mut pattern: GraphPattern) -> Option<String> {
    let text = print::group(&pattern).ok()?;
    let query = format!("SELECT * WHERE {text}");
    let mut query = sparql_syntax::parse("query", &query, |text| SparqlParser::new().parse_query(text)).ok()?;
    let GraphPattern::Project { inner: read_back, .. } = algebra::pattern_of(&mut query) else { return None };
    normalise(&mut pattern);
    normalise(read_back);
    if pattern == **read_back { Some(text) } else { None }
}

/// Removes the two differences that parsing makes without changing the meaning.
fn normalise(pattern: &mut GraphPattern) {
    algebra::each_inner_pattern(pattern, &mut normalise);
    match pattern {
        GraphPattern::Join { .. } => *pattern = joined_from_the_left(take(pattern)),
        GraphPattern::Project { inner, variables } => {
            if let Some(group) = as_plain_group(inner, variables) {
                *pattern = group;
            }
        }
        _ => {}
    }
}

/// How joins are nested does not matter, nor where one basic pattern ends and the next begins.
fn joined_from_the_left(join: GraphPattern) -> GraphPattern {
    let mut operands = Vec::new();
    let mut waiting = vec![join];
    while let Some(operand) = waiting.pop() {
        match (operand, operands.last_mut()) {
            (GraphPattern::Join { left, right }, _) => waiting.extend([*right, *left]),
            (GraphPattern::Bgp { patterns }, _) if patterns.is_empty() => {}
            (GraphPattern::Bgp { patterns }, Some(GraphPattern::Bgp { patterns: before })) => before.extend(patterns),
            (other, _) => operands.push(other),
        }
    }
    operands.into_iter().reduce(algebra::join).unwrap_or_default()
}

/// The parser reads `SELECT ?key (COUNT(*) AS ?n)` as a count under a random name, which it then copies to `?n`.
fn as_plain_group(mut pattern: &GraphPattern, projected: &[Variable]) -> Option<GraphPattern> {
    let mut copies = Vec::new();
    while let GraphPattern::Extend { inner, variable, expression: Expression::Variable(original) } = pattern {
        copies.push((original, variable));
        pattern = inner;
    }
    copies.reverse();
    let GraphPattern::Group { inner, variables: keys, aggregates } = pattern else { return None };
    let copies_each = copies.iter().map(|(original, _)| *original).eq(aggregates.iter().map(|(name, _)| name));
    let projects_all = keys.iter().chain(copies.iter().map(|(_, copy)| *copy)).eq(projected);
    if !copies_each || !projects_all {
        return None;
    }
    let renamed = copies.iter().zip(aggregates).map(|((_, copy), (_, value))| ((*copy).clone(), value.clone()));
    Some(GraphPattern::Group { inner: inner.clone(), variables: keys.clone(), aggregates: renamed.collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(query: &str) -> GraphPattern {
        let parser = SparqlParser::new().with_prefix("", "http://example.org/").unwrap();
        take(algebra::pattern_of(&mut parser.parse_query(query).unwrap()))
    }

    #[test]
    fn each_construct_is_read_back_as_it_was() {
        for query in [
            "SELECT ?t { { SELECT DISTINCT ?s ?t { ?s a ?t } } }",
            "SELECT DISTINCT ?s { { SELECT ?s { ?s ?p ?o } ORDER BY DESC(?o + 1) ?s LIMIT 3 } } OFFSET 1",
            "SELECT REDUCED ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s HAVING(SUM(DISTINCT ?o) > 1) ORDER BY ?n",
            "SELECT (GROUP_CONCAT(?o; SEPARATOR='\\\\u0022') AS ?all) { ?s ?p ?o } GROUP BY (STR(?s))",
            "SELECT ?s { ?s ?p ?o } GROUP BY ?s",
            "SELECT * { { ?s :p ?o FILTER(!BOUND(?w)) } OPTIONAL { { ?s :q ?w FILTER(?o) } } BIND(-?o AS ?x) }",
            "SELECT * { ?s :p ?o { OPTIONAL { ?s :q ?w FILTER(?o) } ?a :b ?c } MINUS { ?s :r 1 } ?s :z ?z }",
            "SELECT * { { ?a :p ?b } UNION { { ?a :q ?b } UNION { } } ?a (:p/^:q)*|!(:r|^:s) ?c . ?c :p ?d }",
            "SELECT * { BIND(2 * (1 + 4) - (10 - (4 - -1)) / -(1 + 6) AS ?r) FILTER(!!(?r < :a || ?r && (?a && ?b))) }",
            "SELECT * { GRAPH ?g { ?s ?p ?o FILTER NOT EXISTS { FILTER(?s NOT IN (:a, 'b'@en)) } } } VALUES ?s { UNDEF }",
            "SELECT * { SERVICE SILENT :s { SELECT (MAX(?o) AS ?m) { ?s ?p ?o } } }",
        ] {
            assert!(checked_text(pattern(query)).is_some(), "{query}: {:?}", print::group(&pattern(query)));
        }
    }

    #[test]
    fn what_has_no_faithful_text_is_refused() {
        assert!(checked_text(pattern("SELECT * { ?s ?p ?o LATERAL { ?o ?q ?r } }")).is_none());
        // `SELECT *` would show the variables that this hides.
        assert!(checked_text(algebra::project(pattern("SELECT * { ?s ?p ?o }"), [])).is_none());
    }
}
