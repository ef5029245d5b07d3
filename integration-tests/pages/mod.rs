//! The HTML report and the server's page, in headless Chromium. Screenshots go to Cargo's directory for test files.

mod routes;

use crate::support::process::{Folder, OXSHEX, Server, python_with, text, tool};
use crate::support::{PREFIXES, in_project};
use std::process::Command;

/// Runs a script of `integration-tests/scripts` in one of its scenes.
fn browse(folder: &Folder, script: &str, scene: &str, url: &str) {
    let Some(python) = tool("chromium").and_then(|_| python_with("playwright")) else { return };
    let script = in_project("integration-tests/scripts").join(script);
    folder.run(python, "-B", &[text(&script), scene, url, env!("CARGO_TARGET_TMPDIR")]).exits(0);
}

#[test]
fn the_report_is_usable_with_100_000_results() {
    let person = |at: usize| match at % 10 {
        0 => format!(":n{at} a :P .\n"),
        1 => format!(":n{at} a :P ; :name 'x' ; :knows :n{} .\n", at - 1),
        _ => format!(":n{at} a :P ; :name 'x' .\n"),
    };
    let data =
        (0..100_000).map(person).collect::<String>() + ":odd a :P ; :name '</script><img src=x onerror=alert(1)>'@en .";
    let folder = Folder::with(":S { :name xsd:string ; :knows @:S * }", &data);
    let report = folder.oxshex("validate -s s.shex -d d.ttl --format html -m", &["{FOCUS a :P}@:S"]).exits(1).out;
    folder.write("report.html", report);
    browse(&folder, "browser_report.py", "report", &format!("file://{}", text(&folder.path("report.html"))));
}

/// The scripts know its line numbers.
const SCHEMA: &str = "# <img src=x onerror=alert(1)>
:Person CLOSED {
  a [:Person] ;
  :name xsd:string ;
  :mood ['</code><img src=x onerror=alert(2)>' 'fine'] ? ;
  :knows @:Person * ;
  :home @:Home ?
}
:Home { :town xsd:string }
";

/// Ada and Bob conform. Dee has no name, which fails Cy too. Eve has a wrong mood, and a home without a town.
const DATA: &str = ":ada a :Person ; :name 'Ada' ; :knows :bob .
:bob a :Person ; :name '</script><img src=x onerror=alert(3)>' .
:cy a :Person ; :name 'Cy' ; :knows :ada, :dee .
:dee a :Person .
:eve a :Person ; :name 'Eve' ; :mood '\"><img src=x onerror=alert(4)>' ; :home [ :near <javascript:alert(5)> ] .";

const MAP: &str = "{FOCUS a :Person}@:Person";

fn folder() -> Folder {
    let folder = Folder::with(SCHEMA, DATA);
    folder.write("m.map", MAP);
    folder
}

fn serve(command: Command, data: &str) -> Server {
    let server = Server::binding(command);
    let headers = [("Content-Type", "text/turtle"), ("Authorization", "Bearer writer")];
    let (status, body) = server.try_send("PUT", "/store?default", &headers, &format!("{PREFIXES}{data}")).unwrap();
    assert_eq!(status, 204, "{body}");
    server
}

fn play(scene: &str, flags: &str, data: &str) {
    let folder = folder();
    let server = serve(folder.command(OXSHEX, &format!("serve {flags}"), &[]), data);
    browse(&folder, "browser_page.py", scene, &server.url("/"));
}

#[test]
fn a_steward_goes_from_a_cause_to_its_repair_while_writes_arrive() {
    play("monitored", "-s s.shex --monitor m.map", DATA);
}

#[test]
fn a_schema_is_edited_and_tried_and_the_store_is_queried() {
    play("editing", "-s s.shex --monitor m.map", DATA);
}

#[test]
fn without_a_monitor_the_map_is_guessed_or_typed() {
    play("unmonitored", "-s s.shex", DATA);
}

#[test]
fn the_page_works_with_neither_schema_nor_data() {
    play("bare", "", "");
}

#[test]
fn the_page_works_with_tokens_and_a_guard_by_keyboard_on_a_narrow_dark_screen() {
    let folder = folder();
    let mut command = folder.command(OXSHEX, "serve -s s.shex --guard m.map", &[]);
    command.env("OXSHEX_READ_TOKEN", "reader").env("OXSHEX_WRITE_TOKEN", "writer");
    let server = serve(command, DATA.split(":cy").next().unwrap());
    browse(&folder, "browser_page.py", "guarded", &server.url("/"));
}
