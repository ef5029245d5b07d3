//! How tight the shapes are.

use super::{each, infer, shapes};
use oxigraph::model::NamedNode;
use oxshex::graph::{MemoryGraph, RdfInput};
use oxshex::infer::Inference;
use std::num::NonZeroUsize;

#[track_caller]
fn check(data: &str, expected: &str) {
    assert_eq!(shapes(&infer(Inference::new(), data)), expected);
}

/// Twelve nodes of one class have these values in turn, with `#` for the node's number.
#[track_caller]
fn check_values(values: &[&str], expected: &str) {
    let data = each(12, |at| match values[at % values.len()].replace('#', &at.to_string()) {
        none if none.is_empty() => format!(":n{at} a :C ."),
        values => format!(":n{at} a :C ; :p {values} ."),
    });
    check(&data, &format!(":CShape {{ a [:C] ; :p {expected} }}"));
}

#[test]
fn cardinalities_have_a_bound_above_one_only_where_many_nodes_are_at_it() {
    check_values(&["1"], "xsd:integer");
    check_values(&["1", ""], "xsd:integer ?");
    check_values(&["1, 2"], "xsd:integer {2}");
    check_values(&["1", "1, 2"], "xsd:integer {1,2}");
    check_values(&["1", "1, 2", "1, 2, 3"], "xsd:integer +");
    check_values(&["", "1, 2", "1"], "xsd:integer *");
}

#[test]
fn literals_get_datatypes_and_languages() {
    check_values(&["'x#'@fr", "'x'@EN"], "[@en @fr]");
    check_values(&["1", "1", "'x#'"], "xsd:integer OR xsd:string");
    check_values(&["'1'^^xsd:int", "'x'^^xsd:int"], "LITERAL");
    check_values(&[":v#", "'x#'"], "IRI OR xsd:string");
    check_values(&["[]"], "BNODE");
    check_values(&["1", "<<( :a :b :c )>>"], ".");
}

#[test]
fn iris_and_short_strings_that_repeat_make_value_sets() {
    check_values(&[":used", ":new"], "[:new :used]");
    check_values(&["'S'", "'M'", "'L'"], r#"["L" "M" "S"]"#);
    check_values(&[":v#"], "IRI");
    check_values(&["'unknown'", "'unknown'", "'unknown'", "'unknown'", "'unknown'", "'x#'"], "xsd:string");
    check_values(&["'2024-01-01'^^xsd:date"], "xsd:date");
}

#[test]
fn values_with_classes_refer_to_the_most_specific_shape_that_has_them_all() {
    check(
        ":a a :Agent, :Person ; :knows :b . :b a :Agent, :Person ; :knows :a ; :owns :c . :c a :Agent .",
        ":AgentShape { a [:Agent] ; a [:Person] ? ; :knows @:PersonShape ? ; :owns @:AgentShape ? } \
         :PersonShape { a [:Person] ; a [:Agent] ; :knows @:PersonShape ; :owns @:AgentShape ? }",
    );
    check(
        ":a a :A ; :p :a, :b . :b a :B ; :p :a . :c a :B ; :p :a . :d a :B ; :p :lost .",
        ":AShape { a [:A] ; :p @:AShape OR @:BShape + } :BShape { a [:B] ; :p @:AShape OR [:lost] }",
    );
}

#[test]
fn values_of_very_many_classes_get_a_node_kind() {
    let data = each(20, |at| format!(":a a :A ; :p :v{at} . :v{at} a :K{at} ."));
    let inferred = infer(Inference::new(), &data);
    assert!(shapes(&inferred).starts_with(":AShape { a [:A] ; :p IRI + }"));
    assert!(inferred.schema_text().contains("includes :K0, :K1, :K10 and 17 more"));
}

#[test]
fn untyped_values_get_nested_shapes_and_lists_recursive_ones() {
    check(
        ":a a :A ; :home-address [ :geo [ :lat 1.5 ] ] . :b a :B ; :home-address :x . :x :zip 1 .",
        ":AShape { a [:A] ; :home-address BNODE AND @:AHomeAddressShape } \
         :AHomeAddressShape { :geo BNODE AND @:GeoShape } \
         :BShape { a [:B] ; :home-address IRI AND @:BHomeAddressShape } :BHomeAddressShape { :zip xsd:integer } \
         :GeoShape { :lat xsd:decimal }",
    );
    check(
        ":a a :A ; :sizes ( 1 2 ) ; :steps ( [ :say 'x' ] ) .",
        ":AShape { a [:A] ; :sizes BNODE AND @:ASizesShape ; :steps BNODE AND @:AStepsShape } \
         :ASizesShape { rdf:first xsd:integer ; rdf:rest BNODE AND @:ASizesShape OR [rdf:nil] } \
         :AStepsShape { rdf:first BNODE AND @:AStepsItemShape ; rdf:rest [rdf:nil] } \
         :AStepsItemShape { :say xsd:string }",
    );
}

#[test]
fn nodes_without_any_class_are_selected_by_a_predicate() {
    let inferred =
        infer(Inference::new(), ":a :name 'A' ; :pet [ :legs 4 ] . :b :name 'B' . :x :next :y . :y :next :x .");
    assert_eq!(
        shapes(&inferred),
        ":WithNameShape { :name xsd:string ; :pet BNODE AND @:WithNamePetShape ? } \
         :WithNamePetShape { :legs xsd:integer } :WithNextShape { :next @:WithNextShape }"
    );
    assert!(
        inferred.map_text().starts_with("{FOCUS <http://example.org/name> _}@<http://example.org/WithNameShape>,\n")
    );
    check(
        ":a a :A ; :name 1 . :b :name 'B' .",
        ":AShape { a [:A] ; :name xsd:integer } :WithNameShape EXTRA a { a IRI + } OR { :name xsd:string }",
    );
}

#[test]
fn a_value_that_was_not_read_is_asked_for_its_type_alone() {
    let data = each(5, |at| format!(":a{at} a :A ; :p :b{at} ; :q :c . :b{at} a :B .")) + ":c a :C .";
    let only_a = Inference::new().with_class(NamedNode::new_unchecked("http://example.org/A"));
    assert_eq!(shapes(&infer(only_a, &data)), ":AShape { a [:A] ; :p EXTRA a { a [:B] } ; :q EXTRA a { a [:C] } }");
    let sampled = infer(Inference::new().with_sample(NonZeroUsize::new(2).unwrap()), &data);
    assert!(shapes(&sampled).starts_with(":AShape { a [:A] ; :p EXTRA a { a [:B] } ; :q @:CShape }"));
    assert_eq!(sampled.node_count(), 5);
}

#[test]
fn labels_never_clash() {
    check(
        ":a a :A ; :b [ :p 1 ] . :x a :AB .",
        ":AShape { a [:A] ; :b BNODE AND @:AB2Shape } :AB2Shape { :p xsd:integer } :ABShape { a [:AB] }",
    );
}

#[test]
fn comments_give_the_support_and_an_example_and_prefixes_are_found() {
    let data = "<urn:a> a <http://example.org/A> ; <http://xmlns.com/foaf/0.1/name> 'x\\ny' ; <http://example.org/shop/2.0#n> 1 .
        <urn:b> a <http://example.org/A> ; <http://example.org/shop/2.0#n> 2 .";
    let expected = r#"PREFIX : <http://example.org/>
PREFIX foaf: <http://xmlns.com/foaf/0.1/>
PREFIX shop: <http://example.org/shop/2.0#>
PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>

# 2 nodes of type :A
:AShape CLOSED {
  a [:A] ;                  # 100% (2)
  shop:n xsd:integer ;      # 100% (2), e.g. 1
  foaf:name xsd:string ?    # 50% (1), e.g. "x\ny"
}
"#;
    assert_eq!(Inference::new().closed().run(&data.parse::<MemoryGraph>().unwrap()).unwrap().schema_text(), expected);
}

#[test]
fn the_order_of_prefixes_does_not_show() {
    for names in [["x", "y"], ["y", "x"]] {
        let inference = Inference::new().with_prefixes(names.map(|name| (name, "http://example.org/")));
        assert_eq!(shapes(&infer(inference, ":a a :A .")), "x:AShape { a [x:A] }");
    }
}

#[test]
fn iris_that_shexc_cannot_write_are_left_out_with_a_note() {
    let data =
        each(6, |at| format!("<urn:n{at}> a <urn:A>, <urn:a|b> ; <urn:p|q> 1 ; <urn:v> <urn:{{x}}>, '1'^^<urn:d|t> ."));
    let input = RdfInput::from_reader("data.ttl", std::io::Cursor::new(data)).lenient();
    let graph = MemoryGraph::read([input]).unwrap();
    let inferred = Inference::new().closed().with_prefixes([("1bad", "urn:")]).run(&graph).unwrap();
    assert_eq!(shapes(&inferred), ":AShape { a [:A] ; a IRI ; :v IRI OR LITERAL {2} }");
    assert!(super::failing(&inferred, &graph).is_empty());
    assert!(inferred.notes().any(|note| note.contains("urn:a|b")));
}
