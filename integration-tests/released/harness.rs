//! Runs the command, and speaks HTTP to its server.

use super::{DATA, MAP, SCHEMA, json_verdicts, prefixed};
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;

/// A scratch directory with `s.shex`, `d.ttl` and `m.map`.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("s.shex", prefixed(SCHEMA));
        folder.write("d.ttl", prefixed(DATA));
        folder.write("m.map", MAP);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `words` are split at spaces, and `texts` follow them whole.
    pub fn command(&self, words: &str, texts: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxshex"));
        command.current_dir(self.0.path()).args(words.split_whitespace()).args(texts);
        command
    }

    pub fn run(&self, words: &str, texts: &[&str]) -> Run {
        Run::of(&mut self.command(words, texts), "")
    }

    pub fn pipe(&self, input: &str, words: &str) -> Run {
        Run::of(&mut self.command(words, &[]), input)
    }

    /// Runs `serve` on a free port of the loopback address, which it names on standard error.
    pub fn serve(&self, words: &str) -> Server {
        let bind = if words.contains("-b") { "" } else { "--bind 127.0.0.1:0" };
        let mut command = self.command(&format!("serve {words} {bind}"), &[]);
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut server = Server { child, address: String::new() };
        let mut lines = BufReader::new(server.child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let line = lines.find(|line| line.contains("listening")).expect("the server ended");
        server.address = line.split("http://").nth(1).unwrap().split([' ', '/']).next().unwrap().to_owned();
        thread::spawn(move || lines.count());
        server
    }
}

impl Run {
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "expected `{text}` in {self:?}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.err.contains(text), "expected `{text}` in {self:?}");
        self
    }

    #[track_caller]
    pub fn gives(self, verdicts: &[&str]) -> Self {
        assert_ne!(self.code, Some(2), "{self:?}");
        assert_eq!(json_verdicts(&self.out), verdicts, "{self:?}");
        self
    }
}

/// Killed when dropped.
pub struct Server {
    child: Child,
    pub address: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Server {
    pub fn get(&self, target: &str, accept: &str) -> Reply {
        self.send(&format!("GET {target}"), &[("Accept", accept)], "")
    }

    /// `request` is a method and a target.
    pub fn send_as(&self, request: &str, media_type: &str, body: &str) -> Reply {
        self.send(request, &[("Content-Type", media_type)], body)
    }

    pub fn send(&self, request: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Reply {
        let (address, body) = (&self.address, body.as_ref());
        let mut head = format!("{request} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n");
        for (name, value) in headers {
            head += &format!("{name}: {value}\r\n");
        }
        head += &format!("Content-Length: {}\r\n\r\n", body.len());
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
        let mut reader = BufReader::new(stream);
        let head = read_head(&mut reader);
        let body = if request.starts_with("HEAD") { String::new() } else { read_body(&mut reader, &head) };
        Reply { status: head[9..12].parse().unwrap(), head, body }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        header(&self.head, name)
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{self:?}");
        self
    }

    #[track_caller]
    pub fn has(self, text: &str) -> Self {
        assert!(self.body.contains(text), "expected `{text}` in {self:?}");
        self
    }

    #[track_caller]
    pub fn is_typed(self, media_type: &str) -> Self {
        assert!(self.header("content-type").is_some_and(|value| value.starts_with(media_type)), "{self:?}");
        self
    }
}

pub fn header<'a>(head: &'a str, name: &str) -> Option<&'a str> {
    let mut fields = head.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

pub fn read_head(reader: &mut impl BufRead) -> String {
    let mut head = String::new();
    while reader.read_line(&mut head).unwrap_or(0) > 2 {}
    head
}

pub fn read_body(reader: &mut impl BufRead, head: &str) -> String {
    let mut body = Vec::new();
    if let Some(length) = header(head, "content-length") {
        reader.take(length.parse().unwrap()).read_to_end(&mut body).unwrap();
    } else if header(head, "transfer-encoding").is_some() {
        loop {
            let mut line = String::new();
            reader.read_line(&mut line).unwrap();
            let length = u64::from_str_radix(line.trim(), 16).expect("the body was cut off");
            reader.take(length).read_to_end(&mut body).unwrap();
            reader.read_line(&mut line).unwrap();
            if length == 0 {
                break;
            }
        }
    }
    String::from_utf8(body).unwrap()
}

pub fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}
