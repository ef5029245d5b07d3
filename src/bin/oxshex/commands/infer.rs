use super::{Outcome, print};
use crate::arguments::{SourceArgs, UrlArgs, parse_iri, read_document};
use crate::console::{self, Progress};
use crate::output_file;
use crate::source::{Backend, Source};
use anyhow::{Result, anyhow, bail};
use clap::Args;
use oxigraph::model::{NamedNode, Term};
use oxshex::infer::{Inference, InferenceError, InferredSchema};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;

/// Write a schema that the data conforms to
#[derive(Args)]
#[command(
    mut_arg("stats", |stats| stats.hide(true)),
    after_help = "Example:\n  oxshex infer -l store --map-out store.map > store.shex"
)]
pub struct Infer {
    /// Infer a shape for this class alone: an IRI or a prefixed name; repeatable [default: every class]
    #[arg(long, value_name = "IRI", conflicts_with_all = ["map", "map_file"])]
    class: Vec<String>,
    /// Infer the shapes of this map from its nodes, such as '{FOCUS ex:isbn _}@ex:Book'
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "map_file")]
    map: Option<String>,
    /// The same, with the map in a file
    #[arg(long, value_name = "FILE")]
    map_file: Option<PathBuf>,
    /// Keep the constraints that hold for this share of a class, so that the other nodes fail
    #[arg(long, value_name = "SHARE", default_value = "1", value_parser = parse_share)]
    threshold: f64,
    /// Make the shapes CLOSED
    #[arg(long)]
    closed: bool,
    /// Read only this many nodes of each class
    #[arg(long, value_name = "N")]
    sample: Option<NonZeroUsize>,
    /// Also write the shape map, for --map-file and --guard
    #[arg(long, value_name = "FILE")]
    map_out: Option<PathBuf>,
    /// A prefix to use, before those of the data; repeatable
    #[arg(long, value_name = "NAME=IRI", value_parser = parse_prefix)]
    prefix: Vec<(String, NamedNode)>,
    /// Base IRI of the data [default: each file's own]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// How much memory scans of a store may hold; 0 turns them off [default: 2048]
    #[arg(long, value_name = "MEBIBYTES")]
    scan_memory: Option<usize>,
    /// How many threads read the data [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    urls: UrlArgs,
}

fn parse_share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| *share > 0.0 && *share <= 1.0);
    share.ok_or_else(|| "expected a share above 0 and at most 1, such as 0.95".to_owned())
}

fn parse_prefix(text: &str) -> Result<(String, NamedNode), String> {
    let (name, iri) = text.split_once('=').ok_or("expected NAME=IRI, such as ex=http://example.org/")?;
    Ok((name.trim_end_matches(':').to_owned(), parse_iri(iri)?))
}

impl Infer {
    pub fn run(self) -> Result<Outcome> {
        let threads = self.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let source = self.source.open_without_schema(self.base.as_deref(), threads, self.urls.resolver())?;
        let inference = self.with_focus(self.inference(&source).with_threads(threads), &source)?;
        let progress = Progress::start("inferring", None);
        let inferred = match inference.run(source.graph()) {
            Err(error @ (InferenceError::NoNodes | InferenceError::EmptyClass(_))) => {
                bail!("{error}: {}", source.why_empty()?.unwrap_or(self.why_no_nodes()))
            }
            other => other?,
        };
        drop(progress);
        if let Some(path) = &self.map_out {
            output_file::replace(path, |file| Ok(file.write_all(inferred.map_text().as_bytes())?))?;
        }
        print(inferred.schema_text())?;
        self.say_what_holds(&inferred);
        source.note_graphs_left_out(&inference.map_parser()?.parse(inferred.map_text())?);
        Ok(Outcome::Done)
    }

    fn inference(&self, source: &Source) -> Inference {
        let given = self.prefix.iter().map(|(name, iri)| (name.as_str(), iri.as_str()));
        let mut inference = Inference::new().with_threshold(self.threshold).with_prefixes(given);
        if let Backend::Files(graph) = &source.backend {
            inference = inference.with_prefixes(graph.prefixes());
        }
        if self.closed {
            inference = inference.closed();
        }
        if let Some(nodes) = self.sample {
            inference = inference.with_sample(nodes);
        }
        if let Some(mebibytes) = self.scan_memory {
            inference = inference.with_scan_memory(mebibytes.saturating_mul(1 << 20));
        }
        inference
    }

    fn with_focus(&self, mut inference: Inference, source: &Source) -> Result<Inference> {
        let mut parser = inference.map_parser()?;
        let declared_base = match &source.backend {
            Backend::Files(graph) => graph.base_iri(),
            _ => None,
        };
        if let Some(base) = declared_base.or(source.base.as_deref()) {
            parser = parser.with_base_iri(base)?;
        }
        for class in &self.class {
            inference = match parser.parse_node(class) {
                Ok(Term::NamedNode(iri)) => inference.with_class(iri),
                Ok(other) => bail!("a class is named by an IRI, and {other} is none"),
                Err(error) => return Err(anyhow!(error).context(format!("cannot read the class {class}"))),
            };
        }
        let map = match (&self.map, &self.map_file) {
            (Some(text), _) => parser.parse(text)?,
            (_, Some(path)) => {
                parser.parse_named(&path.display().to_string(), &read_document(path, &self.urls.resolver())?)?
            }
            _ => return Ok(inference),
        };
        Ok(inference.with_map(map))
    }

    fn why_no_nodes(&self) -> &'static str {
        if self.map.is_some() || self.map_file.is_some() || !self.class.is_empty() {
            "check the IRIs and prefixes against those of the data"
        } else {
            "no node has an rdf:type to be sampled by; choose nodes with --map, or leave out --sample"
        }
    }

    fn say_what_holds(&self, inferred: &InferredSchema) {
        for note in inferred.notes() {
            console::say("note", note);
        }
        let (shapes, nodes, outliers) = (inferred.shape_count(), inferred.node_count(), inferred.outlier_count());
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let summary = format!("{shapes} shape{} from {nodes} node{}", plural(shapes), plural(nodes));
        console::say("inferred", format!("{summary}, of which {outliers} would fail"));
        match self.sample {
            Some(most) if inferred.sample().is_some() => console::say(
                "note",
                format!("that covers only the sample of at most {most} a class; nodes that were not read may fail"),
            ),
            Some(_) => console::say("note", "the sample has every node of its classes, and covers those alone"),
            None => {}
        }
    }
}
