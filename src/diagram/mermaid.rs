//! Writes a figure as a Mermaid class diagram.

use super::figure::{Arrow, ArrowKind, Figure};
use hashbrown::HashMap;

const WORD_JOINER: char = '\u{2060}';

pub fn write(figure: &Figure) -> String {
    let mut text = "classDiagram\n  direction LR\n".to_owned();
    for (id, frame) in figure.frames() {
        text += &format!("  class s{}[\"{}\"]", id.index(), escaped(&frame.title));
        if frame.traits.is_empty() && frame.rows.is_empty() {
            text += "\n";
            continue;
        }
        text += " {\n";
        if !frame.traits.is_empty() {
            text += &format!("    <<{}>>\n", frame.traits.join(", "));
        }
        for row in &frame.rows {
            text += &format!("    {}\n", escaped(row));
        }
        text += "  }\n";
    }
    for arrow in with_loops_joined(&figure.arrows) {
        let line = match arrow.kind {
            ArrowKind::Value => "-->",
            ArrowKind::Extends => "--|>",
            ArrowKind::Uses => "..>",
        };
        text += &format!("  s{} {line} s{}", arrow.from.index(), arrow.to.index());
        if !arrow.text.is_empty() {
            // A colon would end the label.
            text += &format!(" : {}", escaped(&arrow.text).replace(':', &entity(':')));
        }
        text += "\n";
    }
    text
}

/// Of several arrows from a box to itself, Mermaid shows only the last.
fn with_loops_joined(arrows: &[Arrow]) -> Vec<Arrow> {
    let (mut joined, mut loops) = (Vec::<Arrow>::new(), HashMap::new());
    for arrow in arrows {
        let position =
            if arrow.from == arrow.to { *loops.entry(arrow.from).or_insert(joined.len()) } else { joined.len() };
        match joined.get_mut(position) {
            Some(first) if first.text.is_empty() => first.clone_from(arrow),
            Some(first) if !arrow.text.is_empty() => first.text += &format!(", {}", arrow.text),
            Some(_) => {}
            None => joined.push(arrow.clone()),
        }
    }
    joined
}

/// Mermaid reads a label as its own syntax, then as Markdown, then as HTML. So all but a few harmless characters
/// become entities, which it turns back last.
fn escaped(text: &str) -> String {
    // Mermaid takes a line with one of these words and a colon for a style, and drops its last semicolon.
    let looks_like_a_style = text.contains("style") || text.contains("classDef");
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let is_harmless = match c {
            // `direction LR` counts anywhere in a line.
            ' ' => !before.ends_with("direction"),
            // Markdown makes links of `http://` and `www.`, and `fa:fa-user` is an icon.
            ':' => !looks_like_a_style && !after.starts_with('/') && !after.starts_with("fa-"),
            '.' => !before.ends_with("www") && !after.starts_with(' ') && !before.is_empty(),
            '@' => after.starts_with(':') || before.ends_with(' '),
            '/' | '?' | ',' | '…' => true,
            _ => c.is_alphanumeric(),
        };
        if is_harmless {
            escaped.push(c);
        } else {
            escaped += &entity(c);
        }
        // Mermaid's own stand-ins for `&` and `;` are replaced even when written as entities, so they are kept apart.
        if text[at..].starts_with("ﬂ°") || text[at..].starts_with("¶ß") {
            escaped += &entity(WORD_JOINER);
        }
    }
    escaped
}

fn entity(c: char) -> String {
    format!("#{};", u32::from(c))
}
