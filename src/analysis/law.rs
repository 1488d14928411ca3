//! Models that give a miss ratio from reuse times, by way of how long an entry stays.

use super::survival::Survival;

#[derive(Clone, Copy, Debug)]
pub(super) enum Law {
    /// An entry stays after its last use until enough other keys have come, or the window is over: Fagin's relation.
    Recency { window: f64 },
    /// Each miss evicts any entry (Berg and Hagersten's StatCache). It serves for FIFO too.
    Eviction,
}

impl Law {
    pub const LRU: Self = Self::Recency { window: f64::INFINITY };

    /// For how many requests an entry stays in a cache of so many `entries`, on average.
    pub fn stay(self, times: &Survival, entries: f64) -> f64 {
        if let Self::Recency { window } = self {
            return times.when_full(entries).time.min(window);
        }
        // The stay is the time in which the misses fill the cache once.
        let (all, bars) = (times.first().later, times.coarse_bars());
        let (mut short, mut long) = (entries / all.max(1e-9), entries / times.last().later.max(1e-9));
        while long > short * 1.002 {
            let stay = (short * long).sqrt();
            *if stay * evicted(all, &bars, stay) < entries { &mut short } else { &mut long } = stay;
        }
        short
    }

    pub fn misses(self, times: &Survival, stay: f64) -> f64 {
        let point = times.at(stay);
        match self {
            Self::Recency { .. } => point.misses(),
            Self::Eviction => {
                evicted(times.first().later, &times.coarse_bars(), stay) + point.invalidated + point.expired
            }
        }
    }
}

/// The share of `all` requests whose entry is gone, if stays are exponentially distributed.
fn evicted(all: f64, bars: &[(f64, f64)], stay: f64) -> f64 {
    let held = bars.iter().take_while(|bar| bar.0 < 12.0 * stay);
    (all - held.map(|&(time, share)| share * ((1.0 - time) / stay).exp()).sum::<f64>()).max(0.0)
}
