//! Runs work on a thread of its own, while the calling thread waits without the GIL.
//!
//! The worker never touches the interpreter. What it needs of Python it sends to the caller, so a user's graph is read
//! only on the user's thread, and that thread is always free to see Ctrl-C:
//!
//! ```text
//! caller                                worker
//! waits, and looks for signals          validates
//! reads the rdflib graph        <-----  Call(the edges of these 64 nodes)
//! waits                         ----->  validates
//! returns the results           <-----  Answer(results)
//! ```
//!
//! A worker that has more to give, such as further rows, then sleeps until the next question.

use crate::cursor::CursorId;
use crate::failure::Failure;
use crate::focus::Pair;
use oxshex::graph::GraphError;
use oxshex::oxigraph::sparql::CancellationToken;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use std::collections::HashMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// Oxigraph recurses over a query's syntax. This much stack is only reserved, not touched.
const STACK_BYTES: usize = 512 << 20;
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// How long an interrupted caller waits. A worker that is stuck in I/O is then left to end by itself.
const TIME_TO_STOP: Duration = Duration::from_millis(500);

type Call = Box<dyn FnOnce(Python<'_>, &mut Caller) -> PyResult<()> + Send>;
type Answer = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

enum Message {
    Call(Call),
    Answer(Answer),
}

/// What a worker that has answered is asked next: about a node and a shape, or just to go on.
pub type Questions = Receiver<Option<Pair>>;

/// The Python objects of a task, which stay on the calling side.
pub struct Caller {
    /// An `oxshex._readers.Reader`, or `None` if the data is not the user's own.
    pub reader: Py<PyAny>,
    pub cursors: HashMap<CursorId, Py<PyIterator>>,
}

/// The worker's line to the caller.
#[derive(Clone)]
pub struct Link {
    messages: Sender<Message>,
    pub token: CancellationToken,
}

impl Link {
    /// Runs `call` on the calling thread. If it raises, the caller raises that, and the task is cancelled.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python<'_>, &mut Caller) -> PyResult<T> + Send + 'static,
    ) -> Result<T, GraphError> {
        let (reply, replies) = channel();
        self.tell(move |py, caller| call(py, caller).map(|value| _ = reply.send(value)));
        replies.recv().map_err(|_| {
            self.token.cancel();
            GraphError::new("the work was cancelled")
        })
    }

    /// As [`call`](Self::call), without waiting.
    pub fn tell(&self, call: impl FnOnce(Python<'_>, &mut Caller) -> PyResult<()> + Send + 'static) {
        _ = self.messages.send(Message::Call(Box::new(call)));
    }

    /// It waits, so that a warning which the user has made an error stops a write in time.
    pub fn warn(&self, text: impl Into<String>) {
        let text = text.into();
        _ = self.call(move |py, _| py.import("oxshex._errors")?.call_method1("warn", (text,)).map(drop));
    }

    /// Lets the caller return. What the worker frees afterwards costs the caller no time.
    pub fn answer(&self, value: impl for<'py> IntoPyObject<'py> + Send + 'static) -> Result<(), Failure> {
        _ = self.messages.send(Message::Answer(Box::new(|py| value.into_py_any(py))));
        Ok(())
    }
}

struct Waiting {
    messages: Receiver<Message>,
    questions: Sender<Option<Pair>>,
    caller: Caller,
}

/// Work under way. Dropping it cancels the work.
#[pyclass(frozen, weakref, module = "oxshex._native")]
pub struct Task {
    /// Taken out while a thread waits, and for good once the task has failed or is closed.
    waiting: Mutex<Option<Waiting>>,
    token: CancellationToken,
}

/// For work with one answer, on no graph of the user's.
pub fn run(py: Python<'_>, work: impl FnOnce(&Link) -> Result<(), Failure> + Send + 'static) -> PyResult<Py<PyAny>> {
    Task::start(py.None(), |link, _| work(link))?.wait(py)
}

impl Task {
    pub fn start(
        reader: Py<PyAny>,
        work: impl FnOnce(&Link, Questions) -> Result<(), Failure> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, messages), (questions, asked)) = (channel(), channel());
        let token = CancellationToken::new();
        let link = Link { messages: sender, token: token.clone() };
        thread::Builder::new().name("oxshex".to_owned()).stack_size(STACK_BYTES).spawn(move || {
            if let Err(failure) = work(&link, asked) {
                link.tell(|py, _| Err(failure.into_exception(py)));
            }
        })?;
        let caller = Caller { reader, cursors: HashMap::new() };
        Ok(Self { waiting: Mutex::new(Some(Waiting { messages, questions, caller })), token })
    }

    fn waiting(&self) -> MutexGuard<'_, Option<Waiting>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn converse(&self, py: Python<'_>, question: impl FnOnce(&Waiting)) -> PyResult<Py<PyAny>> {
        let Some(mut waiting) = self.waiting().take() else {
            return Err(Failure::Query("the query has been closed, or another thread is reading it".to_owned())
                .into_exception(py));
        };
        question(&waiting);
        let answer = waiting.serve(py);
        if answer.is_err() {
            self.token.cancel();
            waiting.let_the_worker_stop(py);
        } else if !self.token.is_cancelled() {
            *self.waiting() = Some(waiting);
        }
        answer
    }
}

#[pymethods]
impl Task {
    /// The first answer.
    pub fn wait(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.converse(py, |_| {})
    }

    /// A further answer.
    #[pyo3(signature = (pair=None))]
    fn ask(&self, py: Python<'_>, pair: Option<Pair>) -> PyResult<Py<PyAny>> {
        self.converse(py, |waiting| _ = waiting.questions.send(pair))
    }

    fn close(&self) {
        self.token.cancel();
        // Freeing a cursor runs Python code, which must not find the mutex held.
        let waiting = self.waiting().take();
        drop(waiting);
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.token.cancel();
    }
}

impl Waiting {
    fn serve(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        loop {
            let messages = &mut self.messages;
            match py.detach(move || messages.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(Message::Call(call)) => call(py, &mut self.caller)?,
                Ok(Message::Answer(answer)) => return answer(py),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Panic.into_exception(py)),
            }
            py.check_signals()?;
        }
    }

    fn let_the_worker_stop(self, py: Python<'_>) {
        let Self { messages, questions, caller } = self;
        drop((questions, caller));
        let deadline = Instant::now() + TIME_TO_STOP;
        py.detach(move || while messages.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok() {});
    }
}
