//! Tells RDF syntaxes apart.

use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};

pub fn by_name(name: &str) -> Option<RdfFormat> {
    let name = name.to_lowercase();
    let (_, extension) = name.trim_end_matches(".gz").rsplit_once('.')?;
    // Any syntax is saved under these two.
    RdfFormat::from_extension(extension).filter(|_| !matches!(extension, "txt" | "owl"))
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

pub fn other_packing(head: &[u8]) -> Option<&'static str> {
    let signatures: [(&[u8], &str); 4] =
        [(b"BZh9", "bzip2"), (b"\xFD7zXZ", "xz"), (b"\x28\xB5\x2F\xFD", "zstd"), (b"PK\x03\x04", "zip")];
    signatures.into_iter().find(|(signature, _)| head.starts_with(signature)).map(|(_, name)| name)
}
