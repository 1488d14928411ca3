//! Lookups that turn out to have found an expired entry.
//!
//! A listener often hears of an entry's expiry only when its successor is stored, which is after the lookup that missed
//! it. Where lifetimes are not known ahead, that lookup has been counted as a hit by then, and is taken back here.

use std::collections::VecDeque;

use super::{Context, Sample};
use crate::simulation::miniatures::Answers;

/// The latest hits that can still be taken back.
const KEPT: usize = 64;

/// How a lookup of a held key was counted.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub slot: u16,
    /// The sample's count of them at this one.
    pub lookups: u32,
    /// `None` if the stack did not count it.
    pub distance: Option<f64>,
    /// Its reuse time, or `u64::MAX` if it has none.
    pub time: u64,
    pub has_lapsed: bool,
    pub answers: Answers,
}

#[derive(Default)]
pub(crate) struct Hindsight(VecDeque<Hit>);

impl Hindsight {
    /// Takes note of a key's latest lookup, which may be no hit.
    pub(super) fn note(&mut self, slot: u16, hit: Option<Hit>) {
        if hit.is_none() {
            self.0.retain(|other| other.slot != slot);
        } else if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.extend(hit);
    }

    /// What was counted in an earlier segment stays.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl Sample {
    /// Counts the key's latest lookup as one of an expired entry, if a store now can be the answer to it.
    pub(super) fn retract_hit(&mut self, slot: u16, context: &Context) {
        let Some(hit) = self.hindsight.0.iter().rfind(|hit| hit.slot == slot).copied() else { return };
        self.hindsight.note(slot, None);
        if self.lookups.wrapping_sub(hit.lookups) > 2 * self.latency.get() + 2 {
            return;
        }
        self.miniatures.retract(hit.answers);
        let Some(distance) = hit.distance else { return };
        let (bin, count) = (context.setup.bin_ends.partition_point(|&end| end < distance), self.scale as f32);
        self.tally.hits.add(bin, -count);
        if hit.has_lapsed {
            self.tally.lapsed.add(bin, -count);
        }
        if hit.time < u64::MAX {
            self.tally.expired.add(hit.time, count);
        }
    }
}
