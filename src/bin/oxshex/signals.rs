//! What happens on Ctrl-C and on a request to terminate.

use std::fs;
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::sync::{Mutex, Once, PoisonError};

static PLAN: Mutex<Plan> = Mutex::new(Plan { listener: None, scratch: Vec::new() });

struct Plan {
    listener: Option<Sender<()>>,
    scratch: Vec<PathBuf>,
}

fn change_plan(change: impl FnOnce(&mut Plan)) {
    static HANDLER: Once = Once::new();
    change(&mut PLAN.lock().unwrap_or_else(PoisonError::into_inner));
    HANDLER.call_once(|| {
        if let Err(error) = ctrlc::set_handler(on_signal) {
            crate::console::say("warning", format!("a signal will end the program without cleaning up: {error}"));
        }
    });
}

/// The first signal goes to the listener, if there is one; otherwise, or on the second, the program ends at once.
fn on_signal() {
    let mut plan = PLAN.lock().unwrap_or_else(PoisonError::into_inner);
    if plan.listener.take().is_none_or(|listener| listener.send(()).is_err()) {
        for directory in &plan.scratch {
            _ = fs::remove_dir_all(directory);
        }
        std::process::exit(130);
    }
}

#[cfg(feature = "rocksdb")]
pub fn remove_on_signal(directory: PathBuf) {
    change_plan(|plan| plan.scratch.push(directory));
}

#[cfg(feature = "http")]
pub fn listen() -> std::sync::mpsc::Receiver<()> {
    let (listener, signals) = std::sync::mpsc::channel();
    change_plan(|plan| plan.listener = Some(listener));
    signals
}
