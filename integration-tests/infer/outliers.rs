//! Thresholds below 1 flag the odd nodes, and no sound one.

use super::{each, failing, infer, shapes};
use crate::support::graph;
use oxshex::infer::{Inference, InferenceError};

/// The shapes at a threshold of 0.9, once it is sure that just these nodes fail.
#[track_caller]
fn flags(data: &str, expected: &[&str]) -> String {
    let inferred = infer(Inference::new().with_threshold(0.9), data);
    assert_eq!(Vec::from_iter(failing(&inferred, &graph(data))), expected, "{}", inferred.schema_text());
    shapes(&inferred)
}

#[cfg(feature = "rocksdb")]
#[test]
fn the_catalog_has_its_rare_statuses_and_stray_properties_flagged() {
    let Some((folder, _)) = crate::workloads::generate("catalog", 1500) else { return };
    let data = crate::support::read(folder.path("data.nt"));
    let odd = data.lines().filter(|line| line.contains("/lost>") || line.contains("/colour>"));
    let odd: std::collections::BTreeSet<&str> = odd.map(|line| line[1..].split_once('>').unwrap().0).collect();
    assert!(odd.len() > 20);
    for closed in ["", "--closed"] {
        let run = folder.oxshex(&format!("infer -d data.nt --threshold 0.95 --map-out i.map {closed}"), &[]).exits(0);
        let run = run.says(&format!("from 1500 nodes, of which {} would fail", odd.len()));
        folder.write("i.shex", run.prints("left out: :lost (").prints("Left out as rare: :colour (").out);
        let results =
            folder.oxshex("validate -d data.nt -s i.shex --map-file i.map --format jsonl --only-failures", &[]);
        let results = results.exits(1).results();
        assert_eq!(odd, results.iter().map(|result| result["node"].as_str().unwrap()).collect());
    }
}

#[test]
fn each_kind_of_oddity_is_flagged() {
    let data = each(40, |at| {
        let (age, name) = match at {
            0 => ("'old'", "'A'@en"),
            1 => ("'x'^^xsd:integer", "'A'@en"),
            2 => ("1, 2", "'A'@en"),
            3 => ("1", "'A'@xx"),
            _ => ("1", "'A'@en"),
        };
        format!(":n{at} a :C ; :age {age} ; :name {name} .")
    });
    let shapes = flags(&(data + ":n4 a :Also . :lacking a :C ; :name 'A'@en ."), &["lacking", "n0", "n1", "n2", "n3"]);
    assert!(shapes.ends_with(":CShape EXTRA a { a [:C] ; :age xsd:integer ; :name [@en] }"), "{shapes}");
}

#[test]
fn values_that_are_as_common_as_the_rest_all_stay() {
    let shapes = flags(&each(120, |at| format!(":n{at} a :C ; :month :m{} .", at % 12)), &[]);
    assert_eq!(shapes.matches(":m").count(), 1 + 12);
}

#[test]
fn an_outlier_does_not_spread_through_references() {
    let people = each(30, |at| {
        let name = if at == 7 { "7" } else { "'x'@en" };
        format!(
            ":n{at} a :Person ; :name {name} ; :knows :n{} ; :in :town . :o{at} a :Order ; :by :n7 .",
            (at + 1) % 30
        )
    });
    assert_eq!(
        flags(&(people + ":town a :Town ; :mayor :n7 ."), &["n7"]),
        ":OrderShape { a [:Order] ; :by EXTRA a { a [:Person] } } \
         :PersonShape { a [:Person] ; :in @:TownShape ; :knows EXTRA a { a [:Person] } ; :name [@en] } \
         :TownShape { a [:Town] ; :mayor EXTRA a { a [:Person] } }"
    );
}

#[test]
fn a_nested_outlier_flags_its_one_owner_and_never_many() {
    let zip = |at: usize| if at == 7 { "'x'" } else { "1" };
    flags(&each(30, |at| format!(":n{at} a :C ; :address [ :zip {} ] .", zip(at))), &["n7"]);
    flags(&each(90, |at| format!(":n{at} a :C ; :maker :m{0} . :m{0} :at [ :zip {1} ] .", at % 30, zip(at))), &[]);
    // A twentieth of the items is odd, and every list has one.
    flags(&each(20, |at| format!(":n{at} a :C ; :list ( {} ) .", each(20, |item| zip(item).to_owned()))), &[]);
}

#[test]
fn a_threshold_must_be_a_share() {
    for share in [0.0, 1.5, f64::NAN] {
        let outcome = Inference::new().with_threshold(share).run(&graph(":a a :C ."));
        assert!(matches!(outcome, Err(InferenceError::Threshold(_))));
    }
}
