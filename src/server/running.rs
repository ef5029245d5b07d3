//! Starting and stopping.

use super::connections::{self, Connections};
use super::log::{Log, LogKind};
use super::service::{Phase, Service};
use super::{Port, Server, reload, routes, violations};
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, io};
use tokio::net::TcpListener;
use tokio::runtime::{self, Handle};
use tokio::time::timeout;

/// How long the requests under way may go on after a stop, and how long they then get to notice their cancellation.
const GRACE: Duration = Duration::from_secs(3);
/// These only move bytes; the work is done on threads that come and go.
const NETWORK_THREADS: usize = 2;
/// Only reserved. It will do for any query within the limits, except to parse and plan it, which get their own.
const STACK_BYTES: usize = 32 << 20;

/// A server that answers requests until it is stopped or dropped.
#[must_use]
pub struct RunningServer {
    address: SocketAddr,
    service: Arc<Service>,
    runtime: Handle,
    thread: Option<JoinHandle<()>>,
}

impl RunningServer {
    pub(super) fn start(Server { live, settings, logger }: Server, port: Port) -> io::Result<Self> {
        let log = Log::start(logger, settings.tokens.clone())?;
        let (address, service) = (port.address(), Arc::new(Service::new(live, settings, log, port.is_loopback())));
        let (started, outcome) = std::sync::mpsc::channel();
        // The runtime has a thread of its own, since the caller's may belong to another runtime.
        let thread = thread::Builder::new().name("server".to_owned()).spawn({
            let service = Arc::clone(&service);
            move || match listen(port) {
                Ok((runtime, listeners)) => {
                    _ = started.send(Ok(runtime.handle().clone()));
                    runtime.block_on(serve(&service, listeners));
                    // Whatever has not noticed its cancellation cannot commit any more, and is not waited for.
                    service.live().wait_for_commit();
                    runtime.shutdown_background();
                    service.log.flush();
                }
                Err(error) => _ = started.send(Err(error)),
            }
        })?;
        let runtime = outcome.recv().map_err(io::Error::other)??;
        Ok(Self { address, service, runtime, thread: Some(thread) })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Starts what `POST /reload` does. The outcome goes to the log.
    pub fn reload(&self) {
        self.runtime.spawn(reload::unasked(Arc::clone(&self.service)));
    }

    /// Takes no more requests, gives those under way three seconds, and cancels the rest. Nothing is committed
    /// after this returns.
    pub fn stop(self) {}
}

impl Drop for RunningServer {
    fn drop(&mut self) {
        self.service.phase.send_replace(Phase::Draining);
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

impl fmt::Debug for RunningServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunningServer").field("address", &self.address).finish_non_exhaustive()
    }
}

fn listen(port: Port) -> io::Result<(runtime::Runtime, Vec<TcpListener>)> {
    let runtime = runtime::Builder::new_multi_thread()
        .worker_threads(NETWORK_THREADS)
        .thread_name("server")
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;
    let listeners = runtime.block_on(async { port.listen() })?;
    Ok((runtime, listeners))
}

async fn serve(service: &Arc<Service>, listeners: Vec<TcpListener>) {
    let monitor = tokio::spawn(violations::keep_known(Arc::clone(service)));
    let (router, connections) = (routes::router(service), Connections::new(service.settings.max_connections));
    for listener in listeners {
        tokio::spawn(connections::accept(listener, router.clone(), Arc::clone(&connections), Arc::clone(service)));
    }
    service.reaches(Phase::Draining).await;
    monitor.abort();
    if timeout(GRACE, connections.all_closed()).await.is_err() {
        service.log.say(LogKind::Note, "stopping: the requests still under way are cancelled");
    }
    service.cancel_all();
    let all_ended = async {
        connections.all_closed().await;
        service.all_work_ended().await;
    };
    _ = timeout(GRACE, all_ended).await;
}
