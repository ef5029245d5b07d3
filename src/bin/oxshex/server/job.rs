//! Works on a request on a thread of its own, and streams what that writes.
//!
//! The status goes out with the first full buffer. An error before then gets a status of its own; a later one
//! breaks the connection, so that a client cannot take the part for the whole.

use super::Service;
use super::admission::Ticket;
use super::request::{Refusal, Request};
use anyhow::Result;
use oxhttp::model::header::{CONTENT_TYPE, HeaderName};
use oxhttp::model::{Body, Response, StatusCode};
use oxigraph::sparql::CancellationToken;
use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::Instant;

const BUFFER_BYTES: usize = 64 << 10;

/// A part of the response; the first has the head.
struct Part {
    head: Option<Response<()>>,
    bytes: Vec<u8>,
    is_last: bool,
}

pub struct Reply {
    head: Option<Response<()>>,
    buffer: Vec<u8>,
    parts: SyncSender<Result<Part>>,
    pub cancellation: CancellationToken,
}

impl Reply {
    pub fn status(&mut self, status: StatusCode) {
        self.head.iter_mut().for_each(|head| *head.status_mut() = status);
    }

    pub fn header(&mut self, name: HeaderName, value: &str) -> Result<()> {
        if let Some(head) = &mut self.head {
            head.headers_mut().insert(name, value.parse()?);
        }
        Ok(())
    }

    pub fn text(&mut self, media_type: &str, text: &str) -> Result<()> {
        self.header(CONTENT_TYPE, media_type)?;
        Ok(self.write_all(text.as_bytes())?)
    }

    fn send(&mut self, is_last: bool) -> io::Result<()> {
        let part = Part { head: self.head.take(), bytes: std::mem::take(&mut self.buffer), is_last };
        self.parts.send(Ok(part)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= BUFFER_BYTES {
            if self.cancellation.is_cancelled() {
                return Err(io::ErrorKind::TimedOut.into());
            }
            self.send(false)?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn run(service: &Arc<Service>, request: &mut oxhttp::model::Request<Body>) -> Result<Response<Body>> {
    let ticket = Arc::new(
        service
            .admission
            .enter()
            .ok_or_else(|| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server is busy or is stopping"))?,
    );
    let request = Request::read(request, service.settings.max_body_size)?;
    let (sender, parts) = sync_channel(2);
    let cancellation = CancellationToken::new();
    let mut reply =
        Reply { head: Some(Response::new(())), buffer: Vec::new(), parts: sender, cancellation: cancellation.clone() };
    let deadline = service.settings.timeout.map(|timeout| Instant::now() + timeout);
    let (service, work_ticket) = (Arc::clone(service), Arc::clone(&ticket));
    thread::Builder::new().stack_size(crate::STACK_BYTES).spawn(move || {
        let _ticket = work_ticket;
        let outcome = service.route(&request, &mut reply).and_then(|()| Ok(reply.send(true)?));
        let timed_out =
            || Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the request was stopped at the server's time limit");
        // The client may be gone, and then there is nobody to tell.
        _ = outcome.map_err(|error| {
            reply.parts.send(Err(if reply.cancellation.is_cancelled() { timed_out() } else { error }))
        });
    })?;
    let mut stream =
        Stream { parts, cancellation, deadline, current: Cursor::default(), is_last: false, _ticket: ticket };
    let head = stream.advance()?.unwrap_or_default();
    Ok(head.map(|()| {
        if stream.is_last && stream.current.get_ref().is_empty() { Body::empty() } else { Body::from_read(stream) }
    }))
}

struct Stream {
    parts: Receiver<Result<Part>>,
    cancellation: CancellationToken,
    deadline: Option<Instant>,
    current: Cursor<Vec<u8>>,
    is_last: bool,
    _ticket: Arc<Ticket>,
}

impl Stream {
    /// At the deadline the work is only asked to stop. Its own answer still decides, since a write may have been committed.
    fn advance(&mut self) -> Result<Option<Response<()>>> {
        let in_time = self.deadline.and_then(|deadline| {
            deadline
                .checked_duration_since(Instant::now())
                .map_or(Some(Err(RecvTimeoutError::Timeout)), |left| Some(self.parts.recv_timeout(left)))
        });
        if matches!(in_time, Some(Err(RecvTimeoutError::Timeout))) {
            self.cancellation.cancel();
        }
        let Part { head, bytes, is_last } = in_time.and_then(Result::ok).map_or_else(|| self.parts.recv(), Ok)??;
        (self.current, self.is_last) = (Cursor::new(bytes), is_last);
        Ok(head)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.is_last && self.current.position() == self.current.get_ref().len() as u64 {
            self.advance().map_err(io::Error::other)?;
        }
        self.current.read(buffer)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.cancellation.cancel();
    }
}
