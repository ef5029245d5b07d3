//! A Python iterator as a worker sees it. The iterator itself stays with the caller, which reads it in chunks.

use crate::task::Link;
use oxshex::graph::GraphError;
use pyo3::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};
use std::vec;

/// Chunks start small, since many patterns are asked for their first match only.
const FIRST_CHUNK: usize = 16;
const LARGEST_CHUNK: usize = 4096;

/// Gets the iterable from the reader.
type Open = Box<dyn for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> + Send>;
type Convert<T> = fn(&Bound<'_, PyAny>) -> PyResult<T>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CursorId(u64);

pub struct Cursor<T> {
    link: Link,
    id: CursorId,
    /// Taken for the first chunk.
    open: Option<Open>,
    convert: Convert<T>,
    is_exhausted: bool,
    chunk: vec::IntoIter<T>,
    chunk_size: usize,
}

impl<T: Send + 'static> Cursor<T> {
    pub fn new(
        link: &Link,
        open: impl for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> + Send + 'static,
        convert: Convert<T>,
    ) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            link: link.clone(),
            id: CursorId(NEXT_ID.fetch_add(1, Ordering::Relaxed)),
            open: Some(Box::new(open)),
            convert,
            is_exhausted: false,
            chunk: Vec::new().into_iter(),
            chunk_size: FIRST_CHUNK,
        }
    }

    fn read_chunk(&mut self) -> Result<Vec<T>, GraphError> {
        let (id, open, convert, size) = (self.id, self.open.take(), self.convert, self.chunk_size);
        self.link.call(move |py, caller| {
            let items = match (open, caller.cursors.remove(&id)) {
                (Some(open), _) => open(caller.reader.bind(py))?.try_iter()?,
                (None, Some(items)) => items.into_bound(py),
                (None, None) => return Ok(Vec::new()),
            };
            let chunk = items.clone().take(size).map(|item| convert(&item?)).collect::<PyResult<Vec<_>>>()?;
            if chunk.len() == size {
                caller.cursors.insert(id, items.unbind());
            }
            Ok(chunk)
        })
    }
}

impl<T: Send + 'static> Iterator for Cursor<T> {
    type Item = Result<T, GraphError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.chunk.len() == 0 && !self.is_exhausted {
            let chunk = self.read_chunk();
            self.is_exhausted = !chunk.as_ref().is_ok_and(|chunk| chunk.len() == self.chunk_size);
            self.chunk_size = (2 * self.chunk_size).min(LARGEST_CHUNK);
            match chunk {
                Ok(chunk) => self.chunk = chunk.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.chunk.next().map(Ok)
    }
}

impl<T> Drop for Cursor<T> {
    fn drop(&mut self) {
        if self.open.is_none() && !self.is_exhausted {
            let id = self.id;
            self.link.tell(move |_, caller| {
                caller.cursors.remove(&id);
                Ok(())
            });
        }
    }
}
