//! The schema and the maps that a server works by, and reads again on a reload.

use crate::arguments::NetworkArgs;
use crate::commands::guard::{GuardArgs, Rules};
use crate::console;
use anyhow::{Result, ensure};
use clap::Args;
use oxigraph::store::Store;
use oxshex::graph::GraphScope;
use oxshex::{LiveStore, ShapeMap};
use std::path::PathBuf;

const GRAPHS_NAMED: usize = 5;

#[derive(Args)]
pub struct RuleFiles {
    /// Keep the violations of the shape map in this file current, for /violations [default: the guard's map]
    #[arg(long, value_name = "MAP_FILE", requires = "schema")]
    monitor: Option<PathBuf>,
    #[command(flatten)]
    guard: GuardArgs,
}

pub struct ServedRules {
    of_writes: Rules,
    monitor: Option<ShapeMap>,
}

impl RuleFiles {
    pub fn scope(&self) -> GraphScope {
        self.guard.scope.scope()
    }

    pub fn network(&self) -> NetworkArgs {
        self.guard.schema.network()
    }

    pub fn read(&self) -> Result<ServedRules> {
        let of_writes = self.guard.rules()?;
        let monitor = self.monitor.as_ref().map(|path| self.guard.read_map(path, &of_writes.validator)).transpose()?;
        ensure!(
            monitor.as_ref().is_none_or(|map| !map.is_empty()),
            "the monitor's map has no association, so it would find nothing"
        );
        Ok(ServedRules { of_writes, monitor })
    }

    /// Also says what the maps miss. Nobody may be writing to the store.
    pub fn start_on(&self, store: &Store, rules: ServedRules) -> Result<LiveStore> {
        let (guard, monitor) = (rules.of_writes.guard.clone(), rules.monitor.clone());
        let live = self.live(store, rules)?;
        if guard.is_some() {
            self.say_what_is_covered(store, "guard", "unguarded")?;
        } else if monitor.is_some() {
            self.say_what_is_covered(store, "monitor", "not monitored")?;
        }
        if !store.is_empty()? {
            // A warning tells of a SPARQL selector. The monitor's is to run in the background, however long it takes.
            for map in guard.iter().chain(monitor.iter().filter(|_| live.warnings().is_empty())) {
                self.guard.note_what_is_unguarded(store, map);
            }
        }
        Ok(live)
    }

    pub fn read_again(&self, store: &Store) -> Result<LiveStore> {
        // A pipe that has been read would pass for an empty file.
        for path in [&self.guard.schema.schema, &self.guard.guard, &self.monitor].into_iter().flatten() {
            let is_stream = path.as_os_str() == "-" || (path.exists() && !path.is_file());
            ensure!(!is_stream, "{} is not a file, so it cannot be read again", path.display());
        }
        self.live(store, self.read()?)
    }

    fn live(&self, store: &Store, rules: ServedRules) -> Result<LiveStore> {
        let live = self.guard.live(store, rules.of_writes)?;
        let Some(map) = rules.monitor else { return Ok(live) };
        let already_said = live.warnings().len();
        let live = live.with_monitor(map, self.scope())?;
        for warning in &live.warnings()[already_said..] {
            console::warn(warning);
        }
        Ok(live)
    }

    fn say_what_is_covered(&self, store: &Store, role: &str, uncovered: &str) -> Result<()> {
        let (graphs, covered) = match self.scope() {
            GraphScope::Default => (Vec::new(), "the default graph".to_owned()),
            GraphScope::Graphs(graphs) => {
                let names: Vec<String> = graphs.iter().map(ToString::to_string).collect();
                (graphs, names.join(", "))
            }
            _ => return Ok(()),
        };
        let mut others = Vec::new();
        // One graph alone takes the writes to the default graph.
        if graphs.len() > 1 {
            others.push("the default graph".to_owned());
        }
        for name in store.named_graphs() {
            let name = name?;
            if graphs.contains(&name.clone().into()) {
                continue;
            }
            if others.len() == GRAPHS_NAMED {
                others.push("…".to_owned());
                break;
            }
            others.push(name.to_string());
        }
        let now = if others.is_empty() { String::new() } else { format!(" (now {})", others.join(", ")) };
        let advice = "--union-default-graph takes them in";
        console::say("note", format!("the {role} covers {covered}; other graphs are {uncovered}{now}; {advice}"));
        Ok(())
    }
}
