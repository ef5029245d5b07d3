//! What happens on Ctrl-C, on a request to terminate, and on a hang-up.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io};

static PLAN: Mutex<Plan> = Mutex::new(Plan { listener: None, scratch: Vec::new() });
static HANDLERS: Once = Once::new();

struct Plan {
    listener: Option<Sender<Signal>>,
    scratch: Vec<PathBuf>,
}

#[derive(PartialEq, Eq)]
pub enum Signal {
    Stop,
    #[cfg_attr(not(unix), expect(dead_code))]
    Reload,
}

fn plan() -> MutexGuard<'static, Plan> {
    PLAN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Only the first call counts.
fn install(handlers: fn() -> io::Result<()>) {
    HANDLERS.call_once(|| {
        if let Err(error) = handlers() {
            crate::console::say("warning", format!("a signal will end the program without cleaning up: {error}"));
        }
    });
}

fn stop_on_any_signal() -> io::Result<()> {
    ctrlc::set_handler(on_stop).map_err(io::Error::other)
}

/// The first stop goes to the listener, if there is one; otherwise, or on the second, the program ends at once.
fn on_stop() {
    let mut plan = plan();
    if plan.listener.take().is_none_or(|listener| listener.send(Signal::Stop).is_err()) {
        for directory in &plan.scratch {
            _ = fs::remove_dir_all(directory);
        }
        std::process::exit(130);
    }
}

#[cfg(feature = "rocksdb")]
pub fn remove_on_signal(directory: PathBuf) {
    plan().scratch.push(directory);
    install(stop_on_any_signal);
}

/// From now on a hang-up does not end the program. This must come before any other use of this module.
pub fn outlast_hang_ups() {
    #[cfg(unix)]
    install(tell_signals_apart);
    install(stop_on_any_signal);
}

pub fn listen() -> Receiver<Signal> {
    let (listener, signals) = channel();
    plan().listener = Some(listener);
    signals
}

#[cfg(unix)]
fn tell_signals_apart() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let context = runtime.enter();
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    drop(context);
    let pass_on = async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => on_stop(),
                _ = terminate.recv() => on_stop(),
                _ = hang_up.recv() => {
                    if let Some(listener) = &plan().listener {
                        _ = listener.send(Signal::Reload);
                    }
                }
            }
        }
    };
    std::thread::Builder::new().name("signals".to_owned()).spawn(move || runtime.block_on(pass_on)).map(drop)
}
