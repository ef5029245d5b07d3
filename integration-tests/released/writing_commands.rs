//! `load` and `update`, and the other commands on the directory that they write.

use super::harness::{Folder, Run};
use super::remote::Remote;
use super::*;

fn validate(folder: &Folder, flags: &str) -> Run {
    folder.run(&format!("validate -s s.shex --location store --map-file m.map --format json {flags}"), &[])
}

#[test]
fn a_loaded_directory_is_a_source() {
    let folder = Folder::new();
    folder.run("load -l store -f d.ttl", &[]).exits(0);
    validate(&folder, "--witness w.json").gives(&VERDICTS);
    folder.run("verify -s s.shex -l store --witness w.json", &[]).exits(0);
    folder.run("query -s s.shex -l store -q", &[CONFORMING]).exits(0).prints("/ada>");
    folder.run("extract -s s.shex -l store -n :bob", &[]).exits(0).prints("Bob");
    folder.run("repair -s s.shex -l store -n :dee", &[]).exits(0).prints("INSERT DATA");
    folder.run("validate -s s.shex -l store -m :dee@:Aged", &[]).exits(0);
    folder.run("validate -s s.shex -l store -m :dee@:Aged --exact-datatypes", &[]).exits(1);
    folder.run("validate -s s.shex -l nowhere -n :ada", &[]).exits(2);
    assert!(!folder.path("nowhere").exists());
}

#[test]
fn load_has_flags() {
    let folder = Folder::new();
    folder.write("one.rdf", "<a> a <P> .");
    folder.write("two.rdf", "<a> <name> 'A' ; <says> <http://example.org/100%> .");
    let load = "load --location store --file one.rdf two.rdf --format ttl --data-base http://example.org/";
    folder.run(load, &[]).exits(2);
    folder.run(load, &["--lenient"]).exits(0);
    folder.pipe("<b> a <P> .", "load -l store --base http://example.org/ --graph http://example.org/g").exits(0);
    validate(&folder, "").gives(&["a"]);
    validate(&folder, "--graph http://example.org/g").gives(&["!b"]);

    let guarded = "load -l store -s s.shex --guard m.map";
    folder.pipe(&prefixed(":c a :P ."), &format!("{guarded} --report-format json")).exits(1).gives(&["!c"]);
    folder.pipe(&prefixed(":d a :P ; :name 'D' ."), &format!("{guarded} -f -")).exits(0);
    validate(&folder, "").gives(&["a", "d"]);
}

#[test]
fn update_has_flags() {
    let folder = Folder::new();
    folder.run("load -l store -f d.ttl", &[]).exits(0);
    let update = |flags: &str, text: &str| folder.run(&format!("update --location store {flags}"), &[text]);
    for format in ["--format", "--report-format"] {
        let refused = update(&format!("-s s.shex --guard m.map {format} json -u"), "DELETE WHERE { :ada :name ?n }");
        refused.exits(1).gives(&["!ada"]);
    }
    update("--update-base http://example.org/ --update", "INSERT DATA { <eve> a <P> }").exits(0);
    validate(&folder, "").gives(&["!cy", "!dee", "!eve", "ada", "bob"]);

    let remote = Remote::start();
    let load = format!("LOAD <{}>", remote.url("/document"));
    update("-u", &load).exits(2).says("--allow-network");
    update("--allow-network -u", &load).exits(0);
    folder.write("u.ru", "DELETE { ?n a :P } WHERE { ?n a :P FILTER(!shex:conforms(?n)) }");
    update("-s s.shex --update-file", "u.ru").exits(0);
    validate(&folder, "").exits(0).gives(&["ada", "bob", "cy", "dee"]);
}
