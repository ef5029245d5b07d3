//! Gets all the solutions of a pattern, from engines that cut results short without saying so.
//!
//! Each query also counts its own rows. A reply with fewer is asked for again in ranges of a hash of the row,
//! which needs no ordering from the engine and no `OFFSET`.

use super::client::Client;
use super::failure::{Excess, Failure, Setback};
use super::labels::is_fleeting;
use super::queries::{PROBE_COLUMN, Pattern, TOTAL_COLUMN, digits_column};
use super::quirks::Quirks;
use super::replies::Solution;
use oxigraph::model::Term;
use std::ops::Range;

const HASHES: Range<u64> = 0..1 << 32;

/// A value, or none, for each variable of a pattern.
pub type Row = Vec<Option<Term>>;

struct Reply {
    rows: Vec<Row>,
    /// The engine's own count, unless that was cut off too.
    total: Option<usize>,
}

impl Reply {
    fn is_whole(&self) -> bool {
        self.total == Some(self.rows.len())
    }
}

pub fn has_fleeting_node(row: &Row) -> bool {
    row.iter().flatten().any(is_fleeting)
}

/// All the rows. Those with fleeting blank nodes come from one reply, and still have its labels.
pub fn all_rows(client: &Client, pattern: &Pattern) -> Result<Vec<Row>, Setback> {
    let first = ask(client, pattern)?;
    if first.is_whole() {
        return Ok(first.rows);
    }
    if pattern.is_batch {
        return Err(client.excess(Excess::Rows, "cuts its results short"));
    }
    let total = first.total;
    let mut rows = Vec::new();
    add_pages(client, &pattern.filtered(&format!("!({})", pattern.has_blank_node())), HASHES, first, &mut rows)?;

    let with_blank_nodes = pattern.filtered(&pattern.has_blank_node());
    let reply = ask(client, &with_blank_nodes)?;
    if !reply.is_whole() && reply.rows.iter().any(has_fleeting_node) {
        return Err(too_many_blank_nodes(client));
    }
    add_pages(client, &with_blank_nodes, HASHES, reply, &mut rows)?;

    if pattern.may_vary && total.is_some_and(|total| total != rows.len()) {
        let problem = "cuts its results short, and gives other rows under a LIMIT each time; add an ORDER BY";
        return Err(client.error(problem).into());
    }
    Ok(rows)
}

/// All the rows from one reply, as blank nodes need.
pub fn rows_at_once(client: &Client, pattern: &Pattern) -> Result<Vec<Row>, Setback> {
    let reply = ask(client, pattern)?;
    if reply.is_whole() { Ok(reply.rows) } else { Err(too_many_blank_nodes(client)) }
}

fn too_many_blank_nodes(client: &Client) -> Setback {
    client.excess(
        Excess::Rows,
        "cuts its results short, and the blank nodes wanted here do not fit in one reply, outside which their labels \
         mean nothing; raise its limit on rows",
    )
}

/// Adds the rows with these hashes, given the reply for all of them.
fn add_pages(
    client: &Client,
    pattern: &Pattern,
    hashes: Range<u64>,
    reply: Reply,
    rows: &mut Vec<Row>,
) -> Result<(), Setback> {
    if reply.is_whole() {
        rows.extend(reply.rows);
        return Ok(());
    }
    let received = reply.rows.len();
    let width = hashes.end - hashes.start;
    if width == 1 {
        let problem = format!("cuts its results short at {received} rows, and they cannot be split further");
        return Err(client.error(problem).into());
    }
    let pages = reply.total.map_or(4, |total| (total + total / 4).div_ceil(received).max(2));
    let hash = pattern.row_hash();
    let step = width.div_ceil(pages as u64);
    for start in hashes.clone().step_by(step as usize) {
        let page = start..(start + step).min(hashes.end);
        // No hexadecimal digit comes after `g`.
        let range = format!("{hash} >= \"{:08x}\" && {hash} < \"{:08x}g\"", page.start, page.end - 1);
        add_pages(client, pattern, page, ask(client, &pattern.filtered(&range))?, rows)?;
    }
    Ok(())
}

/// One request, or two if the first shows that the engine rounds the numbers in it.
fn ask(client: &Client, pattern: &Pattern) -> Result<Reply, Setback> {
    loop {
        let with_digits = client.quirks.needs_digits();
        let query = pattern.counted_query(with_digits);
        let reply = client.select(&query, pattern.is_batch, |solutions| read(solutions, pattern, &client.quirks))?;
        if with_digits == client.quirks.needs_digits() {
            return Ok(reply);
        }
    }
}

fn read(mut solutions: Vec<Solution>, pattern: &Pattern, quirks: &Quirks) -> Result<Reply, Failure> {
    let mut total = None;
    if let Some(position) = solutions.iter().position(|solution| solution.contains_key(TOTAL_COLUMN)) {
        let summary = solutions.remove(position);
        if let Some(Term::Literal(count)) = summary.get(TOTAL_COLUMN) {
            quirks.learn_from_count(count);
            total = count.value().parse::<usize>().ok();
        }
        if let Some(Term::Literal(probe)) = summary.get(PROBE_COLUMN) {
            quirks.learn_from_probe(probe);
        }
    }
    if quirks.take_wrong_assumption() {
        return Err(Failure::Lasting("did not answer a first query on how it writes numbers; try again".to_owned()));
    }
    // No limit on rows explains this, but a write between the count and the rows does.
    if total != Some(solutions.len()) && (solutions.is_empty() || total.is_some_and(|total| total < solutions.len())) {
        return Err(Failure::Passing("sent rows that do not agree with its own count of them".to_owned(), None));
    }
    let digits_columns: Vec<String> = (0..pattern.variables.len()).map(digits_column).collect();
    let mut rows = Vec::with_capacity(solutions.len());
    for mut solution in solutions {
        let mut row = Row::new();
        for (name, digits) in pattern.variables.iter().zip(&digits_columns) {
            let value = solution.remove(name).inspect(|value| quirks.learn_from_value(value));
            row.push(value.map(|value| quirks.restore(value, solution.get(digits))));
        }
        rows.push(row);
    }
    Ok(Reply { rows, total })
}
