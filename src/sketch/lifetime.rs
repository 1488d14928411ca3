//! When a key's entry expires, in nanoseconds.
//!
//! That depends on the capacity, since each miss starts a new time to live. Two deadlines stand for all capacities: one
//! for the present cache, and one for a cache that never evicts.

const NEVER: u64 = u64::MAX;

/// The cache's times to live and to idle.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub live: Option<u64>,
    pub idle: Option<u64>,
}

/// Whether an entry has expired, or should be taken as stored anew.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Where {
    /// At the present capacity.
    pub here: bool,
    /// In a cache that never evicts.
    pub unbounded: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lifetime {
    here: u64,
    unbounded: u64,
    idle: u64,
    time_to_live: u64,
}

impl Lifetime {
    pub fn new(limits: Limits) -> Self {
        Self { here: NEVER, unbounded: NEVER, idle: NEVER, time_to_live: limits.live.unwrap_or(NEVER) }
    }

    pub fn is_limited(&self) -> bool {
        self.unbounded != NEVER || self.idle != NEVER
    }

    pub fn expired(&self, now: u64) -> Where {
        Where { here: now >= self.here.min(self.idle), unbounded: now >= self.unbounded.min(self.idle) }
    }

    pub fn set_time_to_live(&mut self, own: Option<u64>, limits: Limits) {
        self.time_to_live = own.or(limits.live).unwrap_or(NEVER);
    }

    pub fn touch(&mut self, now: u64, stored: Where, limits: Limits) {
        self.idle = now.saturating_add(limits.idle.unwrap_or(NEVER));
        let deadline = now.saturating_add(self.time_to_live);
        if stored.here {
            self.here = deadline;
        }
        if stored.unbounded {
            self.unbounded = deadline;
        }
    }
}
