//! Inferring schemas.

mod command;
mod constraints;
mod outliers;
mod promise;
mod random;

use crate::support::process::{Folder, node_package, text, tool};
use crate::support::{graph, in_project};
use oxshex::graph::GraphAccess;
use oxshex::infer::{Inference, InferredSchema};
use oxshex::{SchemaReader, ShapeMap, ValidationResult, Validator};
use std::collections::BTreeSet;

fn infer(inference: Inference, data: &str) -> InferredSchema {
    let graph = graph(data);
    let inferred = inference.with_prefixes(graph.prefixes()).run(&graph).unwrap();
    assert_eq!(failing(&inferred, &graph).len(), inferred.outlier_count(), "{}", inferred.schema_text());
    inferred
}

/// The declarations on one line, without comments.
fn shapes(inferred: &InferredSchema) -> String {
    let lines = inferred.schema_text().lines().filter(|line| !line.starts_with("PREFIX") && !line.starts_with('#'));
    lines.flat_map(|line| line.split("  # ").next().unwrap().split_whitespace()).collect::<Vec<_>>().join(" ")
}

/// For the nodes that the promise covers, with the schema read as standard ShExC.
fn results(inferred: &InferredSchema, graph: &dyn GraphAccess) -> Vec<ValidationResult> {
    let text = inferred.schema_text();
    let validator = SchemaReader::new().strict().read_str(text).and_then(Validator::new);
    let validator = validator.unwrap_or_else(|error| panic!("{error}\n{text}"));
    let whole: ShapeMap = validator.parse_map(inferred.map_text()).unwrap_or_else(|error| panic!("{error}"));
    validator.validate(graph, inferred.sample().unwrap_or(&whole)).unwrap()
}

/// By their names in `:`.
fn failing(inferred: &InferredSchema, graph: &dyn GraphAccess) -> BTreeSet<String> {
    let failures = results(inferred, graph).into_iter().filter(|result| !result.conforms());
    failures.map(|result| result.node().to_string().replace("<http://example.org/", "").replace('>', "")).collect()
}

fn assert_shexjs_parses(schemas: &[InferredSchema]) {
    let Some((node, parser)) = tool("node").zip(node_package("@shexjs/parser")) else { return };
    let (folder, script) = (Folder::new(), in_project("integration-tests/scripts/parse_with_shexjs.cjs"));
    let files: Vec<String> = (0..schemas.len()).map(|at| format!("{at}.shex")).collect();
    for (file, inferred) in files.iter().zip(schemas) {
        folder.write(file, inferred.schema_text());
    }
    let mut arguments = vec![text(&script), text(&parser)];
    arguments.extend(files.iter().map(String::as_str));
    let expected: String = schemas.iter().map(|inferred| format!("{}\n", inferred.shape_count())).collect();
    assert_eq!(folder.run(node, "", &arguments).exits(0).out, expected);
}

/// The text for each number below `count`.
fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| text(at) + "\n").collect()
}
