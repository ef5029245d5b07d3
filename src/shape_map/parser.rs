use super::map::ShapeMap;
use super::names::Names;
use super::{compact, json};
use crate::engine::Validator;
use crate::schema::shexc::Tokens;
use crate::schema::{Namespaces, ShapeLabel};
use crate::text::characters::is_iri_char;
use crate::text::{Diagnostic, Source, read_text};
use oxigraph::model::Term;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A shape map that cannot be read, or that names a shape which the schema does not have.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct ShapeMapError(Box<Diagnostic>);

impl From<Diagnostic> for ShapeMapError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(diagnostic))
    }
}

/// Reads shape maps, in the compact syntax or in JSON.
///
/// Names use the schema's prefixes and base. For nodes, [`with_prefix`](Self::with_prefix) and
/// [`with_base_iri`](Self::with_base_iri) take their place.
///
/// ```
/// let validator = oxshex::Validator::new("PREFIX : <http://example.org/> :S IRI".parse()?)?;
/// let map = validator.map_parser().with_prefix("data", "http://example.org/data/").parse("data:a@:S, {FOCUS a :T}@:S")?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct ShapeMapParser {
    names: Names,
}

impl Validator {
    /// A parser for shape maps over this schema.
    pub fn map_parser(&self) -> ShapeMapParser {
        ShapeMapParser { names: Names::of(self) }
    }

    /// Reads a shape map with the defaults of [`ShapeMapParser`].
    pub fn parse_map(&self, text: &str) -> Result<ShapeMap, ShapeMapError> {
        self.map_parser().parse(text)
    }
}

impl ShapeMapParser {
    /// Declares a prefix for nodes, and for shapes too if the schema has none of that name.
    pub fn with_prefix(mut self, name: &str, iri: &str) -> Self {
        self.names.for_nodes.declare(name, iri);
        self.names.for_shapes.fall_back_on([(name, iri)]);
        self
    }

    /// Adds a prefix that the data declares. It counts only if the schema has none of that name, and a map that uses a
    /// prefix on which they disagree has a [warning](ShapeMap::warnings).
    pub fn with_data_prefix(mut self, name: &str, iri: &str) -> Self {
        self.names.fill_gap(name, iri);
        self
    }

    /// Sets the base IRI for nodes.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self, ShapeMapError> {
        self.names.for_nodes.set_base(iri).map_err(Diagnostic::new)?;
        Ok(self)
    }

    /// Takes labels that the schema does not have.
    pub(crate) fn with_any_shape(mut self) -> Self {
        self.names.takes_any_shape = true;
        self
    }

    /// Reads a map from a text.
    pub fn parse(&self, text: &str) -> Result<ShapeMap, ShapeMapError> {
        self.parse_source(Source::new("map", text))
    }

    /// Reads a map from a file in UTF-8 or UTF-16.
    pub fn parse_path(&self, path: impl AsRef<Path>) -> Result<ShapeMap, ShapeMapError> {
        let text = read_text(&path).map_err(|error| Diagnostic::new(error.to_string()))?;
        self.parse_source(Source::new(path.as_ref().display().to_string(), &text))
    }

    /// Reads a map from a text that messages call by this name.
    pub fn parse_named(&self, name: &str, text: &str) -> Result<ShapeMap, ShapeMapError> {
        self.parse_source(Source::new(name, text))
    }

    /// Reads one node as a map would write it. An absolute IRI may also stand bare.
    pub fn parse_node(&self, text: &str) -> Result<Term, ShapeMapError> {
        parse_alone("node", text, &self.names.for_nodes, compact::term)
    }

    /// A map of nodes, each read as by [`parse_node`](Self::parse_node), with one shape.
    pub fn parse_nodes(
        &self,
        texts: impl IntoIterator<Item = impl AsRef<str>>,
        shape: &ShapeLabel,
    ) -> Result<ShapeMap, ShapeMapError> {
        let mut map = ShapeMap::default();
        for text in texts {
            map.push_node(self.parse_node(text.as_ref())?, shape.clone());
            map.warn(self.names.doubts(text.as_ref()));
        }
        Ok(map)
    }

    /// Reads one shape label as a map would write it. An absolute IRI may also stand bare, and so may a local name
    /// that only one shape has.
    pub fn parse_shape(&self, text: &str) -> Result<ShapeLabel, ShapeMapError> {
        let text = text.trim().trim_start_matches('@');
        let mut by_local_name = self
            .names
            .validator
            .shapes()
            .filter(|label| label.to_plain_string().rsplit(['/', '#']).next() == Some(text));
        let shape = match (by_local_name.next(), by_local_name.next()) {
            _ if text.eq_ignore_ascii_case("START") => ShapeLabel::Start,
            (Some(only), None) => only.clone(),
            _ => parse_alone("shape", text, &self.names.for_shapes, |tokens| tokens.label("a shape label"))?,
        };
        Ok(self.names.known(shape).map_err(Diagnostic::new)?)
    }

    fn parse_source(&self, source: Source) -> Result<ShapeMap, ShapeMapError> {
        let opening: String = source.text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
        let is_json = opening.starts_with('[') || opening == "{\"";
        let mut map = if is_json {
            json::parse(&self.names, &Arc::new(source))
        } else {
            compact::parse(self.names.clone(), &source)
        }?;
        map.warn(self.names.undeclared_in(&map));
        Ok(map)
    }
}

fn parse_alone<T>(
    name: &str,
    text: &str,
    namespaces: &Namespaces,
    parse: impl FnOnce(&mut Tokens<'_>) -> Result<T, Diagnostic>,
) -> Result<T, ShapeMapError> {
    let text = text.trim();
    let is_bare_iri = match text.split_once(':') {
        _ if !text.chars().all(is_iri_char) || !text.starts_with(char::is_alphabetic) => false,
        Some((scheme, rest)) => {
            namespaces.namespace(scheme).is_none()
                && (rest.starts_with("//") || ["urn", "mailto", "tag", "file"].contains(&scheme))
        }
        None => !matches!(text, "true" | "false"),
    };
    let source = Source::new(name, &if is_bare_iri { format!("<{text}>") } else { text.to_owned() });
    let mut tokens = Tokens::new(&source, namespaces.clone(), false)?;
    let value = parse(&mut tokens)?;
    if tokens.at_end() { Ok(value) } else { Err(tokens.expected(&format!("one {name} alone")).into()) }
}

impl fmt::Debug for ShapeMapParser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShapeMapParser").finish_non_exhaustive()
    }
}
