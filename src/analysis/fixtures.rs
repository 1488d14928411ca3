//! What the tests of this module analyse.

use super::{Estimate, Segment};
use crate::simulation::{Action, Event, Moment, Samples, Subject, Thinning};
use crate::sketch::{Census, Frequencies, LifeTable};
use crate::split_mix::{SplitMix, scramble};

/// The estimate from a sample of one key in `4^level`, and from thinner ones.
pub(super) fn estimate(subject: Subject, level: u32, keys: impl Iterator<Item = u64>) -> Estimate {
    let (mut samples, mut requests) = (Samples::new(subject, None, level, SplitMix::stream(1, 0)), 0);
    samples.set_thinning(Thinning { level, most_level: level, sliced_share: 0.1 }, Moment::default());
    for key in keys {
        requests += 1;
        let action = Action::Lookup { weight: None, repeats: false };
        samples.apply(&Event { hash: scramble(key), at: Moment { requests, nanos: 0 }, action });
        samples.step(requests);
    }
    let (observations, watchpoints) = (samples.end_segment(requests), LifeTable::default());
    Segment { requests, samples: requests, is_concurrent: false, observations, watchpoints }.estimate(subject)
}

/// Independent requests for equally likely keys.
pub(super) fn uniform(keys: u64, requests: usize) -> impl Iterator<Item = u64> {
    let mut random = SplitMix::stream(2, 0);
    std::iter::repeat_with(move || random.bits() % keys).take(requests)
}

pub(super) fn census(keys: impl Iterator<Item = u64>) -> Census {
    let (mut frequencies, mut random, mut time) = (Frequencies::new(SplitMix::stream(1, 0)), SplitMix::stream(3, 0), 0);
    for hash in keys.map(scramble) {
        time += 1;
        frequencies.offer(hash, Frequencies::rank(hash, random.bits()));
        frequencies.step(time);
    }
    frequencies.census(time)
}
