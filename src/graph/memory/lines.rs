//! Reads N-Triples and N-Quads line by line, on several threads where the file allows.

use super::blank_nodes::BlankNodeNames;
use super::listing::LineCount;
use super::loaded::Loaded;
use super::plain_lines::{self, Checker};
use crate::graph::input::{Listeners, Syntax, unreadable};
use crate::graph::{GraphError, TermId};
use oxigraph::io::RdfFormat;
use oxigraph::model::GraphNameRef;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::thread;

const BUFFER_BYTES: usize = 256 << 10;
const MIN_BYTES_PER_THREAD: u64 = 1 << 20;

pub struct Lines<'a> {
    pub syntax: &'a Syntax,
    pub listeners: &'a Listeners,
    pub graph: GraphNameRef<'a>,
    /// For blank node labels.
    pub prefix: &'a str,
}

impl Lines<'_> {
    /// `length` is that of the bytes, or 0 if it is not known.
    pub fn read(&self, mut bytes: impl Read, length: u64) -> Result<(Loaded, LineCount), GraphError> {
        let mut reading = Reading {
            lines: self,
            loaded: Loaded::default(),
            checker: Checker::default(),
            count: LineCount::default(),
            number: 0,
        };
        let mut buffer = Vec::with_capacity(BUFFER_BYTES);
        let mut is_first_block = true;
        loop {
            self.listeners.check_is_wanted()?;
            let start = buffer.len();
            let read = bytes.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut buffer);
            if read.map_err(|error| unreadable(&self.syntax.name, error))? == 0 {
                reading.add_lines(&buffer)?;
                reading.count.marks.push((reading.loaded.rows.len(), reading.number));
                return Ok((reading.loaded, reading.count));
            }
            let Some(last_break) = memchr::memrchr(b'\n', &buffer[start..]) else { continue };
            let whole_lines = start + last_break + 1;
            reading.add_lines(&buffer[..whole_lines])?;
            buffer.drain(..whole_lines);
            if std::mem::take(&mut is_first_block) {
                reading.loaded.expect_times((length / whole_lines as u64) as usize);
            }
        }
    }

    pub fn read_in_parallel(&self, path: &Path, threads: usize) -> io::Result<Vec<(Loaded, LineCount)>> {
        let length = path.metadata()?.len();
        let parts = (length / MIN_BYTES_PER_THREAD).clamp(1, threads as u64);
        let mut file = BufReader::new(File::open(path)?);
        let mut cuts = vec![0];
        for part in 1..parts {
            let inside_a_line = file.seek(SeekFrom::Start(length / parts * part))?;
            cuts.push(inside_a_line + file.skip_until(b'\n')? as u64);
        }
        cuts.push(length);
        // The first part makes room for all, since the others are added to it.
        let read_part = |start: u64, end: u64| {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(start))?;
            self.read(file.take(end - start), if start == 0 { length } else { end - start }).map_err(io::Error::other)
        };
        thread::scope(|scope| {
            let workers: Vec<_> = cuts.windows(2).map(|cut| scope.spawn(move || read_part(cut[0], cut[1]))).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        })
    }
}

struct Reading<'a> {
    lines: &'a Lines<'a>,
    loaded: Loaded,
    checker: Checker,
    count: LineCount,
    /// How many lines have been read.
    number: usize,
}

impl Reading<'_> {
    fn add_lines(&mut self, block: &[u8]) -> Result<(), GraphError> {
        // One check of a block is far faster than one of each line. In a bad block, the parser finds the place.
        let text = str::from_utf8(block).ok();
        let mut start = 0;
        while start < block.len() {
            let end = memchr::memchr(b'\n', &block[start..]).map_or(block.len(), |length| start + length + 1);
            if !text.is_some_and(|text| self.add_if_plain(&text[start..end])) {
                self.parse(&block[start..end])?;
            }
            self.number += 1;
            start = end;
        }
        Ok(())
    }

    /// A carriage return alone ends a line too, unless a lenient reading may find it in a string.
    fn parse(&mut self, mut rest: &[u8]) -> Result<(), GraphError> {
        while !self.lines.syntax.is_lenient
            && let Some(length) = memchr::memchr(b'\r', rest)
            && !matches!(&rest[length + 1..], b"" | b"\n")
        {
            self.parse_line(&rest[..=length])?;
            self.number += 1;
            rest = &rest[length + 1..];
        }
        self.parse_line(rest)
    }

    fn parse_line(&mut self, line: &[u8]) -> Result<(), GraphError> {
        let Lines { syntax, listeners, prefix, .. } = *self.lines;
        let quads = syntax.parse_line(line, self.number, listeners)?;
        if quads.len() != 1 {
            self.count.marks.push((self.loaded.rows.len() + quads.len(), self.number + 1));
        }
        let mut names = BlankNodeNames::written_only(prefix);
        for mut quad in quads {
            names.rename(&mut quad);
            self.loaded.add(quad.as_ref());
        }
        Ok(())
    }

    fn add_if_plain(&mut self, line: &str) -> bool {
        let Lines { syntax, graph, prefix, .. } = *self.lines;
        let Some(quad) = plain_lines::split(line, syntax.parser.format() == RdfFormat::NQuads, graph) else {
            return false;
        };
        let needs_renaming = !prefix.is_empty()
            && (quad.subject.is_blank_node() || quad.object.is_blank_node() || quad.graph_name.is_blank_node());
        if needs_renaming {
            return false;
        }
        let Self { loaded, checker, .. } = self;
        let known = loaded.terms.len();
        loaded.add(quad);
        let is_valid = (known..loaded.terms.len()).all(|id| checker.is_valid(loaded.terms.term(TermId::new(id))));
        if !is_valid {
            loaded.rows.pop();
            loaded.terms.truncate(known);
        }
        is_valid
    }
}
