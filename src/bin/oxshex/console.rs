//! Standard output for results; standard error for notes and progress.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

/// Work that ends sooner than this shows no progress.
const PROGRESS_DELAY: Duration = Duration::from_millis(500);

static IS_CLOSED: AtomicBool = AtomicBool::new(false);
static PROGRESS: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

pub fn say(kind: &str, message: impl Display) {
    // With standard error gone there is nobody left to tell.
    PROGRESS.suspend(|| _ = writeln!(io::stderr(), "{kind}: {message}"));
}

pub fn warn(message: &str) {
    say("warning", message);
}

/// The library's messages name no flags. These are the phrases of its advice, and how the command follows each.
const FLAGS_FOR_ADVICE: &[(&str, &str)] = &[
    ("needs a base IRI", "--base IRI gives one"),
    ("lenient reading admits", "--lenient turns that on"),
    ("under an import directory", "--import-dir DIR names such a directory"),
    ("the network is off", "--allow-network fetches it, and --url-map PREFIX=PATH names a copy"),
    ("limit for a download", "--download-limit MEBIBYTES raises it"),
    ("the download timed out", "--download-timeout-s SECONDS gives it longer"),
    ("undeclared labels can also be allowed", "--allow-undeclared does that"),
    ("the schema has no shape", "--allow-undeclared makes that an error only if a node is validated against it"),
    ("raise the matching budget", "--matching-budget STEPS does"),
    ("no definition was supplied", "give one with --externs"),
    ("the repair as JSON", "--format json prints that"),
    ("LOAD is off", "--allow-network turns it on"),
    ("exact datatypes are asked for", "--exact-datatypes does that"),
];

/// The error and its causes, without those that a message already repeats, and the flag that helps.
pub fn describe(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text += &format!(": {cause}");
        }
    }
    with_flag(text)
}

/// A message of the library, and the flag that follows its advice.
pub fn with_flag(mut text: String) -> String {
    // The line of the message itself counts too if only its excerpt follows, which is the user's own text.
    let is_excerpt = |line: &&str| line.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ').starts_with('|');
    let advice =
        text.lines().rfind(|line| !is_excerpt(line) && !line.trim_start().starts_with("-->")).unwrap_or_default();
    let separator = if text.ends_with(advice) { "; " } else { "\n  = help: " };
    let flags: Vec<&str> =
        FLAGS_FOR_ADVICE.iter().filter(|(phrase, _)| advice.contains(phrase)).map(|(_, flag)| *flag).collect();
    if !flags.is_empty() {
        text += &format!("{separator}{}", flags.join("; "));
    }
    text
}

/// Whether the reader of standard output has gone away.
pub fn is_closed() -> bool {
    IS_CLOSED.load(Ordering::Relaxed)
}

pub fn output() -> BufWriter<impl Write> {
    BufWriter::with_capacity(64 << 10, Output)
}

struct Output;

impl Output {
    fn watched<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        PROGRESS
            .suspend(work)
            .inspect_err(|error| _ = IS_CLOSED.fetch_or(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::watched(|| io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Self::watched(|| io::stdout().flush())
    }
}

/// Shows on a terminal that work goes on, until it is dropped. The total is not known, since nodes are selected lazily.
pub struct Progress {
    is_shown: bool,
}

impl Progress {
    /// `unit` names what [`Self::advance`] counts, if anything.
    pub fn start(activity: &'static str, unit: Option<&str>) -> Self {
        let is_shown = io::stderr().is_terminal();
        if is_shown {
            let count = unit.map(|unit| format!(" {{human_pos}} {unit},")).unwrap_or_default();
            let frames = ["[=>    ]", "[ =>   ]", "[  =>  ]", "[   => ]", "[    =>]", ""];
            PROGRESS.set_style(
                ProgressStyle::with_template(&format!("{{spinner}} {activity}:{count} {{elapsed}}"))
                    .unwrap_or_else(|_| ProgressStyle::default_spinner())
                    .tick_strings(&frames),
            );
            PROGRESS.reset();
            thread::spawn(|| {
                thread::sleep(PROGRESS_DELAY);
                if !PROGRESS.is_finished() {
                    PROGRESS.set_draw_target(ProgressDrawTarget::stderr());
                    PROGRESS.enable_steady_tick(Duration::from_millis(120));
                }
            });
        }
        Self { is_shown }
    }

    pub fn advance(&self) {
        if self.is_shown {
            PROGRESS.inc(1);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        PROGRESS.finish_and_clear();
    }
}
