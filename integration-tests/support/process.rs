//! Runs the `oxshex` command and the outside programs.

use super::{PREFIXES, json_lines, missing};
use serde_json::Value;
use std::ffi::OsStr;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};
use tempfile::TempDir;

pub const OXSHEX: &str = env!("CARGO_BIN_EXE_oxshex");

/// An outside program on the path.
pub fn tool(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|directory| directory.join(name))
        .find(|path| path.is_file())
        .or_else(|| missing(&format!("the program {name}")))
}

/// The folder of an npm package, beside a `node_modules/.bin` on the path.
pub fn node_package(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .filter(|directory| directory.ends_with("node_modules/.bin"))
        .map(|directory| directory.with_file_name(name))
        .find(|path| path.is_dir())
        .or_else(|| missing(&format!("the npm package {name}")))
}

/// Python, if it can import these modules.
pub fn python_with(modules: &str) -> Option<PathBuf> {
    let can_import = |python: &PathBuf| {
        Command::new(python).args(["-c", &format!("import {modules}")]).output().unwrap().status.success()
    };
    Some(tool("python3")?).filter(can_import).or_else(|| missing(&format!("Python's {modules}")))
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn of(command: Command, input: &[u8]) -> Self {
        let output = assert_cmd::Command::from_std(command)
            .write_stdin(input)
            .timeout(Duration::from_secs(900))
            .output()
            .unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            out: String::from_utf8_lossy(&output.stdout).into(),
            err: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self:?}");
        self
    }

    /// Asserts that standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.err.contains(text), "expected `{text}` in:\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "expected `{text}` in:\n{}", self.out);
        self
    }

    pub fn results(&self) -> Vec<Value> {
        json_lines(&self.out)
    }

    pub fn counts(&self) -> (usize, usize) {
        let count =
            |status: &str| self.out.lines().filter(|line| line.contains(&format!("\"status\":\"{status}\""))).count();
        (count("conformant"), count("nonconformant"))
    }

    /// A figure that `--stats` printed.
    #[cfg(feature = "rocksdb")]
    pub fn statistic(&self, name: &str) -> u64 {
        self.err
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok())
            .unwrap_or_else(|| panic!("no {name} in {}", self.err))
    }
}

/// A scratch directory to run commands in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With `s.shex` and `d.ttl`, each after the usual prefixes.
    pub fn with(schema: &str, data: &str) -> Self {
        let folder = Self::new();
        folder.write("s.shex", format!("{PREFIXES}{schema}")).write("d.ttl", format!("{PREFIXES}{data}"));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    /// `words` are split at spaces, and `texts` follow them whole.
    pub fn command(&self, program: impl AsRef<OsStr>, words: &str, texts: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(words.split_whitespace()).args(texts);
        command
    }

    pub fn oxshex(&self, words: &str, texts: &[&str]) -> Run {
        self.run(OXSHEX, words, texts)
    }

    pub fn run(&self, program: impl AsRef<OsStr>, words: &str, texts: &[&str]) -> Run {
        Run::of(self.command(program, words, texts), b"")
    }
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A server on the loopback address, killed when dropped.
pub struct Server {
    pub child: Child,
    pub port: u16,
}

impl Server {
    /// Starts a program that takes `--bind`.
    pub fn binding(command: Command) -> Self {
        Self::binding_with_log(command, Stdio::null())
    }

    pub fn binding_with_log(mut command: Command, log: Stdio) -> Self {
        let port = free_port();
        command.args(["--bind", &format!("127.0.0.1:{port}")]);
        Self::start(command, port, log)
    }

    #[cfg(feature = "rocksdb")]
    pub fn listening_on(command: Command, port: u16) -> Self {
        Self::start(command, port, Stdio::null())
    }

    fn start(mut command: Command, port: u16, log: Stdio) -> Self {
        let mut server = Self { child: command.stdout(Stdio::null()).stderr(log).spawn().unwrap(), port };
        for _ in 0..6000 {
            if TcpStream::connect(("127.0.0.1", port)).is_ok() {
                return server;
            }
            assert_eq!(server.child.try_wait().unwrap(), None, "{command:?} ended");
            thread::sleep(Duration::from_millis(20));
        }
        panic!("{command:?} does not listen");
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    /// The status and the body.
    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> std::io::Result<(u16, String)> {
        let request = headers
            .iter()
            .fold(oxhttp::model::Request::builder().method(method).uri(self.url(path)), |request, (name, value)| {
                request.header(*name, *value)
            });
        let response = oxhttp::Client::new()
            .with_global_timeout(Duration::from_secs(300))
            .request(request.body(body.to_owned()).unwrap())?;
        Ok((response.status().as_u16(), response.into_body().to_string()?))
    }

    pub fn send(&self, method: &str, path: &str, media_type: &str, body: &str) -> (u16, String) {
        self.try_send(method, path, &[("Content-Type", media_type)], body).unwrap()
    }

    #[cfg(feature = "rocksdb")]
    pub fn update(&self, update: &str) -> (u16, String) {
        self.send("POST", "/update", "application/sparql-update", update)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
