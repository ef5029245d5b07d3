//! The report formats.

use super::{DATA, SCHEMA, VALIDATE};
use crate::support::process::Folder;
use serde_json::{Value, json};

fn report(folder: &Folder, format: &str, map: &str) -> String {
    folder.oxshex(&format!("{VALIDATE} --format {format} -m"), &[map]).exits(1).out
}

#[test]
fn json_has_the_shape_map_form_and_can_be_read_back_as_a_map() {
    let folder = Folder::with(SCHEMA, &format!("{DATA} _:b :name 'B' ."));
    let map = ":ada@:Person, _:b@START, 'x'@en@START, 1@:Aged";
    let results: Value = report(&folder, "json", map).parse().unwrap();
    assert_eq!(
        results[0],
        json!({ "node": "http://example.org/ada", "shape": "http://example.org/Person", "status": "conformant" })
    );
    assert_eq!(results[1], json!({ "node": "_:b", "shape": "START", "status": "conformant" }));
    assert_eq!(
        (&results[2]["node"], &results[3]["node"]["type"]),
        (&json!({ "value": "x", "language": "en" }), &json!("http://www.w3.org/2001/XMLSchema#integer"))
    );
    for format in ["json", "shapemap"] {
        assert_eq!(report(&folder, "jsonl", &report(&folder, format, map)), report(&folder, "jsonl", map));
    }
}

#[test]
fn turtle_can_be_loaded_and_queried() {
    let folder = Folder::with(&format!("{SCHEMA} :Fan {{ :likes @:Person }}"), &format!("{DATA} :fan :likes :bob ."));
    folder.write("report.ttl", report(&folder, "turtle", ":ada@:Person, :fan@:Fan"));
    let query = "PREFIX ox: <urn:oxshex:vocabulary#> SELECT ?n ?via ?p ?v { [ ox:node ?n ; ox:conforms false ; ox:violation [ ox:predicate ?p ; ox:value ?v ; ox:step/ox:value ?via ] ] }";
    let rows = folder.oxshex("query -s s.shex -d report.ttl --results-format csv -q", &[query]).exits(0).out;
    assert_eq!(rows.replace("http://example.org/", ""), "n,via,p,v\r\nfan,bob,name,7\r\n");
}

#[test]
fn csv_starts_no_cell_with_a_formula() {
    let csv = report(&Folder::with(SCHEMA, DATA), "csv", "-1@:Aged, '=1+1,\"x\"'@:Aged");
    let rows: Vec<&str> = csv.lines().collect();
    assert_eq!(rows[0], "node,shape,status,reason");
    assert!(rows[1].contains(",nonconformant,\"'-1 has no :age;"), "{csv}");
    assert!(rows[2].starts_with(r#""""=1+1,\""x\""""",http"#), "{csv}");
}

#[test]
fn summary_groups_by_root_cause() {
    let folder = Folder::with(
        ":S { :name xsd:string ; :knows @:S * }",
        ":a :name 1 . :b :name 'b' ; :knows :a . :c :name 2 . :d :knows :d . :e :name 'e' .",
    );
    let summary = report(&folder, "summary", ":a@:S, :b@:S, :c@:S, :d@:S, :e@:S");
    let headings: Vec<&str> = summary.lines().filter(|line| !line.is_empty() && !line.contains("e.g.")).collect();
    assert_eq!(
        headings,
        [
            "1 conformant, 4 nonconformant",
            "3  :S :name: wrong value; expected xsd:string (s.shex:1)",
            "1  :S :name: too few values; expected exactly 1 matching xsd:string (s.shex:1)"
        ]
    );
}
