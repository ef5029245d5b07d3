//! An answer on its way from the thread that writes it to the connection.
//!
//! The status goes out with the first full buffer. An error before then gets a status of its own; a later one
//! breaks the connection, so that a client cannot take the part for the whole.

use super::Refusal;
use super::connections::{Connection, LONGEST_SILENCE};
use super::job::{Lane, Turn};
use super::log::LogKind;
use super::service::Service;
use axum::body::{Body, Bytes};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::Response;
use oxigraph::sparql::CancellationToken;
use std::io::{self, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::timeout;
use tokio_stream::Stream;

const BUFFER_BYTES: usize = 64 << 10;
/// A client that takes nothing for this long is a slow one.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Part {
    /// Only the first has it.
    head: Option<Response<()>>,
    bytes: Bytes,
    is_last: bool,
}

pub struct Reply {
    head: Option<Response<()>>,
    buffer: Vec<u8>,
    parts: Sender<Result<Part, Refusal>>,
    cancellation: CancellationToken,
    turn: Turn,
}

/// What the log says of an answer that is no success and yet has a body of its own.
#[derive(Clone)]
pub struct Remark(pub String);

impl Reply {
    pub fn new(parts: Sender<Result<Part, Refusal>>, cancellation: CancellationToken, turn: Turn) -> Self {
        Self { head: Some(Response::new(())), buffer: Vec::new(), parts, cancellation, turn }
    }

    pub fn status(&mut self, status: StatusCode) {
        if let Some(head) = &mut self.head {
            *head.status_mut() = status;
        }
    }

    pub fn header(&mut self, name: HeaderName, value: &str) -> io::Result<()> {
        if let Some(head) = &mut self.head {
            head.headers_mut().insert(name, HeaderValue::from_str(value).map_err(io::Error::other)?);
        }
        Ok(())
    }

    pub fn remark(&mut self, text: String) {
        if let Some(head) = &mut self.head {
            head.extensions_mut().insert(Remark(text));
        }
    }

    pub fn text(&mut self, media_type: &str, text: &str) -> io::Result<()> {
        self.header(header::CONTENT_TYPE, media_type)?;
        self.write_all(text.as_bytes())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.send(true)
    }

    /// A write is answered in one part, so that its turn never lasts as long as a client takes to read. That part is
    /// sent even after a cancellation, which may have come too late to stop the commit.
    fn is_of_write(&self) -> bool {
        self.turn.lane == Lane::Write
    }

    fn send(&mut self, is_last: bool) -> io::Result<()> {
        let part = Part { head: self.head.take(), bytes: std::mem::take(&mut self.buffer).into(), is_last };
        let start = Instant::now();
        while (self.is_of_write() || !self.cancellation.is_cancelled()) && start.elapsed() < LONGEST_SILENCE {
            match Handle::current().block_on(timeout(PATIENCE, self.parts.reserve())) {
                Ok(Ok(room)) => {
                    room.send(Ok(part));
                    return Ok(());
                }
                Ok(Err(_)) => return Err(io::ErrorKind::BrokenPipe.into()),
                Err(_) => self.turn.step_aside(),
            }
        }
        Err(io::Error::new(io::ErrorKind::TimedOut, "the client did not take the answer in time"))
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= BUFFER_BYTES && !self.is_of_write() {
            self.send(false)?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The parts as the connection takes them. Dropping it cancels the work.
pub struct Answer {
    pub parts: Receiver<Result<Part, Refusal>>,
    pub service: Arc<Service>,
    pub connection: Arc<Connection>,
    /// What the log calls the request.
    pub name: String,
}

impl Answer {
    pub async fn into_response(mut self) -> Result<Response, Refusal> {
        let Part { head, bytes, is_last } = self.parts.recv().await.unwrap_or_else(|| Err(ended_early()))?;
        let body = if is_last {
            Body::from(bytes)
        } else {
            Body::from_stream(Streamed { first: Some(bytes), answer: self, is_over: false })
        };
        Ok(head.unwrap_or_default().map(|()| body))
    }
}

fn ended_early() -> Refusal {
    Refusal::unavailable("the work ended before its answer")
}

struct Streamed {
    first: Option<Bytes>,
    answer: Answer,
    is_over: bool,
}

impl Stream for Streamed {
    type Item = Result<Bytes, Refusal>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.is_over || self.first.is_some() {
            return Poll::Ready(self.first.take().map(Ok));
        }
        let part = ready!(self.answer.parts.poll_recv(context)).unwrap_or_else(|| Err(ended_early()));
        self.is_over = part.as_ref().map_or(true, |part| part.is_last);
        let Answer { service, connection, name, .. } = &self.answer;
        connection.note_activity();
        if let Err(refusal) = &part {
            service.log.say(LogKind::Error, format!("{name} was broken off: {refusal}"));
        }
        Poll::Ready(Some(part.map(|part| part.bytes)))
    }
}
