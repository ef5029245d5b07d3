//! Schemas as they are published: unfinished, repetitive, and in the grammar of drafts.

use crate::support::PREFIXES;
use crate::support::process::{Folder, OXSHEX, Run};

const DRAFT: &str = ":Book { :title xsd:string ; :sequel @:Later ? } :Not { :sequel NOT @:Later } :Extra EXTRA :sequel { :sequel @:Later ? }
    :Child EXTENDS @:Later { } :Grandchild EXTENDS @:Child { } :Includes { &:part } :Alias @:Later
    :Bound { :title . } AND @:Later :Heir EXTENDS @:Bound CLOSED { }";
const DATA: &str = ":a a :Book ; :title 'Tides' . :b :title 'Ebb' ; :sequel :a .";

fn allowing(folder: &Folder, command: &str, texts: &[&str]) -> Run {
    let (command, rest) = command.split_once(' ').unwrap();
    folder.oxshex(&format!("{command} -s s.shex --allow-undeclared {rest}"), texts)
}

#[test]
fn an_undeclared_label_is_refused_by_naming_the_flag_and_then_warned_of() {
    let folder = Folder::with(DRAFT, DATA);
    folder.oxshex("schema check s.shex", &[]).exits(2).says("--allow-undeclared");
    folder
        .oxshex("schema check s.shex --allow-undeclared", &[])
        .exits(0)
        .says("warning: :Later is not declared (s.shex:1)")
        .prints("9 shapes");
    allowing(&folder, "validate -d d.ttl -m", &[":a@:Book, {FOCUS a :Dodo}@:Dodo"])
        .exits(0)
        .says("warning: the schema has no shape :Dodo");
    allowing(&folder, "validate -d d.ttl -m", &["{FOCUS a :Book}@:Dodo"]).exits(2).says("reached :Dodo");
    Folder::with(":Book {}", DATA)
        .oxshex("validate -s s.shex -d d.ttl -m :a@:Dodo", &[])
        .exits(2)
        .says("--allow-undeclared");
    allowing(&Folder::with(":S { $:e :p . ; :q @:e }", ""), "validate -d d.ttl --all", &[])
        .exits(2)
        .says("include it with `&`");
}

#[test]
fn an_undeclared_label_that_is_reached_is_never_a_verdict() {
    let folder = Folder::with(DRAFT, DATA);
    for shape in ["Book", "Not", "Extra", "Child", "Grandchild", "Includes", "Alias", "Heir", "Later"] {
        for format in ["text", "shapemap"] {
            let run = allowing(&folder, &format!("validate -d d.ttl --format {format} -m :b@:{shape}"), &[]);
            assert_eq!(run.exits(2).says("validation has reached").out, "", "{shape}");
        }
    }
    for command in ["repair", "extract", "validate --witness proof.json"] {
        allowing(&folder, &format!("{command} -d d.ttl -m :b@:Book"), &[]).exits(2).says("reached :Later");
    }
    for call in ["shex:conforms(:b, :Book)", "!shex:conforms(:b, :Dodo)", "BOUND(?x) || shex:reason(:b, :Book)"] {
        allowing(&folder, "query -d d.ttl -q", &[&format!("ASK {{ FILTER({call}) }}")])
            .exits(2)
            .says("validation has reached");
    }
    folder.write("whole.shex", format!("{PREFIXES}:Book {{ :title xsd:string ; :sequel @:Later ? }} :Later {{}}"));
    folder.oxshex("validate -s whole.shex -d d.ttl -m :b@:Book --witness proof.json", &[]).exits(0);
    allowing(&folder, "verify -d d.ttl --witness proof.json", &[]).exits(2).says("reached :Later");
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_guard_gives_no_verdict_on_a_write_that_reaches_an_undeclared_label() {
    let folder = Folder::with(DRAFT, DATA);
    folder.write("g.map", "{FOCUS a :Book}@:Book, {FOCUS a :Dodo}@:Dodo");
    allowing(&folder, "load -l store -f d.ttl --guard g.map", &[]).exits(0).says("no shape :Dodo");
    for triple in [":b a :Book", ":a :sequel :b", ":d a :Dodo"] {
        allowing(&folder, "update -l store --guard g.map -u", &[&format!("INSERT DATA {{ {triple} }}")])
            .exits(2)
            .says("validation has reached");
    }
    allowing(&folder, "validate -l store --map-file g.map", &[]).exits(0);
}

#[test]
fn habits_are_accepted_with_their_meaning_unless_strict() {
    for (schema, conforming, failing) in [
        (":A { :p . } :S EXTENDS :A { }", ":p 1", ":q 1"),
        (":S { :p xsd:integer MININCLUSIVE '2'^^xsd:integer }", ":p 2", ":p 1"),
        (":S { :p MAXLENGTH '1'^^xsd:integer }", ":p 'a'", ":p 'ab'"),
        (":A { $:e :p . } :S { &:e {2} }", ":p 1, 2", ":p 1"),
        (":A { $:e :p . } :S { ( &:e ){2} }", ":p 1, 2", ":p 1"),
        (":S { $:e :p [1] } :S {\n $<http://example.org/e> :p [ 1 ] }", ":p 1", ":p 2"),
        ("ABSTRACT :A { } :S { :p @:A ? }", ":q 1", ":p 1"),
        ("ABSTRACT :Named { :p . } ABSTRACT :Pet @:Named AND IRI :S EXTENDS @:Pet { :q . }", ":p 1 ; :q 1", ":q 1"),
    ] {
        let folder = Folder::with(schema, &format!(":a {conforming} . :b {failing} ."));
        folder
            .oxshex("validate -s s.shex -d d.ttl -m :a@:S,:b@:S", &[])
            .exits(1)
            .prints(":a conforms")
            .prints(":b does not");
        folder.oxshex("schema check s.shex --strict", &[]).exits(2).says("s.shex:");
    }
    for schema in
        [":S { :p [1] } :S { :p [2] }", ":S {} ABSTRACT :S {}", ":S MININCLUSIVE 'V'^^:roman", ":S MININCLUSIVE '1'"]
    {
        Folder::with(schema, "").oxshex("schema check s.shex", &[]).exits(2);
    }
}

#[test]
fn a_declaration_that_an_import_repeats_counts_once() {
    let folder = Folder::with("IMPORT <other> :S { :p xsd:string }", "");
    folder.write("other.shex", "PREFIX e: <http://example.org/> e:S { e:p <http://www.w3.org/2001/XMLSchema#string> }");
    folder.oxshex("schema check s.shex", &[]).exits(0).prints("1 shape");
}

#[test]
fn the_test_extension_prints_the_focus_node() {
    let folder = Folder::with(":S { :p . %<http://shex.io/extensions/Test/>{ print(n) %} }", ":a :p 1 .");
    folder.oxshex("validate -s s.shex -d d.ttl -m :a@:S", &[]).exits(0).prints("output: http://example.org/a");
}

#[test]
fn the_help_for_a_missing_import_names_a_place_that_works() {
    for imports in [
        "<sub/a%20b>",
        "<../common>",
        "<https://example.org/wiki/Special:EntitySchemaText/E10>",
        "<https://example.org/get?id=E5>",
        "<https://example.org/vocabulary/>",
        "<https://example.org/other/main>",
        "<urn:example:shapes>",
        "<https://example.org/a/schema> IMPORT <https://example.org/b/schema>",
    ] {
        for command in ["schema check in/main.shex", "schema check - --import-dir in"] {
            let (folder, text) = (Folder::new(), format!("IMPORT {imports}"));
            let check = || Run::of(folder.command(OXSHEX, command, &[]), text.as_bytes());
            folder.write("in/main.shex", if command.contains("main") { &text } else { "" });
            for _ in 0..text.matches("IMPORT").count() {
                let Some(place) = check().err.split("save it as `").nth(1).map(str::to_owned) else { continue };
                folder.write(place.split('`').next().unwrap(), "");
            }
            check().exits(0);
        }
    }
}
