//! `/metrics`, in the text format of Prometheus.

use super::{Job, Refusal, Reply};
use axum::http::header::CONTENT_TYPE;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A path counts for the first of these that it is or lies under, so that clients cannot make up labels.
const ROUTES: [&str; 12] = [
    "/query",
    "/update",
    "/sparql",
    "/store",
    "/validate",
    "/violations/events",
    "/violations",
    "/schema",
    "/reload",
    "/metrics",
    "/health",
    "/page",
];
const BUCKET_SECONDS: [f64; 8] = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0];

#[derive(Default)]
pub struct Metrics(Mutex<Counts>);

#[derive(Clone, Default)]
struct Counts {
    by_route: BTreeMap<&'static str, RouteCounts>,
    reloads_by_outcome: BTreeMap<&'static str, u64>,
}

#[derive(Clone, Default)]
struct RouteCounts {
    by_status: BTreeMap<u16, u64>,
    /// How many took no longer than each bucket's bound.
    within: [u64; BUCKET_SECONDS.len()],
    seconds: f64,
}

impl Metrics {
    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count_request(&self, path: &str, status: u16, time: Duration) {
        let covers =
            |route: &&str| path.strip_prefix(route).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
        let route = ROUTES.into_iter().find(covers).unwrap_or(if path == "/" { "/" } else { "other" });
        let mut counts = self.counts();
        let counts = counts.by_route.entry(route).or_default();
        *counts.by_status.entry(status).or_default() += 1;
        counts.seconds += time.as_secs_f64();
        for (count, bound) in counts.within.iter_mut().zip(BUCKET_SECONDS) {
            *count += u64::from(time.as_secs_f64() <= bound);
        }
    }

    pub fn count_reload(&self, outcome: &'static str) {
        *self.counts().reloads_by_outcome.entry(outcome).or_default() += 1;
    }
}

pub fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    reply.header(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")?;
    let (service, out) = (&job.service, reply);
    let counts = service.metrics.counts().clone();
    write_requests(&counts, out)?;
    declare(out, "reloads_total", "Reloads of the schema and the maps.")?;
    for outcome in ["done", "failed"] {
        let count = counts.reloads_by_outcome.get(outcome).unwrap_or(&0);
        writeln!(out, "oxshex_reloads_total{{outcome=\"{outcome}\"}} {count}")?;
    }
    single(out, "commits_total", "Writes committed.", job.live.commits())?;
    single(out, "jobs_running", "Requests and passes being worked on, besides this.", service.work_under_way() - 1)?;
    single(out, "writes_waiting", "Writes that wait for their turn.", service.lanes.writes_waiting())?;
    single(out, "listeners", "Clients of /violations/events.", service.events.listeners())?;
    let statistics = job.live.validator().statistics();
    single(out, "look_ups_total", "Neighbourhoods read since the last reload.", statistics.look_ups)?;
    single(out, "cache_hits_total", "Typings found in the cache since the last reload.", statistics.cache_hits)?;
    single(
        out,
        "cache_misses_total",
        "Typings not found in the cache since the last reload.",
        statistics.cache_misses,
    )?;
    let violations = job.live.violations(None, 0..0);
    single(out, "violations_known", "Whether the violations of a map are known.", u8::from(violations.is_ok()))?;
    if let Ok(violations) = violations {
        declare(out, "violations", "Nodes of the monitored or guarded map that fail the shape.")?;
        for (shape, count) in violations.counts() {
            let shape = shape.to_plain_string().replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            writeln!(out, "oxshex_violations{{shape=\"{shape}\"}} {count}")?;
        }
    }
    Ok(())
}

fn write_requests(counts: &Counts, out: &mut Reply) -> io::Result<()> {
    declare(out, "requests_total", "Requests answered. Status 422 is the guard's; 499 means that the client left.")?;
    for (route, counts) in &counts.by_route {
        for (status, count) in &counts.by_status {
            writeln!(out, "oxshex_requests_total{{route=\"{route}\",status=\"{status}\"}} {count}")?;
        }
    }
    declare(out, "request_duration_seconds", "Time until the status is sent.")?;
    for (route, counts) in &counts.by_route {
        let (name, total) = ("oxshex_request_duration_seconds", counts.by_status.values().sum::<u64>());
        for (bound, count) in BUCKET_SECONDS.iter().zip(counts.within) {
            writeln!(out, "{name}_bucket{{route=\"{route}\",le=\"{bound}\"}} {count}")?;
        }
        writeln!(out, "{name}_bucket{{route=\"{route}\",le=\"+Inf\"}} {total}")?;
        writeln!(out, "{name}_sum{{route=\"{route}\"}} {}\n{name}_count{{route=\"{route}\"}} {total}", counts.seconds)?;
    }
    Ok(())
}

/// By Prometheus's convention, the end of a name tells its type.
fn declare(out: &mut Reply, name: &str, help: &str) -> io::Result<()> {
    let kind = match name.rsplit('_').next() {
        Some("total") => "counter",
        Some("seconds") => "histogram",
        _ => "gauge",
    };
    writeln!(out, "# HELP oxshex_{name} {help}\n# TYPE oxshex_{name} {kind}")
}

fn single(out: &mut Reply, name: &str, help: &str, value: impl Display) -> io::Result<()> {
    declare(out, name, help)?;
    writeln!(out, "oxshex_{name} {value}")
}
