//! Where the quads stand in their files.
//!
//! Reading keeps only the order of the quads, which the table does not. A quad's number in that order tells its file,
//! and in N-Triples and N-Quads its line too. A file in another syntax is parsed again when a line of it is first
//! asked for, so data that conforms never pays for that.

use super::table::{GRAPH, OBJECT, PREDICATE, Row, SUBJECT};
use crate::graph::input::{QuadLines, Syntax, Text};
use crate::graph::{DataLocation, TermId};
use std::borrow::Cow;
use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

#[derive(Default)]
pub struct Listing {
    documents: Vec<Document>,
    /// The predicate and object of each quad, in the order of the files.
    edges: Vec<[TermId; 2]>,
    /// The stretches of `edges` that have one subject and one graph.
    runs: Vec<Run>,
    /// The positions in `runs`, by subject.
    by_subject: OnceLock<Vec<u32>>,
}

struct Run {
    subject: TermId,
    graph: TermId,
    start: u32,
}

pub struct Document {
    pub name: String,
    /// The numbers of its quads.
    pub quads: Range<usize>,
    pub lines: DocumentLines,
}

pub enum DocumentLines {
    Counted(LineCount),
    Deferred { syntax: Box<Syntax>, original: Original, found: OnceLock<Option<Vec<QuadLines>>> },
    Unknown,
}

pub enum Original {
    File(PathBuf),
    Text(String),
}

/// The lines of a text in which most have one quad.
#[derive(Default)]
pub struct LineCount {
    /// After each other line: how many quads and how many lines there are by then.
    pub marks: Vec<(usize, usize)>,
}

impl LineCount {
    /// Takes in the count of the text that follows. Both end with a mark.
    pub fn append(&mut self, later: &Self) {
        let (quads, lines) = self.marks.last().copied().unwrap_or_default();
        self.marks.extend(later.marks.iter().map(|(more_quads, more_lines)| (quads + more_quads, lines + more_lines)));
    }

    fn line(&self, quad: usize) -> usize {
        let next = self.marks.partition_point(|(quads, _)| *quads <= quad);
        let (quads, lines) = next.checked_sub(1).map_or((0, 0), |last| self.marks[last]);
        // A line has several quads only where lines end in a carriage return alone, and then each has its own.
        lines + quad - quads + 1
    }
}

impl Listing {
    pub fn new(documents: Vec<Document>, rows: &[Row]) -> Self {
        if documents.is_empty() || u32::try_from(rows.len()).is_err() {
            return Self::default();
        }
        let mut runs: Vec<Run> = Vec::new();
        for (start, row) in (0..).zip(rows) {
            if runs.last().is_none_or(|run| run.subject != row[SUBJECT] || run.graph != row[GRAPH]) {
                runs.push(Run { subject: row[SUBJECT], graph: row[GRAPH], start });
            }
        }
        let edges = rows.iter().map(|row| [row[PREDICATE], row[OBJECT]]).collect();
        Self { documents, edges, runs, by_subject: OnceLock::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Where a subject has this predicate and object, or without them where it is first described.
    pub fn locate(
        &self,
        subject: TermId,
        edge: Option<[TermId; 2]>,
        is_in_scope: impl Fn(TermId) -> bool,
    ) -> Option<DataLocation> {
        let by_subject = self.by_subject.get_or_init(|| {
            let mut positions: Vec<u32> = (0..self.runs.len() as u32).collect();
            positions.sort_by_key(|position| self.runs[*position as usize].subject);
            positions
        });
        let first = by_subject.partition_point(|position| self.runs[*position as usize].subject < subject);
        for position in by_subject[first..].iter().map(|position| *position as usize) {
            let run = &self.runs[position];
            if run.subject != subject {
                break;
            }
            let end = self.runs.get(position + 1).map_or(self.edges.len(), |next| next.start as usize);
            let mut quads = run.start as usize..end;
            if is_in_scope(run.graph)
                && let Some(quad) = quads.find(|quad| edge.is_none_or(|edge| edge == self.edges[*quad]))
            {
                let document =
                    self.documents.get(self.documents.partition_point(|document| document.quads.end <= quad))?;
                return Some(DataLocation::new(&document.name, document.line(quad, edge.is_none())));
            }
        }
        None
    }
}

impl Document {
    fn line(&self, quad: usize, is_of_subject: bool) -> Option<usize> {
        let number = quad - self.quads.start;
        match &self.lines {
            DocumentLines::Counted(count) => Some(count.line(number)),
            DocumentLines::Deferred { syntax, original, found } => {
                // With another number of quads, the file has changed or the marks have upset its meaning.
                let find = || syntax.lines_of_quads(&original.text()?).filter(|lines| lines.len() == self.quads.len());
                let lines = found.get_or_init(find).as_ref()?[number];
                Some(if is_of_subject { lines.subject } else { lines.quad } as usize).filter(|line| *line > 0)
            }
            DocumentLines::Unknown => None,
        }
    }
}

impl Original {
    fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(text.into()),
            Self::File(path) => {
                let text = Text::of(Box::new(File::open(path).ok()?), u64::MAX).ok()?;
                text.read_whole("").ok().map(Cow::from)
            }
        }
    }
}
