//! What the stack and the miniatures have counted in one segment of the requests.

use super::classify::Presence;
use super::grid::{self, DISTANCE_BINS};
use super::load_times::{Band, LoadTime, LoadTimes};
use crate::sketch::histogram::TimeHistogram;
use crate::sketch::{TierDepths, scale};

/// A lookup of a key that the stack has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reuse {
    pub distance: f64,
    /// The requests since the key's last lookup, if it has had one.
    pub time: Option<u64>,
    /// That of the tier that has it.
    pub level: u32,
    pub absence: Option<Presence>,
    /// Whether no lookup has found it absent since it left.
    pub is_first_absence: bool,
    pub has_lapsed: bool,
    /// Whether a load of the key may be under way.
    pub is_waiting: bool,
    pub load_time: LoadTime,
}

/// One row of a life table over reuse distance. A lookup is followed down the stack until it finds its key, or passes
/// into a tier whose sample lacks the key. It counts for all those that it stands for in the tier where it is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bin {
    /// The lookups that found their key here.
    pub found: f32,
    /// Those of them that miss all the same, because the entry is absent at any capacity.
    pub absent: f32,
    /// Those of the others that came later than the working set's window.
    pub lapsed: f32,
    /// By how much the count of the lookups that go on changes, as they pass from tier to tier here.
    pub gained: f32,
    /// The variance that the tiers give the count of those found.
    pub variance: f32,
}

/// The lookups that LRU would hit if it were not for each cause.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Causes {
    pub expired: f32,
    pub removed: f32,
    pub never_stored: f32,
    /// Those of `expired` whose key was already being loaded again.
    pub expired_waits: f32,
    /// Whether a listener has told of an expiry that no known lifetime explains.
    pub is_expiry_unforeseen: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    capacity: u64,
    /// The longest reuse distance in each bin.
    pub bin_ends: [f32; DISTANCE_BINS],
    /// The sampled lookups, each counted for all that it stands for.
    pub lookups: f64,
    /// The number of those whose key would be found at any depth up to twice the capacity.
    pub followed: u64,
    /// As far as any has a count.
    pub bins: Vec<Bin>,
    /// The lookups of keys that were looked up before, by reuse time.
    pub times: TimeHistogram,
    /// Those of them that were the first after a removal.
    pub invalidated: TimeHistogram,
    pub causes: Causes,
    /// The variance of the share of lookups for expired keys and for those never stored, times the requests, that comes
    /// of which keys are sampled. A key that comes after `t` requests has a share of about `1 / t`.
    pub absence_variances: [f64; 2],
    /// The variance of the number of lookups for absent entries that comes of which requests are.
    pub absence_noise: f64,
    pub load_times: LoadTimes,
}

impl Tally {
    pub fn new(capacity: u64) -> Self {
        Self {
            capacity,
            bin_ends: std::array::from_fn(|bin| grid::scale_capacity(capacity, grid::bin_multiple(bin)) as f32),
            lookups: 0.0,
            followed: 0,
            bins: Vec::new(),
            times: TimeHistogram::default(),
            invalidated: TimeHistogram::default(),
            causes: Causes::default(),
            absence_variances: [0.0; 2],
            absence_noise: 0.0,
            load_times: LoadTimes::default(),
        }
    }

    /// Counts a lookup of a key of this `rank`, and tells whether it counts as found. Only from the rank `certain` on can
    /// a key be known as never stored.
    pub(super) fn count(&mut self, rank: u32, reuse: Option<Reuse>, tiers: &TierDepths, certain: u32) -> bool {
        let (last_level, last_bin) =
            reuse.map_or((tiers.complete, DISTANCE_BINS), |reuse| (reuse.level, self.bin(reuse.distance)));
        self.lookups += scale(tiers.top);
        for level in tiers.top..last_level.min(rank + 1) {
            let bottom = f64::from(tiers.bottoms[level as usize]);
            let bin = self.bin(bottom.next_up()).min(last_bin);
            let goes_on = f64::from(rank > level);
            self.add(bin, |bin| bin.gained += (goes_on * scale(level + 1) - scale(level)) as f32);
            if rank == level {
                self.followed += u64::from(bottom >= 2.0 * self.capacity as f64);
                return false;
            }
        }
        self.followed += 1;
        let (Some(reuse), count) = (reuse, scale(last_level)) else { return false };
        self.add(last_bin, |bin| {
            bin.found += count as f32;
            bin.variance += (count * (count - scale(tiers.top))) as f32;
            bin.lapsed += count as f32 * f32::from(reuse.has_lapsed && reuse.absence.is_none());
        });
        if let Some(time) = reuse.time {
            self.times.add(time, count as f32);
        }
        let is_absent = reuse.absence.is_some_and(|absence| absence != Presence::Unknown);
        let band =
            if is_absent && reuse.distance <= self.capacity as f64 { Band::ABSENT } else { Band::of_bin(last_bin) };
        self.load_times.count(band, reuse.load_time, count as f32);
        match reuse.absence {
            Some(Presence::Unstored) if rank < certain => {}
            Some(Presence::Unstored) => self.count_absence(reuse, count.max(scale(certain))),
            Some(_) => self.count_absence(reuse, count),
            None => {}
        }
        true
    }

    pub(super) fn count_absence(&mut self, reuse: Reuse, count: f64) {
        self.add(self.bin(reuse.distance), |bin| bin.absent += count as f32);
        // The thin tiers beyond twice the capacity are not to make the figures before that look unsure.
        let noise = if reuse.distance <= 2.0 * self.capacity as f64 { count * (count - 1.0) } else { 0.0 };
        self.absence_noise += noise;
        let variance = noise / reuse.time.unwrap_or(u64::MAX).max(1) as f64;
        let saved = if reuse.distance <= self.capacity as f64 { count as f32 } else { 0.0 };
        match reuse.absence {
            Some(Presence::Expired) => {
                self.causes.expired += saved;
                self.causes.expired_waits += saved * f32::from(reuse.is_waiting);
                self.absence_variances[0] += variance;
            }
            Some(Presence::Unstored) => {
                self.causes.never_stored += count as f32;
                self.absence_variances[1] += variance;
            }
            Some(Presence::Removed) => {
                self.causes.removed += saved;
                if let Some(time) = reuse.time.filter(|_| reuse.is_first_absence) {
                    self.invalidated.add(time, count as f32);
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn bin(&self, distance: f64) -> usize {
        self.bin_ends.partition_point(|&end| f64::from(end) < distance)
    }

    /// What lies beyond the last bin is left out.
    #[inline]
    fn add(&mut self, bin: usize, add: impl FnOnce(&mut Bin)) {
        if (self.bins.len()..DISTANCE_BINS).contains(&bin) {
            self.bins.reserve_exact(bin + 1 - self.bins.len());
            self.bins.resize(bin + 1, Bin::default());
        }
        if let Some(bin) = self.bins.get_mut(bin) {
            add(bin);
        }
    }
}

/// How a miniature did beside its control. Lookups count for all that they stand for, and all figures are sums, so that
/// those of two segments add up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Comparison {
    /// The real requests that went by meanwhile.
    pub requests: f32,
    pub misses: f32,
    pub control_misses: f32,
    pub shared_misses: f32,
    /// The misses of keys whose load was already under way.
    pub waits: f32,
    pub hits: f32,
    /// Those of the hits that reloaded their entry.
    pub reloads: f32,
    /// Of the values that the hits found, in seconds.
    pub ages: f32,
    /// Over the requests: how many each sampled lookup stands for, of the miniature and of its control.
    pub scale: f32,
    pub control_scale: f32,
    /// Over the requests: the squared relative error of the number of sampled entries.
    pub size_variance: f32,
    /// The requests during which it was full, and those for which it lacked some history or saw only slices of the time.
    pub full: f32,
    pub partial: f32,
}

impl std::ops::AddAssign for Comparison {
    fn add_assign(&mut self, other: Self) {
        macro_rules! add {
            ($($field:ident)*) => { *self = Self { $($field: self.$field + other.$field),* } };
        }
        add!(requests misses control_misses shared_misses waits hits reloads ages scale control_scale size_variance full partial);
    }
}
