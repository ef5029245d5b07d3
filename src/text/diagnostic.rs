//! Messages that show a place in a user's text.
//!
//! `annotate-snippets` is not used. It could replace only the `Display` below, since an error must own its excerpt and
//! not the file, which may be huge. And it lays a message out otherwise than those released, which scripts match.

use std::fmt;
use std::sync::OnceLock;

/// How many characters an excerpt shows on each side of the place.
const EXCERPT_REACH: usize = 70;

/// A named text that messages can point into.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        Self { name: name.into(), text: text.trim_start_matches('\u{FEFF}').to_owned(), line_starts: OnceLock::new() }
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends_line = |at: usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
            [0].into_iter().chain((0..bytes.len()).filter(|at| ends_line(*at)).map(|at| at + 1)).collect()
        })
    }

    /// The line of a byte offset, counting from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|start| *start <= offset)
    }

    /// The byte offset of a line and column, both counting from 1.
    pub fn offset(&self, line: usize, column: usize) -> usize {
        let start = self.line_starts().get(line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        self.text[start..].char_indices().nth(column.saturating_sub(1)).map_or(self.text.len(), |(at, _)| start + at)
    }

    fn excerpt(&self, offset: usize) -> Excerpt {
        let offset = (0..=offset.min(self.text.len())).rfind(|at| self.text.is_char_boundary(*at)).unwrap_or(0);
        let line = self.line(offset);
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let before: Vec<char> = self.text[self.line_starts()[line - 1]..offset].chars().map(printable).collect();
        let shown = &before[before.len().saturating_sub(EXCERPT_REACH)..];
        let after = self.text[offset..].chars().take_while(|c| !matches!(c, '\n' | '\r')).take(EXCERPT_REACH);
        Excerpt {
            file: self.name.clone(),
            line,
            column: before.len() + 1,
            text: shown.iter().copied().chain(after.map(printable)).collect(),
            caret: shown.len(),
        }
    }
}

#[derive(Debug, Clone)]
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    caret: usize,
}

/// A message with the places that it concerns and the likely fix.
#[derive(Debug, Clone)]
pub(crate) struct Diagnostic {
    message: String,
    places: Vec<(Excerpt, String)>,
    help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), places: Vec::new(), help: None }
    }

    pub fn at(self, source: &Source, offset: usize) -> Self {
        self.noting(source, offset, "")
    }

    pub fn noting(mut self, source: &Source, offset: usize, note: impl Into<String>) -> Self {
        self.places.push((source.excerpt(offset), note.into()));
        self
    }

    /// For places in a text that this many lines of its file come before.
    pub fn further_down(mut self, lines: usize) -> Self {
        for (excerpt, _) in &mut self.places {
            excerpt.line += lines;
        }
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The line and column of the first place.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.places.first().map(|(excerpt, _)| (excerpt.line, excerpt.column))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        let width = self.places.iter().map(|(excerpt, _)| excerpt.line.to_string().len()).max().unwrap_or(1);
        for (Excerpt { file, line, column, text, caret }, note) in &self.places {
            write!(f, "\n{:width$}--> {file}:{line}:{column}", "")?;
            write!(f, "\n{line:width$} | {}", text.trim_end())?;
            write!(f, "\n{:width$} | {:caret$}{}", "", "", format!("^ {note}").trim_end())?;
        }
        match &self.help {
            Some(help) => write!(f, "\n{:width$} = help: {help}", ""),
            None => Ok(()),
        }
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let local_name = |name: &str| {
        let name = name.trim_matches(['<', '>']);
        name.rsplit(['/', '#', ':']).next().unwrap_or(name).chars().take(100).collect::<String>().to_lowercase()
    };
    let wanted = local_name(name);
    let tolerance = wanted.chars().count().div_ceil(3);
    candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&wanted, &local_name(candidate.as_ref())), candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}
