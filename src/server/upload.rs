//! Reads a request's body whole before its work starts, so that a slow client holds up nobody.

use super::Refusal;
use super::access::Right;
use super::connections::LONGEST_SILENCE;
use super::request::{Arriving, Request};
use super::service::Service;
use axum::body::{BodyDataStream, HttpBody};
use axum::http::{StatusCode, header};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::time::timeout;
use tokio_stream::StreamExt;

/// All bodies together may take as much memory as this many of the largest size, or `LEAST_MEMORY`.
const LARGEST_BODIES: u64 = 8;
const LEAST_MEMORY: u64 = 256 << 20;
/// This much of each body is not counted, so that large uploads leave room for queries.
const FREE_BYTES: u64 = 256 << 10;
const LONGEST_DISCARDING: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct BodyMemory {
    largest_body: u64,
    used: Arc<AtomicU64>,
}

/// A body's share of the memory, given back when it is dropped.
#[derive(Default)]
pub struct Charge {
    bytes: u64,
    used: Arc<AtomicU64>,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

struct Buffer {
    bytes: Vec<u8>,
    charge: Charge,
    largest_body: u64,
}

impl BodyMemory {
    pub fn new(largest_body: u64) -> Self {
        Self { largest_body, used: Arc::default() }
    }

    fn buffer(&self) -> Buffer {
        let charge = Charge { bytes: 0, used: Arc::clone(&self.used) };
        Buffer { bytes: Vec::new(), charge, largest_body: self.largest_body }
    }

    fn unpack(&self, mut unpacker: impl Read) -> Result<Buffer, Refusal> {
        let (mut buffer, mut chunk) = (self.buffer(), vec![0; 64 << 10]);
        loop {
            match unpacker.read(&mut chunk).map_err(|error| unreadable(&error))? {
                0 => return Ok(buffer),
                length => buffer.push(&chunk[..length])?,
            }
        }
    }
}

impl Buffer {
    fn check_size(&self, size: u64) -> Result<(), Refusal> {
        if size > self.largest_body {
            let message = format!("the body is larger than the server's limit of {} bytes", self.largest_body);
            return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
        Ok(())
    }

    fn push(&mut self, chunk: &[u8]) -> Result<(), Refusal> {
        let size = (self.bytes.len() + chunk.len()) as u64;
        self.check_size(size)?;
        let more = size.saturating_sub(FREE_BYTES) - self.charge.bytes;
        self.charge.bytes += more;
        let used = self.charge.used.fetch_add(more, Ordering::Relaxed) + more;
        if more > 0 && used > self.largest_body.saturating_mul(LARGEST_BODIES).max(LEAST_MEMORY) {
            return Err(Refusal::unavailable("the server has too many large bodies in hand; try again later"));
        }
        self.bytes.extend_from_slice(chunk);
        Ok(())
    }

    async fn fill(&mut self, request: &Request, body: &mut BodyDataStream) -> Result<(), Refusal> {
        self.check_size(HttpBody::size_hint(body).lower())?;
        let stalled = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the rest of the body did not come");
        while let Some(chunk) = timeout(LONGEST_SILENCE, body.next()).await.map_err(stalled)? {
            self.push(&chunk.map_err(|error| unreadable(&error))?)?;
            request.connection.note_activity();
        }
        Ok(())
    }
}

fn unreadable(error: &dyn std::error::Error) -> Refusal {
    Refusal::bad_request(format!("cannot read the body: {}", Refusal::because(StatusCode::BAD_REQUEST, error)))
}

impl Arriving {
    /// The right is checked first, so that a stranger cannot fill the memory.
    pub async fn receive(self, service: &Service, right: Right) -> Result<Request, Refusal> {
        let Self { mut request, mut body } = self;
        let mut buffer = service.body_memory.buffer();
        let mut received = service.admit(&request, right);
        if received.is_ok() {
            received = buffer.fill(&request, &mut body).await;
        }
        if let Err(refusal) = received {
            Self { request, body }.discard();
            return Err(refusal);
        }
        let encoding = request.header(header::CONTENT_ENCODING).unwrap_or("identity").to_ascii_lowercase();
        if encoding != "identity" {
            let memory = service.body_memory.clone();
            buffer = tokio::task::spawn_blocking(move || unpack(&memory, &encoding, &buffer)).await??;
        }
        (request.body, request.body_charge) = (buffer.bytes.into(), Arc::new(buffer.charge));
        Ok(request)
    }

    /// Many clients read no answer before they have sent all, and would see only a broken connection.
    pub fn discard(self) {
        if self.request.header(header::EXPECT).is_some() {
            return;
        }
        let mut chunks = self.body;
        tokio::spawn(timeout(LONGEST_DISCARDING, async move { while let Some(Ok(_)) = chunks.next().await {} }));
    }
}

fn unpack(memory: &BodyMemory, encoding: &str, packed: &Buffer) -> Result<Buffer, Refusal> {
    match encoding {
        "gzip" | "x-gzip" => memory.unpack(MultiGzDecoder::new(&packed.bytes[..])),
        "deflate" => memory.unpack(ZlibDecoder::new(&packed.bytes[..])),
        _ => Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "the Content-Encoding must be gzip or deflate")),
    }
}
