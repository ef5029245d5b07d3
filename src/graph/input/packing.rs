//! Compressed files, as dumps come: streamed, and often made of several streams in a row.

use super::Bytes;
use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, Read};

/// Those of compressed files.
pub const EXTENSIONS: [&str; 5] = [".gz", ".bz2", ".xz", ".zst", ".zstd"];

/// How far back a decompressor may have to remember: the strongest usual settings, and the most that `zstd --long` takes.
const USUAL_WINDOW_BYTES: u64 = 128 << 20;
const MAX_WINDOW_BYTES: u64 = 2 << 30;

#[derive(Clone, Copy)]
pub enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Packing {
    /// `None` for plain text.
    pub fn of(head: &[u8]) -> io::Result<Option<Self>> {
        Ok(Some(match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
                Self::Bzip2
            }
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Self::Xz,
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'P', b'K', 3, 4, ..] => return Err(io::Error::other("it is a zip archive; unpack it first")),
            _ if head.get(257..263).is_some_and(|mark| mark == b"ustar\0" || mark == b"ustar ")
                && head.contains(&0) =>
            {
                return Err(io::Error::other("it is a tar archive; unpack it first"));
            }
            _ => return Ok(None),
        }))
    }

    /// `size_limit` is that of the text, which keeps a small file from asking for a huge window too.
    pub fn unpack(self, bytes: impl Read + Send + 'static, size_limit: u64) -> Bytes {
        let (bytes, window) = (BufReader::new(bytes), size_limit.clamp(USUAL_WINDOW_BYTES, MAX_WINDOW_BYTES));
        let (name, text): (_, Bytes) = match self {
            Self::Gzip => ("gzip", Box::new(MultiGzDecoder::new(bytes))),
            Self::Bzip2 => ("bzip2", Box::new(MultiBzDecoder::new(bytes))),
            Self::Xz => ("xz", Box::new(XzReader::new_mem_limit(bytes, true, (window >> 10) as u32))),
            Self::Zstd => {
                let mut frame = FrameDecoder::new();
                frame.set_max_window_size(window);
                ("zstd", Box::new(ZstdFrames { bytes, frame, is_in_frame: false }))
            }
        };
        Box::new(Unpacked { name, text })
    }
}

/// Says of an error that it is the compression's.
struct Unpacked {
    name: &'static str,
    text: Bytes,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.text.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted => error,
            _ => io::Error::other(format!("its {} stream is cut short or damaged: {error}", self.name)),
        })
    }
}

/// `ruzstd` reads one frame, and leaves its checksum to the caller.
struct ZstdFrames<R> {
    bytes: R,
    frame: FrameDecoder,
    is_in_frame: bool,
}

impl<R: BufRead> ZstdFrames<R> {
    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.bytes) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                if io::copy(&mut self.bytes.by_ref().take(length.into()), &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.is_in_frame = false;
        let written = self.frame.get_checksum_from_data();
        if written.is_some() && written != self.frame.get_calculated_checksum() {
            return Err(io::Error::other("the checksum is wrong"));
        }
        Ok(())
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if self.bytes.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if self.frame.is_finished() {
                self.end_frame()?;
            } else {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.bytes, one_block).map_err(io::Error::other)?;
            }
        }
    }
}
