//! CLIMB's steady state.
//!
//! Number the positions by *level*, from 1 at the bottom. A state's probability is in proportion to the product of each
//! held key's probability, raised to its level (Vanichpun and Makowski 2004, equation 33).

use super::error::affordable;
use super::group::Group;
use super::popularity::{Popularity, ratio, skip};
use super::solve::{Occupancy, fill_time};
use super::{Error, Model};

/// Above this level the approximation takes the most popular keys as certain.
const CONTESTED_LEVELS: f64 = 256.0;

impl Popularity {
    /// CLIMB in its steady state, approximately. A large cache takes very many requests to get there, and misses more
    /// until it does.
    ///
    /// The levels are filled from the top. Each takes its key from those that are left, with odds in proportion to the
    /// probability raised to the level. High levels thus take the most popular keys, and the lowest few leak.
    pub fn climb(&self, capacity: u64) -> f64 {
        if let Some(miss_ratio) = self.trivial(capacity) {
            return miss_ratio;
        }
        let room = capacity as f64;
        let (mut left, too_heavy, mut level, unit) = if self.weighted {
            let (fit, too_heavy): (Vec<Group>, Vec<Group>) = self.groups.iter().partition(|group| group.weight <= room);
            // Keys without weight take no room, and never have to leave.
            let fit: Vec<Group> = fit.into_iter().filter(|group| group.weight > 0.0).collect();
            let entries = keys_within(&fit, room).max(1.0);
            let (level, unit) = (entries.min(CONTESTED_LEVELS), room / entries);
            (skip(&fit, (room - level * unit).max(0.0), |group| group.weight).collect(), too_heavy, level, unit)
        } else if capacity == 1 {
            return self.a0(1);
        } else {
            let level = room.min(CONTESTED_LEVELS);
            (self.after(capacity - level as u64).into_owned(), Vec::new(), level, 1.0)
        };
        let logs: Vec<f64> = left.iter().map(|group| group.probability.ln()).collect();
        while level > 0.0 {
            // High levels are filled in batches, at the batch's middle level.
            let batch = (level / 3.0).floor().max(1.0).min(level);
            fill_level(&mut left, &logs, (level - (batch - 1.0) / 2.0).max(1.0), batch * unit);
            level -= batch;
        }
        ratio(left.iter().chain(&too_heavy).map(Group::share).sum())
    }

    /// CLIMB in its steady state, exactly. It reaches a capacity of 15 with a thousand keys, and 20 with 25 keys.
    ///
    /// # Errors
    /// If it would take more than a few seconds, or the keys have weights or come in fractions.
    pub fn climb_exact(&self, capacity: u64) -> Result<f64, Error> {
        if let Some(miss_ratio) = self.trivial(capacity) {
            return Ok(miss_ratio);
        }
        self.countable(Model::Climb)?;
        let what = format!("exact CLIMB for {} keys at capacity {capacity}", self.keys());
        affordable(&what, self.climb_work(capacity), Model::Climb)?;
        let logs: Vec<f64> = self.each_key().map(f64::ln).collect();
        if logs.len() as u64 <= capacity {
            return Ok(0.0);
        }
        let mut levels: Vec<f64> = (1..=capacity).rev().map(|level| level as f64).collect();
        let states = log_placements(&logs, &levels);
        // A miss is one more key, from outside the cache, with its probability to the power of 1.
        levels.push(1.0);
        Ok(ratio((log_placements(&logs, &levels) - states).exp()))
    }

    pub(super) fn climb_work(&self, capacity: u64) -> f64 {
        let levels = capacity as f64 + 1.0;
        self.keys() * levels * (levels.exp2() + 30.0)
    }
}

/// How many keys from the front of `groups` fit in `room`.
fn keys_within(groups: &[Group], mut room: f64) -> f64 {
    let fitting = groups.iter().map(|group| {
        let keys = group.keys.min(room / group.weight);
        room = (room - keys * group.weight).max(0.0);
        keys
    });
    fitting.sum()
}

/// Takes `size` out of the groups that are `left`, whose probabilities have these `logs`.
fn fill_level(left: &mut [Group], logs: &[f64], level: f64, size: f64) {
    let mut total = 0.0;
    let mut front = None;
    for (group, log) in left.iter().zip(logs) {
        total += group.size();
        front = front.or((total > size).then_some((log, group.size())));
    }
    let Some((front_log, front_size)) = front else { return left.iter_mut().for_each(|group| group.keys = 0.0) };
    // Relative to the last key that a strict order would take, the odds that matter are near 1.
    let odds: Vec<f64> = logs.iter().map(|log| (level * (log - front_log)).clamp(-100.0, 100.0).exp()).collect();
    let scale = fill_time(size, total - size, (size / front_size).min(1.0), |scale| {
        let mut total = Occupancy::default();
        left.iter().zip(&odds).for_each(|(group, odds)| total.add(group.size(), Occupancy::odds(odds * scale)));
        total
    });
    left.iter_mut().zip(&odds).for_each(|(group, odds)| group.keys *= Occupancy::odds(odds * scale).absent);
}

/// The logarithm of the sum, over all ways to put distinct keys at the `levels`, of the product of their probabilities
/// raised to their levels. Both `logs` and `levels` descend.
///
/// It goes key by key with a sum for each set of filled levels, so it is exponential in the levels alone. Each key and
/// level is given a price such that no factor exceeds 1 and the likeliest state's are all 1: nothing overflows, and
/// what underflows does not matter.
fn log_placements(logs: &[f64], levels: &[f64]) -> f64 {
    let mut key_prices = vec![0.0; levels.len()];
    for key in (1..levels.len()).rev() {
        key_prices[key - 1] = key_prices[key] + levels[key] * (logs[key - 1] - logs[key]);
    }
    let mut sums = vec![0.0; 1 << levels.len()];
    let mut next = sums.clone();
    sums[0] = 1.0;
    // Arithmetic on subnormal numbers is very slow.
    let flush = |factor: f64| if factor < 1e-150 { 0.0 } else { factor };
    for (key, log) in logs.iter().enumerate() {
        let price = key_prices.get(key).copied().unwrap_or(0.0);
        let left_out = flush((-price).exp());
        next.iter_mut().zip(&sums).for_each(|(next, sum)| *next = sum * left_out);
        for (place, level) in levels.iter().enumerate() {
            let factor = flush((level * (log - logs[place]) + key_prices[place] - price).exp());
            let bit = 1 << place;
            for (next, sums) in next.chunks_exact_mut(2 * bit).zip(sums.chunks_exact(2 * bit)) {
                next[bit..].iter_mut().zip(sums).for_each(|(next, sum)| *next += factor * sum);
            }
        }
        sums.iter_mut().zip(&next).for_each(|(sum, &next)| *sum = flush(next));
    }
    sums[sums.len() - 1].ln() + levels.iter().zip(logs).map(|(level, log)| level * log).sum::<f64>()
}
