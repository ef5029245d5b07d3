//! The schema requirements of ShEx 2.1, but for negation, which `engine::strata` checks as it orders the shapes.

use super::ast::{Construct, Reference, ShapeExpr, TripleExpr};
use super::{Definitions, ShapeLabel};
use crate::text::{Diagnostic, nearest};
use hashbrown::{HashMap, HashSet};

/// How many undeclared labels get an excerpt; the message names them all.
const MAX_EXCERPTS: usize = 10;

pub fn check(definitions: &Definitions<'_>) -> Result<(), Diagnostic> {
    check_references(definitions)?;
    let declarations = &definitions.declarations;
    let shape_cycle = |successors: &dyn Fn(usize) -> Vec<usize>, what: &str, help: &str| match find_cycle(
        declarations.len(),
        successors,
    ) {
        Some(cycle) => {
            let names: Vec<String> =
                cycle.iter().map(|number| definitions.name(&declarations[*number].label)).collect();
            Err(definitions
                .schema
                .error(format!("{what}: {}", names.join(" → ")), declarations[cycle[0]].place)
                .help(help))
        }
        None => Ok(()),
    };
    let on_same_node = |number: usize, with_extends: bool| {
        let references = declarations[number].expr.atoms().into_iter().flat_map(|atom| match atom {
            ShapeExpr::Ref(reference) => std::slice::from_ref(reference),
            ShapeExpr::Shape(shape) if with_extends => &shape.extends,
            _ => &[],
        });
        references.map(|reference| definitions.number(reference)).collect()
    };
    shape_cycle(
        &|number| on_same_node(number, false),
        "a shape is defined by itself, in the cycle",
        "a recursive reference must be the value of a triple constraint",
    )?;
    shape_cycle(
        &|number| on_same_node(number, true),
        "a shape extends itself, in the cycle",
        "remove one EXTENDS of the cycle",
    )?;
    check_inclusions(definitions)
}

fn check_references(definitions: &Definitions<'_>) -> Result<(), Diagnostic> {
    let mut undeclared: Vec<(&Reference, bool)> = Vec::new();
    let mut seen = HashSet::new();
    for declaration in &definitions.declarations {
        declaration.expr.walk(&mut |construct| {
            let (references, is_shape) = (construct.references(), matches!(construct, Construct::Shape(_)));
            for reference in references {
                let label = &reference.label;
                let declared = if is_shape {
                    definitions.numbers.contains_key(label)
                } else {
                    definitions.triple_exprs.contains_key(label) || definitions.stand_in(label).is_some()
                };
                if !declared && seen.insert(label) {
                    undeclared.push((reference, is_shape));
                }
            }
        });
    }
    if undeclared.is_empty() {
        return Ok(());
    }
    let names: Vec<String> = undeclared.iter().map(|(reference, _)| definitions.name(&reference.label)).collect();
    let mut error = Diagnostic::new(format!(
        "undeclared {}: {}",
        if names.len() == 1 { "label" } else { "labels" },
        names.join(", ")
    ));
    let mut help = "declare each label, correct its spelling, or IMPORT the schema that has it".to_owned();
    if definitions.first_stand_in == definitions.declarations.len() {
        help += "; undeclared labels can also be allowed";
    }
    for (reference, is_shape) in undeclared.into_iter().take(MAX_EXCERPTS) {
        error =
            definitions.schema.pointing(error, reference.place, &suggestion(definitions, &reference.label, is_shape));
    }
    Err(error.help(help))
}

fn suggestion(definitions: &Definitions<'_>, label: &ShapeLabel, is_shape: bool) -> String {
    if is_shape && definitions.triple_exprs.contains_key(label) {
        return "this is a triple expression; include it with `&`".to_owned();
    }
    if !is_shape && definitions.numbers.contains_key(label) {
        return "this is a shape; `&` includes a triple expression labelled with `$`, and EXTENDS inherits from a shape".to_owned();
    }
    let mut known: Vec<String> = if is_shape {
        definitions.numbers.keys().map(|label| definitions.name(label)).collect()
    } else {
        definitions.triple_exprs.keys().map(|label| definitions.name(label)).collect()
    };
    known.sort_unstable();
    nearest(&definitions.name(label), known).map(|name| format!("did you mean {name}?")).unwrap_or_default()
}

fn check_inclusions(definitions: &Definitions<'_>) -> Result<(), Diagnostic> {
    let mut labelled: Vec<(&ShapeLabel, &TripleExpr)> =
        definitions.triple_exprs.iter().map(|(label, expr)| (*label, *expr)).collect();
    labelled.sort_by_cached_key(|(label, _)| label.to_string());
    let numbers: HashMap<&ShapeLabel, usize> =
        labelled.iter().enumerate().map(|(number, (label, _))| (*label, number)).collect();
    let included = |number: usize| {
        let (mut found, mut todo) = (Vec::new(), vec![labelled[number].1]);
        while let Some(expr) = todo.pop() {
            match expr {
                TripleExpr::Group(group) => todo.extend(&group.members),
                TripleExpr::Include(reference) => found.extend(numbers.get(&reference.label)),
                TripleExpr::Constraint(_) => {}
            }
        }
        found
    };
    let Some(cycle) = find_cycle(labelled.len(), &included) else { return Ok(()) };
    let names: Vec<String> = cycle.iter().map(|number| definitions.name(labelled[*number].0)).collect();
    let place = labelled[cycle[0]].1.modifiers().map(|modifiers| modifiers.place).unwrap_or_default();
    Err(definitions
        .schema
        .error(format!("a triple expression includes itself, in the cycle: {}", names.join(" → ")), place))
}

/// Some cycle of the graph on `0..count`, with its first vertex repeated at the end.
fn find_cycle(count: usize, successors: &dyn Fn(usize) -> Vec<usize>) -> Option<Vec<usize>> {
    let (mut entered, mut left) = (vec![false; count], vec![false; count]);
    for root in 0..count {
        let mut path: Vec<(usize, Vec<usize>)> = Vec::new();
        let mut next = Some(root);
        loop {
            match next {
                Some(vertex) if left[vertex] => {}
                Some(vertex) if entered[vertex] => {
                    let on_cycle = path.iter().map(|(step, _)| *step).skip_while(|step| *step != vertex);
                    return Some(on_cycle.chain([vertex]).collect());
                }
                Some(vertex) => {
                    entered[vertex] = true;
                    path.push((vertex, successors(vertex)));
                }
                None => left[path.pop()?.0] = true,
            }
            let Some((_, unvisited)) = path.last_mut() else { break };
            next = unvisited.pop();
        }
    }
    None
}
