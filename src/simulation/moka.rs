//! An imitation of moka 0.12 at its default settings.
//!
//! moka is LRU behind TinyLFU's admission (Einziger, Friedman and Manes, 2017): a new entry gets in only if it was asked
//! for more often than those that it would push out. It decides in batches, and until then the new entry can be hit, which
//! on bursty traffic matters as much as the policy. A batch ends after so many *real* requests, so a small real moka
//! would be a poor copy of a large one.

use super::event::Moment;
use super::lifetime::Limits;
use super::scaled::ScaledCache;
use super::simulator::{Dimensions, Simulator, Value};
use crate::policy::{AnyOrder, Policy};
use crate::sketch::{CountMin, Tag};

const BATCH_REQUESTS: u64 = 64;
const BATCH_NANOS: u64 = 300_000_000;
/// The sketch is made for at least so many entries.
const FEWEST_ENTRIES: u64 = 128;
const COUNTERS_PER_ENTRY: u64 = 16;
const SAMPLE_PER_ENTRY: u64 = 10;

#[derive(Clone)]
pub(super) struct Moka {
    admitted: ScaledCache,
    /// The new entries of this batch, with the time of their store.
    candidates: Vec<(Tag, Value, Moment)>,
    /// From when the cache is first half full.
    sketch: Option<CountMin>,
    dimensions: Dimensions,
    /// When this batch ends, by whichever comes first.
    due: Moment,
    has_system_clock: bool,
}

impl Moka {
    pub fn new(dimensions: Dimensions, has_system_clock: bool) -> Self {
        let admitted = ScaledCache::new(AnyOrder::new(Policy::Lru, 0), dimensions);
        Self { admitted, candidates: Vec::new(), sketch: None, dimensions, due: Moment::default(), has_system_clock }
    }

    fn catch_up(&mut self, at: Moment) {
        let is_late = self.has_system_clock && at.nanos >= self.due.nanos;
        let has_many_writes = self.candidates.len() as u64 > BATCH_REQUESTS.div_ceil(1 << self.dimensions.level);
        if at.requests < self.due.requests && !is_late && !has_many_writes {
            return;
        }
        // A sample misses the request that ended the batch, but knows which it was.
        let overdue = at.requests.saturating_sub(self.due.requests) % BATCH_REQUESTS;
        let requests = at.requests + BATCH_REQUESTS - if is_late { 0 } else { overdue };
        self.due = Moment { requests, nanos: at.nanos.saturating_add(BATCH_NANOS) };
        for number in 0..self.candidates.len() {
            let (tag, value, stored) = self.candidates[number];
            if self.admits(tag, value.weight, at.nanos) {
                self.admitted.store(tag, value, stored);
            }
        }
        // Only a cache that is filling has long batches.
        let used = self.candidates.len();
        self.candidates.clear();
        if used < self.candidates.capacity() / 4 {
            self.candidates.shrink_to(used);
        }
        if self.sketch.is_none() {
            self.sketch = self.new_sketch();
        }
    }

    fn admits(&mut self, tag: Tag, weight: u64, now: u64) -> bool {
        if self.admitted.shortfall(weight, now) == 0 {
            return true;
        }
        let frequency = |tag: u32| self.sketch.as_ref().map_or(0, |sketch| sketch.estimate(tag.into()));
        // It must beat, all together, victims that weigh as much as itself.
        let mut lead = frequency(tag.0);
        let mut lacking = weight;
        for (victim, weight) in self.admitted.least_recent() {
            (lead, lacking) = (lead.saturating_sub(frequency(victim)), lacking.saturating_sub(weight));
            if lead == 0 || lacking == 0 {
                break;
            }
        }
        lead > 0
    }

    /// `None` until the cache is half full, so its size follows from the entries that there are.
    fn new_sketch(&self) -> Option<CountMin> {
        let Dimensions { capacity, level, heaviest } = self.dimensions;
        let len = self.admitted.len() as u64;
        if 2 * self.admitted.weight() < capacity.into() {
            return None;
        }
        // With a weigher it goes by the entries that it has at this moment, and takes half their number.
        let entries =
            if self.admitted.weight() > len.into() { (len << level) / 2 } else { heaviest }.max(FEWEST_ENTRIES);
        let counters = (COUNTERS_PER_ENTRY * entries.next_power_of_two()) >> level;
        Some(CountMin::new(counters as usize, (SAMPLE_PER_ENTRY * entries) >> level))
    }

    /// The end of a candidate's time to live, if it has not expired.
    fn candidate_deadline(&self, tag: Tag, at: Moment) -> Option<u64> {
        let (_, value, stored) = self.candidates.iter().find(|candidate| candidate.0 == tag)?;
        let is_live = at.nanos.saturating_sub(stored.nanos) < value.limits.first();
        is_live.then(|| stored.nanos.saturating_add(value.limits.live))
    }

    fn candidate(&mut self, tag: Tag) -> Option<&mut (Tag, Value, Moment)> {
        self.candidates.iter_mut().find(|candidate| candidate.0 == tag)
    }
}

impl Simulator for Moka {
    fn lookup(&mut self, tag: Tag, at: Moment) -> Option<u64> {
        self.catch_up(at);
        if let Some(sketch) = &mut self.sketch {
            sketch.add(tag.0.into());
        }
        self.admitted.lookup(tag, at).or_else(|| self.candidate_deadline(tag, at))
    }

    fn wait_until(&mut self, at: Moment) {
        self.catch_up(at);
    }

    fn holds(&self, tag: Tag, at: Moment) -> bool {
        self.admitted.holds(tag, at) || self.candidate_deadline(tag, at).is_some()
    }

    fn store(&mut self, tag: Tag, value: Value, at: Moment) {
        if self.admitted.contains(tag) {
            self.admitted.store(tag, value, at);
        } else if let Some(candidate) = self.candidate(tag) {
            *candidate = (tag, value, at);
        } else {
            self.catch_up(at);
            self.candidates.push((tag, value, at));
        }
    }

    fn reweigh(&mut self, tag: Tag, weight: u64) {
        match self.candidate(tag) {
            Some(candidate) => candidate.1.weight = weight,
            None => self.admitted.reweigh(tag, weight),
        }
    }

    fn remove(&mut self, tag: Tag) {
        self.candidates.retain(|candidate| candidate.0 != tag);
        self.admitted.remove(tag);
    }

    fn len(&self) -> usize {
        self.admitted.len()
    }

    fn weight(&self) -> u128 {
        self.admitted.weight()
    }

    fn duplicate(&self) -> Option<Box<dyn Simulator>> {
        Some(Box::new(self.clone()))
    }

    fn change_limits(&mut self, from: Limits, to: Limits) {
        self.admitted.change_limits(from, to);
        self.candidates.iter_mut().for_each(|candidate| candidate.1.limits = to);
    }

    fn refit(&mut self, dimensions: Dimensions, now: u64) {
        self.candidates.retain(|candidate| candidate.0.rank() >= dimensions.level);
        self.admitted.refit(dimensions, now);
        // The sketch scales with the sample. The frequencies of the entries are all that can be carried over.
        if std::mem::replace(&mut self.dimensions, dimensions).capacity != dimensions.capacity {
            let new = self.new_sketch();
            if let Some((old, new)) = std::mem::replace(&mut self.sketch, new).zip(self.sketch.as_mut()) {
                for (tag, _) in self.admitted.least_recent() {
                    new.raise(tag.into(), old.estimate(tag.into()));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::simulator::misses;
    use super::*;

    fn full(has_system_clock: bool) -> Moka {
        let mut moka = Moka::new(Dimensions { capacity: 200, level: 0, heaviest: 200 }, has_system_clock);
        assert_eq!(misses(&mut moka, (0..200).cycle().take(1_280)), 200);
        moka
    }

    #[test]
    fn a_stranger_is_hit_only_until_its_batch_ends() {
        let second = 1_000_000_000;
        for (has_system_clock, requests, nanos, hits) in [
            (true, 1_300, 0, true),
            (true, 1_400, 0, false),
            (true, 1_300, second, false),
            (false, 1_300, second, true),
        ] {
            let mut moka = full(has_system_clock);
            moka.store(Tag(7), Value { weight: 1, limits: Limits::NONE }, Moment { requests: 1_290, nanos: 0 });
            assert_eq!(moka.lookup(Tag(7), Moment { requests, nanos }).is_some(), hits, "{requests} {nanos}");
        }
    }

    #[test]
    fn a_scan_pushes_out_no_frequent_entry() {
        let mut moka = Moka::new(Dimensions { capacity: 200, level: 0, heaviest: 200 }, false);
        let keys = (0..200).cycle().take(1_280).chain(1_000..1_500).chain(0..200);
        // A few strangers get in by colliding with frequent keys in the sketch. LRU would miss 900.
        assert!((700..=710).contains(&misses(&mut moka, keys)));
    }
}
