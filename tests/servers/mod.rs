//! Watching real servers, which each test starts for itself on loopback.

mod command;
mod safety;
mod states;
mod support;

use cachescope::workload::{Keys, Workload};

use self::support::{Race, VERSIONS, Value};

/// The benchmark has the full minute, the other policy, lifetimes and the traces.
#[test]
#[ignore = "needs redis-server"]
fn the_curve_is_that_of_servers_that_have_those_sizes() {
    let keys = Vec::from_iter(Workload::independent(Keys::zipf(0.9, 40_000).unwrap()).stream(1).take(100_000));
    let keys = keys.split_at(40_000).into();
    let race = Race {
        program: VERSIONS[0],
        policy: "allkeys-lru",
        mebibytes: 10,
        value: Value::unequal,
        write_every: None,
        keys,
    };
    let errors = race.errors();
    let is_good = |(error, uncertainty): (f64, f64)| error.abs() <= 0.04_f64.max(uncertainty);
    assert!(errors[1..4].iter().all(|point| point.clone().is_ok_and(is_good)), "{errors:?}");
}
