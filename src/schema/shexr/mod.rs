//! ShExR, the RDF notation: ShExJ read as JSON-LD, so both directions go through the ShExJ tree.

mod read;
mod write;

pub use read::read_document;
pub use write::write_document;

/// ShExJ members whose ShExR property has another name.
const RENAMED: [(&str, &str); 2] = [("annotations", "annotation"), ("exclusions", "exclusion")];

/// Members that are sets, with one triple per item; the other arrays are RDF lists.
const SETS: [&str; 2] = ["extra", "inverseExtra"];

/// Whether the strings of a member are literals rather than IRIs or labels.
fn holds_text(kind: &str, key: &str) -> bool {
    matches!(key, "stem" | "languageTag" | "pattern" | "flags" | "code")
        || (key == "exclusions" && kind != "IriStemRange")
}
