//! Diagrams, as Graphviz and Mermaid render them. The pictures go to Cargo's directory for test files.

use crate::support::process::{Folder, node_package, python_with, text, tool};
use crate::support::{PREFIXES, in_project, json_lines, read, shared};
use oxshex::SchemaReader;
use oxshex::diagram::{Diagram, DiagramFormat};
use serde_json::Value;
use std::collections::BTreeSet;

const PICTURES: &str = env!("CARGO_TARGET_TMPDIR");

const FEATURES: &str = "start = @:Bug
    ABSTRACT :Issue { $:core ( :title xsd:string MAXLENGTH 80 ; :by @:User OR @:Bot ) }
    :Bug EXTENDS @:Issue CLOSED EXTRA a { a [:Bug] ; ( :fix { :url IRI } | :reason LITERAL ; :same @:Bug {1,3} ) }
    :User IRI AND { :name . + ; ^:by @:Issue * ; :foe NOT @:Bot ? }
    :Bot { &:core ; :maker @:Elsewhere }";

/// Each is markup to one of the tools.
const STRINGS: [&str; 16] = [
    "<img src=x onerror=alert(1)>",
    "</td></tr></table>>]; x -> y",
    "&amp; &#60; #60; #quot;",
    r"\\N \\G \\l \\",
    r#"a\"] } class X {"#,
    "**bold** _it_ `code` ~T~",
    "[link](http://example.org/x)",
    "www.example.org a@example.org",
    "$$x^2$$ f(x)$",
    "%%{init: {}}%% %% note",
    "direction RL",
    "style s0 fill:#f00;",
    "fa:fa-user fab:fa-x",
    "<<interface>>",
    "ﬂ°°60¶ß 日本語 😀",
    "]]> accTitle: x",
];

/// What a tool has drawn.
#[derive(Debug, PartialEq)]
struct Shown {
    texts: BTreeSet<String>,
    boxes: usize,
    arrows: usize,
}

fn tidied(text: &str) -> String {
    text.replace('\u{A0}', " ").replace('\u{2060}', "").trim().to_owned()
}

fn draw(folder: &Folder, name: &str, format: &str) -> String {
    let file = format!("{name}.{format}");
    folder.write(&file, folder.oxshex(&format!("schema convert {name}.shex --to {format}"), &[]).exits(0).out);
    file
}

fn by_graphviz(folder: &Folder, name: &str) -> Option<Shown> {
    let (dot, file) = (tool("dot")?, draw(folder, name, "dot"));
    folder.run(&dot, "-Tpng -o", &[&format!("{PICTURES}/{name}-dot.png"), &file]).exits(0);
    let run = folder.run(&dot, "-Tsvg", &[&file]).exits(0);
    assert_eq!(run.err, "");
    let mut texts = BTreeSet::new();
    for element in run.out.split("<text ").skip(1) {
        let content = element.split_once('>').unwrap().1.split_once("</text>").unwrap().0;
        texts.insert(tidied(&quick_xml::escape::unescape(content).unwrap()));
    }
    let count = |class: &str| run.out.matches(&format!("class=\"{class}\"")).count();
    Some(Shown { texts, boxes: count("node"), arrows: count("edge") })
}

fn by_mermaid(folder: &Folder, names: &[&str]) -> Option<Vec<Shown>> {
    let (python, mermaid) = tool("chromium").and_then(|_| python_with("playwright")).zip(node_package("mermaid"))?;
    let (script, mermaid) =
        (in_project("integration-tests/scripts/render_mermaid.py"), mermaid.join("dist/mermaid.min.js"));
    let files: Vec<String> = names.iter().map(|name| draw(folder, name, "mermaid")).collect();
    let mut arguments = vec![text(&script), text(&mermaid), PICTURES];
    arguments.extend(files.iter().map(String::as_str));
    let shown = |line: &Value| Shown {
        texts: line["texts"].as_array().unwrap().iter().map(|text| tidied(text.as_str().unwrap())).collect(),
        boxes: line["boxes"].as_u64().unwrap() as usize,
        arrows: line["arrows"].as_u64().unwrap() as usize,
    };
    Some(json_lines(&folder.run(python, "", &arguments).exits(0).out).iter().map(shown).collect())
}

/// The schemas to render, and what each must show.
fn scenes() -> (Folder, [(&'static str, Shown); 2]) {
    let folder = Folder::new();
    folder.write("features.shex", format!("{PREFIXES}{FEATURES}"));
    let features = "START|@:Bug|«abstract»|:Issue|:title xsd:string MAXLENGTH 80|:by @:User OR @:Bot|:by 1|«closed»|:Bug|\
        EXTENDS @:Issue|EXTRA a|a [:Bug]|one of|:fix {…}|each of|:reason LITERAL|:same @:Bug {1,3}|:fix 0..1|:same 0..3|\
        {…}|:url IRI|:User|IRI|AND|:name . +|^:by @:Issue *|^:by 0..*|:foe NOT @:Bot ?|\
        :foe 0..1 (negated)|:Bot|&:core|\
        :maker @:Elsewhere|:maker 1|«undeclared»|:Elsewhere";
    let features = Shown { texts: features.split('|').map(str::to_owned).collect(), boxes: 7, arrows: 10 };

    let odd = "<urn:x:style:a&b;c#__d__(e)*$~f~%%>";
    let mut rows: Vec<String> = STRINGS.iter().map(|string| format!(":p [\"{string}\"]")).collect();
    rows.push(format!("{odd} @{odd}"));
    folder.write("markup.shex", format!("{PREFIXES}{odd} {{ {} }}", rows.join(" ; ")));
    rows.extend([odd.to_owned(), format!("{odd} 1")]);
    let markup = Shown { texts: rows.into_iter().collect(), boxes: 1, arrows: 1 };
    (folder, [("features", features), ("markup", markup)])
}

#[test]
fn graphviz_shows_every_construct_and_keeps_labels_as_text() {
    let (folder, scenes) = scenes();
    for (name, expected) in scenes {
        let Some(shown) = by_graphviz(&folder, name) else { return };
        assert_eq!(shown, expected);
    }
}

#[test]
fn mermaid_shows_every_construct_and_keeps_labels_as_text() {
    let (folder, scenes) = scenes();
    let Some(shown) = by_mermaid(&folder, &scenes.each_ref().map(|(name, _)| *name)) else { return };
    for (shown, (_, expected)) in shown.into_iter().zip(scenes) {
        assert_eq!(shown, expected);
    }
}

#[test]
fn the_loops_of_a_shape_share_one_arrow_in_mermaid() {
    let run = Folder::with(":A { :p @:A ; :q @:A * }", "").oxshex("schema convert s.shex --to mermaid", &[]);
    run.exits(0).prints("s0 --> s0 : #58;p 1, #58;q 0..#42;\n");
}

#[test]
fn graphviz_reads_the_diagram_of_every_schema_of_the_corpus() {
    let Some((corpus, checker)) = shared("corpus").zip(tool("nop")) else { return };
    let (folder, mut files) = (Folder::new(), Vec::new());
    for set in ["go-cam", "others", "wikidata"] {
        let cases = json_lines(&read(corpus.join(set).join("cases.jsonl")));
        for schema in cases.iter().map(|case| case["schema"].as_str().unwrap()).collect::<BTreeSet<_>>() {
            let Ok(schema) = SchemaReader::new().without_imports().read_path(corpus.join(set).join(schema)) else {
                continue;
            };
            let mut dot = Vec::new();
            Diagram::new(&schema).write(DiagramFormat::Dot, &mut dot).unwrap();
            files.push(format!("{}.dot", files.len()));
            folder.write(&files[files.len() - 1], dot);
        }
    }
    assert!(files.len() > 150);
    assert_eq!(folder.run(checker, &format!("-p {}", files.join(" ")), &[]).exits(0).err, "");
}

#[test]
fn a_part_has_the_shapes_within_so_many_steps() {
    let schema = ":A { :p @:B } :B { :p @:C } :C { :p { :q @:D } } :D EXTENDS @:E { } :E { } :Aside { :p @:D }";
    let folder = Folder::with(schema, "");
    let titles = |options: &str| {
        let out = folder.oxshex(&format!("schema convert s.shex --to dot {options}"), &[]).exits(0).out;
        out.split("<b>").skip(1).map(|rest| rest.split_once("</b>").unwrap().0).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(titles("--shape :C --steps 0"), ":C {…}");
    assert_eq!(titles("--shape C"), ":B :C :D {…}");
    assert_eq!(titles("--shape http://example.org/C --steps 2"), ":A :B :C :D :E {…}");
    assert_eq!(titles("--shape <http://example.org/D>"), ":C :D :E :Aside {…}");
    folder.oxshex("schema convert s.shex --to dot --shape :Asid", &[]).exits(2).says("did you mean :Aside?");
    folder.oxshex("schema convert s.shex --to shexj --shape :A", &[]).exits(2).says("--shape is for diagrams");
}

#[test]
fn imports_are_drawn_if_they_can_be_read() {
    let folder = Folder::with("IMPORT <other.shex> :A { :p @:B }", "");
    folder
        .oxshex("schema convert s.shex --to dot", &[])
        .exits(0)
        .says("the imports are left out")
        .prints("«undeclared»");
    folder.write("other.shex", format!("{PREFIXES} :B {{ :q IRI }}"));
    folder.oxshex("schema convert s.shex --to dot", &[]).exits(0).prints(":q IRI");
}

#[test]
fn a_diagram_too_large_for_mermaid_is_pointed_out() {
    let folder = Folder::with(&(0..501).map(|at| format!(":S{at} {{ :p @:S0 }}")).collect::<String>(), "");
    folder.oxshex("schema convert s.shex --to mermaid", &[]).exits(0).says("501 arrows").says("--shape");
    assert_eq!(folder.oxshex("schema convert s.shex --to mermaid --shape :S7", &[]).exits(0).err, "");
}
