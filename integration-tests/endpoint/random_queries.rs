//! Seeded random queries give the same rows on a file and over an endpoint, or now and then an error.

use super::oxigraph_with;
use crate::oracle::generate::seeds;
use crate::support::{PREFIXES, assert_none, graph, validator};
use fastrand::Rng;
use oxigraph::model::{NamedNode, Term};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxshex::graph::{Dataset, Endpoint, EndpointGraph, GraphScope};
use oxshex::{QueryError, Validator};

const QUERIES_PER_DATASET: usize = 60;
const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];
const NODES: [&str; 4] = [":n0", ":n1", ":n2", ":n3"];
const PREDICATES: [&str; 3] = [":p", ":q", ":r"];

struct Generator {
    rng: Rng,
    /// `BIND` and `AS` need a variable that is not in use.
    assigned: usize,
}

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].to_owned()
    }

    fn dataset(&mut self) -> String {
        let with_blank_nodes = self.rng.u8(..4) == 0;
        let mut text = String::new();
        for name in ["", ":g", ":h"] {
            text += &format!("{name} {{");
            for _ in 0..self.rng.usize(4..12) {
                let mut subject = self.pick(&NODES);
                let mut object = self.pick(&[":n0", ":n1", ":n2", ":n3", ":n4", "1", "2", "'x'", "'x'@en"]);
                match self.rng.u8(..5) {
                    0 if with_blank_nodes && name.is_empty() => subject = self.pick(&["_:x", "_:y"]),
                    1 if with_blank_nodes && name.is_empty() => object = self.pick(&["_:x", "_:y"]),
                    _ => {}
                }
                text += &format!(" {subject} {} {object} .", self.pick(&PREDICATES));
            }
            text += " }\n";
        }
        text
    }

    fn query(&mut self) -> String {
        let from = match self.rng.u8(..6) {
            0 => self.pick(&["FROM :g", "FROM :g FROM :h", "FROM :h FROM NAMED :g", "FROM NAMED :g FROM NAMED :h"]),
            _ => String::new(),
        };
        let query = match self.rng.u8(..12) {
            0 => format!("ASK {from} {}", self.group(3)),
            1 => format!("CONSTRUCT {{ ?a :s ?b }} {from} {}", self.group(3)),
            _ => self.select(3, &from),
        };
        format!("BASE <http://example.org/> {query}")
    }

    fn select(&mut self, depth: usize, from: &str) -> String {
        let (body, key, other) = (self.group(depth), self.pick(&VARIABLES[..2]), self.pick(&VARIABLES[2..]));
        match self.rng.u8(..7) {
            0 => format!("SELECT DISTINCT {key} {other} {from} {body}"),
            1 => format!("SELECT {key} {from} {body}"),
            2 => format!("SELECT {key} (COUNT({other}) AS {}) {from} {body} GROUP BY {key}", self.fresh()),
            3 => format!("SELECT (COUNT(*) AS {}) {from} {body}", self.fresh()),
            // The order must leave no ties, and the labels of blank nodes differ.
            4 => {
                let order = format!("ORDER BY DESC(STR({key})) LANG({key}) LIMIT 3 OFFSET {}", self.rng.u8(..2));
                format!("SELECT {key} {from} {{ {body} FILTER(!isBlank({key})) }} {order}")
            }
            _ => format!("SELECT * {from} {body}"),
        }
    }

    fn fresh(&mut self) -> String {
        self.assigned += 1;
        format!("?v{}", self.assigned)
    }

    fn group(&mut self, depth: usize) -> String {
        let mut elements = vec![if self.rng.u8(..4) == 0 { self.element(depth) } else { self.triple() }];
        for _ in 0..self.rng.usize(..=depth.min(2)) {
            elements.push(self.element(depth));
        }
        format!("{{ {} }}", elements.join(" "))
    }

    fn element(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.triple() };
        match self.rng.u8(..14) {
            0 => format!("OPTIONAL {}", self.group(below)),
            1 => format!("MINUS {}", self.group(below)),
            2 => format!("{} UNION {}", self.group(below), self.group(below)),
            3 => format!("{{ {} }}", self.select(below, "")),
            4 => format!("GRAPH {} {}", self.pick(&["?g", "?g", ":g", ":none"]), self.group(below)),
            5 => self.group(below),
            6 => {
                format!("VALUES {} {{ {} }}", self.pick(&VARIABLES), self.pick(&[":n0 :n1", ":n2 1 :n9", ":n3 UNDEF"]))
            }
            7 | 8 => format!("BIND({} AS {})", self.expression(below), self.fresh()),
            9..=11 => format!("FILTER({})", self.expression(below)),
            _ => self.triple(),
        }
    }

    fn triple(&mut self) -> String {
        let predicate = match self.rng.u8(..8) {
            0 => "?p".to_owned(),
            1 | 2 => self.path(2),
            _ => self.pick(&PREDICATES),
        };
        let subject = self.pick(&["?a", "?a", "?a", "?b", "?b", "?c", ":n0", "[]"]);
        format!("{subject} {predicate} {} .", self.pick(&["?a", "?b", "?b", "?c", "?c", "?d", "?d", ":n1", "1"]))
    }

    fn path(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.pick(&PREDICATES) };
        match self.rng.u8(..7) {
            0 => format!("({}/{})", self.path(below), self.path(below)),
            1 => format!("({}|{})", self.path(below), self.path(below)),
            2 => format!("(^{})", self.path(below)),
            // Alone, Oxigraph gives it one row or several, by which of its ends are bound first.
            3 => format!("((!{})+)", self.pick(&PREDICATES)),
            _ => format!("({}{})", self.path(below), self.pick(&["*", "+", "?"])),
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        let variable = self.pick(&VARIABLES[..3]);
        let below = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 9 } else { 16 }) {
            0..=3 => format!("{}shex:conforms({variable}, :S)", self.pick(&["", "!"])),
            4 => format!("BOUND({variable})"),
            5 => format!("({variable} {})", self.pick(&["= :n1", "!= ?d", "IN (:n0, :n2)", "!= IRI('n2')"])),
            6 => format!("(2 * ({variable} - (1 - 3)) > 6)"),
            7 => format!("isIRI({variable})"),
            8 => "(RAND() < 1)".to_owned(),
            9..=11 => format!("({} {} {})", self.expression(below), self.pick(&["&&", "||"]), self.expression(depth)),
            _ => format!("{} {}", self.pick(&["EXISTS", "NOT EXISTS"]), self.group(depth)),
        }
    }
}

/// Sorted, and with one label for all blank nodes.
fn rows<'a>(validator: &Validator, query: &str, graph: &impl Dataset<'a>) -> Result<Vec<String>, QueryError> {
    let text = |term: Option<&Term>| match term {
        Some(Term::BlankNode(_)) => "[] ".to_owned(),
        Some(term) => format!("{term} ").replace("http://example.org/", ""),
        None => "- ".to_owned(),
    };
    let mut rows = Vec::new();
    match validator.prepare_query(SparqlEvaluator::new(), query).unwrap().on(graph)? {
        QueryResults::Boolean(answer) => rows.push(answer.to_string()),
        QueryResults::Solutions(solutions) => {
            for solution in solutions {
                rows.push(solution?.values().iter().map(|value| text(value.as_ref())).collect());
            }
        }
        QueryResults::Graph(triples) => {
            for triple in triples {
                let triple = triple?;
                rows.push(text(Some(&triple.subject.into())) + &text(Some(&triple.object)));
            }
        }
    }
    rows.sort();
    if query.contains("CONSTRUCT") {
        rows.dedup();
    }
    Ok(rows)
}

#[test]
fn random_queries_give_the_same_rows_as_on_a_file() {
    let Some(server) = oxigraph_with("") else { return };
    let validator = validator(":S { :p . + ; :q @:S ? }");
    let graphs = ["g", "h"].map(|name| NamedNode::new(format!("http://example.org/{name}")).unwrap().into());
    let scopes = [GraphScope::Union, GraphScope::Graphs(graphs[..1].to_vec()), GraphScope::Graphs(graphs.to_vec())];
    let (mut problems, mut errors, mut with_rows, mut total) = (Vec::new(), Vec::new(), 0, 0);
    for (seed, rng) in seeds(12) {
        let mut generator = Generator { rng, assigned: 0 };
        let data = generator.dataset();
        assert_eq!(server.send("POST", "/update", "application/sparql-update", "DROP ALL").0, 204);
        assert_eq!(server.send("POST", "/store", "application/trig", &format!("{PREFIXES}{data}")).0, 204);
        for _ in 0..QUERIES_PER_DATASET {
            let scope = scopes.get(generator.rng.usize(..6)).cloned().unwrap_or_default();
            let query = generator.query();
            let endpoint = EndpointGraph::new(Endpoint::new(&server.url("/query")).unwrap().with_retries(0));
            let expected = rows(&validator, &query, &graph(&data).with_scope(scope.clone())).unwrap();
            total += 1;
            with_rows += usize::from(!expected.is_empty());
            match rows(&validator, &query, &endpoint.with_scope(scope.clone())) {
                Ok(found) if found == expected => {}
                Ok(found) => problems.push(format!("seed {seed}, {scope:?}: {query}\n{data}{expected:?}\n{found:?}\n")),
                Err(error) => errors.push(format!("seed {seed}: {query}: {error}")),
            }
        }
    }
    println!("{total} queries, {with_rows} with rows, {} errors", errors.len());
    assert_none(&problems);
    assert!(100 * errors.len() <= total, "{}", errors.join("\n"));
    assert!(3 * with_rows > total, "only {with_rows} of {total} queries have rows");
}
