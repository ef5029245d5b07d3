//! What the names in a map stand for.

use crate::engine::Validator;
use crate::schema::{Namespaces, ShapeLabel};

#[derive(Clone)]
pub struct Names {
    pub validator: Validator,
    pub for_nodes: Namespaces,
    pub for_shapes: Namespaces,
}

impl Names {
    /// Those of the schema, and where it leaves a prefix free, those of its imports.
    pub fn of(validator: &Validator) -> Self {
        let mut namespaces = validator.schema().namespaces().clone();
        for document in validator.schema().documents() {
            namespaces.fall_back_on(document.namespaces.prefixes());
        }
        Self { validator: validator.clone(), for_nodes: namespaces.clone(), for_shapes: namespaces }
    }

    /// The label itself if the schema has such a shape, and otherwise what to say.
    pub fn known(&self, shape: ShapeLabel) -> Result<ShapeLabel, String> {
        match self.validator.goal(&shape) {
            Ok(_) => Ok(shape),
            Err(unknown) => Err(unknown.to_string()),
        }
    }
}
