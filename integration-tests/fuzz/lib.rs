//! What the fuzz targets check beyond the absence of panics.

use oxshex::{Schema, SchemaFormat, SchemaReader, Validator};

fn written(schema: &Schema, format: SchemaFormat) -> String {
    let mut text = Vec::new();
    schema.write(format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// A schema that is read can be compiled or refused, and survives being written in each format.
pub fn check_schema(text: &str, format: SchemaFormat) {
    let reader = || SchemaReader::new().without_imports().with_base_iri("http://example.org/");
    let Ok(schema) = reader().with_format(format).read_str(text).map_err(|error| error.to_string()) else { return };
    let is_well_formed = Validator::new(schema.clone()).map_err(|error| error.to_string()).is_ok();
    for format in [SchemaFormat::ShExC, SchemaFormat::ShExJ, SchemaFormat::ShExR] {
        let text = written(&schema, format);
        let again = reader().with_format(format).read_str(&text);
        if is_well_formed {
            again.and_then(Validator::new).unwrap_or_else(|error| panic!("{error}\n{text}"));
        }
    }
}
