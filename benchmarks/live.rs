//! What only a long-running process shows: a warm cache, and the cost of a guarded write.
//!
//! `run.py` passes two `catalog` workload folders, the second ten times the first, and reads the seconds as JSON.

use oxigraph::model::{Literal, NamedNode};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxshex::graph::GraphScope;
use oxshex::{LiveStore, Schema, Validator};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{env, fs};
use tempfile::TempDir;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn median_seconds(runs: usize, mut work: impl FnMut(usize) -> Result<()>) -> Result<f64> {
    let time = |run: usize| {
        let start = Instant::now();
        work(run).map(|()| start.elapsed().as_secs_f64())
    };
    let mut times = (0..runs).map(time).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[runs / 2])
}

/// A copy of the workload's store, so that the writes leave that as it is.
fn open(folder: &Path, is_guarded: bool) -> Result<(LiveStore, TempDir)> {
    let copy = TempDir::new_in(folder)?;
    for entry in fs::read_dir(folder.join("store"))? {
        let entry = entry?;
        fs::copy(entry.path(), copy.path().join(entry.file_name()))?;
    }
    let validator = Validator::new(Schema::from_path(folder.join("schema.shex"))?)?;
    let guard = validator.map_parser().parse_path(folder.join("focus.map"))?;
    let live = LiveStore::new(Store::open(copy.path())?, validator);
    Ok((if is_guarded { live.with_guard(guard, GraphScope::Default)? } else { live }, copy))
}

fn write_seconds(folder: &Path, is_guarded: bool) -> Result<f64> {
    let (live, _copy) = open(folder, is_guarded)?;
    median_seconds(2001, |run| {
        Ok(live.update(&format!(
            "INSERT DATA {{ :new{run} a :Focus ; :sku 'SKU-{run:08}' ; :label 'New product number {run}'@en, 'Nouveau produit {run}'@fr ; \
             :price 9.95 ; :stock 3 ; :released '2020-01-15'^^xsd:date ; :status :new ; :maker :maker1 ; :note 'plain' }}"
        ))?)
    })
}

/// The first of the runs warms the cache, and is not the median.
fn count_seconds(live: &LiveStore, function: &str, expected: u64) -> Result<f64> {
    median_seconds(11, |_| {
        let evaluator = SparqlEvaluator::new()
            .with_custom_function(NamedNode::new("http://example.org/constant")?, |_| Some(Literal::from(true).into()));
        let query = live.validator().prepare_query(
            evaluator,
            &format!("SELECT (COUNT(*) AS ?n) {{ ?s a :Focus FILTER({function}(?s, :S)) }}"),
        )?;
        let QueryResults::Solutions(mut solutions) = live.run_query(query, GraphScope::Default)? else {
            return Err("no solutions".into());
        };
        let is_right = solutions.next().ok_or("no count")??[0] == Literal::from(i64::try_from(expected)?).into();
        if is_right { Ok(()) } else { Err(format!("{function} gives a wrong count").into()) }
    })
}

fn main() -> Result<()> {
    let folders: Vec<PathBuf> =
        env::args().skip(1).filter(|argument| !argument.starts_with('-')).map(Into::into).collect();
    let [small, large] = &folders[..] else { return Err("run this through `make bench`".into()) };
    let expected: serde_json::Value = fs::read_to_string(small.join("expected.json"))?.parse()?;
    let count = |status: &str| expected[status].as_u64().unwrap_or_default();
    let (live, _copy) = open(small, false)?;
    let figures = serde_json::json!({
        "warm": count_seconds(&live, "shex:conforms", count("conformant"))?,
        "constant": count_seconds(&live, ":constant", count("conformant") + count("nonconformant"))?,
        "unguarded": write_seconds(small, false)?,
        "guarded": write_seconds(small, true)?,
        "guarded_large": write_seconds(large, true)?,
    });
    println!("{figures}");
    Ok(())
}
