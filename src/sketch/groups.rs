//! What the requests of each group of keys came to, from a sample of requests.
//!
//! A lookup that misses may have only a borrowed form of its key, so its group can become known as late as its store.
//! Its load time always comes later. So the latest misses are kept until both are known.

use std::collections::VecDeque;

use super::tag::Tag;

/// The misses whose group or load may still come. Beyond that the oldest stay as they were counted.
const MOST_AWAITED: usize = 512;

/// The number of a group among the names that a monitor keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GroupId(pub u8);

impl GroupId {
    /// All further groups, and the keys whose group is not known.
    pub const REST: Self = Self(0);
}

/// Each sampled request counts for all that it stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GroupTotals {
    pub requests: f32,
    pub misses: f32,
    pub load_seconds: f32,
}

impl std::ops::AddAssign for GroupTotals {
    fn add_assign(&mut self, other: Self) {
        self.requests += other.requests;
        self.misses += other.misses;
        self.load_seconds += other.load_seconds;
    }
}

#[derive(Debug)]
struct Awaited {
    tag: Tag,
    group: GroupId,
    stands_for: f32,
    load_seconds: Option<f32>,
}

#[derive(Debug, Default)]
pub(crate) struct GroupCounts {
    /// By the group's number.
    totals: Vec<GroupTotals>,
    awaited: VecDeque<Awaited>,
}

impl GroupCounts {
    pub fn count(&mut self, tag: Tag, group: GroupId, stands_for: f32, has_missed: bool) {
        self.add(group, stands_for, GroupTotals { requests: 1.0, misses: has_missed.into(), load_seconds: 0.0 });
        if has_missed {
            if self.awaited.len() == MOST_AWAITED {
                self.awaited.pop_front();
            }
            self.awaited.push_back(Awaited { tag, group, stands_for, load_seconds: None });
        }
    }

    /// Moves the key's latest misses from the rest to their group.
    pub fn name(&mut self, tag: Tag, group: GroupId) {
        for place in (0..self.awaited.len()).rev() {
            let miss = &mut self.awaited[place];
            if miss.tag == tag && miss.group == GroupId::REST {
                miss.group = group;
                let Awaited { stands_for, load_seconds, .. } = *miss;
                let totals = GroupTotals { requests: 1.0, misses: 1.0, load_seconds: load_seconds.unwrap_or(0.0) };
                self.add(GroupId::REST, -stands_for, totals);
                self.add(group, stands_for, totals);
            }
        }
    }

    /// Counts the time of a load, if a sampled miss has led to it. The other misses of the key only waited for it.
    pub fn load(&mut self, tag: Tag, seconds: f32) {
        let Some(miss) = self.awaited.iter_mut().rfind(|miss| miss.tag == tag && miss.load_seconds.is_none()) else {
            return;
        };
        miss.load_seconds = Some(seconds);
        let Awaited { group, stands_for, .. } = *miss;
        self.add(group, stands_for, GroupTotals { load_seconds: seconds, ..GroupTotals::default() });
        self.awaited.retain(|miss| miss.tag != tag || miss.group == GroupId::REST);
    }

    pub fn totals(&self) -> &[GroupTotals] {
        &self.totals
    }

    pub fn restart(&mut self) {
        self.totals.clear();
    }

    fn add(&mut self, group: GroupId, times: f32, GroupTotals { requests, misses, load_seconds }: GroupTotals) {
        let place = usize::from(group.0);
        self.totals.resize(self.totals.len().max(place + 1), GroupTotals::default());
        self.totals[place] +=
            GroupTotals { requests: times * requests, misses: times * misses, load_seconds: times * load_seconds };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_miss_and_its_one_load_reach_their_group_in_either_order() {
        for is_named_first in [false, true] {
            let mut counts = GroupCounts::default();
            counts.count(Tag(7), GroupId::REST, 16.0, true);
            if is_named_first {
                counts.name(Tag(7), GroupId(1));
            }
            counts.load(Tag(7), 0.5);
            counts.name(Tag(7), GroupId(1));
            counts.load(Tag(7), 9.0);
            let group = GroupTotals { requests: 16.0, misses: 16.0, load_seconds: 8.0 };
            assert_eq!(counts.totals(), [GroupTotals::default(), group]);
        }
    }
}
