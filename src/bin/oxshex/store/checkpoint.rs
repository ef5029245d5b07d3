//! A private copy of a store that another process is writing.
//!
//! RocksDB's manifest lists the live tables and logs, and no listed file is deleted before the manifest says so.
//! Tables never change, and logs only grow. So if the manifest is the same before and after every file has been
//! linked or opened, those files are one committed state, and can be copied at leisure.

use crate::signals;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::thread;
use std::time::Duration;
use tempfile::TempDir;

const ATTEMPTS: u32 = 200;

pub fn take(store: &Path) -> io::Result<TempDir> {
    let checkpoint = scratch_directory(store)?;
    signals::remove_on_signal(checkpoint.path().to_owned());
    for attempt in 0..ATTEMPTS {
        match try_once(store, checkpoint.path()) {
            Ok(true) => return Ok(checkpoint),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => thread::sleep(Duration::from_millis(attempt.min(20).into())),
        }
        fs::read_dir(checkpoint.path())?.try_for_each(|entry| fs::remove_file(entry?.path()))?;
    }
    Err(io::Error::other(format!("its files changed during each of {ATTEMPTS} attempts")))
}

/// Hard links need the store's file system: the temporary directory if that is on it, or else beside the store.
fn scratch_directory(store: &Path) -> io::Result<TempDir> {
    let make_in = |parent: &Path| tempfile::Builder::new().prefix(".oxshex-checkpoint-").tempdir_in(parent);
    let temporary = std::env::temp_dir();
    let beside = store.canonicalize()?.parent().filter(|_| !on_same_file_system(store, &temporary)).map(make_in);
    beside.and_then(Result::ok).map_or_else(|| make_in(&temporary), Ok)
}

#[cfg(unix)]
fn on_same_file_system(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(one).ok().map(|one| one.dev()) == fs::metadata(other).ok().map(|other| other.dev())
}

#[cfg(not(unix))]
fn on_same_file_system(one: &Path, other: &Path) -> bool {
    one.components().next() == other.components().next()
}

/// The name of the current manifest and its length.
fn manifest(store: &Path) -> io::Result<(String, u64)> {
    let name = fs::read_to_string(store.join("CURRENT"))?.trim_end().to_owned();
    if !name.strip_prefix("MANIFEST-").is_some_and(is_number) {
        return Err(io::Error::other("its file CURRENT names no manifest"));
    }
    let length = fs::metadata(store.join(&name))?.len();
    Ok((name, length))
}

fn is_number(text: &str) -> bool {
    text.parse::<u64>().is_ok()
}

fn try_once(store: &Path, checkpoint: &Path) -> io::Result<bool> {
    let before = manifest(store)?;
    let mut to_copy = vec![(OsString::from(&before.0), File::open(store.join(&before.0))?.take(before.1))];
    // The listing is complete before any length is read: a log that has a successor in it is whole by then.
    let mut names = fs::read_dir(store)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.sort();
    for name in &names {
        let path = store.join(name);
        let Some((_, kind @ ("sst" | "blob" | "log"))) =
            name.to_str().and_then(|name| name.split_once('.')).filter(|(number, _)| is_number(number))
        else {
            continue;
        };
        if kind == "log" || fs::hard_link(&path, checkpoint.join(name)).is_err() {
            let file = File::open(&path)?;
            let length = file.metadata()?.len();
            to_copy.push((name.clone(), file.take(length)));
        }
    }
    // A listing can miss a file that is made meanwhile, which would leave a gap between two logs.
    let is_missed_log = |name: &OsString| {
        Path::new(name).extension().is_some_and(|kind| kind == "log") && names.binary_search(name).is_err()
    };
    if manifest(store)? != before || fs::read_dir(store)?.flatten().any(|entry| is_missed_log(&entry.file_name())) {
        return Ok(false);
    }
    for (name, mut contents) in to_copy {
        io::copy(&mut contents, &mut File::create(checkpoint.join(name))?)?;
    }
    fs::write(checkpoint.join("CURRENT"), before.0 + "\n")?;
    Ok(true)
}
