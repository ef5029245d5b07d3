//! Reads N-Triples and N-Quads line by line, on several threads where the file allows.

use super::blank_nodes::BlankNodeNames;
use super::loaded::Loaded;
use super::plain_lines;
use crate::graph::input::{parse_error, unreadable};
use crate::graph::{GraphError, TermId};
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use oxigraph::model::{GraphNameRef, QuadRef};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::thread;

const BUFFER_BYTES: usize = 256 << 10;
const MIN_BYTES_PER_THREAD: u64 = 1 << 20;

pub struct Lines<'a> {
    pub name: &'a str,
    pub parser: &'a RdfParser,
    pub graph: GraphNameRef<'a>,
    /// For blank node labels.
    pub prefix: &'a str,
}

impl Lines<'_> {
    pub fn read(&self, bytes: impl Read) -> Result<Loaded, GraphError> {
        let mut bytes = BufReader::with_capacity(BUFFER_BYTES, bytes);
        let (mut loaded, mut line, mut lines_before) = (Loaded::default(), Vec::new(), 0);
        while bytes.read_until(b'\n', &mut line).map_err(|error| unreadable(self.name, error))? > 0 {
            if !self.add_if_plain(&line, &mut loaded) {
                let error = |error: RdfSyntaxError| {
                    parse_error(self.name, Some((&String::from_utf8_lossy(&line), lines_before)), &error.into())
                };
                loaded
                    .add_all(self.parser.clone().for_slice(&line), BlankNodeNames::written_only(self.prefix))
                    .map_err(error)?;
            }
            line.clear();
            lines_before += 1;
        }
        Ok(loaded)
    }

    fn add_if_plain(&self, line: &[u8], loaded: &mut Loaded) -> bool {
        let needs_renaming = |quad: &QuadRef<'_>| {
            !self.prefix.is_empty()
                && (quad.subject.is_blank_node() || quad.object.is_blank_node() || quad.graph_name.is_blank_node())
        };
        let quad = str::from_utf8(line)
            .ok()
            .and_then(|line| plain_lines::split(line, self.parser.format() == RdfFormat::NQuads, self.graph));
        let Some(quad) = quad.filter(|quad| !needs_renaming(quad)) else { return false };
        let known = loaded.terms.len();
        loaded.add(quad);
        let is_valid = (known..loaded.terms.len()).all(|id| plain_lines::is_valid(loaded.terms.term(id as TermId)));
        if !is_valid {
            loaded.rows.pop();
            loaded.terms.truncate(known);
        }
        is_valid
    }

    pub fn read_in_parallel(&self, path: &Path, threads: usize) -> io::Result<Vec<Loaded>> {
        let length = path.metadata()?.len();
        let parts = (length / MIN_BYTES_PER_THREAD).clamp(1, threads as u64);
        let mut file = BufReader::new(File::open(path)?);
        let mut cuts = vec![0];
        for part in 1..parts {
            let inside_a_line = file.seek(SeekFrom::Start(length / parts * part))?;
            cuts.push(inside_a_line + file.skip_until(b'\n')? as u64);
        }
        cuts.push(length);
        let read_part = |start: u64, end: u64| {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(start))?;
            self.read(file.take(end - start)).map_err(io::Error::other)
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
