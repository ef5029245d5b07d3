//! Swaps the schema and the maps. That takes a turn among the writes, so each is judged by the old ones or the new.

use super::job::Lane;
use super::log::LogKind;
use super::service::Service;
use super::write::Writing;
use super::{Job, Refusal, Reply};
use crate::live::LiveStore;
use axum::http::StatusCode;
use oxigraph::sparql::CancellationToken;
use std::sync::Arc;

pub fn handle(job: &Job, reply: &mut Reply) -> Result<(), Refusal> {
    let writing = Writing::new(job, &job.request.parameters_with_form())?;
    let new = read_again(&job.service)?;
    job.check_is_wanted()?;
    if !writing.is_dry_run {
        install(&job.service, new);
    }
    writing.succeed(StatusCode::NO_CONTENT, reply)
}

/// A reload that no request waits for.
pub async fn unasked(service: Arc<Service>) {
    let reload = async {
        let turn = service.lanes.turn(Lane::Write).await?;
        let (service, work) = (Arc::clone(&service), service.start_work(&CancellationToken::new()));
        let thread = tokio::task::spawn_blocking(move || {
            let _held = (turn, work);
            install(&service, read_again(&service)?);
            Ok::<_, Refusal>(())
        });
        thread.await?
    };
    if let Err(refusal) = reload.await {
        service.log.say(LogKind::Error, (service.settings.advise)(refusal.message));
    }
}

fn read_again(service: &Service) -> Result<LiveStore, Refusal> {
    let Some(reloader) = &service.settings.reloader else {
        return Err(Refusal::new(StatusCode::CONFLICT, "this server has no files to read again"));
    };
    reloader(service.live().store()).map_err(|error| {
        service.metrics.count_reload("failed");
        let cause = Refusal::because(StatusCode::BAD_REQUEST, &*error);
        Refusal::bad_request(format!("the reload failed, and the old schema and maps stay: {cause}"))
    })
}

fn install(service: &Service, new: LiveStore) {
    service.current.send_replace(Arc::new(new.replacing(&service.live())));
    service.metrics.count_reload("done");
    service.log.say(LogKind::Note, "the schema and the maps were reloaded");
}
