//! Accepts connections, and keeps silent ones from taking all the room.

use super::log::LogKind;
use super::service::{Phase, Service};
use axum::Router;
use axum::http::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};
use tokio::time::{sleep, timeout};

/// How long a client may send nothing that is due, or take nothing of an answer.
pub const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// A connection that has been silent for less does not have to make room.
const SHORT_SILENCE: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(100);

pub struct Connections {
    most: usize,
    open: watch::Sender<Vec<Arc<Connection>>>,
}

/// Each request has its connection among its extensions.
pub struct Connection {
    pub peer: SocketAddr,
    activity: Mutex<Activity>,
    must_close: Notify,
}

struct Activity {
    last: Instant,
    /// While there is one, it is the client that waits for the server.
    requests_in_hand: usize,
}

/// Keeps a connection from being taken for a silent one.
pub struct InHand(Arc<Connection>);

impl Connection {
    fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note_activity(&self) {
        self.activity().last = Instant::now();
    }

    pub fn take_in_hand(self: &Arc<Self>) -> InHand {
        self.activity().requests_in_hand += 1;
        InHand(Arc::clone(self))
    }

    fn silence(&self) -> Duration {
        let activity = self.activity();
        if activity.requests_in_hand > 0 { Duration::ZERO } else { activity.last.elapsed() }
    }
}

impl Drop for InHand {
    fn drop(&mut self) {
        let mut activity = self.0.activity();
        activity.requests_in_hand -= 1;
        activity.last = Instant::now();
    }
}

impl Connections {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { most, open: watch::Sender::default() })
    }

    pub async fn all_closed(&self) {
        _ = self.open.subscribe().wait_for(Vec::is_empty).await;
    }

    async fn make_room(&self) {
        let mut open = self.open.subscribe();
        while open.borrow_and_update().len() >= self.most {
            let most_silent = open.borrow().iter().max_by_key(|connection| connection.silence()).cloned();
            if let Some(connection) = most_silent.filter(|connection| connection.silence() >= SHORT_SILENCE) {
                connection.must_close.notify_one();
            }
            _ = timeout(RETRY, open.changed()).await;
        }
    }

    async fn next(&self, listener: &TcpListener) -> io::Result<(TcpStream, Arc<Connection>)> {
        let (stream, peer) = listener.accept().await?;
        self.make_room().await;
        let activity = Mutex::new(Activity { last: Instant::now(), requests_in_hand: 0 });
        let connection = Arc::new(Connection { peer, activity, must_close: Notify::new() });
        self.open.send_modify(|open| open.push(Arc::clone(&connection)));
        Ok((stream, connection))
    }
}

pub async fn accept(listener: TcpListener, router: Router, connections: Arc<Connections>, service: Arc<Service>) {
    loop {
        let accepted = tokio::select! {
            accepted = connections.next(&listener) => accepted,
            () = service.reaches(Phase::Draining) => return,
        };
        let (stream, connection) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                service.log.say(LogKind::Error, format!("cannot accept a connection: {error}"));
                sleep(RETRY).await;
                continue;
            }
        };
        let conversation =
            tokio::spawn(converse(stream, router.clone(), Arc::clone(&connection), Arc::clone(&service)));
        let connections = Arc::clone(&connections);
        tokio::spawn(async move {
            _ = conversation.await;
            connections.open.send_modify(|open| open.retain(|other| !Arc::ptr_eq(other, &connection)));
        });
    }
}

/// When the client goes, the request in hand is dropped, and that cancels its work.
async fn converse(stream: TcpStream, router: Router, connection: Arc<Connection>, service: Arc<Service>) {
    _ = stream.set_nodelay(true);
    let router = TowerToHyperService::new(router);
    let answer = service_fn(|mut request: Request<Incoming>| {
        connection.note_activity();
        request.extensions_mut().insert(Arc::clone(&connection));
        router.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(LONGEST_SILENCE);
    let mut conversation = pin!(http.serve_connection(TokioIo::new(stream), answer));
    tokio::select! {
        _ = &mut conversation => return,
        () = connection.must_close.notified() => return,
        () = service.reaches(Phase::Draining) => conversation.as_mut().graceful_shutdown(),
    }
    _ = conversation.await;
}
