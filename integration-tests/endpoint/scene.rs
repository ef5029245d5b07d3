//! One validation, to be run through relays that misbehave.

use super::oxigraph_with;
use super::relay::{Relay, Reply, Request};
use crate::support::process::{Folder, OXSHEX, Run, Server};
use std::sync::Arc;

pub struct Scene {
    pub engine: Arc<Server>,
    folder: Folder,
}

impl Scene {
    /// 90 nodes conform and 10 do not; one has 150 values.
    pub fn new() -> Option<Self> {
        let nodes: String =
            (0..100).map(|at| format!(":n{at} a :P ; :v {} .", if at % 10 == 9 { "'x'" } else { "1, 2" })).collect();
        let many: String = (3..151).map(|value| format!(":n0 :v {value} .")).collect();
        Some(Self {
            engine: oxigraph_with(&(nodes + &many))?,
            folder: Folder::with(":S { :v xsd:integer {2} | :v xsd:integer {150} }", ""),
        })
    }

    pub fn validate_at(&self, url: &str, flags: &str, variables: &[(&str, &str)]) -> Run {
        let words = format!("validate -s s.shex --format jsonl --endpoint {url} {flags} -m");
        let mut command = self.folder.command(OXSHEX, &words, &["{FOCUS a :P}@:S"]);
        for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        command.envs(variables.iter().copied());
        Run::of(command, b"")
    }

    pub fn validate(
        &self,
        flags: &str,
        change: impl Fn(&Request, Reply) -> Reply + Send + Sync + 'static,
    ) -> (Run, Vec<Request>) {
        let relay = Relay::to(&self.engine, change);
        (self.validate_at(&relay.url(), flags, &[]), relay.take_log())
    }
}

#[track_caller]
pub fn assert_right(run: Run) {
    assert_eq!(run.exits(1).counts(), (90, 10));
}
