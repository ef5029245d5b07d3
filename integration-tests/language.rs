//! Points of the language that the suite leaves open, error messages, and limits.

mod inheritance;

use crate::support::process::Folder;
use crate::support::{PREFIXES, graph, store_of, validate, validator, written};
use oxshex::graph::StoreGraph;
use oxshex::{Schema, SchemaFormat, SchemaReader, ValidationError, Validator};

/// `+` for each value that the expression accepts, `-` for each other.
fn accepts(expr: &str, values: &[&str]) -> String {
    let map: String = values.iter().map(|value| format!("{value} @:S,")).collect();
    validate(&format!(":S {expr}"), "", &map).iter().map(|result| if result.conforms() { '+' } else { '-' }).collect()
}

fn error_of(schema: &str) -> String {
    format!("{PREFIXES}\n{schema}").parse().and_then(Validator::new).unwrap_err().to_string()
}

#[test]
fn patterns_are_xpath() {
    assert_eq!(accepts(r"/^\i\c*$/", &["'a-1'", "'1a'", "'é:x'"]), "+-+");
    assert_eq!(accepts(r"/^\w+$/", &["'a$é'", "'a_b'", "'a b'"]), "+--");
    assert_eq!(accepts(r"/^\s$/", &["' '", "'\\u00A0'"]), "+-");
    assert_eq!(accepts("/^a.b$/", &["'a-b'", "'a\\rb'", "'a-b\\n'"]), "+--");
    assert_eq!(accepts("/^a.b$/sm", &["'a\\rb'", "'x\\na-b\\n'"]), "++");
    assert_eq!(accepts("/^a b[ ]c$/x", &["'ab c'", "'a b c'"]), "+-");
    assert_eq!(accepts(r"/^[^a-c-[x]]$/", &["'d'", "'b'", "'x'"]), "+--");
    assert_eq!(accepts(r"/^[a&&b~~]+$/", &["'a&~'", "'c'"]), "+-");
    assert_eq!(accepts(r"/^\p{IsGreek}\P{Lu}$/", &["'Ωa'", "'ΩA'", "'Oa'"]), "+--");
    assert_eq!(accepts(r"/^(a|b)\1$/", &["'aa'", "'ab'"]), "+-");
    assert_eq!(accepts("/a.c/q", &["'xa.c'", "'abc'"]), "+-");
    assert_eq!(accepts("/^(?!x)./", &["'a'", "'x'"]), "+-");
    assert_eq!(accepts(r#"/^(")?\w+\1$/"#, &["'abc'", "'\"abc'"]), "+-");
    assert_eq!(accepts(r"/^\p{Lu}$/i", &["'A'", "'a'"]), "+-");
    assert_eq!(accepts(r"/^\w{1,255}$/", &["'wörd'", &format!("'{}'", "é".repeat(256))]), "+-");
    assert!(SchemaReader::new().strict().read_str("<S> /^(?!x)./").is_err());
}

#[test]
fn lexical_forms_are_checked() {
    let of = |datatype: &str, forms: &[&str]| {
        accepts(
            &format!("xsd:{datatype}"),
            &forms
                .iter()
                .map(|form| format!("'{form}'^^xsd:{datatype}"))
                .collect::<Vec<_>>()
                .iter()
                .map(String::as_str)
                .collect::<Vec<_>>(),
        )
    };
    assert_eq!(
        of(
            "date",
            &[
                "2000-02-29",
                "1900-02-29",
                "-0044-03-15Z",
                "123456789012345678901-01-01",
                "02020-01-01",
                "2020-01-01+14:01"
            ]
        ),
        "+-++--"
    );
    assert_eq!(
        of(
            "dateTime",
            &[
                "2020-01-01T24:00:00",
                "2020-01-01T24:00:01",
                "2020-01-01T01:02:03.1234567890123456789012",
                "2020-01-01T01:02"
            ]
        ),
        "+-+-"
    );
    assert_eq!(of("dateTimeStamp", &["2020-01-01T00:00:00Z", "2020-01-01T00:00:00"]), "+-");
    assert_eq!(of("gMonthDay", &["--02-29", "--02-30"]), "+-");
    assert_eq!(of("duration", &["P1Y2M3DT4H5M6.7S", "-PT1M", "P", "P1YT", "P1M1Y", "P1.5Y"]), "++----");
    assert_eq!(of("dayTimeDuration", &["P1D", "P1M"]), "+-");
    assert_eq!(of("double", &["1e3", ".5", "-INF", "inf", "1e", ""]), "+++---");
    assert_eq!(of("unsignedLong", &["18446744073709551615", "18446744073709551616", "-0", "-1"]), "+-+-");
    assert_eq!(of("NCName", &["a.b", "a:b"]), "+-");
    assert_eq!(accepts("rdf:langString", &["'a'@en", "'a'^^rdf:langString"]), "+-");
    assert_eq!(of("base64Binary", &["YQ==", "YQ=", "Y Q = ="]), "+-+");
}

#[test]
fn numbers_are_exact_at_any_size() {
    let big = "100000000000000000000000000000000000000000";
    assert_eq!(
        accepts(
            &format!("MAXEXCLUSIVE {big}.000000000000000000000000002"),
            &[&format!("{big}.000000000000000000000000001"), &format!("{big}.000000000000000000000000002")]
        ),
        "+-"
    );
    assert_eq!(
        accepts("MININCLUSIVE 0.1", &["'0.1'^^xsd:float", "'NaN'^^xsd:double", "'INF'^^xsd:double", "-0.2"]),
        "+-+-"
    );
    let json = written(&format!("<S> MININCLUSIVE +0{big}1").parse().unwrap(), SchemaFormat::ShExJ);
    assert!(written(&json.parse().unwrap(), SchemaFormat::ShExC).contains(&format!("MININCLUSIVE {big}1")));
}

#[test]
fn a_store_is_matched_as_it_keeps_literals() {
    let schema: Schema =
        format!("{PREFIXES} :S {{ :n xsd:byte ; :v [1.50] ; :d xsd:decimal /0$/ ? }}").parse().unwrap();
    let store = store_of(&graph(":a :n '5'^^xsd:byte ; :v 1.50 . :b :n 300 ; :v 1.5 ."));
    let on_store = |validator: Validator| {
        let graph = StoreGraph::unchanging(&store);
        (
            validator
                .validate(&graph, &validator.parse_map(":a@:S, :b@:S").unwrap())
                .unwrap()
                .iter()
                .map(|result| result.conforms())
                .collect::<Vec<_>>(),
            validator.notes_for(&graph),
        )
    };
    let (verdicts, notes) = on_store(Validator::new(schema.clone()).unwrap());
    assert_eq!(verdicts, [true, false]);
    assert!(notes[0].contains("exact datatypes") && notes[1].contains("/0$/ (schema:1)"), "{notes:?}");
    assert_eq!(on_store(Validator::builder().with_exact_datatypes().build(schema).unwrap()).0, [false, false]);
}

#[test]
fn a_note_says_that_a_store_can_pass_what_the_file_fails() {
    let cases = [
        ("xsd:int", "1"),
        ("xsd:integer", "'1'^^xsd:int"),
        ("xsd:dateTime", "'2020-01-01T00:00:00Z'^^xsd:dateTimeStamp"),
        ("[1]", "01"),
        ("[true]", "'1'^^xsd:boolean"),
    ];
    for (constraint, value) in cases {
        let (validator, file) = (validator(&format!(":S {{ :p {constraint} }}")), graph(&format!(":a :p {value} .")));
        let (store, map) = (store_of(&file), validator.parse_map(":a@:S").unwrap());
        let stored = StoreGraph::unchanging(&store);
        assert!(!validator.validate(&file, &map).unwrap()[0].conforms() && validator.notes_for(&file).is_empty());
        assert!(validator.validate(&stored, &map).unwrap()[0].conforms(), "{constraint}");
        assert!(validator.notes_for(&stored)[0].contains("fails as a file can pass"), "{constraint}");
    }
    let store = store_of(&graph(""));
    assert!(validator(":S { :p xsd:string }").notes_for(&StoreGraph::unchanging(&store)).is_empty());
}

#[test]
fn a_double_negation_may_recur() {
    // Every `:p` must lead to an `:S` again.
    let results = validate(
        ":S { :ok . } AND NOT EXTRA :q { :p NOT @:S + }",
        ":a :ok 1 ; :p :a . :b :ok 1 ; :p :c . :c :p :b . :d :ok 1 ; :p :b .",
        ":a@:S, :b@:S, :d@:S",
    );
    assert_eq!(results.iter().map(|result| result.conforms()).collect::<Vec<_>>(), [true, false, false]);
}

#[test]
fn the_papers_syntax_is_read_with_a_note_and_survives_conversion() {
    let text = format!(
        "{PREFIXES} :S ^CLOSED EXTRA ^:q {{ :p (:a), (:x . | EmptyShape), :b (1 _b) [0;unbound], ^:q !@:T [0;2] }} :T EmptyShape"
    );
    let schema: Schema = text.parse().unwrap();
    assert_eq!(schema.notes().count(), 1);
    let compact = written(&schema, SchemaFormat::ShExC);
    for part in ["^CLOSED EXTRA ^:q", ":p [:a]", ":x . ?", ":b [1] OR BNODE *", "^:q NOT @:T {0,2}"] {
        assert!(compact.contains(part), "{part} is not in {compact}");
    }
    assert!(SchemaReader::new().strict().read_str(&text).is_err());
    assert!(SchemaReader::new().strict().read_str(&written(&schema, SchemaFormat::ShExJ)).is_err());
    // Among standard separators, the same brackets hold a datatype.
    assert!(
        written(&format!("{PREFIXES} :S {{ :p (:a) ; :q . }}").parse().unwrap(), SchemaFormat::ShExC)
            .contains(":p :a ;")
    );
}

#[test]
fn shexj_is_read_without_shape_decl_and_refuses_unknown_members() {
    let schema = r#"{"type": "Schema", "shapes": [{"id": "http://example.org/S", "type": "NodeConstraint", "nodeKind": "iri"}]}"#;
    assert_eq!(written(&schema.parse().unwrap(), SchemaFormat::ShExC), "<http://example.org/S> IRI\n");
    assert!(schema.replace("http://example.org/S", "_:a:b").parse::<Schema>().is_err());
    let error = schema.replace("nodeKind", "nodekind").parse::<Schema>().unwrap_err().to_string();
    assert!(error.contains("schema:1:") && error.contains("did you mean \"nodeKind\""), "{error}");
}

#[test]
fn errors_show_the_place_and_the_fix() {
    let cases = [
        (":S { :p rdfs:Literal }", "schema:2:9", "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>"),
        (":S { :p IRI .\n :q . }", "schema:2:13", "write `;` here"),
        (":S { :p IRI\n :q . }", "schema:2:12", "add `;` here"),
        (":S { :p .\n:T { :q . }", "schema:2:4", "opened here"),
        (":S { :p LITREAL }", "schema:2:9", "did you mean LITERAL?"),
        (":Person { :p @:Persn ; :q @:Gone }", "undeclared labels: :Persn, :Gone", "did you mean :Person?"),
        (":S { :a @:T } :T { :b NOT @:S }", ":T → :S → :T", "NOT"),
        (":S { :p /(/ }", "schema:2:9", "is not closed"),
        (":S { :p . {3,2} }", "schema:2:11", "greater than the maximum"),
    ];
    for (schema, place, advice) in cases {
        let error = error_of(schema);
        assert!(error.contains(place) && error.contains(advice), "{error}");
    }
}

#[test]
fn limits_refuse_clearly() {
    assert!(error_of(&format!(":S {}", "{ :p ".repeat(100_000))).contains("deeper than the limit of 250"));
    assert!("{\"a\":".repeat(100_000).parse::<Schema>().unwrap_err().to_string().contains("deeper than the limit"));
    let doubling: String = (0..60).map(|level| format!("$:e{} (&:e{level} | &:e{level}) ;", level + 1)).collect();
    assert!(error_of(&format!(":S {{ {doubling} $:e0 :p . }}")).contains("exceeds the limit"));
    assert!(error_of(":S /((a{1000}){1000}){1000}/").contains("limit of 64 MiB"));
    // Exact cover: each branch takes three values or none.
    let branches: String =
        (0..40).map(|at| format!("( :p [{} {} {}] {{3}} )? ;", at, (at * 7 + 1) % 40, (at * 11 + 5) % 40)).collect();
    let validator = Validator::builder()
        .with_matching_budget(2000)
        .build(format!("{PREFIXES} :S {{ {branches} }}").parse().unwrap())
        .unwrap();
    let data = graph(&(0..40).map(|value| format!(":a :p {value} .")).collect::<String>());
    assert!(matches!(
        validator.validate(&data, &validator.parse_map(":a@:S").unwrap()),
        Err(ValidationError::Limit(_))
    ));
}

#[test]
fn what_is_within_the_limits_works() {
    let nested = format!(":S {} . {}", "{ :p ".repeat(249), "}".repeat(249));
    assert!(validate(&nested, ":a :p :a .", ":a@:S")[0].conforms());
    for format in [SchemaFormat::ShExC, SchemaFormat::ShExJ, SchemaFormat::ShExR] {
        assert!(written(validator(&nested).schema(), format).parse::<Schema>().is_ok(), "{format:?}");
    }
    assert!(
        validate(":S { (((:p . {0,1000000}){1000000,}){2,1000000000}){1000000} }", ":a :p 1, 2 .", ":a@:S")[0]
            .conforms()
    );
    // Each shape refers twice to the next, 20,000 deep.
    let chain: String = (0..20_000).map(|at| format!(":S{at} @:S{next} AND @:S{next}\n", next = at + 1)).collect();
    assert_eq!(validate(&format!("{chain} :S20000 {{ :p . }}"), "", ":a@:S0")[0].violations().len(), 1);
    // An odd number of values cannot be paired, however they are shared out.
    let values: String = (0..100_001).map(|value| format!(":a :p {value} .")).collect();
    assert!(!validate(":S { ( :p xsd:integer ; :p LITERAL )* }", &values, ":a@:S")[0].conforms());
}

#[test]
fn imports_may_be_cyclic_and_many() {
    let folder = Folder::new();
    for at in 0..300 {
        let next = (at + 1) % 300;
        folder.write(
            &format!("{}/s{at}.shex", if at == 0 { "." } else { "library" }),
            format!("{PREFIXES} IMPORT <s{next}> :S{at} {{ :p @:S{next} }}"),
        );
    }
    folder.write("d.ttl", format!("{PREFIXES} :a :p :a ."));
    folder.oxshex("validate -s s0.shex -d d.ttl -m :a@:S0 --import-dir library --import-dir .", &[]).exits(0);
    folder.oxshex("schema check s0.shex", &[]).exits(2).says("--import-dir");
}

#[test]
fn actions_put_out_only_for_the_final_match() {
    let print = |what: &str| format!("%<http://shex.io/extensions/Test/>{{ print({what}) %}}");
    // `:b` is hypothesised to be a `:T`, which fails two steps on.
    let schema = format!(
        ":S {{ :p @:T OR @:U }} :T {{ :q @:T {} }} :U {{ :q . {} %:unknown{{ rm -rf %}} %:unknown% }}",
        print("'T'"),
        print("o")
    );
    let results = validate(&schema, ":a :p :b . :b :q :c .", ":a@:S");
    assert_eq!(results[0].output().iter().map(|output| output.text()).collect::<Vec<_>>(), ["http://example.org/c"]);
    assert_eq!(validator(&schema).warnings().count(), 1);
}

#[test]
fn a_stray_bracket_in_a_pattern_is_a_character_with_a_warning() {
    let schema = ":S /^(a)b)$/";
    assert!(validate(schema, "", "'ab)'@:S, 'ab'@:S").iter().map(|result| result.conforms()).eq([true, false]));
    assert_eq!(validator(schema).warnings().count(), 1);
    assert!("<a:S> /(a/".parse::<Schema>().unwrap_err().to_string().contains("is not closed"));
}

#[test]
fn an_import_is_the_file_that_it_names_also_after_conversion() {
    let folder = Folder::with("", ":a :p 1 .");
    folder.write("t.shex", format!("{PREFIXES} :T {{ :p [1] }}"));
    folder.write("sub/t.shex", format!("{PREFIXES} :T {{ :p [2] }}"));
    folder.write("sub/s.shex", format!("{PREFIXES} IMPORT <../t> :S @:T"));
    for format in ["shexc", "shexj", "shexr"] {
        folder.write("sub/converted", folder.oxshex("schema convert sub/s.shex --to", &[format]).exits(0).out);
        folder.oxshex("validate -s sub/converted -d d.ttl -m", &[":a@<http://example.org/S>"]).exits(0);
    }
    folder.write("sub/s.shex", format!("{PREFIXES} IMPORT <elsewhere/t> :S @:T"));
    folder.oxshex("schema check sub/s.shex", &[]).exits(2).says("cannot find");
}
