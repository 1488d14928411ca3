//! Expiry by the trace's time, for the crates that cannot be given a clock.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::time::Duration;

use foldhash::fast::RandomState;

use crate::trace::Event;

const NEVER: u64 = u64::MAX;

/// When an entry's life and its idle time end, and when it is next looked at, which is no later than either.
struct Ends {
    life: u64,
    idle: u64,
    due: u64,
}

pub(super) struct Deadlines {
    time_to_live: u64,
    time_to_idle: u64,
    /// For the keys that expire.
    ends: HashMap<u64, Ends, RandomState>,
    /// Keys by when they are due. Those whose `Ends` have another time are stale.
    queue: BinaryHeap<Reverse<(u64, u64)>>,
    /// The length of the queue at which the keys that were evicted are next dropped.
    crowded: usize,
}

impl Deadlines {
    pub fn new(time_to_live: Option<Duration>, time_to_idle: Option<Duration>) -> Self {
        let nanos = |time: Option<Duration>| time.and_then(|time| time.as_nanos().try_into().ok()).unwrap_or(NEVER);
        let (time_to_live, time_to_idle) = (nanos(time_to_live), nanos(time_to_idle));
        Self { time_to_live, time_to_idle, ends: HashMap::default(), queue: BinaryHeap::new(), crowded: 0 }
    }

    /// Removes all that has expired before `event`, since a real cache frees that room. A lookup restarts its idle time.
    pub fn pass(&mut self, event: &Event, remove: impl Fn(&u64)) {
        while let Some(&Reverse((due, key))) = self.queue.peek().filter(|next| next.0.0 <= event.nanos) {
            self.queue.pop();
            let Some(ends) = self.ends.get_mut(&key).filter(|ends| ends.due == due) else { continue };
            ends.due = ends.life.min(ends.idle);
            if ends.due > event.nanos {
                self.queue.push(Reverse((ends.due, key)));
            } else {
                self.ends.remove(&key);
                remove(&key);
            }
        }
        if self.time_to_idle != NEVER
            && event.operation.is_request()
            && let Some(ends) = self.ends.get_mut(&event.key)
        {
            ends.idle = event.nanos.saturating_add(self.time_to_idle);
        }
    }

    pub fn store(&mut self, event: &Event, is_held: impl Fn(&u64) -> bool) {
        let life = if event.time_to_live_nanos > 0 { event.time_to_live_nanos } else { self.time_to_live };
        if life.min(self.time_to_idle) == NEVER {
            self.ends.remove(&event.key);
            return;
        }
        if self.queue.len() >= self.crowded {
            self.ends.retain(|key, _| is_held(key));
            self.queue = self.ends.iter().map(|(&key, ends)| Reverse((ends.due, key))).collect();
            self.crowded = 2 * self.queue.len() + 1_024;
        }
        let (life, idle) = (event.nanos.saturating_add(life), event.nanos.saturating_add(self.time_to_idle));
        self.queue.push(Reverse((life.min(idle), event.key)));
        self.ends.insert(event.key, Ends { life, idle, due: life.min(idle) });
    }
}
