//! GeoSPARQL's functions.

use oxigraph::model::Term;
use oxigraph::sparql::SparqlEvaluator;

/// A geometry is parsed by recursion. No real one comes near this.
const MAX_NESTING: usize = 64;

/// Adds GeoSPARQL's functions to an evaluator, as `oxigraph serve` has them. A geometry whose brackets nest more
/// than 64 deep is an error of its row, like any that cannot be read.
///
/// ```
/// use oxigraph::sparql::{QueryResults, SparqlEvaluator};
/// use oxigraph::store::Store;
///
/// let query = "PREFIX geo: <http://www.opengis.net/ont/geosparql#>
///     PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
///     ASK { FILTER(geof:sfWithin('POINT(1 1)'^^geo:wktLiteral, 'POLYGON((0 0, 3 0, 0 3, 0 0))'^^geo:wktLiteral)) }";
/// let evaluator = oxshex::with_geosparql(SparqlEvaluator::new());
/// let query = oxshex::Validator::new("".parse()?)?.prepare_query(evaluator, query)?;
/// assert!(matches!(query.on_store(&Store::new()?)?, QueryResults::Boolean(true)));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
pub fn with_geosparql(mut evaluator: SparqlEvaluator) -> SparqlEvaluator {
    for (name, function) in spargeo::GEOSPARQL_EXTENSION_FUNCTIONS {
        evaluator = evaluator.with_custom_function(name.into(), move |arguments| {
            if arguments.iter().any(nests_too_deep) { None } else { function(arguments) }
        });
    }
    evaluator
}

fn nests_too_deep(argument: &Term) -> bool {
    let Term::Literal(literal) = argument else { return false };
    let mut depth = 0_usize;
    for byte in literal.value().bytes() {
        match byte {
            b'(' if depth == MAX_NESTING => return true,
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}
