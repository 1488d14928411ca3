//! Sums and differences of totals. A total that either side lacks is not known.

use crate::snapshot::{Counters, Evictions};

pub(super) fn sum(a: &Counters, b: &Counters) -> Counters {
    combine(a, b, |a, b| Some(a?.saturating_add(b?)), |a, b| Some(a? + b?))
}

/// `so_far`, and what was counted from `then` to `now`. A monitor has no total until it is first told of its kind.
pub(super) fn advanced(so_far: &Counters, then: &Counters, now: &Counters) -> Counters {
    let step = combine(
        then,
        now,
        |then, now| Some(now?.saturating_sub(then.unwrap_or(0))),
        |then, now| Some((now? - then.unwrap_or(0.0)).max(0.0)),
    );
    combine(
        so_far,
        &step,
        |a, b| a.into_iter().chain(b).reduce(u64::saturating_add),
        |a, b| a.into_iter().chain(b).reduce(|a, b| a + b),
    )
}

type Operation<T> = fn(Option<T>, Option<T>) -> Option<T>;

fn combine(a: &Counters, b: &Counters, counts: Operation<u64>, times: Operation<f64>) -> Counters {
    Counters {
        inserts: counts(a.inserts, b.inserts),
        rejections: counts(a.rejections, b.rejections),
        evictions: Evictions {
            capacity: counts(a.evictions.capacity, b.evictions.capacity),
            expired: counts(a.evictions.expired, b.evictions.expired),
            replaced: counts(a.evictions.replaced, b.evictions.replaced),
            removed: counts(a.evictions.removed, b.evictions.removed),
        },
        evicted_weight: counts(a.evicted_weight, b.evicted_weight),
        reloads: counts(a.reloads, b.reloads),
        reload_failures: counts(a.reload_failures, b.reload_failures),
        loads: counts(a.loads, b.loads),
        load_failures: counts(a.load_failures, b.load_failures),
        load_seconds: times(a.load_seconds, b.load_seconds),
    }
}
