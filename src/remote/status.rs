//! What a server tells of itself and of single keys, as plain data.

use std::ops::AddAssign;

/// A server that uses this share of its limit counts as full. One that evicts stays within a few values of it.
const FULL: f64 = 0.9;

/// By about so many bytes the memory that holds no keys may be off: buffers come and go, and tables double.
pub(super) const KEYLESS_ERROR: f64 = (200 << 10) as f64;

/// The server at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Status {
    /// Such as `Valkey 9.1.0`.
    pub software: String,
    /// It changes when the server restarts, or another takes its address.
    pub run: String,
    pub is_replica: bool,
    /// `maxmemory-policy`.
    pub policy: String,
    /// `maxmemory-samples`: the keys that it looks at for each that it evicts.
    pub candidates: u64,
    /// `maxmemory`.
    pub limit: Option<u64>,
    /// The bytes that count towards the limit.
    pub used: u64,
    /// Those of them that it would take without any key.
    pub keyless: u64,
    pub keys: u64,
    /// Those of them that have a lifetime.
    pub expiring: u64,
}

impl Status {
    pub fn key_bytes(&self) -> f64 {
        self.used.saturating_sub(self.keyless) as f64
    }

    pub fn is_full(&self) -> bool {
        self.limit.is_some_and(|limit| self.used as f64 >= FULL * limit as f64)
    }

    /// Whether it evicts only keys that have a lifetime.
    pub fn is_volatile(&self) -> bool {
        self.policy.starts_with("volatile-")
    }

    /// Under LFU a key's clock holds a count in its place.
    pub fn has_idle_times(&self) -> bool {
        !self.policy.ends_with("-lfu")
    }

    pub fn refuses_writes(&self) -> bool {
        self.policy == "noeviction"
    }

    /// Whether its other sizes can be predicted. A server that evicts nothing is predicted as `allkeys-lru`.
    pub fn is_lru(&self) -> bool {
        self.policy.ends_with("-lru") || self.refuses_writes()
    }
}

/// What the server's clients did over some time, without the probes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Activity {
    pub seconds: f64,
    pub hits: u64,
    pub misses: u64,
    pub evicted: u64,
    pub expired: u64,
    /// Commands that give a key a value, whether it had one or not.
    pub stores: u64,
    pub deletes: u64,
}

impl Activity {
    pub fn lookups(&self) -> u64 {
        self.hits.saturating_add(self.misses)
    }
}

impl AddAssign for Activity {
    fn add_assign(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.hits = self.hits.saturating_add(other.hits);
        self.misses = self.misses.saturating_add(other.misses);
        self.evicted = self.evicted.saturating_add(other.evicted);
        self.expired = self.expired.saturating_add(other.expired);
        self.stores = self.stores.saturating_add(other.stores);
        self.deletes = self.deletes.saturating_add(other.deletes);
    }
}

/// One key that was drawn at random.
#[derive(Clone, Debug, Default)]
pub(super) struct Probe {
    /// The ticks of the server's clock since it was last read or written. They are a second apart.
    pub idle: Option<u32>,
    pub bytes: u64,
    /// The seconds until it expires.
    pub lifetime: Option<f64>,
    /// Its prefix, if the owner has asked for those.
    pub group: Option<Box<str>>,
}

/// A key whose idle time was read a second time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Revisit {
    pub before: u32,
    /// `None` if it is gone.
    pub after: Option<u32>,
    /// See [`Probe::lifetime`].
    pub lifetime: Option<f64>,
}
