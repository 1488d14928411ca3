//! A short LRU stack of sampled keys.

/// A tag has the leading zeros of its hash in these bits, so that the sample can be thinned.
const ZEROS: u32 = 31;
const MOST_LEVEL: u8 = 30;

#[derive(Clone, Copy)]
pub(super) enum Step {
    Lookup { weight: Option<u64>, fills: bool },
    Store { weight: Option<u64> },
    Remove,
}

#[derive(Clone, Copy)]
struct Entry {
    tag: u32,
    weight: u32,
}

/// It has the keys whose hashes begin with `level` zeros.
#[derive(Default)]
pub(super) struct Stack {
    /// The most recently used is last.
    entries: Vec<Entry>,
    weight: u64,
    pub level: u8,
}

impl Stack {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The entries that it has memory for.
    pub fn room(&self) -> usize {
        self.entries.capacity()
    }

    /// The keys that each sampled one stands for.
    pub fn scale(&self) -> f64 {
        (1_u64 << self.level) as f64
    }

    /// The greatest hash that is sampled.
    pub fn threshold(&self) -> u64 {
        u64::MAX >> self.level
    }

    /// Takes a step with a sampled key. If the key was there, it gives the capacity at which it would have been held.
    pub fn step(&mut self, hash: u64, step: Step) -> Option<f64> {
        let tag = (hash as u32 & !ZEROS) | hash.leading_zeros().min(ZEROS);
        let mut above = 0;
        let place = self.entries.iter().rposition(|entry| {
            above += u64::from(entry.weight);
            entry.tag == tag
        });
        let found = place.map(|place| self.entries.remove(place).weight);
        self.weight -= found.map_or(0, u64::from);
        // The sampled keys above it stand for a range of true distances, of which this draws one.
        let blur =
            if self.level == 0 { 0.0 } else { (f64::from((hash >> 8) as u8) / 255.0 - 0.5) * self.mean_weight() };
        let distance = found.map(f64::from).map(|own| own + self.scale() * (above as f64 - own + blur).max(0.0));
        let given = match step {
            Step::Remove => return distance,
            Step::Lookup { fills: false, .. } if found.is_none() => return None,
            Step::Lookup { weight, .. } | Step::Store { weight } => weight,
        };
        let given = given.map(|weight| weight.clamp(1, u32::MAX.into()) as u32);
        let weight = given.or(found).unwrap_or_else(|| self.mean_weight().round() as u32);
        if self.len() == self.room() {
            self.entries.reserve_exact((self.len() / 4).max(4));
        }
        self.entries.push(Entry { tag, weight });
        self.weight += u64::from(weight);
        distance
    }

    fn mean_weight(&self) -> f64 {
        if self.entries.is_empty() { 1.0 } else { self.weight as f64 / self.len() as f64 }
    }

    /// Forgets the keys that a cache of this `capacity` would not hold, and tells whether there were any.
    pub fn cut(&mut self, capacity: f64) -> bool {
        let (most, mut gone) = (capacity / self.scale(), 0);
        while let Some(oldest) =
            self.entries.get(gone).filter(|oldest| (self.weight - u64::from(oldest.weight)) as f64 >= most)
        {
            self.weight -= u64::from(oldest.weight);
            gone += 1;
        }
        self.entries.drain(..gone);
        gone > 0
    }

    /// Halves the sample.
    pub fn thin(&mut self) {
        self.level = (self.level + 1).min(MOST_LEVEL);
        self.entries.retain(|entry| entry.tag & ZEROS >= self.level.into());
        self.entries.shrink_to_fit();
        self.weight = self.entries.iter().map(|entry| u64::from(entry.weight)).sum();
    }

    /// It keeps its memory.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.weight = 0;
    }
}
