//! Writes algebra as SPARQL 1.1. `spargebra`'s own printing drops brackets and merges sub-selects.

use crate::graph::{GraphError, serialised};
use crate::stack::descend;
use oxigraph::model::{Literal, Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

type Text = Result<String, GraphError>;

/// `{ … }`
pub fn group(pattern: &GraphPattern) -> Text {
    descend(|| match pattern {
        GraphPattern::Filter { inner, expr } => Ok(format!("{{ {} FILTER({}) }}", elements(inner)?, expression(expr)?)),
        GraphPattern::Slice { .. }
        | GraphPattern::Distinct { .. }
        | GraphPattern::Reduced { .. }
        | GraphPattern::Project { .. }
        | GraphPattern::OrderBy { .. } => select(pattern),
        GraphPattern::Group { inner, variables, aggregates } => grouping(inner, variables, aggregates),
        _ => Ok(format!("{{ {} }}", elements(pattern)?)),
    })
}

/// The start of a group, which later elements apply to as a whole.
fn elements(pattern: &GraphPattern) -> Text {
    use GraphPattern as P;
    descend(|| {
        Ok(match pattern {
            P::Bgp { patterns } => separated(patterns, " ", |pattern| Ok(triple(pattern)? + " ."))?,
            P::Path { subject, path, object } => format!("{} {path} {} .", term(subject)?, term(object)?),
            P::Join { left, right } => {
                let stands_alone = matches!(**right, P::Bgp { .. } | P::Path { .. } | P::Union { .. })
                    || matches!(**right, P::Graph { .. } | P::Values { .. } | P::Service { .. });
                format!("{} {}", elements(left)?, if stands_alone { elements(right)? } else { group(right)? })
            }
            P::LeftJoin { left, right, expression: condition } => {
                let filter = match condition {
                    Some(condition) => format!("FILTER({}) ", expression(condition)?),
                    None => String::new(),
                };
                format!("{} OPTIONAL {{ {} {filter}}}", elements(left)?, elements(right)?)
            }
            P::Minus { left, right } => format!("{} MINUS {}", elements(left)?, group(right)?),
            P::Extend { inner, variable, expression: value } => {
                format!("{} BIND({} AS {variable})", elements(inner)?, expression(value)?)
            }
            P::Union { left, right } => {
                let left = if matches!(**left, P::Union { .. }) { elements(left)? } else { group(left)? };
                format!("{left} UNION {}", group(right)?)
            }
            P::Graph { name, inner } => format!("GRAPH {name} {}", group(inner)?),
            P::Service { name, inner, silent } => {
                format!("SERVICE {}{name} {}", if *silent { "SILENT " } else { "" }, group(inner)?)
            }
            P::Values { variables, bindings } => values(variables, bindings)?,
            P::Lateral { .. } => return Err(GraphError::new("LATERAL is not SPARQL 1.1")),
            P::Filter { .. }
            | P::Slice { .. }
            | P::Distinct { .. }
            | P::Reduced { .. }
            | P::Project { .. }
            | P::OrderBy { .. }
            | P::Group { .. } => group(pattern)?,
        })
    })
}

/// One sub-select takes at most one modifier of each kind, in the order in which they apply.
fn select(mut pattern: &GraphPattern) -> Text {
    let (mut slice, mut option, mut columns, mut order) = (String::new(), "", "*".to_owned(), String::new());
    if let GraphPattern::Slice { inner, start, length } = pattern {
        slice = match length {
            Some(length) if *start == 0 => format!(" LIMIT {length}"),
            Some(length) => format!(" LIMIT {length} OFFSET {start}"),
            None => format!(" OFFSET {start}"),
        };
        pattern = inner;
    }
    match pattern {
        GraphPattern::Distinct { inner } => (option, pattern) = ("DISTINCT ", inner),
        GraphPattern::Reduced { inner } => (option, pattern) = ("REDUCED ", inner),
        _ => {}
    }
    if let GraphPattern::Project { inner, variables } = pattern {
        if !variables.is_empty() {
            columns = names(variables);
        }
        pattern = inner;
    }
    if let GraphPattern::OrderBy { inner, expression: keys } = pattern {
        let keys = separated(keys, " ", |key| match key {
            OrderExpression::Asc(key) => Ok(format!("ASC({})", expression(key)?)),
            OrderExpression::Desc(key) => Ok(format!("DESC({})", expression(key)?)),
        });
        order = format!(" ORDER BY {}", keys?);
        pattern = inner;
    }
    Ok(format!("{{ SELECT {option}{columns} WHERE {}{order}{slice} }}", group(pattern)?))
}

fn grouping(inner: &GraphPattern, keys: &[Variable], aggregates: &[(Variable, AggregateExpression)]) -> Text {
    let columns = separated(aggregates, " ", |(name, value)| Ok(format!("({} AS {name})", aggregate(value)?)))?;
    let group_by = if keys.is_empty() { String::new() } else { format!(" GROUP BY {}", names(keys)) };
    Ok(format!("{{ SELECT {} {columns} WHERE {}{group_by} }}", names(keys), group(inner)?))
}

fn aggregate(aggregate: &AggregateExpression) -> Text {
    let option = |distinct: bool| if distinct { "DISTINCT " } else { "" };
    Ok(match aggregate {
        AggregateExpression::CountSolutions { distinct } => format!("COUNT({}*)", option(*distinct)),
        AggregateExpression::FunctionCall { name, expr, distinct } => {
            let separator = match name {
                AggregateFunction::GroupConcat { separator: Some(separator) } => {
                    format!("; SEPARATOR = {}", serialised(Literal::from(separator.as_str()).as_ref().into())?)
                }
                _ => String::new(),
            };
            format!("{name}({}{}{separator})", option(*distinct), expression(expr)?)
        }
    })
}

fn values(variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Text {
    let value = |value: &Option<GroundTerm>| match value {
        Some(value) => serialised(Term::from(value.clone()).as_ref()),
        None => Ok("UNDEF".to_owned()),
    };
    let rows = separated(rows, " ", |row| Ok(format!("({})", separated(row, " ", value)?)))?;
    Ok(format!("VALUES ({}) {{ {rows} }}", names(variables)))
}

/// Always one operand, whatever stands around it.
fn expression(whole: &Expression) -> Text {
    use Expression as E;
    let binary = |left, operator, right| Ok(format!("({} {operator} {})", expression(left)?, expression(right)?));
    let list = |items: &[E]| separated(items, ", ", expression);
    descend(|| match whole {
        E::NamedNode(iri) => serialised(iri.into()),
        E::Literal(literal) => serialised(literal.into()),
        E::Variable(variable) => Ok(variable.to_string()),
        E::Or(..) | E::And(..) => Ok(format!("({})", chain(whole)?)),
        E::Equal(left, right) => binary(left, "=", right),
        E::Greater(left, right) => binary(left, ">", right),
        E::GreaterOrEqual(left, right) => binary(left, ">=", right),
        E::Less(left, right) => binary(left, "<", right),
        E::LessOrEqual(left, right) => binary(left, "<=", right),
        E::Add(left, right) => binary(left, "+", right),
        E::Subtract(left, right) => binary(left, "-", right),
        E::Multiply(left, right) => binary(left, "*", right),
        E::Divide(left, right) => binary(left, "/", right),
        E::In(value, choices) => Ok(format!("({} IN ({}))", expression(value)?, list(choices)?)),
        E::UnaryPlus(operand) => Ok(format!("(+{})", expression(operand)?)),
        E::UnaryMinus(operand) => Ok(format!("(-{})", expression(operand)?)),
        E::Not(operand) if matches!(**operand, E::Exists(_)) => Ok(format!("NOT {}", expression(operand)?)),
        E::Not(operand) => Ok(format!("(!{})", expression(operand)?)),
        E::Exists(pattern) => Ok(format!("EXISTS {}", group(pattern)?)),
        E::Bound(variable) => Ok(format!("BOUND({variable})")),
        E::SameTerm(left, right) => Ok(format!("sameTerm({}, {})", expression(left)?, expression(right)?)),
        E::If(test, then, otherwise) => {
            Ok(format!("IF({}, {}, {})", expression(test)?, expression(then)?, expression(otherwise)?))
        }
        E::Coalesce(choices) => Ok(format!("COALESCE({})", list(choices)?)),
        E::FunctionCall(function, arguments) => Ok(format!("{function}({})", list(arguments)?)),
    })
}

/// `a || b || c` without inner brackets, so that a long condition is not a deep one.
fn chain(whole: &Expression) -> Text {
    let (left, operator, right) = match whole {
        Expression::Or(left, right) => (left, "||", right),
        Expression::And(left, right) => (left, "&&", right),
        _ => return expression(whole),
    };
    let goes_on = std::mem::discriminant(&**left) == std::mem::discriminant(whole);
    let left = if goes_on { descend(|| chain(left))? } else { expression(left)? };
    Ok(format!("{left} {operator} {}", expression(right)?))
}

pub fn triple(pattern: &TriplePattern) -> Text {
    Ok(format!("{} {} {}", term(&pattern.subject)?, pattern.predicate, term(&pattern.object)?))
}

fn term(pattern: &TermPattern) -> Text {
    match pattern {
        TermPattern::NamedNode(iri) => serialised(iri.into()),
        TermPattern::BlankNode(node) => serialised(node.into()),
        TermPattern::Literal(literal) => serialised(literal.into()),
        TermPattern::Triple(inner) => Ok(format!("<<( {} )>>", triple(inner)?)),
        TermPattern::Variable(variable) => Ok(variable.to_string()),
    }
}

fn names(variables: &[Variable]) -> String {
    variables.iter().map(Variable::to_string).collect::<Vec<_>>().join(" ")
}

fn separated<T>(items: &[T], separator: &str, print: impl Fn(&T) -> Text) -> Text {
    Ok(items.iter().map(print).collect::<Result<Vec<_>, _>>()?.join(separator))
}
