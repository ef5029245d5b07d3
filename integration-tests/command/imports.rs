//! Which file an import stands for.

use crate::support::PREFIXES;
use crate::support::process::{Folder, Run};

const BOTH: &str = "IMPORT <https://example.org/person/schema.shex> IMPORT <https://example.org/place/schema.shex>";

fn folder_of(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, schema) in files {
        folder.write(name, format!("{PREFIXES}{schema}"));
    }
    folder
}

fn check(folder: &Folder, file: &str) -> Run {
    folder.oxshex(&format!("schema check {file} --import-dir lib"), &[])
}

#[test]
fn the_longest_end_of_the_path_wins() {
    for (person, place) in [
        ("lib/person/schema.shex", "lib/place/schema.shex"),
        ("person/schema.shex", "lib/example.org/place/schema.shex"),
    ] {
        let main = format!("{BOTH} :Visit {{ :who @:Person ; :at @:Place }}");
        let files = [("main.shex", &*main), (person, ":Person {}"), (place, ":Place {}"), ("schema.shex", "not this")];
        check(&folder_of(&files), "main.shex").exits(0).prints("3 shapes");
    }
}

#[test]
fn two_iris_do_not_share_a_file_by_accident() {
    let shared = ("lib/schema.shex", ":Person {}");
    for main in [BOTH, "IMPORT <schema.shex> IMPORT <https://example.org/place/schema.shex>", "IMPORT <a> IMPORT <b>"] {
        let by_others = [
            ("a.shex", "IMPORT <https://example.org/person/schema>"),
            ("b.shex", "IMPORT <https://example.org/place/schema>"),
        ];
        let folder = folder_of(&[("main.shex", main), shared, by_others[0], by_others[1]]);
        check(&folder, "main.shex").exits(2).says("would stand for both");
    }
    // Each means the file beside it on the web, and those are two.
    let folder = folder_of(&[
        ("main.shex", "IMPORT <https://example.org/x/a> IMPORT <https://example.org/y/b>"),
        ("lib/a.shex", "IMPORT <schema>"),
        ("lib/b.shex", "IMPORT <schema>"),
        shared,
    ]);
    check(&folder, "main.shex").exits(2).says("would stand for both");
}

#[test]
fn one_schema_may_be_imported_in_several_spellings() {
    let folder = folder_of(&[
        ("main.shex", "IMPORT <lib/a> IMPORT <https://example.org/common.shex> IMPORT <http://example.org/common#it>"),
        ("lib/a.shex", "IMPORT <common> IMPORT <./common.shex> IMPORT <../main> IMPORT <a>"),
        ("lib/common.shex", ":Common {}"),
    ]);
    check(&folder, "main.shex").exits(0).prints("1 shape");
}

#[test]
fn a_file_does_not_stand_in_for_its_own_import() {
    let folder = folder_of(&[("schema.shex", "IMPORT <https://example.org/person/schema.shex> :Visit {}")]);
    check(&folder, "schema.shex").exits(2).says("cannot find").says("`person/schema.shex`");
    folder.write("lib/schema.shex", format!("{PREFIXES}:Person {{}}"));
    check(&folder, "schema.shex").exits(0).prints("2 shapes");
    folder.write("schema.shex", format!("{PREFIXES}IMPORT <schema.shex> :Visit {{}}"));
    check(&folder, "schema.shex").exits(0).prints("2 shapes");
}

#[test]
fn files_that_differ_in_their_extension_are_one_schema_only_if_their_labels_agree() {
    let folder =
        folder_of(&[("a.shex", "IMPORT <b.shex> :A {}"), ("b.shex", "IMPORT <a.shex> :B {}"), ("c.shex", ":C {}")]);
    let as_json = |name: &str| folder.oxshex("schema convert --to shexj", &[name]).exits(0).out;
    folder.write("a.json", as_json("a.shex"));
    check(&folder, "a.json").exits(0).prints("2 shapes");
    folder.write("b.json", as_json("c.shex")).write("main.shex", "IMPORT <b.shex> IMPORT <b.json>");
    check(&folder, "main.shex").exits(0).prints("3 shapes");
}
