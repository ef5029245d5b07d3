//! The log. It has a thread of its own, so that a terminal or a pipe that takes nothing holds up no request.

use super::access::Tokens;
use crate::text::{counted, shortened};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Sender, SyncSender, channel, sync_channel};
use std::time::Duration;
use std::{fmt, io, thread};

const LINES_WAITING: usize = 4096;
const LONGEST_LINE: usize = 1000;
const LONGEST_FLUSH: Duration = Duration::from_secs(1);

pub type Logger = Box<dyn FnMut(LogKind, &str) + Send>;

/// What a line of the log is about. It displays as one word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogKind {
    /// A request that succeeded, or whose client left.
    Request,
    /// A request that got a status of 400 to 499.
    Refused,
    /// Something failed.
    Error,
    /// Something may be wrong.
    Warning,
    /// Something happened, such as a reload.
    Note,
}

impl fmt::Display for LogKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Request => "request",
            Self::Refused => "refused",
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        })
    }
}

enum Entry {
    Line(LogKind, String),
    Flush(Sender<()>),
}

pub struct Log {
    entries: Option<SyncSender<Entry>>,
    lines_dropped: Arc<AtomicU64>,
    tokens: Tokens,
}

impl Log {
    pub fn start(logger: Option<Logger>, tokens: Tokens) -> io::Result<Self> {
        let mut log = Self { entries: None, lines_dropped: Arc::default(), tokens };
        let Some(mut logger) = logger else { return Ok(log) };
        let ((sender, entries), lines_dropped) = (sync_channel(LINES_WAITING), Arc::clone(&log.lines_dropped));
        thread::Builder::new().name("log".to_owned()).spawn(move || {
            for entry in entries {
                match entry {
                    Entry::Line(kind, line) => logger(kind, &line),
                    Entry::Flush(done) => _ = done.send(()),
                }
                let dropped = lines_dropped.swap(0, Ordering::Relaxed);
                if dropped > 0 {
                    logger(LogKind::Warning, &format!("the log fell behind, and lacks {}", counted(dropped, "line")));
                }
            }
        })?;
        log.entries = Some(sender);
        Ok(log)
    }

    /// Whatever the text holds, it becomes one line that a terminal does not act on.
    pub fn say(&self, kind: LogKind, text: impl Into<String>) {
        let Some(entries) = &self.entries else { return };
        let text = shortened(self.tokens.hide_in(text.into()), LONGEST_LINE);
        let words: Vec<&str> =
            text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()).collect();
        if entries.try_send(Entry::Line(kind, words.join(" "))).is_err() {
            self.lines_dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub fn flush(&self) {
        let (done, is_done) = channel();
        if self.entries.as_ref().is_some_and(|entries| entries.try_send(Entry::Flush(done)).is_ok()) {
            _ = is_done.recv_timeout(LONGEST_FLUSH);
        }
    }
}
