//! Threads that send the story's traffic to the caches at a steady rate.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::caches::Caches;
use super::story::{RATE, Traffic};

const THREADS: usize = 2;
const BATCH: u64 = 200;
const BATCH_TIME: Duration = Duration::from_micros(BATCH * 1_000_000 / RATE);
/// A machine that falls further behind than this, or wakes from sleep, does not try to catch up.
const LONGEST_BACKLOG: Duration = Duration::from_millis(250);

/// One sequence of requests, which the threads take in batches so that its order survives.
struct Queue {
    traffic: Traffic,
    taken: u64,
    /// When the next batch is to be sent, from the start.
    due: Duration,
}

impl Queue {
    /// When to send the next batch, and its keys with their numbers.
    fn take(&mut self, now: Duration) -> (Duration, Vec<(u64, u64)>) {
        let due = self.due.max(now.saturating_sub(LONGEST_BACKLOG));
        let numbers = self.taken..self.taken + BATCH;
        (self.due, self.taken) = (due + BATCH_TIME, numbers.end);
        (due, numbers.filter_map(|number| Some((self.traffic.next(due)?, number))).collect())
    }
}

/// Keeps the caches under load for as long as `watch` runs.
pub fn during<T>(caches: &Caches, traffic: Traffic, start: Instant, watch: impl FnOnce() -> T) -> T {
    let queue = Mutex::new(Queue { traffic, taken: 0, due: Duration::ZERO });
    let stopped = AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = Stop(&stopped);
        for _ in 0..THREADS {
            scope.spawn(|| {
                while !stopped.load(Ordering::Relaxed) {
                    let (due, batch) = queue.lock().take(start.elapsed());
                    thread::sleep(due.saturating_sub(start.elapsed()));
                    batch.into_iter().for_each(|(key, number)| caches.request(key, number));
                }
            });
        }
        watch()
    })
}

/// Stops the threads after a panic too, which would otherwise wait for them for ever.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
