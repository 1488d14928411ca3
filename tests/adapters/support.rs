use cachescope::Monitor;

/// Seeded keys below `count` whose logarithms are uniform, which is Zipf's law with exponent 1.
pub fn keys(count: u64) -> impl Iterator<Item = u64> {
    let mut random = 1_u64;
    std::iter::repeat_with(move || {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (count as f64).powf(random as f64 / u64::MAX as f64) as u64
    })
}

/// The totals that are known, as text that is easy to compare.
pub fn totals(monitor: &Monitor) -> String {
    let snapshot = monitor.snapshot();
    let (counters, evictions) = (&snapshot.counters, &snapshot.counters.evictions);
    let totals = [
        ("hits", Some(snapshot.hits)),
        ("misses", Some(snapshot.misses)),
        ("inserts", counters.inserts),
        ("loads", counters.loads),
        ("failures", counters.load_failures),
        ("evicted", evictions.capacity),
        ("replaced", evictions.replaced),
        ("removed", evictions.removed),
        ("entries", snapshot.entries),
    ];
    totals.iter().filter_map(|(name, total)| Some(format!("{name} {}", (*total)?))).collect::<Vec<_>>().join(", ")
}

#[track_caller]
pub fn assert_predicted(monitor: &Monitor, tolerance: f64) {
    let ratio = monitor.snapshot().miss_ratio;
    assert!((ratio.actual.unwrap() - ratio.reuse.unwrap()).abs() <= tolerance, "{ratio:?}");
}
