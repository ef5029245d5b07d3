//! Threads that judge nodes for a query. They last as long as it does, and so keep their cursors and working memory.

use crate::engine::program::GoalId;
use crate::graph::Dataset;
use crate::validation::Worker;
use oxigraph::model::Term;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

/// A thread takes this many nodes of a batch at a time.
const PART: usize = 256;

/// Nodes that are being judged, by whichever thread is free.
struct Batch {
    nodes: Vec<Term>,
    goal: GoalId,
    next_part: AtomicUsize,
}

/// A part's number and its verdicts; `None` after an error.
type Judged = (usize, Option<Vec<bool>>);

#[derive(Default)]
pub struct Helpers {
    threads: Vec<Helper>,
}

struct Helper {
    batches: Sender<(Arc<Batch>, Sender<Judged>)>,
    thread: JoinHandle<()>,
}

/// A batch that the helpers have begun. Dropping it calls off the parts that nobody has taken.
pub struct UnderWay {
    batch: Arc<Batch>,
    judged: Receiver<Judged>,
}

impl Helpers {
    /// Hands a batch to the helpers, of which more are started if it is large enough for them.
    pub fn begin<'a>(
        &mut self,
        worker: &Worker<'a>,
        graph: &(dyn Dataset<'a> + 'a),
        nodes: Vec<Term>,
        goal: GoalId,
    ) -> UnderWay {
        let wanted = worker.typing.validator.settings.threads.min(nodes.len() / PART);
        while self.threads.len() + 1 < wanted {
            let Some(helper) = Helper::start(worker, graph) else { break };
            self.threads.push(helper);
        }
        let batch = Arc::new(Batch { nodes, goal, next_part: AtomicUsize::new(0) });
        let (results, judged) = channel();
        for helper in &self.threads {
            // The parts of a helper that has gone are taken by the others.
            _ = helper.batches.send((Arc::clone(&batch), results.clone()));
        }
        UnderWay { batch, judged }
    }
}

impl Drop for Helpers {
    /// Waits, so that no thread still has the store open when the query is over.
    fn drop(&mut self) {
        for Helper { batches, thread } in self.threads.drain(..) {
            drop(batches);
            _ = thread.join();
        }
    }
}

impl Helper {
    fn start<'a>(like: &Worker<'a>, graph: &(dyn Dataset<'a> + 'a)) -> Option<Self> {
        let (open, validator, cache) =
            (graph.for_a_lasting_thread()?, like.typing.validator.clone(), like.typing.cache.clone());
        let (batches, inbox) = channel::<(Arc<Batch>, Sender<Judged>)>();
        let work = move || {
            let mut worker = Worker::new(&validator, open().into(), cache);
            for (batch, results) in inbox {
                while let Some(judged) = batch.judge_next_part(&mut worker) {
                    _ = results.send(judged);
                }
            }
        };
        Some(Self { batches, thread: thread::Builder::new().spawn(work).ok()? })
    }
}

impl Batch {
    /// A back end that wants large batches gets all the nodes at once.
    fn part_size(&self, worker: &Worker<'_>) -> usize {
        if worker.typing.graph.batch_size().is_some() { self.nodes.len().max(1) } else { PART }
    }

    fn judge_next_part(&self, worker: &mut Worker<'_>) -> Option<Judged> {
        let number = self.next_part.fetch_add(1, Ordering::Relaxed);
        let part = self.nodes.chunks(self.part_size(worker)).nth(number)?;
        Some((number, worker.verdicts(part, self.goal).ok()))
    }
}

impl UnderWay {
    pub fn nodes(&self) -> &[Term] {
        &self.batch.nodes
    }

    /// Joins in until all is judged. `None` after an error.
    pub fn finish(&self, worker: &mut Worker<'_>) -> Option<Vec<bool>> {
        let mut parts = Vec::new();
        while let Some((number, verdicts)) = self.batch.judge_next_part(worker) {
            parts.push((number, verdicts?));
        }
        while parts.len() < self.batch.nodes.len().div_ceil(self.batch.part_size(worker)) {
            let (number, verdicts) = self.judged.recv().ok()?;
            parts.push((number, verdicts?));
        }
        parts.sort_unstable_by_key(|(number, _)| *number);
        Some(parts.into_iter().flat_map(|(_, verdicts)| verdicts).collect())
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        self.batch.next_part.store(self.batch.nodes.len(), Ordering::Relaxed);
    }
}
