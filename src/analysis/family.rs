//! A family's curve, from the reuse distances of its members.

use super::findings;
use crate::simulation::Subject;
use crate::simulation::grid::{self, COLUMNS_PER_OCTAVE, OWN_COLUMN};
use crate::snapshot::{CurvePoint, FamilyFigures, Snapshot};

/// The curve ends at this multiple of the capacity, and has two points for each doubling.
pub(crate) const REACH: f64 = 8.0;
const STRIDE: usize = COLUMNS_PER_OCTAVE / 2;
const POINTS: usize = (OWN_COLUMN + 3 * COLUMNS_PER_OCTAVE) / STRIDE + 1;

/// A cell for each point has the lookups that first hit there, and the next has those that never do. Then follow the
/// lookups that were sampled, and the misses of a shared cache.
pub(crate) const SAMPLED: usize = POINTS + 1;
pub(crate) const SHARED_MISSES: usize = POINTS + 2;
pub(crate) const CELLS: usize = POINTS + 3;
/// The lookups are counted in so many random groups.
pub(crate) const GROUPS: usize = 16;
pub(crate) type Cells = [[f64; CELLS]; GROUPS];

/// Student's t for a 95% interval from that many groups.
const T: f64 = 2.13;
/// A figure that is less certain than this is not given.
const MOST_DOUBT: f64 = 0.1;

pub(crate) struct Evidence {
    pub cells: Cells,
    /// The family's requests before these.
    pub first_request: u64,
    pub members: u64,
    /// The share of the keys that the shared cache's stack has.
    pub shared_rate: f64,
}

/// That of a lookup whose key a cache of this `distance` would have held.
pub(crate) fn cell(distance: Option<f64>, capacity: u64) -> usize {
    let columns: [usize; POINTS] = std::array::from_fn(|point| point * STRIDE);
    let misses_at = |distance: f64, column: usize| distance > (capacity as f64 * grid::multiple(column)).max(1.0);
    distance.map_or(POINTS, |distance| columns.partition_point(|&column| misses_at(distance, column)))
}

/// The share of `requests` that the groups' `misses` are, and its uncertainty if they are from this `rate` of the lookups.
fn estimate(misses: [f64; GROUPS], requests: f64, rate: f64) -> Option<(f64, f64)> {
    let (sum, groups) = (misses.iter().sum::<f64>(), GROUPS as f64);
    let variance = misses.iter().map(|misses| (misses - sum / groups).powi(2)).sum::<f64>() * groups / (groups - 1.0);
    // Even a sample without a miss may have passed over some.
    let unseen = 1.0 / rate;
    let doubt = T * ((variance + unseen * unseen) * (1.0 - rate).max(0.0)).sqrt() / requests;
    (doubt <= MOST_DOUBT).then(|| ((sum / requests).clamp(0.0, 1.0), doubt))
}

/// Takes out of the groups' `misses` what comes of their `lookups` not adding up to the `requests`. A member that is
/// sampled in place of others brings misses with its lookups, and a hot key brings none, so a regression finds the slope.
fn calibrated(misses: [f64; GROUPS], lookups: [f64; GROUPS], requests: f64) -> [f64; GROUPS] {
    let mean = lookups.iter().sum::<f64>() / GROUPS as f64;
    let moment = |with: [f64; GROUPS]| lookups.iter().zip(with).map(|(own, with)| (own - mean) * with).sum::<f64>();
    let slope = (moment(misses) / moment(lookups).max(1.0)).clamp(0.0, 1.0);
    std::array::from_fn(|group| misses[group] + slope * (requests / GROUPS as f64 - lookups[group]))
}

/// Adds the predictions to a snapshot that has the counts.
pub(crate) fn add_family(snapshot: &mut Snapshot, subject: Subject, evidence: &Evidence) {
    let requests = snapshot.requests.saturating_sub(evidence.first_request) as f64;
    let sum = |cell: usize| evidence.cells.iter().map(|group| group[cell]).sum::<f64>();
    let (rate, reason) = (
        (sum(SAMPLED) / requests).min(1.0),
        match () {
            () if subject.limits.is_some() => Some("a family does not predict expiry"),
            () if snapshot.window.requests == 0 => Some("there are no requests in the window"),
            () => None,
        },
    );
    let per_second = snapshot.back_end.requests_per_second;
    let from = |cell: usize| evidence.cells.each_ref().map(|group| group[cell..=POINTS].iter().sum());
    let point = |point: usize| {
        let misses = calibrated(from(point + 1), from(0), requests);
        let (reuse, reuse_uncertainty) = estimate(misses, requests, rate).filter(|_| reason.is_none()).unzip();
        let capacity = subject.capacity_at(point * STRIDE);
        let misses_per_second = reuse.zip(per_second).map(|(ratio, rate)| ratio * rate);
        CurvePoint {
            capacity,
            bytes: snapshot.bytes_of(capacity),
            reuse,
            reuse_uncertainty,
            misses_per_second,
            ..CurvePoint::default()
        }
    };
    let mut curve = Vec::from_iter((0..POINTS).map(point));
    curve.dedup_by_key(|point| point.capacity);
    (snapshot.curve, snapshot.counters_only) = (curve, false);

    let own = snapshot.curve_at(1.0).cloned().unwrap_or_default();
    let ratio = &mut snapshot.miss_ratio;
    (ratio.reuse, ratio.reuse_uncertainty) = (own.reuse, own.reuse_uncertainty);
    ratio.reuse_reason =
        own.reuse.is_none().then(|| reason.unwrap_or("too few requests have been sampled so far").to_owned());
    ratio.popularity_reason = Some("a family has no such prediction".to_owned());
    snapshot.warm_up.reason.clone_from(&ratio.popularity_reason);
    snapshot.window.sampled_share = (requests > 0.0).then_some(rate);

    let shared = estimate(evidence.cells.map(|group| group[SHARED_MISSES]), requests, evidence.shared_rate);
    let (shared_miss_ratio, shared_miss_ratio_uncertainty) = shared.filter(|_| reason.is_none()).unzip();
    let (members, total_capacity) = (evidence.members, subject.capacity.saturating_mul(evidence.members));
    snapshot.family = Some(FamilyFigures { members, total_capacity, shared_miss_ratio, shared_miss_ratio_uncertainty });
    snapshot.findings = Vec::from_iter(findings::of_family(snapshot));
}
