//! What the tests of this module analyse.

use super::{Digest, Segment};
use crate::simulation::{Action, Event, Moment, Simulation, Subject};
use crate::sketch::{Census, Frequencies, GroupId, LifeTable, Tag};
use crate::split_mix::{SplitMix, scramble};

/// The digest of a sample of keys at this level, without watchpoints.
pub(super) fn digest(subject: Subject, level: u32, keys: impl Iterator<Item = u64>) -> Digest {
    let mut at = Moment::default();
    let mut simulation = Simulation::new(subject, None, true, at, SplitMix::stream(1, 0));
    simulation.change_level(level, at);
    for key in keys {
        at.requests += 1;
        let action = Action::Lookup { weight: None, repeats: false, group: GroupId::REST };
        simulation.advance(&Event { tag: Tag::of(scramble(key)), at, action });
        if at.requests % 32 == 0 {
            simulation.step(level, at);
        }
    }
    let observations = simulation.observations(at);
    Segment { observations, watchpoints: LifeTable::default(), overlapping: 0, load: at.requests, groups: &[] }
        .digest(subject)
}

/// Independent requests for equally likely keys.
pub(super) fn uniform(keys: u64, requests: usize) -> impl Iterator<Item = u64> {
    let mut random = SplitMix::stream(2, 0);
    std::iter::repeat_with(move || random.bits() % keys).take(requests)
}

pub(super) fn census(keys: impl Iterator<Item = u64>) -> Census {
    let (mut frequencies, mut random) = (Frequencies::new(1, 0, SplitMix::stream(1, 0)), SplitMix::stream(3, 0));
    let mut time = 0;
    for hash in keys.map(scramble) {
        time += 1;
        frequencies.offer(Tag::of(hash), Frequencies::rank(hash, random.bits()), time);
        frequencies.step(time);
    }
    frequencies.census(time)
}
