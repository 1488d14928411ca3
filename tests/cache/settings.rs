//! The builder.

use std::hash::{BuildHasherDefault, Hasher, RandomState};
use std::time::Duration;

use cachescope::{Cache, CacheBuilder, ConfigError, Policy, Window};

use super::support::{POLICIES, fill, on_every_policy};

#[test]
fn a_senseless_setting_is_an_error_that_names_it() {
    on_every_policy(|setup| {
        let builder = || setup.builder(10);
        let cases: [(CacheBuilder<u64, u64>, ConfigError, &str); 8] = [
            (builder().capacity(0), ConfigError::ZeroCapacity, "`capacity`"),
            (Cache::builder("test").policy(setup.policy), ConfigError::ZeroCapacity, "`capacity`"),
            (Cache::builder("").policy(setup.policy).capacity(1), ConfigError::EmptyName, "name"),
            (builder().policy(Policy::WorkingSet { window: 0 }), ConfigError::ZeroWindow, "`window`"),
            (builder().shards(0), ConfigError::ZeroShards, "`shards`"),
            (builder().time_to_live(Duration::ZERO), ConfigError::ZeroDuration("time_to_live"), "`time_to_live`"),
            (builder().time_to_idle(Duration::ZERO), ConfigError::ZeroDuration("time_to_idle"), "`time_to_idle`"),
            (builder().window(Window::Last(Duration::ZERO)), ConfigError::ZeroDuration("window"), "`window`"),
        ];
        for (builder, expected, setting) in cases {
            let error = builder.build().unwrap_err();
            assert_eq!(error, expected);
            assert!(error.to_string().contains(setting), "{error}");
        }
    });
}

#[test]
fn two_caches_of_one_name_stay_distinct() {
    if crate::has_passed_alone() {
        return;
    }
    for policy in POLICIES {
        let twins = [1, 2].map(|capacity| Cache::builder("twin").capacity(capacity).policy(policy).build().unwrap());
        fill(&twins[1], [1]);
        assert_eq!(twins.each_ref().map(|cache| cache.get(&1)), [None, Some(1)]);
        let monitors = cachescope::live_monitors();
        let snapshots =
            monitors.iter().filter(|monitor| monitor.name().starts_with("twin")).map(|each| each.snapshot());
        let seen: Vec<_> = snapshots.map(|snapshot| (snapshot.capacity, snapshot.hits)).collect();
        assert!(seen.contains(&(1, 0)) && seen.contains(&(2, 1)));
        assert_ne!(twins[0].monitor().name(), twins[1].monitor().name());
    }
}

#[test]
fn any_number_of_shards_works() {
    for shards in [3, 1_000, usize::MAX] {
        let cache = Cache::builder("test").capacity(10).shards(shards).build().unwrap();
        fill(&cache, 0..100);
        assert_eq!(cache.len(), 10);
    }
}

fn survivors(builder: CacheBuilder<u64, u64>) -> Vec<(u64, u64)> {
    let cache = builder.capacity(2_000).policy(Policy::Random).build().unwrap();
    fill(&cache, 0..6_000);
    cache.iter().collect()
}

#[test]
fn a_seed_and_only_a_seed_repeats_a_run() {
    let builder = || Cache::builder("test");
    assert_eq!(survivors(builder().seed(1)), survivors(builder().seed(1)));
    assert_ne!(survivors(builder().seed(1).shards(1)), survivors(builder().seed(2).shards(1)));
    assert_ne!(survivors(builder()), survivors(builder()));
}

#[test]
fn the_default_hasher_is_seeded_at_random() {
    for policy in POLICIES {
        // Nothing is evicted, so only the hasher decides the order, by which shard it gives each key.
        let order = |builder: CacheBuilder<u64, u64>| {
            let cache = builder.capacity(100).policy(policy).shards(8).build().unwrap();
            fill(&cache, 0..100);
            cache.iter().collect::<Vec<_>>()
        };
        let builder = || Cache::builder("test");
        assert_ne!(order(builder()), order(builder()));
        assert_eq!(order(builder().seed(1)), order(builder().seed(1)));
    }
}

#[test]
fn a_seed_repeats_a_run_in_another_process() {
    const CHILD: &str = "CACHESCOPE_TEST_CHILD";
    let result = format!("{:?}", survivors(Cache::builder("test").seed(1)));
    if std::env::var_os(CHILD).is_some() {
        return println!("{result}");
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    let output = child.env(CHILD, "1").args(["a_seed_repeats_a_run_in_another", "--nocapture"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains(&result));
}

#[derive(Default)]
struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        7
    }
}

#[test]
fn any_hasher_works_even_one_under_which_all_keys_collide() {
    on_every_policy(|setup| {
        let colliding = setup.builder(20).hasher(BuildHasherDefault::<Constant>::default()).build().unwrap();
        let keyed = setup.builder(20).hasher(RandomState::new()).build().unwrap();
        for key in 0..100_u64 {
            assert_eq!((colliding.get_or_insert_with(key, || key), keyed.get_or_insert_with(key, || key)), (key, key));
            assert_eq!((colliding.get(&key), keyed.get(&key)), (Some(key), Some(key)));
        }
        assert_eq!((colliding.len(), keyed.len()), (20, 20));
    });
}

#[test]
fn keys_are_revealed_only_on_request() {
    for should_reveal in [false, true] {
        let builder = Cache::<String, u64>::builder("test").capacity(10);
        let cache = if should_reveal { builder.reveal_keys() } else { builder }.build().unwrap();
        for page in 0..1_000 {
            cache.get(&format!("/{}", page % 200));
            cache.get("/index.html").unwrap_or_else(|| cache.insert("/index.html".to_owned(), 1).into());
        }
        let hottest = cache.monitor().snapshot().popularity.unwrap().hot_keys.remove(0);
        assert_eq!(hottest.key.as_deref(), should_reveal.then_some("/index.html"));
    }
}
