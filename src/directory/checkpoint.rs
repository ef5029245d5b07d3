//! A private copy of a store that someone is writing. It holds one committed state, with every write that was
//! acknowledged before the copy began.
//!
//! # What RocksDB does
//!
//! The names in brackets are those of its source, in version 11.0.
//!
//! 1. `CURRENT` names the manifest, which only grows or gives way to one of another name (`ProcessManifestWrites`).
//!    So while its name and length are the same, it has gained no record.
//! 2. A table is whole before the manifest lists it, never changes, and is deleted only after the manifest has dropped
//!    it (`FindObsoleteFiles`).
//! 3. A write is in the newest log before it is acknowledged. The next log is made with no write under way
//!    (`SwitchMemtable`), so a log that has a successor gets no more records.
//! 4. A log is retired only after the manifest has said that no one needs it. Oxigraph then has it recycled: it is
//!    renamed to a number never used before, and after that overwritten from its start (`ReuseWritableFile`). So an
//!    open descriptor does not preserve a log, and a log's length does not tell how much of it has been written.
//! 5. A bulk load adds tables through the manifest alone, and holds up writes meanwhile (`IngestExternalFiles`).
//! 6. Opening replays, in order, the logs that the manifest needs. Each record has a checksum and its log's number, so
//!    replay stops at a torn record or at one from the file's earlier use (`log::Reader`). A missing log, or one that
//!    ends early but cleanly, goes unnoticed.
//!
//! # What an attempt does
//!
//! Between two readings of the manifest that agree, it links the tables, opens the logs and copies the newest log.
//!
//! - By 1, 2 and 4, a file that vanished in that time is not needed, and each one that is needed is held.
//! - A listing can miss a file that is made while it runs. A second one shows that no log before the newest was missed.
//! - By 3, the older logs were whole, and the copy of the newest is a prefix with all that was acknowledged by then.
//! - By 5, that prefix has no write that came after a load which the manifest lacks. By 4 the length at opening would
//!   be no such bound, which is why this copy cannot wait.
//!
//! The older logs, which can be large, are copied afterwards. By 4, one that still has its name after the copy was
//! not overwritten. If any check fails, the attempt is thrown away.
//!
//! The result is what a crash of the writer would have left, and it shares the one flaw of RocksDB's recovery. If a
//! recycled log ends with a bulk load, and the flush that cuts off its old tail has not begun, replay stops there. The
//! state is then a committed one, but lacks the writes since that load.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

const ATTEMPTS: u32 = 500;

/// Fills the empty directory `checkpoint`.
pub fn take(store: &Path, checkpoint: &Path) -> io::Result<()> {
    for attempt in 0..ATTEMPTS {
        match Attempt::begin(store, checkpoint).and_then(Attempt::finish) {
            Ok(true) => return Ok(()),
            Ok(false) => {}
            // The manifest was replaced just as it was opened.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        for entry in fs::read_dir(checkpoint)? {
            fs::remove_file(entry?.path())?;
        }
        thread::sleep(Duration::from_millis(attempt.min(10).into()));
    }
    Err(io::Error::other(format!("its files changed during each of {ATTEMPTS} attempts")))
}

#[derive(PartialEq)]
struct Manifest {
    name: String,
    length: u64,
}

impl Manifest {
    fn of(store: &Path) -> io::Result<Self> {
        let name = fs::read_to_string(store.join("CURRENT"))?.trim_end().to_owned();
        if name.strip_prefix("MANIFEST-").is_none_or(|number| number.parse::<u64>().is_err()) {
            return Err(io::Error::other("its file CURRENT names no manifest"));
        }
        let length = fs::metadata(store.join(&name))?.len();
        Ok(Self { name, length })
    }
}

/// The names of a store's data files.
#[derive(Default)]
struct Listing {
    tables: Vec<PathBuf>,
    /// By number, so the newest is the last.
    logs: BTreeMap<u64, PathBuf>,
}

impl Listing {
    fn of(store: &Path) -> io::Result<Self> {
        let mut listing = Self::default();
        for entry in fs::read_dir(store)? {
            let name = entry?.file_name();
            let Some((number, kind)) = name.to_str().and_then(|name| name.split_once('.')) else { continue };
            match (number.parse(), kind) {
                (Ok(number), "log") => _ = listing.logs.insert(number, name.into()),
                (Ok(_), "sst" | "blob") => listing.tables.push(name.into()),
                _ => {}
            }
        }
        Ok(listing)
    }
}

/// An attempt that holds its files and has copied none.
struct Attempt<'a> {
    store: &'a Path,
    checkpoint: &'a Path,
    manifest: Manifest,
    manifest_file: File,
    listing: Listing,
    /// The tables that could not be linked.
    tables: Vec<(PathBuf, File)>,
    /// The oldest first.
    logs: Vec<(PathBuf, File)>,
}

impl<'a> Attempt<'a> {
    fn begin(store: &'a Path, checkpoint: &'a Path) -> io::Result<Self> {
        let manifest = Manifest::of(store)?;
        let manifest_file = File::open(store.join(&manifest.name))?;
        let listing = Listing::of(store)?;
        let (mut tables, mut logs) = (Vec::new(), Vec::new());
        for name in &listing.tables {
            if fs::hard_link(store.join(name), checkpoint.join(name)).is_err() {
                tables.extend(open_unless_gone(store, name)?);
            }
        }
        for name in listing.logs.values() {
            logs.extend(open_unless_gone(store, name)?);
        }
        Ok(Self { store, checkpoint, manifest, manifest_file, listing, tables, logs })
    }

    /// Whether the checkpoint is sound.
    fn finish(mut self) -> io::Result<bool> {
        Ok(self.fix_the_state()? && self.copy_the_rest()?)
    }

    /// The part during which the manifest must not change.
    fn fix_the_state(&mut self) -> io::Result<bool> {
        if let Some((name, newest)) = self.logs.pop() {
            // What a busy writer adds from now on is not waited for.
            let length = newest.metadata()?.len();
            self.copy(&name, newest.take(length))?;
        }
        let newest = self.listing.logs.keys().last().copied().unwrap_or(u64::MAX);
        let is_missed = |number: &u64| *number < newest && !self.listing.logs.contains_key(number);
        Ok(!Listing::of(self.store)?.logs.keys().any(is_missed) && Manifest::of(self.store)? == self.manifest)
    }

    fn copy_the_rest(&self) -> io::Result<bool> {
        for (name, log) in &self.logs {
            self.copy(name, log)?;
            if !self.store.join(name).try_exists()? {
                return Ok(false);
            }
        }
        for (name, table) in &self.tables {
            self.copy(name, table)?;
        }
        self.copy(self.manifest.name.as_ref(), (&self.manifest_file).take(self.manifest.length))?;
        fs::write(self.checkpoint.join("CURRENT"), format!("{}\n", self.manifest.name))?;
        Ok(true)
    }

    fn copy(&self, name: &Path, mut contents: impl Read) -> io::Result<()> {
        io::copy(&mut contents, &mut File::create(self.checkpoint.join(name))?).map(drop)
    }
}

fn open_unless_gone(store: &Path, name: &Path) -> io::Result<Option<(PathBuf, File)>> {
    match File::open(store.join(name)) {
        Ok(file) => Ok(Some((name.to_owned(), file))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxigraph::model::{GraphName, Literal, NamedNode, Quad};
    use oxigraph::store::Store;
    use tempfile::TempDir;

    /// A store with a writer, and an empty directory for its checkpoint.
    struct Scene {
        writer: Store,
        written: u32,
        store: TempDir,
        checkpoint: TempDir,
    }

    impl Scene {
        /// By now the newest log is a recycled one, and has a write that is in no table.
        fn new() -> Self {
            let (store, checkpoint) = (TempDir::new().unwrap(), TempDir::new().unwrap());
            let mut scene = Self { writer: Store::open(store.path()).unwrap(), written: 0, store, checkpoint };
            scene.recycle_the_logs();
            scene
        }

        fn next_quad(&mut self) -> Quad {
            self.written += 1;
            let name = NamedNode::new_unchecked("http://example.org/counter");
            Quad::new(name.clone(), name, Literal::from(self.written), GraphName::DefaultGraph)
        }

        fn write(&mut self) {
            let quad = self.next_quad();
            self.writer.insert(&quad).unwrap();
        }

        fn recycle_the_logs(&mut self) {
            for _ in 0..3 {
                self.writer.flush().unwrap();
                self.write();
            }
        }

        fn paths(&self) -> (PathBuf, PathBuf) {
            (self.store.path().to_owned(), self.checkpoint.path().to_owned())
        }
    }

    #[test]
    fn a_checkpoint_has_the_writes_that_are_only_in_a_recycled_log() {
        let scene = Scene::new();
        take(scene.store.path(), scene.checkpoint.path()).unwrap();
        assert_eq!(Store::open_read_only(scene.checkpoint.path()).unwrap().len().unwrap(), scene.written as usize);
    }

    #[test]
    fn an_attempt_fails_if_the_newest_log_is_recycled_before_it_is_copied() {
        let mut scene = Scene::new();
        let (store, checkpoint) = scene.paths();
        let attempt = Attempt::begin(&store, &checkpoint).unwrap();
        scene.recycle_the_logs();
        assert!(!attempt.finish().unwrap());
    }

    #[test]
    fn an_attempt_fails_if_a_bulk_load_comes_before_the_newest_log_is_copied() {
        let mut scene = Scene::new();
        let (store, checkpoint) = scene.paths();
        let attempt = Attempt::begin(&store, &checkpoint).unwrap();
        let quad = scene.next_quad();
        let writer = scene.writer.clone();
        let mut loader = writer.bulk_loader();
        loader.load_quads([quad]).unwrap();
        loader.commit().unwrap();
        scene.write();
        assert!(!attempt.finish().unwrap());
    }

    #[test]
    fn an_attempt_fails_if_an_older_log_is_recycled_before_it_is_copied() {
        let mut scene = Scene::new();
        let (store, checkpoint) = scene.paths();
        let attempt = Attempt::begin(&store, &checkpoint).unwrap();
        assert!(attempt.logs.len() > 1);
        scene.recycle_the_logs();
        assert!(!attempt.copy_the_rest().unwrap());
    }
}
