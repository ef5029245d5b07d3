//! The `oxshex` command.

mod arguments;
mod commands;
mod console;
mod output_file;
mod query_results;
mod signals;
mod source;
#[cfg_attr(not(feature = "rocksdb"), path = "store/unavailable.rs")]
mod store;

use clap::Parser;
use commands::{Cli, Outcome};
// It replaces `malloc`, which is dependable only with glibc, and Rust's own allocator then calls that. As the global
// allocator it would take its slower path for aligned memory on each of the evaluator's rows.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
use mimalloc as _;
use std::process::ExitCode;
use std::thread;

/// Oxigraph recurses over a query's syntax. This much stack is only reserved, not touched.
const STACK_BYTES: usize = 512 << 20;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match thread::Builder::new().stack_size(STACK_BYTES).spawn(move || cli.run()) {
        Ok(worker) => {
            worker.join().unwrap_or_else(|_| Err(anyhow::anyhow!("this is a fault in oxshex; please report it")))
        }
        Err(error) => Err(error.into()),
    };
    match outcome {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::Nonconformant) => ExitCode::from(1),
        Err(_) if console::is_closed() => ExitCode::SUCCESS,
        Err(error) => {
            console::say("error", console::describe(&error));
            ExitCode::from(2)
        }
    }
}
