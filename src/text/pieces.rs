//! A stream that is made piece by piece.

use std::io::{self, Read};

/// Makes the pieces of a [`Stream`].
pub(crate) trait Pieces {
    /// Appends the next piece, which may be empty. `false` once there is no other.
    fn next_piece(&mut self, output: &mut Vec<u8>) -> io::Result<bool>;

    fn into_stream(self) -> Stream<Self>
    where
        Self: Sized,
    {
        Stream { pieces: self, piece: Vec::new(), taken: 0, has_ended: false }
    }
}

/// One read gives bytes of one piece only, so a parser is never ahead of the piece that was made last.
pub(crate) struct Stream<P> {
    pieces: P,
    piece: Vec<u8>,
    taken: usize,
    has_ended: bool,
}

impl<P: Pieces> Read for Stream<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.piece.len() && !self.has_ended {
            self.piece.clear();
            self.taken = 0;
            self.has_ended = !self.pieces.next_piece(&mut self.piece)?;
        }
        let length = (&self.piece[self.taken..]).read(buffer)?;
        self.taken += length;
        Ok(length)
    }
}
