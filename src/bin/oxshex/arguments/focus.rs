//! Which nodes to validate.

use super::{SchemaArgs, is_stdin, read_document};
use crate::console;
use crate::source::Source;
use anyhow::{Result, bail};
use clap::{ArgGroup, Args};
use oxshex::{ShapeMap, ShapeMapError, ShapeMapParser, Validator};
use std::collections::HashSet;
use std::num::NonZeroU64;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

#[derive(Args)]
#[command(next_help_heading = "Focus", group(ArgGroup::new("focus").required(true)))]
pub struct FocusArgs {
    /// A shape map, such as '{FOCUS a ex:Person}@ex:PersonShape'
    #[arg(short, long, value_name = "TEXT", group = "focus", allow_hyphen_values = true)]
    map: Option<String>,
    /// A shape map in a file or at a URL, in the compact syntax or in JSON
    #[arg(long, value_name = "FILE", group = "focus")]
    map_file: Option<PathBuf>,
    /// A node: an IRI, a prefixed name, a blank node or a literal; repeatable
    #[arg(short, long, group = "focus", allow_negative_numbers = true)]
    node: Vec<String>,
    /// The shape for --node [default: START]
    #[arg(long, requires = "node", conflicts_with_all = ["map", "map_file", "all"])]
    shape: Option<String>,
    /// Every subject with every labelled shape that it satisfies
    #[arg(long, group = "focus")]
    pub all: bool,
    /// Do not fail when the map selects no node
    #[arg(long)]
    allow_empty: bool,
    /// Take only the Kth of N stable parts of the focus nodes, counting from 1
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(u64, NonZeroU64)>,
}

fn parse_shard(text: &str) -> Result<(u64, NonZeroU64), String> {
    let parsed = text.split_once('/').and_then(|(number, count)| {
        Some((number.parse::<u64>().ok()?.checked_sub(1)?, count.parse::<NonZeroU64>().ok()?))
    });
    parsed
        .filter(|(index, count)| *index < count.get())
        .ok_or_else(|| "expected K/N with K from 1 to N, such as 2/8".to_owned())
}

impl FocusArgs {
    /// The text of `--map-file`, if that is given.
    pub fn read_map(&self, schema: &SchemaArgs) -> Result<Option<String>> {
        self.map_file.as_ref().map(|path| read_document(path, &schema.resolver())).transpose()
    }

    /// `text` is what [`Self::read_map`] has given.
    pub fn parse(
        &self,
        text: Option<&str>,
        validator: &Validator,
        parser: &ShapeMapParser,
    ) -> Result<ShapeMap, ShapeMapError> {
        match (self.map.as_deref().or(text), &self.map_file) {
            (Some(text), Some(path)) if !is_stdin(path) => parser.parse_named(&path.display().to_string(), text),
            (Some(text), _) => parser.parse(text),
            _ if self.all => Ok(ShapeMap::all_subjects(validator.shapes().cloned())),
            _ => parser.parse_nodes(&self.node, &parser.parse_shape(self.shape.as_deref().unwrap_or("START"))?),
        }
    }

    pub fn map(&self, source: &Source, schema: &SchemaArgs) -> Result<ShapeMap> {
        let map = self.parse(self.read_map(schema)?.as_deref(), &source.validator, &source.map_parser()?)?;
        for warning in map.warnings() {
            console::say("warning", warning);
        }
        source.note_graphs_left_out(&map);
        // A command may go through the map more than once.
        let said = Mutex::new(HashSet::new());
        Ok(map.on_empty_selector(move |note| {
            if said.lock().unwrap_or_else(PoisonError::into_inner).insert(note.to_owned()) {
                console::say("note", note);
            }
        }))
    }

    pub fn own_shard(&self, map: &ShapeMap) -> ShapeMap {
        match self.shard {
            Some((index, count)) => map.clone().with_shard(index, count),
            None => map.clone(),
        }
    }

    /// Whether a run over many files or graphs may have no result at all.
    pub fn may_be_empty(&self) -> bool {
        self.allow_empty || self.all || self.shard.is_some()
    }

    /// To be called when no node came up. One shard may be empty; the whole map may not.
    pub fn check_empty(&self, source: &Source, whole: &ShapeMap) -> Result<()> {
        let mut has_nodes = false;
        if self.shard.is_some() {
            source.validator.validation(source.graph()).without_reasons().run(whole, |_| {
                has_nodes = true;
                Ok(ControlFlow::Break(()))
            })?;
        }
        if has_nodes || self.allow_empty {
            return Ok(());
        }
        let cause = source.why_empty()?.unwrap_or("check its IRIs and prefixes against those of the data");
        if self.all {
            console::say("warning", format!("there is no subject, or no shape: {cause}"));
            return Ok(());
        }
        bail!("the map selects no node: {cause}\n  = help: --allow-empty makes this no error")
    }
}
