//! Writes a figure for Graphviz, with a table for each box.

use super::figure::{ArrowKind, Figure, Frame};

const SETTINGS: &str = r#"  rankdir=LR
  node [shape=plain fontname="Helvetica" fontsize=11]
  edge [fontname="Helvetica" fontsize=10 arrowhead=vee]
"#;

pub fn write(figure: &Figure) -> String {
    let mut text = format!("digraph schema {{\n{SETTINGS}");
    for (id, frame) in figure.frames() {
        text += &format!("  s{} [label=<{}>]\n", id.index(), table(frame));
    }
    for arrow in &figure.arrows {
        let mut attributes = match arrow.kind {
            ArrowKind::Value => Vec::new(),
            ArrowKind::Extends => vec!["arrowhead=empty arrowsize=1.5".to_owned()],
            ArrowKind::Uses => vec!["style=dashed".to_owned()],
        };
        if !arrow.text.is_empty() {
            attributes.push(format!("label=<{}>", escaped(&arrow.text)));
        }
        text += &format!("  s{} -> s{} [{}]\n", arrow.from.index(), arrow.to.index(), attributes.join(" "));
    }
    text + "}\n"
}

fn table(frame: &Frame) -> String {
    let mut text = r#"<table border="0" cellborder="1" cellspacing="0" cellpadding="5">"#.to_owned();
    text += "\n    <tr><td bgcolor=\"#e8eefa\">";
    if !frame.traits.is_empty() {
        text += &format!("«{}»<br/>", frame.traits.join(", "));
    }
    text += &format!("<b>{}</b></td></tr>", escaped(&frame.title));
    if !frame.rows.is_empty() {
        text += "\n    <tr><td align=\"left\" balign=\"left\">";
        // Graphviz drops the line breaks of the source, and would keep an indentation.
        for row in &frame.rows {
            text += &format!("\n{}<br/>", escaped(row));
        }
        text += "</td></tr>";
    }
    text + "</table>"
}

fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // `\N` would stand for the name of the node.
            '\\' => escaped += r"\\",
            _ => escaped.push(c),
        }
    }
    escaped
}
