//! The bounds on the miss ratios that independent requests allow.

use std::borrow::Cow;

use super::group::Group;
use super::popularity::{Popularity, ratio, skip};
use super::solve::{Occupancy, fill_time};
use super::{Error, Model};

impl Popularity {
    /// The static optimum: hold the most popular keys and admit no others. No policy that is blind to the future
    /// misses less.
    ///
    /// With weights it holds the keys with most requests per unit of weight, and a part of the last one.
    pub fn static_optimum(&self, capacity: u64) -> f64 {
        self.trivial(capacity).unwrap_or_else(|| ratio(self.beyond(capacity, 0).iter().map(Group::share).sum()))
    }

    /// A0, the best policy that admits every miss and is blind to the future. It holds the `capacity - 1` most popular
    /// keys, and the latest of the others (Vanichpun and Makowski 2004, equation 16).
    ///
    /// With weights it is an estimate, which sets the mean weight of a request aside for the latest key.
    pub fn a0(&self, capacity: u64) -> f64 {
        self.trivial(capacity).unwrap_or_else(|| {
            if !self.weighted {
                return one_slot(&self.after(capacity - 1));
            }
            let slot = self.request_weight().round() as u64;
            one_slot(&self.beyond(capacity, slot)).max(self.static_optimum(capacity))
        })
    }

    /// A-sigma: hold the keys of the ranks `kept` for good, and the latest of the others. The capacity is one more than
    /// their number. [`a0`](Self::a0) is the best choice of them.
    ///
    /// # Errors
    /// If a rank is repeated or beyond the last, or the keys have weights or come in fractions.
    pub fn a_sigma(&self, kept: &[u64]) -> Result<f64, Error> {
        self.countable(Model::A0)?;
        Ok(one_slot(&self.without(kept)?))
    }

    /// The miss ratio if all keys were equally popular, `1 - capacity / keys`. LRU (Long, corollary 2.2), FIFO and Random
    /// miss less on any other popularity. With weights it is the share of the total weight that does not fit, and no bound.
    pub fn uniform_bound(&self, capacity: u64) -> f64 {
        self.trivial(capacity).unwrap_or_else(|| (self.total_weight() - capacity as f64) / self.total_weight())
    }

    /// VMIN, the best policy that admits every miss, knows the future, and holds `capacity` on average. It keeps an
    /// entry only if its next request comes within a window (Fagin, section 4).
    ///
    /// With weights, each key's window is in inverse proportion to its weight.
    pub fn vmin(&self, capacity: u64) -> f64 {
        self.trivial(capacity).unwrap_or_else(|| {
            let room = capacity as f64;
            let weighty = self.with_decay().filter(|(group, _)| group.weight > 0.0);
            // The key being requested is always held; the window decides what is held between requests.
            let spare = room - self.request_weight();
            let vacant = weighty.clone().map(|(group, _)| group.size()).sum::<f64>() - room;
            let time = if vacant <= 0.0 {
                f64::INFINITY
            } else if spare <= 1e-12 * room {
                0.0
            } else {
                let squares: f64 = weighty.clone().map(|(g, _)| g.share() * g.probability / g.weight).sum();
                let guess = (2.0 * spare / squares).sqrt().max(spare);
                fill_time(spare, vacant, guess, |time| {
                    let mut total = Occupancy::default();
                    for (group, decay) in weighty.clone() {
                        let idle = (1.0 - group.probability).max(0.0);
                        total.add(group.size() * idle, between_requests(group.probability, decay, time / group.weight));
                    }
                    total
                })
            };
            ratio(weighty.map(|(group, decay)| group.share() * (-decay * (1.0 + time / group.weight)).exp()).sum())
        })
    }

    /// The mean weight of a request.
    pub(super) fn request_weight(&self) -> f64 {
        self.groups.iter().map(|group| group.share() * group.weight).sum()
    }

    /// The keys that are left out when all but `reserved` of the capacity goes to those that repay it best.
    fn beyond(&self, capacity: u64, reserved: u64) -> Cow<'_, [Group]> {
        let room = capacity.saturating_sub(reserved);
        if !self.weighted {
            return self.after(room);
        }
        let (mut fit, too_heavy): (Vec<Group>, Vec<Group>) =
            self.groups.iter().partition(|group| group.weight <= capacity as f64);
        fit.sort_by(|a, b| (b.probability / b.weight).total_cmp(&(a.probability / a.weight)));
        skip(&fit, room as f64, |group| group.weight).chain(too_heavy).collect()
    }
}

/// The share of requests that miss when `groups` take turns in one slot.
pub(super) fn one_slot(groups: &[Group]) -> f64 {
    let total: f64 = groups.iter().map(Group::share).sum();
    // Summing over pairs avoids the cancellation in `total - squares / total` when one key has nearly all of it.
    let (mut later, mut misses) = (0.0, 0.0);
    for group in groups.iter().rev() {
        misses += group.share() / total * (2.0 * later + (group.keys - 1.0).max(0.0) * group.probability);
        later += group.share();
    }
    ratio(misses)
}

/// Whether VMIN with a window of `1 + extra` holds a key while another is requested. By Slutz's relation it is absent
/// with probability `(1 - p)^extra (1 + extra p)`.
fn between_requests(probability: f64, decay: f64, extra: f64) -> Occupancy {
    let x = probability * extra;
    if x > 745.0 {
        return Occupancy::exponential(x);
    }
    // The two series keep the digits that `-ln(1 - p) - p` and `x - ln(1 + x)` would cancel.
    let p = probability;
    let surplus = if p < 1e-4 { p * p * (0.5 + p * (1.0 / 3.0 + p / 4.0)) } else { (decay - p).max(0.0) };
    let bend = if x < 1e-4 { x * x * (0.5 - x * (1.0 / 3.0 - x / 4.0)) } else { x - x.ln_1p() };
    let key = Occupancy::exponential(surplus * extra + bend);
    Occupancy { growth: key.absent * (surplus * extra + x * x / (1.0 + x)), ..key }
}
