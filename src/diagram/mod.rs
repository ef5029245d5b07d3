//! Draws a schema as a diagram, for Mermaid or Graphviz. Start with [`Diagram`].

mod dot;
mod figure;
mod mermaid;
mod outline;

use crate::schema::Schema;
use crate::text::nearest;
use figure::Figure;
use std::io;

/// A notation for diagrams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiagramFormat {
    /// A Mermaid class diagram.
    Mermaid,
    /// The language of Graphviz.
    Dot,
}

/// A box for each shape of a schema and its imports, with its constraints, and arrows for references and inheritance.
///
/// The schema need not be well formed. A shape that is referred to and not declared gets an empty box.
///
/// ```
/// use oxshex::diagram::{Diagram, DiagramFormat};
///
/// let schema = "PREFIX : <http://example.org/> :A { :b @:B * } :B { :c @:C } :C { }".parse()?;
/// let near_a = Diagram::new(&schema).around(":A", 1)?;
/// assert_eq!((near_a.box_count(), near_a.arrow_count()), (2, 1));
/// let mut text = Vec::new();
/// near_a.write(DiagramFormat::Dot, &mut text)?;
/// assert!(String::from_utf8(text)?.contains(":b 0..*"));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Diagram {
    figure: Figure,
}

/// A name that does not stand for exactly one shape.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct DiagramError(String);

impl Diagram {
    /// The whole schema.
    pub fn new(schema: &Schema) -> Self {
        Self { figure: outline::of(schema) }
    }

    /// Keeps a shape, those that it leads to within so many arrows, and those that lead to it within as many.
    ///
    /// The shape is named as in the schema, by its IRI, as `START`, or by a local name that only one shape has.
    pub fn around(self, shape: &str, steps: usize) -> Result<Self, DiagramError> {
        let name = shape.trim().trim_start_matches('@');
        let mut named = Vec::new();
        for (id, frame) in self.figure.frames() {
            named.extend(frame.label.as_ref().map(|label| (id, frame.title.as_str(), label.to_plain_string())));
        }
        let bare = if name.eq_ignore_ascii_case("START") { "START" } else { name.trim_matches(['<', '>']) };
        let mut found: Vec<_> = named.iter().filter(|(_, title, iri)| *title == name || iri == bare).collect();
        if found.is_empty() {
            found.extend(named.iter().filter(|(_, _, iri)| iri.rsplit(['/', '#', ':']).next() == Some(bare)));
        }
        match found[..] {
            [(only, ..)] => Ok(Self { figure: self.figure.around(*only, steps) }),
            [(_, one, _), (_, other, _), ..] => Err(DiagramError(format!("{name} could be {one} or {other}"))),
            [] => {
                let similar = nearest(name, named.iter().map(|(_, title, _)| *title));
                let hint = similar.map(|title| format!("; did you mean {title}?")).unwrap_or_default();
                Err(DiagramError(format!("the schema has no shape {name}{hint}")))
            }
        }
    }

    /// How many boxes there are. A shape that is written inside a constraint has one of its own.
    pub fn box_count(&self) -> usize {
        self.figure.frames.len()
    }

    /// How many arrows there are.
    pub fn arrow_count(&self) -> usize {
        self.figure.arrows.len()
    }

    /// Writes the diagram. Whatever the schema's names and values are, they come out as text and never as markup.
    pub fn write(&self, format: DiagramFormat, mut writer: impl io::Write) -> io::Result<()> {
        let text = match format {
            DiagramFormat::Mermaid => mermaid::write(&self.figure),
            DiagramFormat::Dot => dot::write(&self.figure),
        };
        writer.write_all(text.as_bytes())
    }
}
