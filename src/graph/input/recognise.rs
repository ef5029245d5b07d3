//! Tells RDF syntaxes apart.

use super::packing;
use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};

/// In lower case, and without that of a compression.
pub fn extension(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let name = packing::EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension)).unwrap_or(&name);
    Some(name.rsplit_once('.')?.1.to_owned())
}

pub fn by_name(name: &str) -> Option<RdfFormat> {
    let extension = extension(name)?;
    // Any syntax is saved under these two.
    RdfFormat::from_extension(&extension).filter(|_| extension != "txt" && extension != "owl")
}

/// Servers send any file as one of the general types.
pub fn by_media_type(name: &str) -> Option<RdfFormat> {
    RdfFormat::from_media_type(name).filter(|_| !matches!(name, "text/plain" | "text/xml" | "application/xml"))
}

pub fn by_content(head: &[u8]) -> RdfFormat {
    let text = String::from_utf8_lossy(head);
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    let first_tag = text.trim_start().strip_prefix('<').and_then(|rest| rest.split('>').next()).unwrap_or_default();
    if first_tag.starts_with(['?', '!']) || first_tag.contains("xmlns") {
        RdfFormat::RdfXml
    } else if matches!(opening.as_str(), "{\"" | "[{") {
        RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }
    } else if RdfParser::from_format(RdfFormat::NQuads)
        .lenient()
        .for_slice(head)
        .map_while(Result::ok)
        .any(|quad| !quad.graph_name.is_default_graph())
    {
        RdfFormat::NQuads
    } else {
        // TriG includes Turtle and N-Triples.
        RdfFormat::TriG
    }
}
