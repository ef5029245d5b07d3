//! The same result however a file was saved.

use super::{DATA, SCHEMA};
use crate::support::PREFIXES;
use crate::support::process::{Folder, OXSHEX, Run};
use flate2::write::GzEncoder;
use std::io::Write;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let texts = [
        ("s.shex", format!("# é\n{PREFIXES}\n{SCHEMA}\n")),
        ("d.ttl", format!("# é\n{PREFIXES}\n{DATA}\n")),
        ("m.map", "# é\n{FOCUS a :P}@START\n".to_owned()),
        ("q.rq", "# é\nSELECT ?n { ?n a :P FILTER(shex:conforms(?n)) }\n".to_owned()),
    ];
    let ways: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
        |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
    ];
    let outputs = ways.map(|save| {
        let folder = Folder::new();
        for (name, text) in &texts {
            folder.write(name, save(text));
        }
        folder.oxshex("validate -s s.shex -d d.ttl --map-file m.map", &[]).exits(1).out
            + &folder.oxshex("query -s s.shex -d d.ttl --query-file q.rq", &[]).exits(0).out
    });
    assert!(outputs.iter().all(|output| *output == outputs[0] && output.contains("s.shex:3")), "{outputs:?}");
}

#[test]
fn another_encoding_is_named_as_the_cause() {
    let folder = Folder::with(SCHEMA, DATA);
    folder
        .write("latin.shex", b"\n# caf\xE9")
        .write("latin.ttl", b"\n<a:s> <a:p> 'caf\xE9' .")
        .write("latin.nt", b"\n<a:s> <a:p> \"caf\xE9\" .");
    folder.oxshex("schema check latin.shex", &[]).exits(2).says("line 2 is not UTF-8");
    folder.oxshex("validate -s s.shex -d latin.ttl --all", &[]).exits(2).says("line 2 is not UTF-8");
    folder.oxshex("validate -s s.shex -d latin.nt --all", &[]).exits(2).says("latin.nt:2").says("save it as UTF-8");
}

#[test]
fn every_rdf_format_is_recognised_by_extension_or_content() {
    let folder = Folder::with(SCHEMA, DATA);
    let without_place = |out: &str| out.split(" at ").next().unwrap().to_owned();
    let expected =
        without_place(&folder.oxshex("validate -s s.shex -d d.ttl -m :ada@START,:bob@START", &[]).exits(1).out);
    for format in ["nt", "nq", "trig", "n3", "rdf", "jsonld"] {
        let data = folder
            .oxshex(
                &format!("query -s s.shex -d d.ttl --results-format {format} -q"),
                &["CONSTRUCT WHERE { ?s ?p ?o }"],
            )
            .exits(0)
            .out;
        let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(data.as_bytes()).unwrap();
        let (shouted, packed) = (format!("D.{}", format.to_uppercase()), format!("d.{format}.gz"));
        folder.write(&shouted, &data).write(&packed, packer.finish().unwrap()).write("download", &data);
        for name in [&shouted, &packed, "download", "-"] {
            let run = Run::of(
                folder.command(OXSHEX, "validate -s s.shex -m :ada@START,:bob@START -d", &[name]),
                data.as_bytes(),
            );
            assert_eq!(without_place(&run.out), expected, "{format} in {name}: {}", run.err);
        }
    }
}

#[test]
fn every_schema_format_is_recognised_by_content() {
    let folder = Folder::with(SCHEMA, DATA);
    for format in ["shexc", "shexj", "shexr"] {
        folder.write("schema", folder.oxshex(&format!("schema convert s.shex --to {format}"), &[]).exits(0).out);
        assert_eq!(
            folder.oxshex("validate -s schema -d d.ttl --format jsonl -m :ada@START,:bob@START", &[]).counts(),
            (1, 1),
            "{format}"
        );
    }
}

#[test]
fn lenient_admits_real_dumps() {
    let folder = Folder::with(":S { :p [@fr~] ; :q IRI }", ":a :p 'x'@fr-be-fbcl ; :q <http://example.org/%zz> .");
    folder.oxshex("validate -s s.shex -d d.ttl -m :a@:S", &[]).exits(2).says("%zz").says("--lenient");
    folder.oxshex("validate -s s.shex -d d.ttl -m :a@:S --lenient", &[]).exits(0);
}

#[test]
fn blank_nodes_keep_their_labels_within_a_file_and_stay_apart_across_files() {
    let folder =
        Folder::with(":S { :p . }", "_:x :p 1 . _:0123456789abcdef0123456789abcdef :p 1 . _:anon1 :p 1 . [] :p 1 .");
    let labels = |data: &str| {
        folder
            .oxshex(&format!("validate -s s.shex {data} --all --format shapemap"), &[])
            .exits(0)
            .out
            .replace("@<http://example.org/S>", "")
    };
    assert_eq!(labels("-d d.ttl"), "_:x,\n_:0123456789abcdef0123456789abcdef,\n_:anon1,\n_:anon_1\n");
    folder.write("more.nt", "_:x <http://example.org/p> \"2\" .\n");
    assert_eq!(labels("-d more.nt -d more.nt"), "_:f1_x,\n_:f2_x\n");
}

#[test]
fn a_failed_query_leaves_the_results_file_as_it_was() {
    let folder = Folder::with(SCHEMA, DATA);
    folder.write("results.tsv", "earlier");
    let query = "SELECT * { ?node ?shape ?o FILTER(shex:conforms(?node, ?shape)) }";
    folder.oxshex("query -s s.shex -d d.ttl -r results.tsv -q", &[query]).exits(2);
    assert_eq!(crate::support::read(folder.path("results.tsv")), "earlier");
}
