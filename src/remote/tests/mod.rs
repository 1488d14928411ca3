//! The estimator against simulated servers that really have each size.

mod load;
mod server;

use self::load::{Load, USUAL};
use crate::snapshot::FindingKind;

#[test]
fn each_size_is_that_of_a_server_that_has_it() {
    let loads = [
        Load { exponent: 0.9, ..USUAL },
        Load { repeats: 0.4, writes: 0.15, ..USUAL },
        Load { lifetime: Some(25.0), is_volatile: true, ..USUAL },
        Load { keys: 20_000.0, ..USUAL },
        Load { per_second: 5, mebibytes: 3, keys: 8_000.0, warm_up: 4_000, seconds: 1_800, ..USUAL },
    ];
    let errors = Vec::from_iter((11..).zip(loads).flat_map(|(seed, load)| load.errors(seed)).flatten());
    let covered = errors.iter().filter(|(error, uncertainty)| error.abs() <= *uncertainty).count();
    let mean = errors.iter().map(|(error, _)| error.abs()).sum::<f64>() / errors.len() as f64;
    // The quiet server has no room at a quarter or a half, and evicts too little for twice its size.
    assert!(errors.len() >= 22 && covered >= 20 && mean <= 0.01, "{errors:.3?}");
    assert!(errors.iter().all(|(error, _)| error.abs() <= 0.04), "{errors:.3?}");
}

#[test]
fn the_interval_narrows_and_larger_sizes_come_with_time() {
    let [short, long] = [8, 70].map(|seconds| Load { seconds, warm_up: 40, ..USUAL }.run(1).0);
    let [wide, narrow] = [&short, &long].map(|snapshot| snapshot.curve_at(0.5).unwrap().reuse_uncertainty.unwrap());
    assert!(narrow < 0.6 * wide, "{narrow} {wide}");
    assert!(short.curve_at(2.0).unwrap().reason.as_ref().unwrap().contains("watch for longer"));
    assert!(!short.summary.contains("Nothing to change"), "{}", short.summary);
    assert_eq!(long.findings[0].kind, FindingKind::Grow);
    assert!(long.summary.contains("Another 16 MiB would save"), "{}", long.summary);
}

#[test]
fn without_notifications_larger_sizes_name_the_setting() {
    let errors = Load { is_notifying: false, warm_up: 30, seconds: 10, ..USUAL }.errors(1);
    assert!(errors[1].is_ok() && errors[3].as_ref().unwrap_err().contains("notify-keyspace-events"), "{errors:?}");
}

#[test]
fn a_size_that_turns_over_within_a_tick_is_not_predicted() {
    let errors = Load { mebibytes: 7, warm_up: 10, seconds: 10, ..USUAL }.errors(1);
    assert!(errors[0].as_ref().unwrap_err().contains("sooner after their use") && errors[2].is_ok(), "{errors:?}");
}
