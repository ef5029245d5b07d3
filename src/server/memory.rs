//! Notices work that is about to take all the memory, as a sorted product of three patterns soon would.
//!
//! Memory cannot be traced to a request. So work is stopped if the process is over its limit and has grown much since
//! the work began. Only Linux tells the figures; elsewhere nothing is stopped.

use super::Refusal;
use std::time::Duration;
use std::{fs, future};
use tokio::time::sleep;

const POLLING: Duration = Duration::from_millis(50);
/// Growth by less than this part of the limit stops nothing, so that a large store in memory can still be asked.
const HARMLESS_PART: u64 = 16;

/// Three quarters of what the machine or the container has.
pub fn default_limit() -> Option<u64> {
    let machine = bytes_in("/proc/meminfo", "MemTotal:")?;
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|text| text.trim().parse().ok());
    Some(machine.min(container.unwrap_or(u64::MAX)) / 4 * 3)
}

/// Comes when the work that starts now must stop.
pub async fn exhaustion(limit: Option<u64>) -> Refusal {
    let mut least = u64::MAX;
    loop {
        sleep(POLLING).await;
        let (Some(limit), Some(used)) = (limit, bytes_in("/proc/self/status", "RssAnon:")) else {
            return future::pending().await;
        };
        least = least.min(used);
        if used > limit && used - least > limit / HARMLESS_PART {
            let limit = limit >> 20;
            return Refusal::unavailable(format!(
                "the request was stopped at the server's memory limit of {limit} MiB"
            ));
        }
    }
}

/// From a line such as `MemTotal: 1024 kB`.
fn bytes_in(file: &str, name: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let kibibytes = text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
