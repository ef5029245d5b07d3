//! Queries that programs write: long, but flat.

use super::client::{QUERY, UPDATE};
use super::{folder, select, serve};

/// The item for each number below `count`, which stands for its `#`.
fn many(item: &str, count: usize, separator: &str) -> String {
    let items: Vec<String> = (0..count).map(|number| item.replace('#', &number.to_string())).collect();
    items.join(separator)
}

#[test]
fn long_chains_of_unions_and_connectives_are_answered() {
    let server = serve(&folder(), "");
    server.update("INSERT DATA { :a :p 0 ; :name 'A' . :b :p 2999 . :c :p 3000 . :d :p 'x' }");
    for (pattern, expected) in [
        (format!("?s :p ?o FILTER({})", many("?o = #", 3000, "||")), &[":a", ":b"][..]),
        (format!("?s :p ?o FILTER({} || ?o = 0)", many("?o > #", 3000, "&&")), &[":a", ":c"]),
        (format!("?s :p ?o FILTER({} && EXISTS {{ ?s :name ?n }})", many("?o != -1#", 3000, "&&")), &[":a"]),
        (many("{ ?s :p # }", 3000, "UNION"), &[":a", ":b"]),
    ] {
        let query = format!("SELECT ?s {{ {pattern} }} ORDER BY ?s");
        assert_eq!(select(&server, &query), expected);
        assert_eq!(server.post("/validate", "", &format!("SPARQL '{query}'@:S")).associations().len(), expected.len());
        server
            .post(
                "/update",
                UPDATE,
                &format!("CLEAR SILENT GRAPH :g ; INSERT {{ GRAPH :g {{ ?s :q 1 }} }} WHERE {{ {pattern} }}"),
            )
            .is(204, "");
        assert_eq!(select(&server, "SELECT ?s { GRAPH :g { ?s :q 1 } } ORDER BY ?s"), expected);
    }
    let call = format!("SELECT ?s {{ ?s :p ?o FILTER({} && shex:conforms(?s, :S)) }}", many("?o != -1#", 100, "&&"));
    assert_eq!(select(&server, &call), [":a"]);
}

#[test]
fn a_join_may_have_many_patterns_without_a_variable() {
    let (server, triples) = (serve(&folder(), ""), many(":a :p # .", 500, " "));
    server.update(&format!("INSERT DATA {{ {triples} }}"));
    server.post("/query", QUERY, &format!("ASK {{ {triples} }}")).is(200, "true");
    server.post("/query", QUERY, &format!("ASK {{ GRAPH ?g {{ {triples} }} }}")).is(400, "limit of 200");
    server.post("/update", UPDATE, &format!("DELETE WHERE {{ {triples} }}")).is(204, "");
    assert_eq!(select(&server, "SELECT * { ?s ?p ?o }"), [""; 0]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_large_filter_is_not_copied_into_each_branch_of_a_union() {
    let server = serve(&folder(), "");
    server.update("INSERT DATA { :n1 a :P ; :p0 1 ; :p199 2 . :other a :P ; :p1 3 }");
    let (union, list) = (many("{ ?s :p# ?o }", 200, "UNION"), many(":n#", 10_000, ","));
    let filtered = format!("{union} FILTER(?s IN ({list}))");
    assert_eq!(select(&server, &format!("SELECT ?o {{ {filtered} }} ORDER BY ?o")), ["1", "2"]);
    let optional = format!("SELECT ?s ?o {{ ?s a :P OPTIONAL {{ {filtered} }} }} ORDER BY ?s ?o");
    assert_eq!(select(&server, &optional), [":n1,1", ":n1,2", ":other,"]);
    assert_eq!(select(&server, &format!("SELECT ?s {{ ?s a :P FILTER NOT EXISTS {{ {filtered} }} }}")), [":other"]);
    assert_eq!(
        server.post("/validate", "", &format!("SPARQL 'SELECT ?s {{ {filtered} }}'@:S")).associations().len(),
        1
    );
    let status = crate::support::read(format!("/proc/{}/status", server.child.id()));
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1).unwrap();
    assert!(peak.parse::<u64>().unwrap() < 300 << 10, "{peak} KiB");
}
