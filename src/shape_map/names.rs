//! What the names in a map stand for.

use super::ShapeMap;
use super::words::free_prefixes;
use crate::engine::Validator;
use crate::schema::{Namespaces, ShapeLabel};

#[derive(Clone)]
pub struct Names {
    pub validator: Validator,
    pub for_nodes: Namespaces,
    pub for_shapes: Namespaces,
    /// For a map whose shapes are yet to be inferred.
    pub takes_any_shape: bool,
    /// Prefixes that the data declares in vain, as name and IRI.
    overruled: Vec<(String, String)>,
}

impl Names {
    /// Those of the schema, and where it leaves a prefix free, those of its imports.
    pub fn of(validator: &Validator) -> Self {
        let mut namespaces = validator.schema().namespaces().clone();
        for document in validator.schema().documents() {
            namespaces.fall_back_on(document.namespaces.prefixes());
        }
        Self {
            validator: validator.clone(),
            for_nodes: namespaces.clone(),
            for_shapes: namespaces,
            takes_any_shape: false,
            overruled: Vec::new(),
        }
    }

    fn schema_declares(&self, name: &str) -> bool {
        self.validator.schema().documents().iter().any(|document| document.namespaces.namespace(name).is_some())
    }

    /// Takes a prefix of the data, unless the schema has one of that name.
    pub fn fill_gap(&mut self, name: &str, iri: &str) {
        let Some(earlier) = self.for_nodes.namespace(name) else {
            self.for_nodes.declare(name, iri);
            self.for_shapes.declare(name, iri);
            return;
        };
        if earlier == iri {
            return;
        }
        if self.schema_declares(name) {
            self.overruled.push((name.to_owned(), iri.to_owned()));
        } else {
            self.overruled.push((name.to_owned(), earlier.to_owned()));
            self.for_nodes.declare(name, iri);
        }
    }

    /// A prefix that the map declares itself leaves no doubt.
    pub fn settle(&mut self, name: &str) {
        self.overruled.retain(|(overruled, _)| overruled != name);
    }

    /// A warning for each prefix in a selector's text that stands for something else in the data.
    pub fn doubts(&self, selector: &str) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.overruled.is_empty() {
            return warnings;
        }
        let used = free_prefixes(selector);
        for (name, theirs) in &self.overruled {
            let ours = self.for_nodes.namespace(name).unwrap_or_default();
            if used.contains(&name.as_str()) && ours != theirs {
                let origin = if self.schema_declares(name) { "the schema" } else { "the last data file to declare it" };
                warnings.push(format!(
                    "in the map the prefix `{name}:` is <{ours}>, as in {origin}, but a data file declares it as \
                     <{theirs}>; to mean that, write the IRI in full or start the map with a PREFIX line"
                ));
            }
        }
        warnings
    }

    /// A warning for each shape of a map that has been let through though it is not declared.
    pub fn undeclared_in(&self, map: &ShapeMap) -> Vec<String> {
        let mut undeclared: Vec<&ShapeLabel> = Vec::new();
        for shape in map.entries.iter().flat_map(|entry| &entry.shapes) {
            if !self.validator.program.entry_goals.contains_key(shape) && !undeclared.contains(&shape) {
                undeclared.push(shape);
            }
        }
        let warning =
            |shape| format!("{} (an error if the map selects a node for it)", self.validator.unknown_shape(shape));
        undeclared.into_iter().map(warning).collect()
    }

    /// The label itself if the schema has such a shape, and otherwise what to say.
    pub fn known(&self, shape: ShapeLabel) -> Result<ShapeLabel, String> {
        if self.takes_any_shape {
            return Ok(shape);
        }
        match self.validator.goal(&shape) {
            Ok(_) => Ok(shape),
            Err(unknown) => Err(unknown.to_string()),
        }
    }
}
