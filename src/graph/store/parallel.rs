//! Shares tasks out among threads that each need a tool of their own.

use crate::graph::GraphError;
use std::sync::{Mutex, PoisonError};
use std::thread;

/// Does the tasks on this thread, and on one more for each helper, which makes its tool there. They are begun in
/// order, and the results are in that order.
pub fn share_out<Task: Send, Tool, Done: Send>(
    tasks: Vec<Task>,
    own_tool: &mut Tool,
    helpers: impl Iterator<Item = impl FnOnce() -> Result<Tool, GraphError> + Send>,
    work: impl Fn(&mut Tool, Task) -> Result<Done, GraphError> + Sync,
) -> Result<Vec<Done>, GraphError> {
    let helpers = helpers.take(tasks.len().saturating_sub(1));
    let tasks = Mutex::new(tasks.into_iter().enumerate());
    let take_tasks = |tool: &mut Tool| {
        let mut done = Vec::new();
        loop {
            let next = tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
            let Some((position, task)) = next else { return Ok::<_, GraphError>(done) };
            done.push((position, work(tool, task)?));
        }
    };
    let mut done = thread::scope(|scope| {
        let mut threads = Vec::new();
        for make_tool in helpers {
            // Without the thread, the others do its share.
            threads.extend(thread::Builder::new().spawn_scoped(scope, || take_tasks(&mut make_tool()?)).ok());
        }
        let mut done = take_tasks(own_tool)?;
        for thread in threads {
            done.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok::<_, GraphError>(done)
    })?;
    done.sort_unstable_by_key(|(position, _)| *position);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}
