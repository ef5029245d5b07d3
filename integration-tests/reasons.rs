//! What a failure says.

mod places;

use crate::support::{graph, validate, validator};

fn reasons(schema: &str, data: &str) -> Vec<String> {
    validate(schema, data, ":a@:S")[0]
        .violations()
        .iter()
        .map(|violation| violation.to_string().replace(" (schema:1)", ""))
        .collect()
}

#[test]
fn every_independent_violation_is_listed() {
    assert_eq!(
        reasons(
            ":S CLOSED { :age MININCLUSIVE 0 ; :name . ; :id . ; ^:owns IRI ? }",
            ":a :age -1 ; :id 1, 2 ; :colour 'red' . [] :owns :a ."
        ),
        [
            ":a :age -1: the value is not a number of at least 0; expected MININCLUSIVE 0",
            "_:anon1 :owns :a: the subject is not an IRI; expected IRI",
            ":a has no :name; expected exactly 1",
            ":a has 2 values of :id (1, 2); expected exactly 1",
            ":a :colour \"red\" is not allowed; expected no :colour, since :S is CLOSED",
        ]
    );
}

#[test]
fn the_path_to_a_root_cause_is_the_shortest() {
    let data =
        ":a :name 1 ; :knows :b . :b :name 1 ; :knows :c, :a, :e . :c :name 1 ; :knows :d . :d :name 1 ; :knows :e .";
    assert_eq!(
        reasons(":S { :name . ; :knows @:S * }", data),
        ["via :knows :b → :knows :e: :e has no :name; expected exactly 1; :e has no triples at all"]
    );
}

#[test]
fn a_cycle_back_to_the_nodes_own_fault_is_not_a_second_violation() {
    assert_eq!(
        reasons(":S { :name . ; :knows @:S * }", ":a :knows :b . :b :name 1 ; :knows :a ."),
        [":a has no :name; expected exactly 1"]
    );
}

#[test]
fn a_choice_leads_with_its_nearest_branch() {
    assert_eq!(
        reasons(":S { :name . | :given . ; :family . }", ":a :given 1 ."),
        [":a has no :family; expected exactly 1, for the nearest branch of ( :name . | :given . ; :family . )"]
    );
    assert_eq!(
        reasons(":S @:Cash OR @:Card :Cash { :coin . } :Card { :digits xsd:integer }", ":a :digits 'x' ."),
        [
            ":a :digits \"x\": the value has the datatype xsd:string; expected xsd:integer, for the nearest alternative of @:Cash OR @:Card"
        ]
    );
}

#[test]
fn a_missing_match_names_its_nearest_miss() {
    assert_eq!(
        reasons(":S EXTRA :by { :by @:T } :T { :name . ; :role IRI }", ":a :by :x, :y . :y :name 1 ; :role 'tester' ."),
        [
            ":a has no matching :by, only :x, :y; expected exactly 1 matching @:T; nearest miss: :y :role \"tester\": the value is not an IRI; expected IRI"
        ]
    );
}

#[test]
fn a_negation_names_the_triple_that_it_forbids() {
    assert_eq!(
        reasons(":S NOT @:T :T { :state [:done] }", ":a :state :done ."),
        [":a matches what is ruled out, through :a :state :done; expected NOT @:T"]
    );
}

#[test]
fn a_node_is_read_once_for_all_alternatives_and_their_reasons() {
    let any = (0..40).map(|kind| format!("@:K{kind}")).collect::<Vec<_>>().join(" OR ");
    let kinds: String =
        (0..40).map(|kind| format!(":K{kind} {{ :tag [{kind}] ? ; :part @:Any ? ; :leaf [{kind}] ? }}")).collect();
    let validator = validator(&format!(":S {{ :part @:Any * }} :Any {any} {kinds}"));
    let data = graph(":a :part [ :tag 31 ; :part [ :part [ :tag 7 ; :leaf 'x' ] ] ] .");
    let results = validator.validate(&data, &validator.parse_map(":a@:S").unwrap()).unwrap();
    let reason = results[0].reason().unwrap();
    assert!(reason.contains(":leaf \"x\": the value is not in the value set; expected [7]"), "{reason}");
    assert_eq!(validator.statistics().look_ups, 4);
}

#[test]
fn a_large_choice_types_values_only_for_its_nearest_alternatives() {
    let any = (0..200).map(|kind| format!("@:K{kind}")).collect::<Vec<_>>().join(" OR ");
    let kinds: String =
        (0..200).map(|kind| format!(":K{kind} {{ a [:T{kind}] ; :p @:V{kind} }} :V{kind} {{ :v{kind} . }}")).collect();
    let validator = validator(&format!(":S {any} {kinds}"));
    let results = validator.validate(&graph(":a a :T150 ; :p :b ."), &validator.parse_map(":a@:S").unwrap()).unwrap();
    assert!(results[0].reason().unwrap().starts_with("via :p :b: :b has no :v150"), "{results:?}");
    assert_eq!(validator.statistics().look_ups, 2);
}

#[test]
fn a_long_value_set_is_cut_short() {
    let values: String = (0..5000).map(|value| format!("{} ", value % 10)).collect();
    let found = reasons(&format!(":S {{ :p [{values}] }}"), ":a :p 'x' .");
    assert!(found[0].ends_with('…') && found[0].len() < 250, "{found:?}");
}

#[test]
fn output_stays_short() {
    let cells: String = (0..100_000).map(|at| format!(":c{at} :next :c{} .", at + 1)).collect();
    let deep = reasons(":S { :next @:S }", &format!(":a :next :c0 . {cells}"));
    assert!(
        deep[0].contains("→ … 99993 more … → :next :c100000: :c100000 has no :next") && deep[0].len() < 250,
        "{deep:?}"
    );
    let values: String = (0..100_000).map(|at| format!(":a :p :v{at} .")).collect();
    for schema in [":S { :p LITERAL * }", ":S { :p { :q . } * }", ":S CLOSED {}"] {
        let wide = reasons(schema, &values);
        assert!(wide.len() == 5 && wide[4].ends_with("and 99995 more like it"), "{wide:?}");
    }
}

#[test]
fn json_has_the_same_as_structured_data() {
    let result =
        serde_json::to_value(&validate(":S { :p @:T }\n:T { :q xsd:date }", ":a :p :b . :b :q 1 .", ":a@:S")[0])
            .unwrap();
    let violation = &result["violations"][0];
    assert_eq!(
        (&violation["kind"], &violation["line"], &violation["expected"]),
        (&"value".into(), &2.into(), &"xsd:date".into())
    );
    assert_eq!(
        violation["path"],
        serde_json::json!([{ "predicate": "http://example.org/p", "value": "http://example.org/b" }])
    );
    assert_eq!(
        violation["value"],
        serde_json::json!({ "value": "1", "type": "http://www.w3.org/2001/XMLSchema#integer" })
    );
}

#[test]
fn a_repeated_property_on_a_cycle_is_explained() {
    let found =
        reasons(":S { :next @:S * ; :next @:T ? ; :name . } :T { :id . }", ":a :next :b ; :name 1 . :b :next :a .");
    assert!(matches!(&found[..], [reason] if reason.contains(":b has no :name")), "{found:?}");
}

#[test]
fn a_path_leaves_out_the_cells_of_a_list() {
    let found = reasons(
        ":S { :items @:L } :L [rdf:nil] OR { rdf:first { :v { :w . } } ; rdf:rest @:L }",
        &format!(":a :items ( {} :bad ) . :good :v [ :w 1 ] . :bad :v :end .", ":good ".repeat(20)),
    );
    assert!(found[0].contains("… 20 more … → rdf:first :bad → :v :end: :end has no :w"), "{found:?}");
}

#[test]
fn likely_misunderstandings_are_named() {
    assert!(reasons(":S { a :T }", ":a a :T .")[0].contains("the value is [:T] and the shape @:T"));
    assert!(
        reasons(":S { :p . ; :p [1] }", ":a :p 1 .")[0].contains("no :p to spare once other constraints have taken 1")
    );
    assert!(reasons(":S { a [:T] }", ":a :p 1 .")[0].starts_with(":a has no rdf:type;"));
}

fn hints(schema: &str, data: &str) -> Vec<String> {
    let results = validate(schema, data, ":a@:S");
    assert!(!results[0].conforms());
    results[0].violations().iter().filter_map(|violation| violation.hint().map(str::to_owned)).collect()
}

#[test]
fn a_node_without_triples_is_said_to_be_one_once() {
    let schema = ":S { :by @:Robot OR @:Person } :Robot { :serial . ; :make . } :Person { :name . ; :born . }";
    assert_eq!(hints(schema, ":a :by :ann ."), [":ann has no triples at all"]);
    assert_eq!(hints(schema, ":a :by 'Ann' ."), ["\"Ann\" is a literal, so it has no triples"]);
    assert_eq!(hints(schema, ":a :by :ann . :ann :other 1 ."), [""; 0]);
}

#[test]
fn a_list_in_place_of_an_item_is_pointed_out() {
    for value in ["xsd:string", "{ :name . }", "CLOSED { }", "IRI OR { :name . }"] {
        let found = hints(&format!(":S {{ :by {value} }}"), ":a :by ( :ann :bob ) .");
        assert!(
            matches!(&found[..], [hint] if hint.ends_with("is a list cell, not an item; its item is :ann")),
            "{value}: {found:?}"
        );
    }
    assert_eq!(hints(":S { :by { :name . } }", ":a :by () ."), ["rdf:nil is an empty list, not an item"]);
    assert_eq!(hints(":S { :by { rdf:first IRI } }", ":a :by ( 1 ) ."), [""; 0]);
}

#[test]
fn a_value_that_fits_no_alternative_has_its_datatype_named() {
    for schema in [
        ":S { :p xsd:date OR xsd:gYear }",
        ":S { :p IRI OR [1 2] }",
        ":S { :p @:T } :T IRI OR BNODE",
        ":S { :p IRI OR { :q . } }",
    ] {
        let found = reasons(schema, ":a :p '2020' .");
        assert!(found[0].contains("has the datatype xsd:string"), "{found:?}");
    }
}

#[test]
fn a_near_miss_of_a_property_is_pointed_out() {
    for (present, hint) in [
        ("<https://example.org/title>", "differs only in http and https"),
        (":Title", "differs only in letter case"),
        (":titel", "is spelt nearly the same"),
        ("<http://www.example.org/title>", "has a slightly different namespace"),
    ] {
        let data = format!(":a {present} 1 ; :other 2 .");
        assert_eq!(hints(":S { :title . }", &data), [format!("it has {present}, which {hint}")]);
        assert_eq!(
            hints(":S CLOSED { :title . ? ; :other . }", &data),
            [format!("the shape has :title, which {hint}")]
        );
    }
    assert_eq!(hints(":S { ^:title . }", ":b :Title :a ."), ["it has :Title, which differs only in letter case"]);
    for (schema, data) in [
        (":S { :P31 . }", ":a :P21 1 ."),
        (":S { :date . ; :data . }", ":a :data 1 ."),
        (":S { :title . }", ":a :total 1 ."),
    ] {
        assert_eq!(hints(schema, data), [""; 0]);
    }
}

#[test]
fn a_line_quotes_a_rule_once() {
    for (schema, data, rule) in [
        (":S { :p /^x+$/ }", ":a :p 'y' .", "/^x+$/"),
        (":S { :p NOT [:done] }", ":a :p :done .", "[:done]"),
        (":S { :p xsd:date ; :q . | :r . }", ":a :q 1 .", "xsd:date"),
        (":S [:b :c] OR [:d]", ":a :p 1 .", "[:b :c]"),
        (":S { :p xsd:date } OR { :q . }", ":a :p 1 .", "xsd:date"),
        (":S EXTRA :p { :p { :q [:done] } }", ":a :p [ :q 1 ] .", "[:done]"),
    ] {
        let found = reasons(schema, data);
        assert_eq!(found[0].matches(rule).count(), 1, "{found:?}");
    }
}
