use std::fmt;

use serde::Serialize;

/// How a budget is split, what was moved, and why. It displays as a line for each cache and each note.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Split {
    /// The budget.
    pub total: u64,
    /// One for each cache, in the order in which they were given.
    pub shares: Vec<Share>,
    /// The predicted share of the misses, or of their cost, that the advised capacities save.
    pub saving: f64,
    /// What it takes for granted, or could not do.
    pub notes: Vec<String>,
}

/// One cache's part of a [`Split`].
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// The cache's name.
    pub name: String,
    /// Its capacity before the call.
    pub before: u64,
    /// Its capacity now.
    pub after: u64,
    /// The capacity that it should have. It differs from `after` in a dry run, and where some cache cannot be resized.
    pub advised: u64,
    /// The predicted miss ratio at `before`.
    pub miss_ratio: Option<f64>,
    /// The same at `advised`. `None` where that size is only a trial.
    pub advised_miss_ratio: Option<f64>,
    /// Why, in words.
    pub reason: String,
}

impl Split {
    /// The caches that were resized.
    pub fn moves(&self) -> impl Iterator<Item = &Share> {
        self.shares.iter().filter(|share| share.after != share.before)
    }

    /// The caches that should have another capacity than they have now.
    pub fn advice(&self) -> impl Iterator<Item = &Share> {
        self.shares.iter().filter(|share| share.advised != share.after)
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { before, after, advised, .. } = self;
        write!(f, "{}: ", self.name.escape_debug())?;
        if after == before { write!(f, "stays at {before}") } else { write!(f, "{before} to {after}") }?;
        if advised != after {
            write!(f, ", and should have {advised}")?;
        }
        write!(f, " ({})", self.reason)
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.shares.iter().map(Share::to_string).chain(self.notes.iter().cloned());
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}
