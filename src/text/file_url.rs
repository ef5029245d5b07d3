use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::path::{self, Path};

const ESCAPED_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b':');

/// The `file:` IRI of a path: the base IRI of a file that is given no other.
pub(crate) fn file_url(path: &Path) -> String {
    let path = path.canonicalize().or_else(|_| path::absolute(path)).unwrap_or_else(|_| path.to_owned());
    let path = path.to_string_lossy().replace(path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches(['/', '?']), ESCAPED_IN_PATH))
}

/// A relative path as a relative IRI.
pub(crate) fn relative_url(path: &Path) -> String {
    let path = path.to_string_lossy().replace(path::MAIN_SEPARATOR, "/");
    utf8_percent_encode(path.trim_start_matches("./"), ESCAPED_IN_PATH).to_string().replace(':', "%3A")
}

pub(crate) fn percent_decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}
