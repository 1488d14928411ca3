//! The weight that each group of keys has in a cache that cannot be asked for it.
//!
//! The top of the stack is what an LRU cache holds. For another policy, the difference between its miniature and that
//! miniature's control is added, as for a miss ratio.

use super::ensemble::Ensemble;
use super::event::Moment;
use super::keys::{Context, Keys, LiveKey};
use crate::sketch::{GroupId, scale};

/// An estimate of some entries' weight.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Content {
    pub weight: f64,
    pub variance: f64,
}

/// By the group's number. `own` has the miniature of the cache as it is, if the stack alone cannot tell.
pub(super) fn contents(keys: &Keys, own: Option<&Ensemble>, context: &Context, now: Moment) -> Vec<Content> {
    let mut contents = Vec::<Content>::new();
    let mut add = |group: GroupId, weight: f64, stands_for: f64, is_certain: bool| {
        contents.resize(contents.len().max(usize::from(group.0) + 1), Content::default());
        let content = &mut contents[usize::from(group.0)];
        content.weight += weight * stands_for;
        content.variance += weight.powi(2) * stands_for * (stands_for - f64::from(is_certain));
    };
    let mut room = context.subject.capacity as f64;
    for LiveKey { tag, group, weight, stands_for } in keys.live(context.subject, now) {
        if room > 0.0 {
            room -= weight * stands_for;
            add(group, weight, stands_for, true);
        }
        if let Some(own) = own.filter(|own| tag.rank() >= own.level) {
            // Where a policy draws lots or hashes, the real cache has kept other entries than its miniature.
            let is_certain = context.subject.eviction.traits().is_deterministic;
            add(group, weight * own.holds_beyond_control(tag, now), stands_for.max(scale(own.level)), is_certain);
        }
    }
    contents
}
