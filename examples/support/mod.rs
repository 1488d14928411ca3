//! The traffic and the report that the `wrap_` examples share.

use cachescope::Monitor;
use cachescope::workload::{Keys, Workload};

pub const REQUESTS: usize = 1_000_000;

#[allow(dead_code, reason = "an example that serves does not stop")]
pub fn user_ids() -> impl Iterator<Item = u64> {
    endless_user_ids().take(REQUESTS)
}

/// Requests for 100,000 users, of whom a few are asked for very often.
pub fn endless_user_ids() -> impl Iterator<Item = u64> {
    let users = Keys::zipf(0.9, 100_000).expect("the exponent and the count are valid");
    Workload::independent(users).stream(1)
}

pub fn report(monitor: &Monitor) {
    let snapshot = monitor.snapshot();
    let percent = |ratio: Option<f64>| ratio.map_or("unknown".to_owned(), |ratio| format!("{:.1}%", ratio * 100.0));
    println!("{} missed {} of {} requests.", snapshot.name, percent(snapshot.miss_ratio.actual), snapshot.requests);
    for point in [0.5, 1.0, 2.0, 4.0].into_iter().filter_map(|multiple| snapshot.curve_at(multiple)) {
        println!("  {} at capacity {:>6} would miss {}", snapshot.policy, point.capacity, percent(point.reuse));
    }
    for finding in &snapshot.findings {
        println!("{}", finding.message);
    }
}
