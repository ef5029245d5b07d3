//! The HTML report and the server's page, in headless Chromium. Screenshots go to Cargo's directory for test files.

use crate::support::process::{Folder, OXSHEX, Server, python_with, text, tool};
use crate::support::{PREFIXES, in_project};

const SCHEMA: &str = ":S { :name xsd:string ; :knows @:S * }";

fn people(count: usize) -> String {
    let person = |at: usize| match at % 10 {
        0 => format!(":n{at} a :P .\n"),
        1 => format!(":n{at} a :P ; :name 'x' ; :knows :n{} .\n", at - 1),
        _ => format!(":n{at} a :P ; :name 'x' .\n"),
    };
    (0..count).map(person).collect::<String>() + ":odd a :P ; :name '</script><img src=x onerror=alert(1)>'@en ."
}

fn browse(folder: &Folder, kind: &str, url: &str) {
    let Some(python) = tool("chromium").and_then(|_| python_with("playwright")) else { return };
    let screenshot = format!("{}/{kind}.png", env!("CARGO_TARGET_TMPDIR"));
    folder
        .run(python, "", &[text(&in_project("integration-tests/scripts/browser.py")), kind, url, &screenshot])
        .exits(0);
}

#[test]
fn the_report_is_usable_with_100_000_results() {
    let folder = Folder::with(SCHEMA, &people(100_000));
    folder.write(
        "report.html",
        folder.oxshex("validate -s s.shex -d d.ttl --format html -m", &["{FOCUS a :P}@:S"]).exits(1).out,
    );
    browse(&folder, "report", &format!("file://{}", text(&folder.path("report.html"))));
}

#[test]
fn the_servers_page_shows_the_schema_runs_a_query_and_validates_a_map() {
    let folder = Folder::with(SCHEMA, "");
    let server = Server::binding(folder.command(OXSHEX, "serve -s s.shex", &[]));
    assert_eq!(
        server
            .send(
                "PUT",
                "/store?default",
                "text/turtle",
                &format!("{PREFIXES}{}", people(3).replace(":n1 a :P ; :name 'x' ;", ":n1"))
            )
            .0,
        204
    );
    browse(&folder, "server", &server.url("/"));
}
