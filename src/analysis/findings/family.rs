//! Advice on the capacity of a family's members.

use super::{TOLERATED_LEAST, TOLERATED_MOST, TOLERATED_SHARE, say, small_cost, worthwhile};
use crate::snapshot::{FEWEST_REQUESTS, Finding, FindingKind, Severity, Snapshot};
use crate::units::percent;

pub(in crate::analysis) fn of_family(snapshot: &Snapshot) -> Option<Finding> {
    let requests = snapshot.window.requests;
    let now = snapshot.miss_ratio.reuse.filter(|_| requests >= FEWEST_REQUESTS)?;
    let (half, double) = (snapshot.curve_at(0.5)?, snapshot.curve_at(2.0)?);
    let (smaller, larger) = (half.reuse?, double.reuse?);
    // While the window has the family's first requests, its members may not have filled yet.
    let is_warm = requests < snapshot.requests && half.capacity < snapshot.capacity;
    let (kind, point, message) = if now - larger >= worthwhile(now) + 2.0 * ((now - larger) / requests as f64).sqrt() {
        let (now, then) = (percent(now), percent(larger));
        (FindingKind::Grow, double, format!("Twice the capacity in each member would cut misses from {now} to {then}."))
    } else if is_warm && smaller - now <= (TOLERATED_SHARE * now).clamp(TOLERATED_LEAST, TOLERATED_MOST) {
        (FindingKind::Oversized, half, format!("Half the capacity in each member {}.", small_cost(now, smaller)))
    } else {
        return None;
    };
    Some(Finding { kind, severity: Severity::Advice, capacity: Some(point.capacity), ..say(message) })
}
