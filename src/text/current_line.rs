use std::cell::Cell;
use std::rc::Rc;

/// The line that a stream has come to, shared with whoever has handed the stream to a parser that tells no lines.
#[derive(Clone, Default)]
pub(crate) struct CurrentLine(Rc<Cell<usize>>);

impl CurrentLine {
    pub fn get(&self) -> usize {
        self.0.get()
    }

    pub fn set(&self, line: usize) {
        self.0.set(line);
    }
}
