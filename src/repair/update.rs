//! A repair as a SPARQL update.
//!
//! SPARQL cannot name a blank node of the data. Each is found by a pattern, which is run first to make sure that it
//! finds that node alone.

use super::Repair;
use super::samples::is_placeholder_node;
use crate::graph::{GraphAccess, GraphError, GraphScope, first_column, serialised};
use crate::sparql_syntax::algebra::{self, variable};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{GraphName, Term, TermRef, Triple, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern};

/// How many triples a pattern may take to tell a blank node from all others.
const MAX_PATTERN_TRIPLES: usize = 256;

impl Repair {
    /// The repair as a SPARQL update for the dataset that has this graph in this scope. Insertions go to the scope's
    /// first graph. It fails if an edit touches a blank node that no pattern can single out.
    pub fn to_sparql(&self, graph: &dyn GraphAccess, scope: &GraphScope) -> Result<String, GraphError> {
        let mut writer = Writer { repair: self, variables: HashMap::new() };
        let ends = self.deletions.iter().chain(&self.insertions).flat_map(ends);
        let mut anchors = Vec::new();
        for node in ends.filter(|node| node.is_blank_node() && !is_placeholder_node(node.as_ref())) {
            if !writer.variables.contains_key(&node) {
                anchors.push(anchor(graph, &node, writer.variables.len())?);
                writer.variables.insert(node, blank_variable(anchors.len() - 1, 0));
            }
        }
        let (graphs, is_union) =
            scope.graphs().map_or((&[GraphName::DefaultGraph][..], true), |graphs| (graphs, false));
        let mut conditions = String::new();
        for (pattern, blank_nodes) in &anchors {
            for triple in pattern {
                conditions += &anywhere(&format!("{triple} ."), graphs, is_union, conditions.len())?;
            }
            for node in blank_nodes {
                conditions += &format!("  FILTER(isBlank({node}))\n");
            }
        }
        let mut deletions = writer.block(&self.deletions, graphs)?;
        for (number, triple) in self.deletions.iter().enumerate().filter(|_| is_union) {
            let in_named = format!("GRAPH ?graph{number} {{ {} }}", writer.triple(triple)?);
            conditions += &format!("  OPTIONAL {{ {in_named} }}\n");
            deletions += &format!("  {in_named}\n");
        }
        let insertions = writer.block(&self.insertions, &graphs[..graphs.len().min(1)])?;
        let clauses = |suffix: &str| {
            [("DELETE", &deletions), ("INSERT", &insertions)]
                .into_iter()
                .filter(|(_, block)| !block.is_empty())
                .map(|(verb, block)| format!("{verb}{suffix} {{\n{block}}}"))
                .collect::<Vec<_>>()
        };
        let body = if conditions.is_empty() {
            clauses(" DATA").join(" ;\n")
        } else {
            format!("{}\nWHERE {{\n{conditions}}}", clauses("").join("\n"))
        };
        let size = crate::text::counted((self.insertions.len() + self.deletions.len()) as u64, "edit");
        Ok(format!(
            "# {size}; {}\n{body}\n",
            if self.is_minimal { "minimal" } else { "not proven to be the smallest repair" }
        ))
    }
}

fn ends(triple: &Triple) -> [Term; 2] {
    [triple.subject.clone().into(), triple.object.clone()]
}

fn blank_variable(anchor: usize, number: usize) -> Variable {
    variable(&format!("node{anchor}_{number}"))
}

struct Writer<'a> {
    repair: &'a Repair,
    variables: HashMap<Term, Variable>,
}

impl Writer<'_> {
    fn triple(&self, triple: &Triple) -> Result<String, GraphError> {
        let [subject, object] = ends(triple).map(|end| match self.variables.get(&end) {
            Some(variable) => Ok(variable.to_string()),
            None if end.is_blank_node() => Ok(end.to_string()),
            None => serialised(end.as_ref()),
        });
        Ok(format!("{} {} {} .", subject?, serialised(triple.predicate.as_ref().into())?, object?))
    }

    fn block(&self, triples: &[Triple], graphs: &[GraphName]) -> Result<String, GraphError> {
        let placeholders: HashSet<&Term> = self.repair.placeholders.iter().collect();
        let mut block = String::new();
        for (graph, triple) in graphs.iter().flat_map(|graph| triples.iter().map(move |triple| (graph, triple))) {
            let is_invented =
                ends(triple).iter().any(|end| placeholders.contains(end)) && self.repair.insertions.contains(triple);
            block += &format!(
                "  {}{}\n",
                in_graph(&self.triple(triple)?, graph)?,
                if is_invented { " # placeholder" } else { "" }
            );
        }
        Ok(block)
    }
}

fn in_graph(triple: &str, graph: &GraphName) -> Result<String, GraphError> {
    Ok(match graph {
        GraphName::DefaultGraph => triple.to_owned(),
        GraphName::NamedNode(name) => format!("GRAPH {} {{ {triple} }}", serialised(name.into())?),
        GraphName::BlankNode(name) => format!("GRAPH {} {{ {triple} }}", serialised(name.into())?),
    })
}

fn anywhere(triple: &str, graphs: &[GraphName], is_union: bool, number: usize) -> Result<String, GraphError> {
    let mut places = graphs.iter().map(|graph| in_graph(triple, graph)).collect::<Result<Vec<_>, _>>()?;
    if is_union {
        places.push(format!("GRAPH ?any{number} {{ {triple} }}"));
    }
    Ok(if let [only] = &places[..] {
        format!("  {only}\n")
    } else {
        format!("  {{ {} }}\n", places.join(" } UNION { "))
    })
}

/// A pattern that matches this blank node alone, and its variables. It grows from the node outwards, first towards
/// what leads to it.
fn anchor(
    graph: &dyn GraphAccess,
    node: &Term,
    number: usize,
) -> Result<(Vec<TriplePattern>, Vec<Variable>), GraphError> {
    let (mut nodes, mut triples) = (vec![node.clone()], Vec::<Triple>::new());
    for follows_outgoing in [false, true] {
        let mut next = 0;
        while let Some(current) = nodes.get(next).cloned().filter(|_| triples.len() < MAX_PATTERN_TRIPLES) {
            let (subject, object) =
                if follows_outgoing { (Some(current.as_ref()), None) } else { (None, Some(current.as_ref())) };
            for triple in
                graph.triples(subject, None, object).take(if follows_outgoing { MAX_PATTERN_TRIPLES / 8 } else { 1 })
            {
                let triple = triple?;
                let can_be_written = |end: TermRef<'_>| end.is_blank_node() || serialised(end).is_ok();
                if !triples.contains(&triple)
                    && ends(&triple).iter().all(|end| can_be_written(end.as_ref()))
                    && can_be_written(triple.predicate.as_ref().into())
                {
                    for end in ends(&triple) {
                        if end.is_blank_node() && !nodes.contains(&end) {
                            nodes.push(end);
                        }
                    }
                    triples.push(triple);
                }
            }
            next += 1;
            // A pattern with no fixed term in it would be run over the whole graph.
            if follows_outgoing || next == nodes.len() {
                let term = |end: Term| {
                    nodes
                        .iter()
                        .position(|known| *known == end)
                        .map_or_else(|| end.clone().into(), |at| TermPattern::from(blank_variable(number, at)))
                };
                let pattern: Vec<TriplePattern> = triples
                    .iter()
                    .rev()
                    .map(|triple| ends(triple).map(term))
                    .zip(triples.iter().rev())
                    .map(|([subject, object], triple)| TriplePattern {
                        subject,
                        predicate: triple.predicate.clone().into(),
                        object,
                    })
                    .collect();
                let variables: Vec<Variable> = (0..nodes.len()).map(|at| blank_variable(number, at)).collect();
                if has_one_solution(graph, &pattern, &variables)? {
                    return Ok((pattern, variables));
                }
            }
        }
    }
    Err(GraphError::new(format!(
        "the repair edits the blank node {node}, and an update could match another that has the same triples or more; the repair as JSON names it by its label"
    )))
}

fn has_one_solution(
    graph: &dyn GraphAccess,
    pattern: &[TriplePattern],
    variables: &[Variable],
) -> Result<bool, GraphError> {
    let is_blank = |inner, node: &Variable| GraphPattern::Filter {
        expr: Expression::FunctionCall(Function::IsBlank, vec![node.clone().into()]),
        inner: Box::new(inner),
    };
    let solutions = variables.iter().fold(GraphPattern::Bgp { patterns: pattern.to_vec() }, is_blank);
    let distinct = GraphPattern::Distinct { inner: Box::new(algebra::project(solutions, &variables[..1])) };
    Ok(first_column(graph, &algebra::select(distinct)).take(2).collect::<Result<Vec<_>, _>>()?.len() == 1)
}
