//! `/violations/events`. A commit only drops its news into a ring; each listener takes it from there at its own pace.

use super::Refusal;
use super::access::Right;
use super::connections::{Connection, LONGEST_SILENCE};
use super::request::Arriving;
use super::routes::{Answered, Shared};
use super::service::{Phase, Service};
use crate::live::{EVENTS_WAITING, LiveStore, MonitorError, ViolationEvent};
use crate::result::json_terms;
use crate::schema::ShapeLabel;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderName, header};
use axum::response::IntoResponse;
use oxigraph::model::Term;
use serde::Serialize;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OnceCell, broadcast, mpsc};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;

/// Proxies close a connection that stays silent.
const HEARTBEAT: Duration = Duration::from_secs(15);
const COMMENT: Bytes = Bytes::from_static(b": listening\n\n");
const RESET: Bytes = Bytes::from_static(b"event: reset\ndata: {}\n\n");

pub struct Events(broadcast::Sender<Arc<News>>);

struct News {
    event: Arc<ViolationEvent>,
    /// Written for the first listener that gets to it, and not while the commit holds everybody up.
    text: OnceCell<Bytes>,
}

impl Events {
    /// Also those of the live stores that replace this one.
    pub fn of(live: &LiveStore) -> Self {
        let sender = broadcast::Sender::new(EVENTS_WAITING);
        let ring = sender.clone();
        live.on_violation_event(Box::new(move |event| {
            _ = ring.send(Arc::new(News { event: Arc::clone(event), text: OnceCell::new() }));
            true
        }));
        Self(sender)
    }

    pub fn listeners(&self) -> usize {
        self.0.receiver_count()
    }
}

pub async fn route(State(service): Shared, arriving: Arriving) -> Answered {
    let request = arriving.receive(&service, Right::Read).await?;
    if service.live().monitored().is_none() {
        return Err(MonitorError::NoMap.into());
    }
    // Past events are not kept, so a listener that comes back may have missed some.
    let first = if request.header(HeaderName::from_static("last-event-id")).is_some() { RESET } else { COMMENT };
    let (sender, texts) = mpsc::channel(1);
    let listener = Listener { news: service.events.0.subscribe(), sender, connection: request.connection };
    tokio::spawn(listener.serve(service, first));
    let headers = [
        (header::CONTENT_TYPE, "text/event-stream"),
        (header::CACHE_CONTROL, "no-store"),
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, Body::from_stream(ReceiverStream::new(texts))).into_response())
}

struct Listener {
    news: broadcast::Receiver<Arc<News>>,
    sender: mpsc::Sender<Result<Bytes, Refusal>>,
    connection: Arc<Connection>,
}

impl Listener {
    async fn serve(mut self, service: Arc<Service>, first: Bytes) {
        let mut text = Ok(first);
        while let Ok(Ok(())) = timeout(LONGEST_SILENCE, self.sender.send(text)).await {
            self.connection.note_activity();
            let news = tokio::select! {
                biased;
                news = timeout(HEARTBEAT, self.news.recv()) => news,
                () = self.sender.closed() => return,
                () = service.reaches(Phase::Draining) => return,
            };
            text = match news {
                Ok(Ok(news)) => news.text().await,
                Ok(Err(_fell_behind)) => {
                    self.news = self.news.resubscribe();
                    Ok(RESET)
                }
                Err(_nothing_new) => Ok(COMMENT),
            };
        }
    }
}

impl News {
    async fn text(&self) -> Result<Bytes, Refusal> {
        let event = Arc::clone(&self.event);
        let write = || async { tokio::task::spawn_blocking(move || as_text(&event)).await? };
        self.text.get_or_try_init(write).await.cloned()
    }
}

fn as_text(event: &ViolationEvent) -> Result<Bytes, Refusal> {
    #[derive(Serialize)]
    struct Change<'a> {
        commit: u64,
        broken: Vec<Association<'a>>,
        mended: Vec<Association<'a>>,
    }
    #[derive(Serialize)]
    struct Association<'a> {
        #[serde(serialize_with = "json_terms::term::serialize")]
        node: &'a Term,
        #[serde(serialize_with = "json_terms::label::serialize")]
        shape: &'a ShapeLabel,
    }
    fn listed(associations: &[(Term, ShapeLabel)]) -> Vec<Association<'_>> {
        associations.iter().map(|(node, shape)| Association { node, shape }).collect()
    }
    let ViolationEvent::Changed { commit, broken, mended } = event else { return Ok(RESET) };
    let data = serde_json::to_string(&Change { commit: *commit, broken: listed(broken), mended: listed(mended) })?;
    Ok(format!("event: change\nid: {commit}\ndata: {data}\n\n").into())
}
