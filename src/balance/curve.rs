//! A cache's miss ratio at any capacity, from the points that a snapshot has.

use crate::policy::Eviction;
use crate::snapshot::Snapshot;

/// Fewer requests make no curve.
const FEWEST_REQUESTS: u64 = 200;
/// A point that is less sure is left out, and a curve most of whose points are is not used.
const MOST_DOUBT: f64 = 0.1;
/// A cliff falls at least so far, and so many times as steeply as what follows it.
const CLIFF: (f64, f64) = (0.03, 3.0);
/// One that falls so far is worth more tries.
const LOOP: f64 = 0.25;
/// A curve whose fall for each doubling grows by this factor is taken to be straight in capacity.
const STEEPENING: f64 = 1.5;
/// A cliff's foot is looked for until it is known to within this factor.
const PRECISION: f64 = 1.03;
/// The factor by which the working set may be larger than it is estimated.
const KEYS_ERROR: f64 = 1.08;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Estimate {
    pub capacity: u64,
    pub ratio: f64,
    pub doubt: f64,
    /// Whether it is only supposed, to be tried.
    pub is_guess: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Curve {
    /// Ascending, and at least one.
    points: Vec<Estimate>,
    /// The largest capacity that the monitor predicts. Beyond it the points are from reuse times.
    sight: u64,
    /// The size of the keys that are in use, which is where a loop's cliff is.
    working_set: Option<f64>,
    /// Whether its policy keeps a part of a loop that does not fit, so that its cliffs are slopes.
    is_gradual: bool,
    /// The requests that it rests on.
    pub requests: u64,
}

impl Curve {
    /// That of a cache without requests.
    pub fn idle() -> Self {
        Self {
            points: vec![Estimate { capacity: 1, ratio: 0.0, doubt: 0.0, is_guess: false }],
            sight: 1,
            working_set: None,
            is_gradual: false,
            requests: 1,
        }
    }

    /// It fails with the reason why the cache has none.
    pub fn of(cache: &Snapshot) -> Result<Self, String> {
        let unknown = |why: &str| format!("its curve is not known: {why}");
        if cache.disabled {
            return Err("it is switched off".to_owned());
        } else if cache.miss_ratio.reuse.is_none() {
            return Err(unknown(cache.miss_ratio.reuse_reason.as_deref().unwrap_or("it has no prediction")));
        } else if cache.window.requests < FEWEST_REQUESTS {
            return Err(unknown(&format!("it has had only {} recent requests", cache.window.requests)));
        }
        let known = cache.curve.iter().filter_map(|at| {
            Some(Estimate {
                capacity: at.capacity,
                ratio: at.reuse?,
                doubt: at.reuse_uncertainty.unwrap_or(0.0),
                is_guess: false,
            })
        });
        let mut points =
            Vec::from_iter(known.filter(|at| {
                at.capacity > 0 && (0.0..=1.0).contains(&at.ratio) && (0.0..=MOST_DOUBT).contains(&at.doubt)
            }));
        points.sort_by_key(|point| point.capacity);
        points.dedup_by_key(|point| point.capacity);
        let Some(&last) = points.last().filter(|_| 2 * points.len() > cache.curve.len()) else {
            return Err("its curve is too uncertain".to_owned());
        };
        let is_gradual = !Eviction::named(&cache.policy).traits().is_deterministic;
        let (working_set, requests) = (working_set(cache), cache.window.requests);
        let mut curve = Self { points, sight: last.capacity, working_set, is_gradual, requests };
        curve.extend(cache, last);
        // On a cliff, a sample cannot tell which side the cache is on, but the cache can.
        let own = curve.points.iter().position(|point| point.capacity == cache.capacity).filter(|&place| place > 0);
        let own = own.map(|place| (place, curve.points.remove(place)));
        let is_on_cliff = cache.miss_ratio.actual.is_some_and(|actual| curve.place_on_cliff(cache.capacity, actual));
        if let Some((place, point)) = own.filter(|_| !is_on_cliff) {
            curve.points.insert(place, point);
        }
        curve.free_unused(cache);
        Ok(curve)
    }

    /// A cache that is not full would miss no more with only the room that it uses, unless expiry makes that swing.
    fn free_unused(&mut self, cache: &Snapshot) {
        let expires = cache.miss_causes.as_ref().and_then(|causes| causes.expired) > Some(0.0);
        let Some(held) = cache.weight.filter(|_| !expires) else { return };
        let capacity = (PRECISION * held as f64).ceil() as u64;
        if (cache.capacity / 2..cache.capacity).contains(&capacity) {
            let own = Estimate { capacity, ..self.at(cache.capacity) };
            self.points.retain(|point| !(capacity..cache.capacity).contains(&point.capacity));
            self.points.insert(self.points.partition_point(|point| point.capacity < capacity), own);
        }
    }

    /// Looks beyond the curve, where a small cache's loop may end: no reuse distance is longer than its reuse time.
    fn extend(&mut self, cache: &Snapshot, mut last: Estimate) {
        let (locality, mut later) = (&cache.locality, 1.0);
        let Some((keys, size)) = locality.working_set_keys.zip(locality.working_set_size).filter(|set| set.0 > 0.0)
        else {
            return;
        };
        let absent = cache.miss_causes.as_ref().map_or(0.0, |causes| causes.absent());
        for (time, share) in locality.reuse_time.iter().filter_map(|bar| Some((bar.up_to?, bar.share))) {
            later -= share;
            let most = if time <= cache.window.requests { keys } else { locality.distinct_keys.unwrap_or(f64::MAX) };
            let capacity = ((time as f64).min(PRECISION * most) * size / keys) as u64;
            let point = Estimate {
                capacity,
                ratio: (later + absent).clamp(0.0, last.ratio),
                doubt: MOST_DOUBT / 2.0,
                is_guess: false,
            };
            // Level points would hide that a gradual policy gains on the way to a loop's end.
            let least_fall = if self.is_gradual { CLIFF.0 } else { 0.0 };
            if capacity > self.sight && capacity >= last.capacity && point.ratio < last.ratio - least_fall {
                self.points.retain(|other| other.capacity < capacity);
                self.points.push(point);
                last = point;
            }
        }
    }

    /// The least capacity that it knows anything of.
    pub fn least(&self) -> u64 {
        self.points[0].capacity
    }

    pub fn capacities(&self) -> impl Iterator<Item = u64> {
        self.points.iter().map(|point| point.capacity)
    }

    /// A cliff is taken to be as far right as it can be, and all requests to miss at an eighth of the least capacity.
    pub fn at(&self, capacity: u64) -> Estimate {
        let first = self.points[0];
        if capacity < first.capacity {
            let below = (octaves(capacity.max(1), first.capacity) / 3.0).min(1.0);
            return Estimate { capacity, ratio: first.ratio + (1.0 - first.ratio) * below, ..first };
        }
        let place = self.points.partition_point(|point| point.capacity <= capacity).saturating_sub(1);
        let low = self.points[place];
        let Some(high) =
            self.points.get(place + 1).filter(|_| capacity > low.capacity && (self.is_gradual || !self.is_step(place)))
        else {
            return Estimate { capacity, ..low };
        };
        // Skewed traffic gains alike from each doubling, and a loop or uniform keys from each entry.
        let before = place.checked_sub(1).and_then(|before| self.fall(before));
        let along = match before.zip(self.fall(place)) {
            Some((before, here)) if here.0 / here.1 >= STEEPENING * before.0 / before.1 => {
                (capacity - low.capacity) as f64 / (high.capacity - low.capacity) as f64
            }
            _ => octaves(low.capacity, capacity) / octaves(low.capacity, high.capacity),
        };
        Estimate {
            capacity,
            ratio: low.ratio + (high.ratio - low.ratio) * along,
            doubt: low.doubt.max(high.doubt),
            ..low
        }
    }

    /// Whether nothing is gained between the point at this place and the next. Uniform keys end as abruptly as a loop, but
    /// the slope before says so.
    fn is_step(&self, place: usize) -> bool {
        let is_sharp = self.is_cliff(place) || self.points[place..].iter().take(2).any(|point| point.is_guess);
        is_sharp && self.foot_of_slope(place) > KEYS_ERROR * self.points[place + 1].capacity as f64
    }

    /// How far it falls from the point at this place to the next, and over how many octaves.
    fn fall(&self, place: usize) -> Option<(f64, f64)> {
        let (low, high) = (self.points.get(place)?, self.points.get(place + 1)?);
        Some((low.ratio - high.ratio, octaves(low.capacity, high.capacity)))
    }

    /// Whether there is one between the point at this place and the next.
    fn is_cliff(&self, place: usize) -> bool {
        let next = self.fall(place + 1).map_or(CLIFF.0, |(fall, width)| fall / width);
        self.fall(place).is_some_and(|(fall, width)| fall >= CLIFF.0 && fall / width >= CLIFF.1 * next)
    }

    /// The place of the cliff that has `capacity` strictly within it.
    fn cliff_around(&self, capacity: u64) -> Option<usize> {
        let place = self.points.partition_point(|point| point.capacity < capacity).checked_sub(1)?;
        (self.is_cliff(place) && capacity < self.points[place + 1].capacity).then_some(place)
    }

    /// Narrows a cliff down by a miss ratio that was measured on it. Tells whether there is one at that capacity.
    pub fn place_on_cliff(&mut self, capacity: u64, ratio: f64) -> bool {
        let Some(place) = self.cliff_around(capacity) else { return false };
        let ratio = ratio.clamp(self.points[place + 1].ratio, self.points[place].ratio);
        self.points.insert(place + 1, Estimate { capacity, ratio, doubt: 0.0, is_guess: false });
        true
    }

    /// Takes back what reuse times promise up to a capacity at which the cache has been tried, and missed this much.
    pub fn refute(&mut self, capacity: u64, ratio: f64) {
        self.points.retain(|point| {
            point.capacity <= self.sight || point.capacity > capacity || point.ratio >= ratio - MOST_DOUBT
        });
    }

    /// Adds a guess at where each cliff ends. Only trying that tells, and each try narrows the cliff.
    ///
    /// It is a bisection of the logarithm of the capacity, which starts from the count of keys if that lies on the cliff.
    /// A try that is one entry short gains nothing, so each is at least half of [`PRECISION`] above what may be too few.
    pub fn guess_cliff_ends(&mut self) {
        let margin = PRECISION.sqrt();
        for place in Vec::from_iter((0..self.points.len()).rev().filter(|&place| self.is_cliff(place))) {
            let [low, high] = [place, place + 1].map(|place| self.points[place].capacity as f64);
            let [top, bottom] = [place, place + 1].map(|place| self.points[place].ratio);
            let keys = self.working_set.filter(|size| (low / KEYS_ERROR..PRECISION * high).contains(size));
            let foot = if self.is_gradual { self.foot_of_slope(place) } else { high };
            let guess = keys.map_or((low * high).sqrt().min(foot), |keys| margin * keys).max(margin * low);
            if high > margin * guess {
                self.suppose(place, guess, bottom);
            }
            // The budget may allow only for a smaller try, which has an even chance.
            let guess = guess.min(high);
            let smaller = keys.filter(|&keys| keys < guess).unwrap_or((low * guess).sqrt());
            if top - bottom >= LOOP && guess > margin * low && !self.is_gradual {
                self.suppose(place, smaller.ceil(), bottom.midpoint(top));
            }
        }
    }

    /// Where it would reach the next point's ratio if it went on as it comes to the point at this place.
    fn foot_of_slope(&self, place: usize) -> f64 {
        match self.points[..place + 2] {
            [.., before, low, high] if before.ratio > low.ratio => {
                let entries = (low.capacity - before.capacity) as f64 / (before.ratio - low.ratio);
                low.capacity as f64 + (low.ratio - high.ratio) * entries
            }
            _ => f64::INFINITY,
        }
    }

    /// Adds a guess after the point at this place.
    fn suppose(&mut self, place: usize, capacity: f64, ratio: f64) {
        let guess = Estimate { capacity: capacity as u64, ratio, doubt: 0.0, is_guess: true };
        if self.points[place].capacity < guess.capacity && guess.capacity < self.points[place + 1].capacity {
            self.points.insert(place + 1, guess);
        }
    }

    /// Counts for only a `share` against an `earlier` one, wherever that is known.
    pub fn steady(&mut self, earlier: &Self, share: f64) {
        let is_known = |capacity| {
            (earlier.least()..=earlier.sight).contains(&capacity) && earlier.cliff_around(capacity).is_none()
        };
        for point in self.points.iter_mut().filter(|point| is_known(point.capacity)) {
            point.ratio += (earlier.at(point.capacity).ratio - point.ratio) * (1.0 - share);
        }
    }
}

/// A window in which few keys come twice may hold only a part of a loop. All the keys ever seen say more then.
fn working_set(cache: &Snapshot) -> Option<f64> {
    let (keys, size) = cache.locality.working_set_keys.zip(cache.locality.working_set_size)?;
    let is_partial = keys > 0.8 * cache.window.requests as f64;
    Some(cache.locality.distinct_keys.filter(|_| is_partial).map_or(size, |all| all * size / keys))
}

fn octaves(from: u64, to: u64) -> f64 {
    (to as f64 / from as f64).log2().max(f64::MIN_POSITIVE)
}
