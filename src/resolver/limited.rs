use std::io::{self, Read};

/// A stream that fails past a limit, where `Read::take` would end as if it were whole.
pub(crate) struct Limited<R> {
    bytes: R,
    limit: u64,
    read: u64,
    /// What the limit is on, for the message.
    subject: &'static str,
}

impl<R> Limited<R> {
    pub fn new(bytes: R, limit: u64, subject: &'static str) -> Self {
        Self { bytes, limit, read: 0, subject }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.read += length as u64;
        if self.read <= self.limit {
            return Ok(length);
        }
        let limit = if self.limit.is_multiple_of(1 << 20) {
            format!("{} MiB", self.limit >> 20)
        } else {
            format!("{} bytes", self.limit)
        };
        Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("it is larger than the limit for {}, {limit}", self.subject),
        ))
    }
}
