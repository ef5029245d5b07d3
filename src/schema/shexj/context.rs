//! The `@context` of a ShExJ schema. Its prefixes and its base are applied. Whatever else could change the meaning
//! of the schema is refused, since ShExJ is read as JSON and not by a JSON-LD processor.

use super::json::{Json, Value};
use super::read::Reader;
use crate::schema::Namespaces;
use crate::text::Diagnostic;
use crate::text::characters::{is_iri_char, leading_name, starts_name};

const STANDARD: &str = "http://www.w3.org/ns/shex.jsonld";
/// Other addresses of the standard context, without their scheme. So is any that ends like [`STANDARD`].
const ALSO_STANDARD: [&str; 3] = ["www.w3.org/ns/shex", "shex.io/context.jsonld", "shexspec.github.io/context.jsonld"];

impl Reader<'_> {
    /// This reader's namespaces, with what the context of a schema adds.
    pub(super) fn with_context_of(&self, schema: &Json) -> Result<Namespaces, Diagnostic> {
        let mut namespaces = self.namespaces.clone();
        let Some(context) = schema.get("@context") else { return Ok(namespaces) };
        let parts = if let Value::Array(parts) = &context.value { &parts[..] } else { std::slice::from_ref(context) };
        for part in parts {
            match &part.value {
                Value::String(address) if is_standard(address) => {}
                Value::Object(entries) => {
                    for (key, value) in entries {
                        self.apply(key, value, part, &mut namespaces)?;
                    }
                }
                _ => {
                    return Err(self
                        .error(part, "this is not the standard context, and it is not read, so its terms are unknown")
                        .help(format!("use \"{STANDARD}\", with any prefixes in an object beside it")));
                }
            }
        }
        Ok(namespaces)
    }

    fn apply(&self, key: &str, value: &Json, entries: &Json, namespaces: &mut Namespaces) -> Result<(), Diagnostic> {
        match key {
            "@version" => Ok(()),
            "@base" => namespaces.set_base(self.string(value)?).map_err(|message| self.error(value, message)),
            _ => {
                let is_name = key.starts_with(starts_name) && leading_name(key) == key;
                let Some(iri) = namespace_of(value).filter(|_| is_name) else {
                    return Err(self
                        .error(value, format!("the context defines \"{key}\", which is neither a prefix nor \"@base\""))
                        .help("write what it stands for in full, and remove it from the context"));
                };
                let (scheme, rest) = iri.split_once(':').unwrap_or_default();
                let is_prefixed = entries.get(scheme).is_some() || namespaces.namespace(scheme).is_some();
                if scheme.is_empty() || (is_prefixed && !rest.starts_with("//")) || !iri.chars().all(is_iri_char) {
                    return Err(
                        self.error(value, format!("the prefix \"{key}\" needs an absolute IRI, written in full"))
                    );
                }
                namespaces.declare(key, iri);
                Ok(())
            }
        }
    }
}

fn is_standard(address: &str) -> bool {
    let without_scheme = address.split_once("://").map_or(address, |(_, rest)| rest);
    ALSO_STANDARD.contains(&without_scheme) || address.rsplit('/').next() == STANDARD.rsplit('/').next()
}

/// The IRI of a term's definition, if JSON-LD lets that term be a prefix.
fn namespace_of(definition: &Json) -> Option<&str> {
    if let Some(iri) = definition.as_str() {
        return Some(iri).filter(|iri| iri.ends_with([':', '/', '?', '#', '[', ']', '@']));
    }
    let is_prefix = matches!(definition.get("@prefix")?.value, Value::Boolean(true));
    definition.get("@id")?.as_str().filter(|_| is_prefix && definition.members().len() == 2)
}
