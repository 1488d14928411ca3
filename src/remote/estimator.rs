//! The state of a watch: a function of what the server told, and when. It knows nothing of connections.

use std::collections::VecDeque;

use super::ghosts::Ghosts;
use super::period::Period;
use super::sample::Sample;
use super::smaller::Smaller;
use super::status::{Activity, Probe, Revisit, Status};
use crate::snapshot::{BETWEEN_MULTIPLES, scale_capacity};

/// The window is the last minute. It reaches further back, by up to this factor, until it has so many uses of sampled keys
/// that a tenth of them is known to within 10%.
const WINDOW: f64 = 60.0;
const LONGEST_WINDOW: f64 = 30.0;
const ENOUGH_USES: u64 = 4_000;
/// The window moves in steps of this share of it.
const EPOCH: f64 = 1.0 / 12.0;
/// The seconds between two fits of the smaller sizes.
const REFIT: f64 = 1.0;
/// The curve has four sizes for each doubling, and reaches from this share of the used memory to this multiple of the capacity.
const LEAST_SHARE: f64 = 1.0 / 64.0;
const MOST_DOUBLINGS: i32 = 3;

pub(super) struct Estimator {
    /// The seconds of the window, if the owner chose them. Then it is never lengthened.
    window: Option<f64>,
    pub status: Status,
    /// The limit. Without one, a power of two that holds what is in use.
    pub capacity: u64,
    /// Since the watch began.
    pub totals: Activity,
    pub sample: Sample,
    pub smaller: Smaller,
    /// Whether the server's notifications are off.
    pub is_deaf: bool,
    /// The newest first.
    epochs: VecDeque<Period>,
    began_at: f64,
    fitted_at: f64,
}

impl Estimator {
    pub fn new(status: Status, window: Option<f64>, now: f64) -> Self {
        Self {
            window,
            capacity: capacity(&status),
            status,
            totals: Activity::default(),
            sample: Sample::default(),
            smaller: Smaller::default(),
            is_deaf: false,
            epochs: VecDeque::new(),
            began_at: now,
            fitted_at: f64::MIN,
        }
    }

    /// The sizes on the curve, ascending.
    pub fn sizes(&self) -> Vec<u64> {
        let multiples = (i32::MIN..=4 * MOST_DOUBLINGS).rev().map(|step| (f64::from(step) / 4.0).exp2());
        let least = (LEAST_SHARE * self.status.used.max(1) as f64 / self.capacity as f64).min(0.125);
        let multiples = multiples.take_while(|&multiple| multiple >= least).chain(BETWEEN_MULTIPLES);
        let mut sizes = Vec::from_iter(multiples.map(|multiple| scale_capacity(self.capacity, multiple)));
        sizes.sort_unstable();
        sizes.dedup();
        sizes
    }

    /// Takes a key that was drawn at random.
    pub fn sampled(&mut self, probe: Probe) {
        self.sample.add(probe);
    }

    /// The seconds after which keys that are sampled `now` should be revisited, if they should.
    pub fn gap(&self, now: f64) -> Option<f64> {
        self.smaller.gap(now - self.began_at)
    }

    pub fn revisited(&mut self, keys: &[Revisit], seconds: f64) {
        self.smaller.revisited(keys, seconds, &self.status);
    }

    /// Takes the server's new `status`, and the `activity` since the last. That is unknown if its counters were reset.
    /// There are `ghosts` while its notifications are heard.
    pub fn advance(&mut self, status: Status, activity: Option<Activity>, mut ghosts: Option<&mut Ghosts>, now: f64) {
        let (before, activity) = (std::mem::replace(&mut self.status, status), activity.filter(|it| it.seconds > 0.0));
        let status = &self.status;
        self.totals += activity.unwrap_or_default();
        let [was, is] = [&before, status].map(|it| (&it.run, it.is_replica, &it.policy, it.limit));
        if was != is || (status.limit.is_none() && status.used < self.capacity / 4) {
            // What was seen of another server says nothing of this one.
            *self = Self { totals: self.totals, ..Self::new(status.clone(), self.window, now) };
            if let Some(ghosts) = ghosts {
                *ghosts = Ghosts::new(now);
            }
            return;
        }
        self.capacity = self.capacity.max(capacity(status));

        let known = activity.unwrap_or_default();
        let period = Period {
            activity: known,
            more_keys: status.keys as f64 - before.keys as f64,
            more_bytes: status.key_bytes() - before.key_bytes(),
            losses: self.smaller.take(activity.map_or(0.0, |it| it.lookups() as f64 / it.seconds)),
            heard: ghosts.as_mut().map(|ghosts| ghosts.take(known, status.keys, now)).unwrap_or_default(),
        };
        self.is_deaf = ghosts.is_some_and(|ghosts| ghosts.is_deaf());
        if activity.is_some() {
            self.add(period);
        }
        if now - self.fitted_at >= REFIT {
            self.fit(now);
        }
    }

    fn add(&mut self, period: Period) {
        let length = EPOCH * self.window.unwrap_or(WINDOW);
        match self.epochs.front_mut().filter(|epoch| epoch.activity.seconds < length) {
            Some(epoch) => *epoch += &period,
            None => self.epochs.push_front(period),
        }
        self.epochs.truncate((LONGEST_WINDOW / EPOCH) as usize);
    }

    fn fit(&mut self, now: f64) {
        let status = &self.status;
        if self.sample.is_enough() && status.is_lru() && !status.is_replica && status.key_bytes() > 0.0 {
            let mut recent = Activity::default();
            self.epochs.iter().take(2).for_each(|epoch| recent += epoch.activity);
            let per_second = recent.evicted as f64 / recent.seconds.max(REFIT);
            self.smaller.fit(&self.sizes(), status, &self.sample, per_second);
            self.fitted_at = now;
        }
    }

    /// The period that the figures describe, and whether it is longer than usual.
    pub fn window(&self) -> (Period, bool) {
        let (mut period, mut is_lengthened) = (Period::default(), false);
        // A server without sampled uses has nothing to gain from a longer window.
        let may_lengthen = self.window.is_none() && self.smaller.gap(0.0).is_some();
        for epoch in &self.epochs {
            if period.activity.seconds >= self.window.unwrap_or(WINDOW) {
                if !may_lengthen || period.losses.uses >= ENOUGH_USES || period.activity.lookups() == 0 {
                    break;
                }
                is_lengthened = true;
            }
            period += epoch;
        }
        (period, is_lengthened)
    }
}

fn capacity(status: &Status) -> u64 {
    status.limit.unwrap_or_else(|| status.used.checked_next_power_of_two().unwrap_or(u64::MAX))
}
