//! A relay in front of a real engine injects faults. Each ends in the right answer or in exit 2.

use super::relay::{Delivery, Relay, Reply};
use super::scene::{Scene, assert_right};
use crate::support::solutions;
use oxshex::graph::{Endpoint, EndpointGraph};
use serde_json::Value;
use std::time::{Duration, Instant};

#[derive(Debug, Clone, Copy)]
enum Fault {
    Status(u16, &'static str),
    Delivered(Delivery),
    /// A well-formed reply with at most this many rows.
    RowLimit(usize),
}

impl Fault {
    fn applied_if(self, applies: bool, reply: Reply) -> Reply {
        match self {
            _ if !applies => reply,
            Self::Status(status, headers) => Reply::status(status, headers),
            Self::Delivered(delivery) => Reply { delivery, ..reply },
            Self::RowLimit(limit) => {
                let mut json: Value = reply.body.parse().unwrap();
                json["results"]["bindings"].as_array_mut().unwrap().truncate(limit);
                Reply { body: json.to_string(), ..reply }
            }
        }
    }
}

const FAULTS: [Fault; 7] = [
    Fault::Status(429, ""),
    Fault::Status(500, ""),
    Fault::Status(200, "X-SQL-State: S1TAT\r\n"),
    Fault::Delivered(Delivery::Dropped),
    Fault::Delivered(Delivery::Silent),
    Fault::Delivered(Delivery::Truncated),
    Fault::RowLimit(0),
];

#[test]
fn a_passing_fault_ends_in_the_right_answer() {
    let Some(scene) = Scene::new() else { return };
    for fault in FAULTS {
        let first_tries = move |number| number == 0 || number == 2;
        let (run, _) =
            scene.validate("--timeout-s 1", move |request, reply| fault.applied_if(first_tries(request.number), reply));
        assert_eq!(run.exits(1).counts(), (90, 10), "{fault:?}");
    }
}

#[test]
fn a_lasting_fault_ends_in_exit_2_and_no_verdict() {
    let Some(scene) = Scene::new() else { return };
    for fault in FAULTS.into_iter().chain([Fault::Status(404, ""), Fault::Status(413, ""), Fault::Status(302, "")]) {
        let (run, log) = scene
            .validate("--timeout-s 1 --retries 1", move |request, reply| fault.applied_if(request.number > 0, reply));
        assert!(run.exits(2).says("the endpoint").out.is_empty() && log.len() <= 10, "{fault:?}: {}", log.len());
    }
}

#[test]
fn a_silent_row_limit_is_noticed_and_paged_around() {
    let Some(scene) = Scene::new() else { return };
    for limit in [100, 37, 8] {
        assert_right(scene.validate("", move |_, reply| Fault::RowLimit(limit).applied_if(true, reply)).0);
    }
}

#[test]
fn batches_shrink_until_the_endpoint_bears_them() {
    let Some(scene) = Scene::new() else { return };
    for fault in [
        Fault::Status(413, ""),
        Fault::Status(414, ""),
        Fault::Status(504, ""),
        Fault::Status(200, "X-SQL-State: S1TAT\r\n"),
        Fault::Delivered(Delivery::Silent),
    ] {
        let (run, log) = scene.validate("--timeout-s 1 --retries 0", move |request, reply| {
            fault.applied_if(request.query.len() > 2500, reply)
        });
        assert_right(run);
        let refused = log.iter().filter(|request| request.query.len() > 2500).count();
        assert!((1..=3).contains(&refused), "{fault:?} came {refused} times");
    }
}

#[test]
fn retry_after_and_the_rate_limit_hold_requests_back() {
    let Some(scene) = Scene::new() else { return };
    let pause = Fault::Status(429, "Retry-After: 1\r\n");
    let (_, log) = scene.validate("", move |request, reply| pause.applied_if(request.number == 0, reply));
    assert!(log[1].time - log[0].time >= Duration::from_secs(1));
    let start = Instant::now();
    let (_, log) = scene.validate("--rate-limit 2", |_, reply| reply);
    assert!(log[1].time - start >= Duration::from_millis(500));
}

#[test]
fn a_query_with_too_many_values_goes_in_batches() {
    let Some(scene) = Scene::new() else { return };
    let too_large = Fault::Status(413, "");
    let relay = Relay::to(&scene.engine, move |request, reply| too_large.applied_if(request.query.len() > 2500, reply));
    let nodes: String = (0..100).map(|at| format!(":n{at} ")).collect();
    let query = format!("SELECT (COUNT(*) AS ?n) {{ VALUES ?s {{ {nodes} }} ?s a ?t }}");
    let graph = EndpointGraph::new(Endpoint::new(&relay.url()).unwrap());
    assert_eq!(solutions(crate::sparql::prepare(&query).on(&graph).unwrap()), ["100"]);
}
