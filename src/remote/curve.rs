//! The miss ratio of a server at other sizes: today's, with what smaller ones would lose and larger ones would save.

use super::ages;
use super::estimator::Estimator;
use super::ghosts::Heard;
use super::lifetimes::worth;
use super::period::Period;
use super::smaller::Blind;
use super::status::{KEYLESS_ERROR, Probe};

/// The model of eviction is not exact, and some memory is neither fixed nor a key's. The next three allow for that, and
/// change no prediction. They are the round figures whose intervals covered the errors against real servers.
///
/// A size may behave like one that differs by this share, and the misses that it adds or saves may be off by the second.
const SIZE_ERROR: f64 = 0.1;
const CHANGE_ERROR: f64 = 0.05;
/// Early in a watch, a miss may be on a key that was evicted before it. Such misses are taken to be like the later ones,
/// which may be wrong for this share of them if the traffic changes.
const EARLY_ERROR: f64 = 0.25;
/// How far the allowance for lifetimes may be off, as a share of it.
const RENEWAL_ERROR: f64 = 0.5;
/// A figure that its sample leaves more uncertain than this says nothing.
const MOST_UNCERTAINTY: f64 = 0.1;
/// Beyond the ghosts that are known, a size is predicted only if the misses that it could still save are fewer than this.
const MOST_UNEXPLAINED: f64 = 0.04;
/// The ratio between the sizes from which a slope is taken.
const NEIGHBOUR: f64 = 1.189_207_115;

const NO_LOOKUPS: &str = "the server has had no lookups since the watch began, or in the last minute";
const REPLICA: &str = "this is a replica, which leaves eviction to its primary; watch the primary";
const TOO_FEW: &str = "too few of the sampled keys have been used yet; watch for longer";
const NO_ROOM: &str = "the server's own memory and the keys that it never evicts would nearly fill this size";
const TOO_FAST: &str = "this size would evict keys sooner after their use than the server's idle times can show";
const TOO_SHORT: &str = "the server has not yet evicted enough keys to fill this size; watch for longer";
const NO_EVICTION: &str = "the server refuses new keys and evicts none, so there are no evicted ones to count";
const NOT_NOTIFIED: &str = "larger sizes need notifications of evictions and misses; add the letters Eem to the server's notify-keyspace-events";

/// Why the connection could not get what the estimator needs, if it could not.
#[derive(Clone, Debug, Default)]
pub(super) struct Obstacles {
    pub sampling: Option<String>,
    pub listening: Option<String>,
}

/// By how much the miss ratio would differ from today's, and half the width of a 95% interval around that.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    pub by: f64,
    pub uncertainty: f64,
}

pub(super) struct Curve<'a> {
    estimator: &'a Estimator,
    period: &'a Period,
    obstacles: &'a Obstacles,
    /// The sampled keys that are like the evicted ones.
    leaving: Vec<&'a Probe>,
    inequality: f64,
    /// [`ghost`] for the middle of each bin of ages that was observed, and for the end of the last.
    ghosts: Vec<(f64, f64)>,
}

impl<'a> Curve<'a> {
    pub fn new(estimator: &'a Estimator, period: &'a Period, obstacles: &'a Obstacles) -> Self {
        let Estimator { sample, status, .. } = estimator;
        let leaving = sample.next_to_leave(status);
        let bins = period.heard.ages.iter().take_while(|age| age.lookups > 0.0).count();
        let middles = (0..bins).map(ages::span).map(|span| span.start.midpoint(span.end));
        let ghosts = middles.chain([ages::span(bins).start]).map(|seconds| ghost(&leaving, seconds)).collect();
        Self { estimator, period, obstacles, leaving, inequality: sample.inequality(), ghosts }
    }

    /// The change at `size`, or the reason why it is not known.
    pub fn at(&self, size: u64) -> Result<Change, String> {
        let (status, capacity) = (&self.estimator.status, self.estimator.capacity);
        self.period.miss_ratio().ok_or(NO_LOOKUPS)?;
        let is_turning_away =
            status.is_full() && (status.refuses_writes() || status.expiring == 0 && status.is_volatile());
        if status.is_replica {
            return Err(REPLICA.to_owned());
        } else if self.period.activity.evicted == 0 && !is_turning_away && size >= status.used.min(capacity) {
            return Ok(Change::default());
        } else if !status.is_lru() {
            return Err(format!("other sizes are predicted only for the LRU policies, and this is {}", status.policy));
        } else if size == capacity {
            return Ok(Change::default());
        } else if let Some(obstacle) = &self.obstacles.sampling {
            return Err(obstacle.clone());
        }
        match size < capacity {
            true => Ok(self.smaller(size)?),
            false if is_turning_away => Err(NO_EVICTION.to_owned()),
            false => self.larger(size),
        }
    }

    /// The share of the lookups that would be lost if every use were a read, and its variance.
    fn lost(&self, size: u64) -> Option<(f64, f64)> {
        let (losses, loss) = (&self.period.losses, self.period.losses.at(size));
        let exposure = Some(losses.exposure - loss.blind).filter(|&seen| seen > losses.exposure / 2.0)?;
        // Two more uses make the interval of a count cover the truth even if none was seen.
        Some((loss.sum / exposure, (loss.squares + 2.0) / exposure.powi(2)))
    }

    fn smaller(&self, size: u64) -> Result<Change, &'static str> {
        let Estimator { status, smaller, .. } = self.estimator;
        let reason = match smaller.why_blind(size) {
            Some(Blind::NoRoom) => return Err(NO_ROOM),
            Some(Blind::TooFast) => TOO_FAST,
            None if self.period.losses.at(size).blind > 0.0 => TOO_FAST,
            None => TOO_FEW,
        };
        let (lost, variance) = self.lost(size).ok_or(reason)?;

        let sizes = self.estimator.sizes();
        let near = sizes.iter().filter(|&&other| (other as f64 / size as f64).ln().abs() <= 1.01 * NEIGHBOUR.ln());
        let near = Vec::from_iter(near.filter_map(|&other| Some((other as f64, self.lost(other)?.0))));
        let slope = match near[..] {
            [(low, more), .., (high, less)] => (more - less).abs() / (high - low),
            _ => lost / size as f64,
        };
        let key_bytes = size as f64 - status.keyless as f64;
        let sampling = self.inequality * status.key_bytes() / key_bytes / self.period.losses.keys as f64;
        let by_size = slope * (2.0 * key_bytes * sampling.sqrt()).hypot(SIZE_ERROR * size as f64).hypot(KEYLESS_ERROR);

        let reads = self.period.read_share();
        let by = reads * lost;
        // Writes may favour idle keys, or busy ones.
        let by_writes = by.min(lost - by);
        let by_sample = (2.0 * reads * variance.sqrt()).hypot(by_size);
        let loss = self.period.losses.at(size);
        let by_lifetimes = RENEWAL_ERROR * by * loss.renewed / loss.sum.max(f64::MIN_POSITIVE);
        let change =
            Change { by, uncertainty: by_sample.hypot(by_writes).hypot(by_lifetimes).hypot(CHANGE_ERROR * by) };
        if by_sample <= MOST_UNCERTAINTY { Ok(change) } else { Err(TOO_FEW) }
    }

    fn larger(&self, size: u64) -> Result<Change, String> {
        let Estimator { status, sample, capacity, .. } = self.estimator;
        let Heard { ages: bins, activity } = &self.period.heard;
        if let Some(obstacle) = &self.obstacles.listening {
            return Err(obstacle.clone());
        } else if self.estimator.is_deaf {
            return Err(NOT_NOTIFIED.to_owned());
        } else if !sample.is_enough() || self.leaving.is_empty() || activity.lookups() == 0 {
            return Err(TOO_FEW.to_owned());
        }
        let leaving = self.leaving.len() as f64;
        let relative_size =
            self.leaving.iter().map(|probe| probe.bytes as f64).sum::<f64>() / leaving / sample.mean_bytes();
        let room = (size - capacity) as f64 / (relative_size * status.key_bytes() / status.keys.max(1) as f64);
        let (mut held, mut saved, mut renewed, mut variance) = (0.0, 0.0, 0.0, 0.0);
        let mut unexplained = activity.misses as f64 / activity.lookups() as f64;
        let (mut is_filled, mut observed_lookups) = (false, 0.0);
        let [observed @ .., (_, worth_beyond)] = &self.ghosts[..] else { return Err(TOO_FEW.to_owned()) };
        for (age, &(alive, worth)) in bins.iter().zip(observed) {
            let (ghosts, misses) = (alive * age.held / age.lookups, age.misses / age.lookups);
            let part = if ghosts > 0.0 { ((room - held) / ghosts).min(1.0) } else { 1.0 };
            held += part * ghosts;
            saved += part * worth * misses;
            renewed += part * (alive - worth) * misses;
            variance += (part * worth / age.lookups).powi(2) * age.variance;
            unexplained = (unexplained - part * misses).max(0.0);
            (is_filled, observed_lookups) = (part < 1.0, age.lookups);
            if is_filled {
                break;
            }
        }
        // If the ghosts do not fill the size, the other misses may all be on older ones, or none of them.
        let further = if is_filled { 0.0 } else { unexplained * worth_beyond };
        let early = 1.0 - observed_lookups / self.period.activity.lookups() as f64;
        let by_early = if is_filled { EARLY_ERROR * early * unexplained } else { 0.0 };
        let by_size = saved * (2.0 * (self.inequality / leaving).sqrt()).hypot(SIZE_ERROR).hypot(CHANGE_ERROR);
        let by_sample = 2.0 * (variance + (activity.lookups() as f64).powi(-2)).sqrt();
        let uncertainty = by_sample.hypot(by_size).hypot(RENEWAL_ERROR * renewed).hypot(by_early) + further / 2.0;
        match () {
            () if further > MOST_UNEXPLAINED => Err(TOO_SHORT.to_owned()),
            () if by_sample > MOST_UNCERTAINTY => Err(TOO_FEW.to_owned()),
            () => Ok(Change { by: -saved - further / 2.0, uncertainty }),
        }
    }
}

/// For a key that was evicted so many `seconds` ago: the chance that it would not have expired in a larger server, and
/// the misses that a request for it would save there.
fn ghost(leaving: &[&Probe], seconds: f64) -> (f64, f64) {
    let (mut alive, mut saved) = (0.0, 0.0);
    for probe in leaving {
        let left = probe.lifetime.map(|left| left - seconds);
        alive += f64::from(left.is_none_or(|left| left > 0.0));
        let idle = f64::from(probe.idle.unwrap_or(0)) + seconds;
        saved += worth(idle, left, idle);
    }
    (alive / leaving.len() as f64, saved / leaving.len() as f64)
}
