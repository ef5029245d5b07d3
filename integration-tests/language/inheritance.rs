//! `EXTENDS` through `AND`, `OR` and references.

use super::error_of;
use crate::support::{graph, validate, validator};

const PAYMENT: &str = ":Payment { :amount . ; :card . } OR { :amount . ; :iban . }\n";
const BY_CARD: &str = ":amount 5 ; :card 1";
const BY_TRANSFER: &str = ":amount 5 ; :iban 1";
const BY_BOTH: &str = ":amount 5 ; :card 1 ; :iban 1";

/// `+` for each neighbourhood that has the shape `:S`, `-` for each other. Each verdict must also have a proof, and
/// each failure a reason.
fn verdicts(schema: &str, neighbourhoods: &[&str]) -> String {
    let validator = validator(schema);
    let map = validator.parse_map(":x@:S").unwrap();
    let mut verdicts = String::new();
    for neighbourhood in neighbourhoods {
        let data = graph(&format!(":x {neighbourhood} ."));
        let result = &validator.validate(&data, &map).unwrap()[0];
        assert_eq!(result.conforms(), result.violations().is_empty());
        assert!(validator.verify(&data, &validator.witness(&data, &map).unwrap()).unwrap().is_empty(), "{schema}");
        verdicts.push(if result.conforms() { '+' } else { '-' });
    }
    verdicts
}

#[test]
fn a_closed_descendant_of_a_choice_takes_one_alternative() {
    let parents = [
        ":P { :amount . ; :card . } OR { :amount . ; :iban . }",
        ":P @:Payment",
        ":P EXTENDS @:Payment { }",
        ":P IRI AND @:Payment",
        ":P @:Card OR @:Transfer  :Card { :amount . ; :card . }  :Transfer { :amount . ; :iban . }",
        ":P { :amount . } AND ({ :card . } OR { :iban . })",
        ":P { :amount . } AND @:Payment  :Other EXTENDS @:Payment { :other . }",
        ":P { :amount . } AND @:Open  :Open EXTENDS @:Payment { }",
        ":P @:Sum AND @:Means  :Sum { :amount . }  :Means { :card . } OR { :iban . }",
        ":P { :amount . } AND @:Means  ABSTRACT :Means { :note . ? }  :A EXTENDS @:Means { :card . }  :B EXTENDS @:Means { :iban . }",
        ":P EXTENDS @:Sum { :card . } OR EXTENDS @:Sum { :iban . }  :Sum { :amount . }",
        ":P LITERAL OR (IRI AND ({ :amount . ; :card . } OR { :amount . ; :iban . }))",
    ];
    let neighbourhoods = [BY_CARD, BY_TRANSFER, BY_BOTH, ":amount 5", ":amount 5 ; :card 1 ; :iban 1, 2"];
    for parent in parents {
        assert_eq!(
            verdicts(&format!("{PAYMENT}{parent} :S EXTENDS @:P CLOSED {{ }}"), &neighbourhoods),
            "++---",
            "{parent}"
        );
        assert_eq!(verdicts(&format!("{PAYMENT}{parent} :S EXTENDS @:P {{ }}"), &neighbourhoods), "+++-+", "{parent}");
    }
}

#[test]
fn a_descendant_keeps_what_its_alternative_does_not_take() {
    let own_iban = format!("{PAYMENT} :S EXTENDS @:Payment CLOSED {{ :iban [1] }}");
    assert_eq!(verdicts(&own_iban, &[BY_BOTH, BY_TRANSFER, ":amount 5 ; :card 1 ; :iban 1, 2"]), "+--");
    let extra = format!("{PAYMENT} :S EXTENDS @:Payment EXTRA :iban CLOSED {{ }}");
    assert_eq!(verdicts(&extra, &[BY_BOTH, ":amount 5 ; :card 1, 2 ; :iban 1"]), "+-");
}

#[test]
fn a_standard_restriction_sees_only_the_edges_of_the_main_shapes() {
    let schema = ":A { :p . }  :Other EXTENDS @:A { :z . }  :B EXTENDS @:A { } AND @:A  :S EXTENDS @:B CLOSED { :q . }";
    assert_eq!(verdicts(schema, &[":p 1 ; :q 1", ":p 1 ; :q 1, 2", ":p 1 ; :q 1 ; :z 1"]), "+--");
    assert_eq!(verdicts(&schema.replace("CLOSED", ""), &[":p 1 ; :q 1 ; :z 1, 2"]), "+");
}

#[test]
fn a_chain_of_two_thousand_descendants_is_within_the_limits() {
    let chain: String = (0..2000).map(|at| format!(":S{at} EXTENDS @:S{} {{ }}\n", at + 1)).collect();
    assert!(validate(&format!("{chain} :S2000 {{ }}"), "", ":x@:S0")[0].conforms());
}

#[test]
fn a_declaration_reached_twice_is_inherited_once() {
    let diamond = format!("{PAYMENT} :L EXTENDS @:Payment {{ }} :R @:Payment :S EXTENDS @:L EXTENDS @:R CLOSED {{ }}");
    assert_eq!(verdicts(&diamond, &[BY_CARD, ":amount 5, 6 ; :card 1 ; :iban 1"]), "+-");
}

#[test]
fn an_alternative_that_extends_is_a_descendant_and_the_others_are_not() {
    let rides = [
        ":Ride @:Sledge OR EXTENDS @:S { :seats . }",
        ":Ride IRI AND (@:Sledge OR (LITERAL OR EXTENDS @:S { :seats . }))",
        ":Ride @:Sledge OR @:Car  :Car EXTENDS @:S { :seats . }  :Walk NOT @:Car",
        "ABSTRACT :Ride @:Sledge OR EXTENDS @:S { }  :Trip EXTENDS @:Ride { :seats . }",
        "ABSTRACT :Ride { :seats . } AND (@:Sledge OR EXTENDS @:S { })  :Trip EXTENDS @:Ride { }",
    ];
    for ride in rides {
        let schema = format!("ABSTRACT :S {{ :wheels . }}  :Sledge {{ :runners . }}  {ride}");
        assert_eq!(verdicts(&schema, &[":wheels 4 ; :seats 2", ":wheels 4", ":runners 2 ; :seats 2"]), "+--", "{ride}");
    }
    let negated = validator("ABSTRACT :A { } :B NOT EXTENDS @:A { } :S { :p @:A }");
    assert!(negated.warnings().any(|warning| warning.contains("no concrete shape")));
}

#[test]
fn the_nearest_alternative_gives_the_reason_and_the_repair() {
    let (schema, data) = (format!("{PAYMENT} :S EXTENDS @:Payment CLOSED {{ }}"), format!(":x {BY_TRANSFER}, 2 ."));
    let results = validate(&schema, &data, ":x@:S");
    let reason = results[0].reason().unwrap();
    assert!(reason.contains(":iban") && !reason.contains(":card"), "{reason}");
    let (validator, data) = (validator(&schema), graph(&data));
    let repairs = validator.repair_search(&data).run(&validator.parse_map(":x@:S").unwrap()).unwrap();
    assert!(repairs[0].is_minimal() && repairs[0].insertions().is_empty() && repairs[0].deletions().len() == 1);
}

#[test]
fn negation_through_an_alternative_must_be_stratified() {
    let schema =
        "ABSTRACT :A { } ABSTRACT :B { } :C IRI OR EXTENDS @:A { :p NOT @:B } :D IRI OR EXTENDS @:B { :p NOT @:A }";
    assert!(error_of(schema).contains("not stratified"));
}

#[test]
fn only_choices_that_matter_are_multiplied_out() {
    let choices = |of: &str| (0..20).map(|at| format!(" AND ({{ :a{at} . }} OR {{ {of}{at} . }})")).collect::<String>();
    assert!(
        error_of(&format!(":P {{ }} {} :S EXTENDS @:P {{ }}", choices(":b"))).contains("limit of 10000 combinations")
    );
    let main: String = (0..20).map(|at| format!(":a{at} . ? ; :b{at} . ? ;")).collect();
    let node: String = (0..20).map(|at| format!(":b{at} 1 ;")).collect();
    assert_eq!(verdicts(&format!(":P {{ {main} }} {} :S EXTENDS @:P {{ }}", choices(":b")), &[&node, ":a0 1"]), "+-");
}

#[test]
fn a_restriction_that_leads_back_to_the_descendant_hides_no_bad_value_of_its() {
    let parents = ":Q { :a . ? }  :P { :id . } AND @:Q  :S EXTENDS @:P EXTENDS @:Q { :z [1] ? }";
    let neighbourhoods = [":id 1", ":id 1 ; :z 1", ":id 1 ; :a 1", ":id 1 ; :z 3", ":id 1 ; :z 1, 3"];
    for sibling in ["", ":T EXTENDS @:P EXTENDS @:Q { :z [2] ? }"] {
        assert_eq!(verdicts(&format!("{parents} {sibling}"), &neighbourhoods), "+++--", "{sibling}");
    }
}

#[test]
fn a_descendant_cannot_inherit_its_own_negation() {
    for schema in [
        ":Q { }  :P EXTENDS @:Q { :id . } AND NOT @:Q  :S EXTENDS @:P { }",
        ":Q { :id [2] ? }  :P { :id . * } AND NOT @:Q  :S EXTENDS @:P EXTENDS @:Q { }",
    ] {
        assert!(error_of(schema).contains("negation is not stratified"), "{schema}");
    }
}
