use cachescope::Monitor;

pub const CAPACITY: usize = 500;
const REQUESTS: u64 = 40_000;

/// Their logarithms are about uniform, which is Zipf's law.
pub fn keys() -> impl Iterator<Item = u64> {
    let scramble =
        |number: u64| number.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (0..REQUESTS).map(move |number| 20_000_f64.powf(scramble(number) as f64 / u64::MAX as f64) as u64)
}

/// The misses of a cache, which `misses` asks for a key and then fills.
pub fn count(mut misses: impl FnMut(u64) -> bool) -> u64 {
    keys().filter(|&key| misses(key)).count() as u64
}

/// `label` is the policy, with a question mark if it is assumed.
pub fn check(monitor: &Monitor, label: &str, misses: u64, misses_at_twice: u64) {
    let snapshot = monitor.snapshot();
    assert_eq!((snapshot.requests, snapshot.misses, snapshot.counters.inserts), (REQUESTS, misses, Some(misses)));
    assert_eq!(snapshot.policy.clone() + if snapshot.policy_assumed { "?" } else { "" }, label);
    let error = snapshot.curve_at(2.0).unwrap().reuse.unwrap() - misses_at_twice as f64 / REQUESTS as f64;
    println!("{:20} is off by {error:+.4} at twice its size", snapshot.name);
    assert!(error.abs() <= if snapshot.policy_assumed || snapshot.family.is_some() { 0.02 } else { 0.001 });
}
