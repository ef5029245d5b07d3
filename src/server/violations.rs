//! `/violations`, and the task that has them found: at the start, after a reload, and after the monitor lost track.

use super::access::Right;
use super::job::{self, LONGEST_WAIT, Lane};
use super::log::LogKind;
use super::request::{Arriving, Request};
use super::routes::{Answered, Shared};
use super::service::Service;
use super::{Job, Refusal, Reply, validate};
use crate::live::{LiveStore, MonitorError, Violations};
use crate::text::counted;
use axum::extract::State;
use axum::http::{HeaderName, header};
use oxigraph::sparql::CancellationToken;
use std::ops::{ControlFlow, Range};
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::time::{sleep, timeout};

/// How often a monitor is asked whether it needs another pass.
const POLLING: Duration = Duration::from_millis(250);

pub async fn route(State(service): Shared, arriving: Arriving) -> Answered {
    let request = arriving.receive(&service, Right::Read).await?;
    let (deadline, _in_hand) = (service.deadline(), request.connection.take_in_hand());
    let answer = || job::run_until(deadline, Arc::clone(&service), Lane::Read, request.clone(), handle);
    if request.parameters().boolean("wait")? == Some(false) {
        return answer().await;
    }
    let mut end_of_patience = pin!(timeout(LONGEST_WAIT, service.interruption(deadline)));
    loop {
        let live = tokio::select! {
            biased;
            live = after_pass(&service) => live,
            _ = &mut end_of_patience => return Err(MonitorError::NotReady.into()),
        };
        let answered = answer().await;
        // Otherwise a reload or a new pass has come in between.
        if answered.is_ok() || !live.awaits_violations() {
            return answered;
        }
    }
}

async fn after_pass(service: &Service) -> Arc<LiveStore> {
    _ = service.current.subscribe().wait_for(|live| !live.awaits_violations()).await;
    service.live()
}

fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let (parameters, format) = (job.request.parameters(), validate::negotiate(&job.request)?);
    let offset = parameters.number("offset")?.unwrap_or(0);
    let positions = offset..offset.saturating_add(parameters.number("limit")?.unwrap_or(usize::MAX));
    let shape = parameters.at_most_one("shape")?;
    let shape = shape.map(|shape| job.live.validator().map_parser().parse_shape(&shape)).transpose()?;
    let violations = job.live.violations(shape.as_ref(), positions.clone())?;
    let matching = violations.counts().iter().filter(|(label, _)| shape.as_ref().is_none_or(|shape| shape == label));
    let total: usize = matching.map(|(_, count)| count).sum();
    reply.header(HeaderName::from_static("x-total-count"), &total.to_string())?;
    reply.header(HeaderName::from_static("oxshex-commit"), &violations.commit().to_string())?;
    if positions.end < total && !positions.is_empty() {
        reply.header(header::LINK, &link_to_next(&job.request, &positions))?;
    }
    let mut report = validate::start_report(format, job.live.validator(), reply)?;
    let violations = violations.with_cancellation_token(job.cancellation.clone());
    violations.run(|result| report.write(&result).map(ControlFlow::Continue))?;
    report.finish()?;
    Ok(())
}

fn link_to_next(request: &Request, positions: &Range<usize>) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    for shape in request.parameters().all("shape") {
        query.append_pair("shape", &shape);
    }
    query.append_pair("offset", &positions.end.to_string()).append_pair("limit", &positions.len().to_string());
    format!("</violations?{}>; rel=\"next\"", query.finish())
}

pub async fn keep_known(service: Arc<Service>) {
    loop {
        let (live, mut current) = (service.live(), service.current.subscribe());
        tokio::select! {
            () = keep_known_in(&service, &live), if live.monitored().is_some() => {}
            () = async { _ = current.wait_for(|current| !Arc::ptr_eq(current, &live)).await } => {}
        }
    }
}

async fn keep_known_in(service: &Arc<Service>, live: &Arc<LiveStore>) {
    loop {
        let (commits, start) = (live.commits(), Instant::now());
        let outcome = make_pass(service, live).await;
        service.current.send_modify(|_| {});
        match outcome {
            Ok(count) => {
                let (found, seconds) = (counted(count as u64, "violation"), start.elapsed().as_secs_f64());
                service.log.say(LogKind::Note, format!("the map has {found}, found in {seconds:.1} s"));
                while live.knows_violations() {
                    sleep(POLLING).await;
                }
                service
                    .log
                    .say(LogKind::Warning, "the check of a commit reached no verdict; the map is validated anew");
            }
            Err(refusal) => {
                let message = (service.settings.advise)(format!("the map cannot be validated: {refusal}"));
                service.log.say(LogKind::Error, message);
                // The same data would fail in the same way, and passes must not take all the time there is.
                sleep(start.elapsed().max(4 * POLLING)).await;
                while live.commits() == commits {
                    sleep(POLLING).await;
                }
            }
        }
    }
}

/// How many violations there are. Dropping the future cancels the pass.
async fn make_pass(service: &Arc<Service>, live: &Arc<LiveStore>) -> Result<usize, Refusal> {
    struct CancelOnDrop(CancellationToken);
    impl Drop for CancelOnDrop {
        fn drop(&mut self) {
            self.0.cancel();
        }
    }
    let pass = CancelOnDrop(CancellationToken::new());
    let (live, cancellation, work) = (Arc::clone(live), pass.0.clone(), service.start_work(&pass.0));
    let thread = tokio::task::spawn_blocking(move || {
        let _work = work;
        live.find_violations(cancellation)?;
        Ok(live.violations(None, 0..0).as_ref().map_or(0, total))
    });
    thread.await?
}

fn total(violations: &Violations) -> usize {
    violations.counts().iter().map(|(_, count)| count).sum()
}
