//! The command line: formats, exit codes, files as people write them, and store directories.

#[cfg(feature = "rocksdb")]
mod directories;
#[cfg(feature = "rocksdb")]
mod dry_runs;
mod files;
mod formats;
mod imports;
mod losses;
mod many;
mod maps;
mod schemas;
#[cfg(feature = "rocksdb")]
mod stores;
mod syntaxes;
mod urls;

use crate::support::process::{Folder, OXSHEX};
use std::io::Read;
use std::process::Stdio;

const SCHEMA: &str = "start = @:Person :Person { :name xsd:string } :Aged { :age . }";
const DATA: &str = ":ada a :P ; :name 'Ada' ; :age 36 . :bob a :P ; :name 7 .";
const VALIDATE: &str = "validate -s s.shex -d d.ttl";

#[test]
fn nodes_and_shapes_can_be_named_in_every_usual_way() {
    let folder = Folder::with(SCHEMA, DATA);
    folder.write("m.json", r#"[{"node": "http://example.org/ada", "shape": "START"}]"#);
    let ways = [
        "-n :ada",
        "-n http://example.org/ada --shape http://example.org/Person",
        "-n <http://example.org/ada> --shape @:Person",
        "-n ada --shape Person --base http://example.org/",
        "-m :ada@START",
        "-m <ada>@<Person>; --base http://example.org/",
        "--map-file m.json",
    ];
    for focus in ways {
        assert_eq!(
            folder.oxshex(&format!("{VALIDATE} --format jsonl {focus}"), &[]).exits(0).results()[0]["node"],
            "http://example.org/ada",
            "{focus}"
        );
    }
    for map in [
        "{focus a :P}@:Person",
        "sparql 'select ?x { ?x :name [] }' @start,",
        "PREFIX e: <http://example.org/> e:ada@e:Person\n e:bob@e:Person, e:ada@:Person",
    ] {
        assert_eq!(folder.oxshex(&format!("{VALIDATE} --format jsonl -m"), &[map]).exits(1).counts(), (1, 1), "{map}");
    }
}

#[test]
fn all_prints_the_maximal_typing() {
    let typing = Folder::with(SCHEMA, DATA).oxshex(&format!("{VALIDATE} --all --format shapemap"), &[]).exits(0).out;
    assert_eq!(typing.replace("http://example.org/", ""), "<ada>@<Person>,\n<ada>@<Aged>\n");
}

#[test]
fn no_answer_is_exit_2_with_the_cause() {
    let folder = Folder::with(SCHEMA, DATA);
    folder.write("named.trig", "<a:g> { <a:s> a <http://example.org/P> }").write("bad.ttl", "<a:s> <a:p>\n  oops .");
    let nothing = folder
        .oxshex("validate -s s.shex -d named.trig --format json -m", &["{FOCUS a :P}@START"])
        .exits(2)
        .says("--union-default-graph");
    assert_eq!(nothing.out, "");
    folder
        .oxshex("validate -s s.shex -d named.trig --format json --allow-empty -m", &["{FOCUS a :P}@START"])
        .exits(0)
        .prints("[\n]");
    folder.oxshex("validate -s s.shex -d named.trig --graph a:g -m", &["{FOCUS a :P}@START"]).exits(1);
    folder.oxshex(&format!("{VALIDATE} -m :ada@:Persn"), &[]).exits(2).says("did you mean :Person?");
    folder.oxshex("validate -s s.shex -d bad.ttl --all", &[]).exits(2).says("bad.ttl:2:3");
    folder.oxshex("validate -s s.shex -d gone.ttl --all", &[]).exits(2).says("cannot read gone.ttl");
    folder.oxshex("validate -s d.ttl -d s.shex --all", &[]).exits(2).says("swap");
    folder.oxshex("validate -d d.ttl --all", &[]).exits(2).says("--schema");
    folder
        .oxshex("query -s s.shex -d d.ttl -q", &["ASK { SERVICE <http://127.0.0.1:1/> { ?s ?p ?o } }"])
        .exits(2)
        .says("--allow-network");
}

#[test]
fn a_focus_node_without_triples_is_pointed_out() {
    let folder = Folder::with(":S { :p . ? }", DATA);
    folder
        .oxshex(&format!("{VALIDATE} -m :adda@:S"), &[])
        .exits(0)
        .says("<http://example.org/adda> occurs in no triple");
    assert_eq!(folder.oxshex(&format!("{VALIDATE} -m :P@:S"), &[]).exits(0).err, "");
}

fn many_failures() -> Folder {
    let folder = Folder::with(
        SCHEMA,
        &(0..20_000)
            .map(|at| format!(":n{at} a :P ; :name {} .\n", if at % 2 == 0 { "'x'" } else { "1" }))
            .collect::<String>(),
    );
    folder.write("m.map", "{FOCUS a :P}@START");
    folder
}

#[test]
fn failures_can_be_picked_and_limited() {
    let folder = many_failures();
    assert_eq!(
        folder.oxshex(&format!("{VALIDATE} --map-file m.map --format jsonl --only-failures"), &[]).exits(1).counts(),
        (0, 10_000)
    );
    assert_eq!(
        folder
            .oxshex(&format!("{VALIDATE} --map-file m.map --format jsonl --max-failures 3"), &[])
            .exits(1)
            .says("--max-failures")
            .counts(),
        (3, 3)
    );
}

#[test]
fn shards_concatenate_to_the_whole_and_never_move() {
    let folder = many_failures();
    let lines = |shard: &str| {
        folder
            .oxshex(&format!("{VALIDATE} --map-file m.map --format jsonl {shard}"), &[])
            .out
            .lines()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let shards = ["--shard 1/3", "--shard 2/3", "--shard 3/3"].map(lines);
    assert!(shards.iter().all(|shard| shard.len() > 6000));
    let (mut joined, mut whole) = (shards.concat(), lines(""));
    joined.sort();
    whole.sort();
    assert_eq!(joined, whole);
    let has_first_node = |shard: usize| {
        !folder.oxshex(&format!("{VALIDATE} -n :n0 --format jsonl --shard {shard}/7"), &[]).exits(0).out.is_empty()
    };
    assert_eq!((1..=7).filter(|shard| has_first_node(*shard)).collect::<Vec<_>>(), [6]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = many_failures();
    for (words, text) in [
        (format!("{VALIDATE} --map-file"), "m.map"),
        ("query -s s.shex -d d.ttl -q".to_owned(), "SELECT * { ?s ?p ?o }"),
    ] {
        let mut child =
            folder.command(OXSHEX, &words, &[text]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.stderr.is_empty() && matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    }
}

#[test]
fn every_command_has_an_example_and_completions_know_them() {
    let folder = Folder::new();
    let completions = folder.oxshex("completions bash", &[]).exits(0).out;
    for command in [
        "validate",
        "query",
        "load",
        "update",
        "serve",
        "verify",
        "extract",
        "repair",
        "infer",
        "schema check",
        "schema convert",
    ] {
        folder.oxshex(&format!("{command} --help"), &[]).exits(0).prints(&format!("Example:\n  oxshex {command} "));
        assert!(completions.contains(command.rsplit(' ').next().unwrap()));
    }
}
