//! `oxshex infer`, on each kind of source.

use super::each;
use crate::support::process::{Folder, OXSHEX, Server};
use crate::support::{PREFIXES, read};

const DATA: &str = ":a a :Person ; :name 'A' ; :knows :b ; :address [ :zip 1 ] ; :tags ( 1 2 ) .
    :b a :Person ; :name 'B' ; :pet [ a :Pet ; :legs 4 ] . :cfg :port 80 . [] :note [ :text 'x' ] .";

#[cfg(feature = "rocksdb")]
#[test]
fn three_commands_guard_a_bare_store() {
    let folder = Folder::with("", DATA);
    folder.oxshex("load -l store -f d.ttl", &[]).exits(0);
    let run = folder.oxshex("infer -l store --map-out i.map", &[]).exits(0).says("of which 0 would fail");
    folder.write("i.shex", run.out);
    let update = |text: &str| folder.oxshex("update -l store -s i.shex --guard i.map -u", &[text]);
    assert!(!update("INSERT DATA { :c a :Person ; :name 'C' ; :knows :a }").exits(0).err.contains("warning"));
    for refused in [":d a :Person", ":b :knows :cfg", ":b :address [ :zip 'x' ]", ":other :port 'http'"] {
        update(&format!("INSERT DATA {{ {refused} }}")).exits(1);
    }
}

#[test]
fn an_endpoint_gives_what_its_files_give() {
    let (folder, many) = (Folder::with("", ""), each(30, |at| format!(":n{at} a :Many ; :owner :a ; :n {at} .")));
    folder.write("d.ttl", format!("{PREFIXES}{DATA}{many}"));
    let server = Server::binding(folder.command(OXSHEX, "serve -s s.shex", &[]));
    assert_eq!(server.send("PUT", "/store?default", "text/turtle", &read(folder.path("d.ttl"))).0, 204);
    let endpoint = format!("--endpoint {}", server.url("/query"));
    for options in ["--closed", "--class http://example.org/Person", "--threshold 0.5"] {
        let from = |source: &str| folder.oxshex(&format!("infer {source} {options}"), &[]).exits(0).out;
        assert_eq!(from(&endpoint), from("-d d.ttl"), "{options}");
    }
    let run = folder.oxshex(&format!("infer {endpoint} --sample 5"), &[]).exits(0).says("only the sample of at most 5");
    run.prints("# 5 nodes of type :Many, a sample").prints(":owner @:PersonShape").prints(":zip xsd:integer");
}

#[test]
fn a_map_names_the_shapes_and_is_written_out_again() {
    let folder = Folder::with("", DATA);
    let map = "{FOCUS :name _}@:Named, :cfg@START, SPARQL 'SELECT ?n { ?n :legs 4 FILTER(?n != \"x\") }'@<Pet>";
    let run = folder.oxshex("infer -d d.ttl --map-out i.map -m", &[map]).exits(0);
    folder.write("i.shex", run.prints(":knows @:Named ?").prints(":pet @<Pet> ?").prints("start = @").out);
    let run = folder.oxshex("validate -d d.ttl -s i.shex --map-file i.map --format jsonl", &[]).exits(0);
    assert_eq!(run.counts(), (4, 0));
    folder.oxshex("infer -d d.ttl -m :nobody@:S", &[]).exits(0).says("1 node without triples");
}

#[test]
fn classes_and_prefixes_can_be_chosen() {
    let folder = Folder::with("", DATA);
    let run = folder.oxshex("infer -d d.ttl --class :Pet --class ex:Pet --prefix ex=http://example.org/", &[]).exits(0);
    assert!(!run.says("1 shape from 1 node").prints("ex:PetShape {").out.contains("Person"));
}

#[test]
fn the_scope_chooses_the_graphs() {
    let folder = Folder::new();
    folder.write("d.trig", format!("{PREFIXES} :g {{ :a a :A }} :h {{ :a a :A ; :p 1 . :b a :B }}"));
    folder.oxshex("infer -d d.trig", &[]).exits(2).says("--union-default-graph");
    let run = folder.oxshex("infer -d d.trig --graph http://example.org/g", &[]).exits(0).says("1 shape from 1 node");
    assert!(!run.says("named graphs that are left out").out.contains(":p"));
    folder.oxshex("infer -d d.trig --union-default-graph", &[]).exits(0).prints(":p xsd:integer").prints(":BShape");
}

#[test]
fn no_answer_is_exit_2_and_leaves_the_map_file_alone() {
    let folder = Folder::with("", ":a :p 1 .");
    folder.write("i.map", "earlier");
    for (options, cause) in [
        ("--class :Nope", "no node has the type <http://example.org/Nope>"),
        ("--class 1", "a class is named by an IRI"),
        ("--class nope:A", "cannot read the class nope:A"),
        ("--sample 3", "no node has an rdf:type"),
        ("--sample 0", "--sample"),
        ("--threshold 95", "such as 0.95"),
        ("--prefix ex", "NAME=IRI"),
    ] {
        let run = folder.oxshex(&format!("infer -d d.ttl --map-out i.map {options}"), &[]).exits(2).says(cause);
        assert_eq!((run.out.as_str(), read(folder.path("i.map")).as_str()), ("", "earlier"));
    }
}
