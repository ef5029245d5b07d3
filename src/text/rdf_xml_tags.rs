//! Rewrites the attributes that RDF/XML allows and Oxigraph's parser refuses or passes over.

use super::language_tags;
use oxigraph::model::BlankNode;
use oxiri::Iri;
use quick_xml::escape::escape;
use quick_xml::events::BytesStart;
use quick_xml::events::attributes::Attribute;

pub fn disguise_language_tag(tag: &mut BytesStart<'_>) {
    let Ok(Some(language)) = tag.try_get_attribute("xml:lang") else { return };
    let disguise = match &*language.value {
        b"" => Some(language_tags::NO_LANGUAGE.to_owned()),
        written => language_tags::disguised(&String::from_utf8_lossy(written)),
    };
    if let Some(disguise) = disguise {
        *tag = with_value(tag, &language, &disguise);
    }
}

/// Makes the tag's `xml:base` absolute, and gives it. One that is not valid is left to the parser.
pub fn resolve_base(tag: &mut BytesStart<'_>, outer: Option<&Iri<String>>) -> Option<Iri<String>> {
    let attribute = tag.try_get_attribute("xml:base").ok()??;
    let written = attribute.unescape_value().ok()?.into_owned();
    if let Ok(absolute) = Iri::parse(written.clone()) {
        return Some(absolute);
    }
    let base = outer?.resolve(&written).ok()?;
    *tag = with_value(tag, &attribute, &escape(base.as_str()));
    Some(base)
}

/// Gives a property the blank node that its `rdf:type` describes. `prefix` is that of the RDF namespace.
pub fn add_blank_node(tag: &mut BytesStart<'_>, prefix: &str) {
    tag.push_attribute((format!("{prefix}:nodeID").as_str(), BlankNode::default().as_str()));
}

/// `attribute` is one of the tag's own, and `value` is escaped.
fn with_value(tag: &BytesStart<'_>, attribute: &Attribute<'_>, value: &str) -> BytesStart<'static> {
    let start = attribute.value.as_ptr().addr() - tag.as_ptr().addr();
    let content = [&tag[..start], value.as_bytes(), &tag[start + attribute.value.len()..]].concat();
    BytesStart::from_content(String::from_utf8_lossy(&content).into_owned(), tag.name().as_ref().len())
}
