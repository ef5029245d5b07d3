//! The routes that the page calls, where a browser would add nothing: limits, odd terms and odd schemas.

use super::{DATA, SCHEMA, folder, serve};
use crate::support::PREFIXES;
use crate::support::process::{Folder, OXSHEX, Server};
use serde_json::{Value, json};

fn ask(server: &Server, route: &str, question: Value) -> Value {
    let (status, body) = server.send("POST", &format!("/page/{route}"), "application/json", &question.to_string());
    assert_eq!(status, 200, "{body}");
    serde_json::from_str(&body).unwrap()
}

fn serve_schema(schema: &str, data: &str) -> Server {
    serve(Folder::with(schema, "").command(OXSHEX, "serve -s s.shex", &[]), data)
}

fn row<'a>(node: &'a Value, property: &str) -> &'a Value {
    node["rows"].as_array().unwrap().iter().find(|row| row["property"] == property).unwrap_or_else(|| panic!("{node}"))
}

#[test]
fn what_is_cut_short_says_so_and_more_effort_completes_it() {
    let folder = folder();
    let nameless: String = (0..2100).map(|at| format!(":n{at} a :Person .")).collect();
    let server = serve(folder.command(OXSHEX, "serve -s s.shex --monitor m.map", &[]), &nameless);
    assert_eq!(server.send("GET", "/violations?limit=1", "text/plain", "").0, 200);

    let overview = ask(&server, "overview", json!({}));
    assert_eq!((&overview["coverage"]["explained"], &overview["coverage"]["failing"]), (&json!(2000), &json!(2100)));
    assert_eq!(ask(&server, "overview", json!({"effort": 10}))["causes"][0]["failures"], 2100);
    let last = ask(&server, "cause", json!({"cause": overview["causes"][0]["key"], "effort": 10, "offset": 9999}));
    assert_eq!((&last["offset"], &last["culpritCount"]), (&json!(2050), &json!(2100)));
    let total = &ask(&server, "totals", json!({}))["shapes"]["http://example.org/Person"];
    assert_eq!(*total, json!({"count": 2100, "isPartial": false}));

    let class = ask(&server, "node", json!({"typed": ":Person"}));
    assert_eq!((&class["isPartial"], &row(&class, "^a")["isPartial"]), (&json!(true), &json!(true)));
    assert_eq!(row(&class, "^a")["values"].as_array().unwrap().len(), 12);
}

#[test]
fn shapes_share_the_limit_of_a_map_that_is_not_monitored() {
    let schema: String = (0..100).map(|at| format!(":S{at} {{ a [:C{at}] ; :p . }}\n")).collect();
    let server = serve_schema(&schema, &(0..201).map(|at| format!(":n{at} a :C0 .")).collect::<String>());
    let shape = &ask(&server, "overview", json!({}))["shapes"][0];
    assert_eq!((&shape["validated"], &shape["isPartial"]), (&json!(100), &json!(true)));
    let edit = format!("{PREFIXES}{}", schema.replace(":p .", ":p . ?"));
    for (effort, compared) in [(1, 100), (10, 201)] {
        let trial = ask(&server, "trial", json!({"schema": edit, "effort": effort}));
        assert_eq!(
            (&trial["mended"]["count"], &trial["shapes"][0]["isPartial"]),
            (&json!(compared), &json!(effort == 1))
        );
    }
}

#[test]
fn an_offending_triple_is_listed_however_many_others_there_are() {
    let values: String = (0..300).map(|at| format!(":x :p {at} .")).collect();
    let server = serve_schema(":S { :p MAXINCLUSIVE 298 * ; ^:q . }", &values);
    let node = ask(&server, "node", json!({"typed": ":x", "shape": "http://example.org/S"}));
    let values = row(&node, ":p")["values"].as_array().unwrap();
    let offending: Vec<_> = values.iter().filter(|value| value["faults"] != json!([])).collect();
    assert_eq!((offending.len(), &offending[0]["term"]["text"]), (1, &json!("299")));
    assert_eq!(row(&node, "^:q")["faults"][0]["cause"]["problem"], "too few values");
}

#[test]
fn every_term_can_be_asked_for_by_the_id_that_it_was_given() {
    let server =
        serve_schema(":S { }", ":x :p [], 'a \"b\"'@en, 01, <<( :a :b 'c' )>>, <http://example.org/a%20b#c?d> .");
    let node = ask(&server, "node", json!({"typed": ":x", "shape": "http://example.org/S"}));
    let values = row(&node, ":p")["values"].as_array().unwrap();
    assert_eq!(values.len(), 5);
    for value in values {
        let other = ask(&server, "node", json!({"node": value["term"]["id"]}));
        assert_eq!(row(&other, "^:p")["values"][0]["term"]["text"], ":x");
    }
}

#[test]
fn lines_are_found_through_inheritance_imports_and_json() {
    let folder = Folder::with("IMPORT <base> start = @:S\n:S EXTENDS @:Base { &:tag }", "");
    let constraint = |name: &str| json!({"type": "TripleConstraint", "id": format!("http://example.org/{name}"), "predicate": format!("http://example.org/{name}")});
    let shape = |id: &str, name| json!({"type": "Shape", "id": format!("http://example.org/{id}"), "expression": constraint(name)});
    folder.write(
        "base.json",
        format!("{:#}", json!({"type": "Schema", "shapes": [shape("Base", "id"), shape("T", "tag")]})),
    );
    let server = serve(folder.command(OXSHEX, "serve -s s.shex", &[]), ":x :id 1 ; :tag 2 .");
    let node = ask(&server, "node", json!({"typed": ":x", "shape": "START"}));
    assert_eq!(node["verdict"]["conforms"], true);
    for (property, text) in [(":id", "$:id :id ."), (":tag", "$:tag :tag .")] {
        let line = &row(&node, property)["lines"][0];
        assert!(line["text"] == text && line["file"].as_str().unwrap().ends_with("base.json"), "{line}");
    }
}

#[test]
fn a_tried_schema_reads_no_file_and_changes_nothing() {
    let folder = folder();
    folder.write("other.shex", format!("{PREFIXES} :Other {{ }}"));
    let server = serve(folder.command(OXSHEX, "serve -s s.shex", &[]), DATA);
    let importing = json!({"schema": format!("{PREFIXES} IMPORT <other.shex> :Person @:Other")});
    assert!(ask(&server, "check", importing.clone())["error"].as_str().unwrap().contains("reads no file"));
    assert_eq!(server.send("POST", "/page/trial", "application/json", &importing.to_string()).0, 400);
    let renamed = ask(
        &server,
        "trial",
        json!({"schema": format!("{PREFIXES}{}", SCHEMA.replace("@:Person", ".").replace(":Person CLOSED", ":Human"))}),
    );
    assert_eq!(renamed["dropped"][0]["text"], ":Person");
    assert_eq!(ask(&server, "overview", json!({}))["shapes"][0]["failing"], 3);
}

#[test]
fn every_example_runs_whatever_the_schema_calls_things() {
    let schema =
        "<Relative> { :node . ; <http://example.org/a/node> . ; :x-y.z @<Relative> ; <http://example.org/é/> . }
        :Empty { } :Value LITERAL _:blank { :p . } :Backwards { ^:p @_:blank }";
    let server = serve_schema(schema, ":a :node 1 ; :x-y.z :b .");
    for shape in ask(&server, "setup", json!({}))["shapes"].as_array().unwrap() {
        let examples = ask(&server, "examples", json!({"shape": shape["id"]}));
        assert!(examples["examples"].as_array().unwrap().len() >= 6, "{examples}");
        for example in examples["examples"].as_array().unwrap() {
            let (status, body) =
                server.send("POST", "/query", "application/sparql-query", example["query"].as_str().unwrap());
            assert_eq!(status, 200, "{example}: {body}");
        }
    }
}

#[test]
fn examples_follow_the_map_to_the_start_shape() {
    let server = serve_schema("start = @:S :Other { } :S { :p . }", "");
    let examples = ask(&server, "examples", json!({"map": "{FOCUS :role :root}@START"}));
    let query = examples["examples"][0]["query"].as_str().unwrap();
    assert!(query.contains("?node :role :root .") && query.contains("shex:conforms(?node, :S)"), "{query}");
}

#[test]
fn data_needs_a_token_and_a_bad_question_is_refused() {
    let folder = folder();
    let mut command = folder.command(OXSHEX, "serve -s s.shex", &[]);
    command.env("OXSHEX_READ_TOKEN", "reader");
    let server = Server::binding(command);
    for route in "version setup documents overview cause totals node repair check trial examples".split(' ') {
        assert_eq!(server.send("POST", &format!("/page/{route}"), "application/json", "{}").0, 401);
    }
    for (route, body, status) in [
        ("node", "", 400),
        ("node", r#"{"node": "{"}"#, 400),
        ("node", r#"{"typed": "nope:x"}"#, 400),
        ("node", r#"{"typed": ":x", "shape": "http://example.org/Nope"}"#, 400),
        ("repair", r#"{"typed": ":x"}"#, 400),
        ("overview", r#"{"map": "{FOCUS"}"#, 400),
        ("overview", r#"{"effort": -1}"#, 400),
        ("cause", r#"{"effort": 18446744073709551615, "offset": 18446744073709551615}"#, 200),
        ("nothing", "{}", 404),
    ] {
        let answer =
            server.try_send("POST", &format!("/page/{route}"), &[("Authorization", "Bearer reader")], body).unwrap();
        assert_eq!(answer.0, status, "{route} {body}: {}", answer.1);
    }
}

#[test]
fn a_node_in_a_shape_without_a_name_is_shown_as_a_part_of_its_focus_node() {
    let schema = ":S { a [:P] ; :home { :town { :code . } } ; :boss @:T }\n:T { :name . }";
    let server = serve_schema(schema, ":x a :P ; :home :h ; :boss :b . :h :town :t .");
    let reached = |node: &str| {
        ask(&server, "node", json!({"typed": node, "focus": "http://example.org/x", "shape": "http://example.org/S"}))
    };
    let (home, town, boss) = (reached(":h"), reached(":t"), reached(":b"));
    assert_eq!(row(&home, ":town")["values"][0]["faults"][0]["node"]["text"], ":t");
    assert_eq!(row(&town, ":code")["faults"][0]["cause"]["problem"], "too few values");
    for (node, focus, shape) in [(home, ":x", ":S"), (town, ":x", ":S"), (boss, ":b", ":T")] {
        assert_eq!([&node["verdict"]["focus"]["text"], &node["verdict"]["shape"]["text"]], [focus, shape]);
    }
}
