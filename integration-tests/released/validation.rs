//! Verdicts, reasons, semantic actions and reports.

use super::*;
use oxigraph::model::Triple;
use oxigraph::sparql::CancellationToken;
use oxshex::actions::{ActionCall, ActionError, ActionHandler, MemberOf};
use oxshex::graph::{GraphError, StoreGraph};
use oxshex::{
    ActionOutput, ReportFormat, ReportWriter, Statistics, Step, Validation, ValidationError, ValidatorBuilder,
    Violation, ViolationKind,
};
use serde_json::json;
use std::io;
use std::ops::ControlFlow;

fn results(validator: &Validator, data: &str, map: &str) -> Vec<ValidationResult> {
    validator.validate(&graph(data), &validator.parse_map(map).unwrap()).unwrap()
}

fn built(builder: ValidatorBuilder, schema: &str) -> Validator {
    builder.build(prefixed(schema).parse().unwrap()).unwrap()
}

#[test]
fn a_validator_gives_verdicts_and_counts_its_work() {
    let validator = built(Validator::builder().with_cache_size(1).with_threads(2), SCHEMA);
    assert_eq!(validator.schema().text(), prefixed(SCHEMA));
    assert_eq!(validator.statistics(), Statistics::default());
    assert!(validator.conforms(&graph(DATA), iri("ada").as_ref(), &label("Person")).unwrap());
    assert!(!validator.conforms(&graph(DATA), &term("cy"), &ShapeLabel::Start).unwrap());
    assert_eq!(verdicts(&results(&validator.clone(), DATA, MAP)), VERDICTS);

    let once = validator.statistics();
    let mut twice = once;
    twice += once;
    let Statistics { look_ups, triples_read, cache_hits, cache_misses, .. } = twice;
    assert!(look_ups > 0 && triples_read > 0 && cache_hits + cache_misses > 0);
    assert_eq!(look_ups, 2 * once.look_ups);
    assert!(twice.to_string().contains(&format!("triples read: {triples_read}")));
}

#[test]
fn a_stores_literals_are_allowed_for_unless_datatypes_are_exact() {
    let stored = StoreGraph::unchanging(&store(":dee :age '7'^^xsd:int ."));
    let (lenient, exact) = (validator(SCHEMA), built(Validator::builder().with_exact_datatypes(), SCHEMA));
    assert!(lenient.conforms(&stored, &term("dee"), &label("Aged")).unwrap());
    assert!(!exact.conforms(&stored, &term("dee"), &label("Aged")).unwrap());
    let notes: Vec<String> = lenient.notes_for(&stored);
    assert!(!notes.is_empty() && lenient.notes_for(&graph(DATA)).is_empty());
}

#[test]
fn results_are_streamed() {
    let (validator, graph) = (validator(SCHEMA), graph(DATA));
    let map = validator.parse_map(MAP).unwrap();
    let validation: Validation<'_> = validator.validation(&graph).without_reasons();
    let bare = validation.collect(&map).unwrap();
    assert_eq!(verdicts(&bare), VERDICTS);
    assert!(bare.iter().all(|result| result.reason().is_none() && result.violations().is_empty()));
    // The callback runs on this thread, so it need not be `Send`.
    let seen = std::rc::Rc::new(std::cell::Cell::new(0));
    let outcome = validation.run(&map, |_| {
        seen.set(seen.get() + 1);
        Ok(if seen.get() == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    assert_eq!((outcome.is_ok(), seen.get()), (true, 2));
    assert!(matches!(validation.run(&map, |_| Err(io::Error::other("full"))), Err(ValidationError::Output(_))));
    let token = CancellationToken::new();
    token.cancel();
    let cancelled = validator.validation(&graph).with_cancellation_token(token).collect(&map);
    assert!(matches!(cancelled, Err(ValidationError::Cancelled)));
}

#[test]
fn what_has_no_verdict_is_an_error() {
    let unknown = validator(SCHEMA).conforms(&graph(DATA), &term("ada"), &label("Nope"));
    assert!(matches!(unknown, Err(ValidationError::UnknownShape(message)) if message.contains("Nope")));
    let hard = |builder| built(builder, HARD_SCHEMA).conforms(&graph(HARD_DATA), &term("x"), &label("Hard"));
    assert!(hard(Validator::builder()).unwrap());
    assert!(matches!(hard(Validator::builder().with_matching_budget(1)), Err(ValidationError::Limit(_))));
    assert_eq!(ValidationError::Limit("spent".to_owned()).to_string(), "spent");
    assert!(matches!(GraphError::new("gone").into(), ValidationError::Graph(_)));
    assert!(matches!(io::Error::other("full").into(), ValidationError::Output(_)));
}

#[test]
fn a_failure_leads_to_its_root_cause() {
    let results = results(&validator(SCHEMA), DATA, ":cy@:Person, :nobody@START, :ada@START");
    let [cy, nobody, ada] = &results[..] else { panic!("{results:?}") };
    assert_eq!((cy.node(), cy.shape(), cy.conforms()), (&term("cy"), &label("Person"), false));
    assert!(nobody.is_absent() && !cy.is_absent());
    assert!(ada.reason().is_none() && cy.reason().unwrap().contains(":dee"));
    let violation: &Violation = &cy.violations()[0];
    assert_eq!(
        (violation.kind(), violation.node(), violation.shape()),
        (ViolationKind::TooFew, &term("dee"), &label("Person"))
    );
    assert_eq!((violation.predicate(), violation.is_inverse(), violation.value()), (Some(&iri("name")), false, None));
    assert!(violation.expected().contains("xsd:string"));
    assert_eq!(violation.location(), ("schema", Some(2)));
    assert!(violation.to_string().contains(":name"));
    let step: &Step = &violation.path()[0];
    assert_eq!(
        (step.predicate(), step.is_inverse(), step.value(), step.omitted_before()),
        (&iri("knows"), false, &term("dee"), 0)
    );

    let json = serde_json::to_value(cy).unwrap();
    assert_eq!((&json["node"], &json["status"]), (&json!("http://example.org/cy"), &json!("nonconformant")));
    assert_eq!(json["violations"][0], serde_json::to_value(violation).unwrap());
    assert_eq!(json["violations"][0]["path"][0], serde_json::to_value(step).unwrap());
    for member in ["kind", "node", "shape", "predicate", "expected", "file", "line", "message", "cause"] {
        assert!(!json["violations"][0][member].is_null(), "{member}");
    }
}

#[test]
fn violations_have_kinds() {
    for (shape, kind, name) in [
        (":S { :name IRI }", ViolationKind::Value, "value"),
        (":S { ^:knows . }", ViolationKind::TooFew, "tooFew"),
        (":S { :name . {0} }", ViolationKind::TooMany, "tooMany"),
        (":S CLOSED { a . ; :name . }", ViolationKind::Closed, "closed"),
        (":S NOT { :name . }", ViolationKind::Negation, "negation"),
        (":S { :name . } %<http://shex.io/extensions/Test/>{ fail(s) %}", ViolationKind::Action, "action"),
        ("ABSTRACT :S { }", ViolationKind::Other, "other"),
    ] {
        let results = results(&validator(shape), DATA, ":ada@:S");
        let violation = &results[0].violations()[0];
        assert_eq!((violation.kind(), serde_json::to_value(kind).unwrap()), (kind, json!(name)), "{shape}");
        assert_eq!(violation.is_inverse(), kind == ViolationKind::TooFew);
        if kind == ViolationKind::Value {
            assert_eq!(violation.value(), Some(&Literal::from("Ada").into()));
        }
    }
}

/// Holds unless a node is its own value.
struct NotItself;

impl ActionHandler for NotItself {
    fn check(&self, call: &ActionCall<'_>) -> Result<bool, ActionError> {
        Ok(call.value() != call.node())
    }

    fn emit(&self, call: &ActionCall<'_>) -> Result<Option<String>, ActionError> {
        let triple: Triple = call.triple().ok_or("no triple")?;
        Ok(Some(short(&format!("{} {} {triple}", call.code().unwrap(), call.code_as_iri().unwrap()))))
    }
}

struct Broken;

impl ActionHandler for Broken {
    fn check(&self, _: &ActionCall<'_>) -> Result<bool, ActionError> {
        Err("out of order".into())
    }
}

#[test]
fn semantic_actions_have_handlers() {
    let (schema, data) = (":S { :p . %:act{:set%} }", ":a :p :a . :b :p :c .");
    assert_eq!(validator(schema).warnings().count(), 1);
    let handled = built(Validator::builder().with_action_handler(iri("act"), NotItself), schema);
    assert_eq!(handled.warnings().count(), 0);
    let both = results(&handled, data, ":a@:S, :b@:S");
    assert_eq!(verdicts(&both), ["!a", "b"]);
    let output: &ActionOutput = &both[1].output()[0];
    assert_eq!((output.name(), output.text()), (&iri("act"), ":set set b p c"));
    assert!(serde_json::to_string(output).unwrap().contains("b p c"));

    for members in [MemberOf::new(), MemberOf::default()] {
        let builder = Validator::builder().with_action_handler(iri("act"), members.with_set(iri("set"), [iri("a")]));
        assert_eq!(verdicts(&results(&built(builder, schema), data, ":a@:S, :b@:S")), ["!b", "a"]);
    }
    let broken = built(Validator::builder().with_action_handler(iri("act"), Broken), schema);
    let outcome = broken.conforms(&graph(data), &term("a"), &label("S"));
    assert!(matches!(outcome, Err(ValidationError::Action(message)) if message.contains("out of order")));
}

#[test]
fn reports_are_written_in_each_format() {
    let validator = validator(SCHEMA);
    let write = |mut writer: ReportWriter<Vec<u8>>| {
        for result in results(&validator, DATA, MAP) {
            writer.write(&result).unwrap();
        }
        String::from_utf8(writer.finish().unwrap()).unwrap()
    };
    let writer = |format| ReportWriter::new(format, validator.schema(), Vec::new());
    assert_eq!(json_verdicts(&write(writer(ReportFormat::Json))), VERDICTS);
    assert_eq!(json_verdicts(&write(writer(ReportFormat::Json).only_failures())), ["!cy", "!dee"]);
    let lines = write(writer(ReportFormat::JsonLines));
    assert_eq!(json_verdicts(&format!("[{}]", lines.trim().replace('\n', ","))), VERDICTS);
    let turtle = store(&write(writer(ReportFormat::Turtle)));
    let conforms = NamedNode::new("urn:oxshex:vocabulary#conforms").unwrap();
    assert_eq!(turtle.quads_for_pattern(None, Some(conforms.as_ref()), None, None).count(), 4);
    for (format, text) in [
        (ReportFormat::Text, ":cy does not conform to :Person"),
        (ReportFormat::ShapeMap, "<http://example.org/cy>@!<http://example.org/Person>"),
        (ReportFormat::Csv, "http://example.org/cy,http://example.org/Person,nonconformant"),
        (ReportFormat::Html, "</html>"),
        (ReportFormat::Summary, "2 conformant, 2 nonconformant"),
    ] {
        let report = write(writer(format));
        assert!(report.contains(text), "{report}");
    }
}
