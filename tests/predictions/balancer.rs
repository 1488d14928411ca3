//! One budget for several caches.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cachescope::adapters::{Moka, QuickCache};
use cachescope::balance::{Error, Terms, advise};
use cachescope::{Balancer, Cache, Monitor, Policy};

use super::experiments::budget::{Application, Traffic, classic};
use super::experiments::synthetic::zipf;
use super::experiments::{cache, drive, real};

fn skewed(seed: u64) -> impl Iterator<Item = u64> {
    zipf(0.8, 20_000).stream(seed).take(100_000)
}

fn looping(keys: u64) -> impl Iterator<Item = u64> {
    (0..keys).cycle().take(50_000)
}

#[test]
#[ignore = "takes over ten seconds"]
fn it_finds_a_loops_cliff_stays_still_and_follows_a_change() {
    let (mut application, mut traffic) = (Application::new(3, 12_000, Policy::Lru, 1), classic(300, 1));
    for _ in 0..2 {
        let outcome = application.settle(&traffic);
        assert!(outcome.ratio <= 1.1 && outcome.moves.1 == 0, "{outcome:?} {:?}", application.capacities());
        traffic.rotate_left(1);
    }
}

#[test]
fn a_try_that_falls_just_short_of_a_loop_is_followed_by_one_that_fits_the_budget() {
    let mut application = Application::new(3, 10_000, Policy::Lru, 201);
    application.run(&classic(1_000, 201), 30);
    assert!(application.capacities()[2] >= 9_000, "{:?}", application.capacities());
}

#[test]
fn a_loop_that_is_slower_than_the_window_is_found() {
    let mut application = Application::new(3, 12_000, Policy::Random, 1);
    application.run(&classic(100, 1), 60);
    assert!(application.capacities()[2] >= 8_900, "{:?}", application.capacities());
}

#[test]
#[ignore = "takes over ten seconds"]
fn a_policy_that_keeps_part_of_a_loop_grows_towards_one_that_cannot_fit() {
    let (mut application, mut traffic) = (Application::new(3, 8_000, Policy::Random, 1), classic(1_000, 1));
    application.run(&traffic, 78);
    traffic.rotate_left(1);
    application.run(&traffic, 30);
    assert!(application.capacities()[1] >= 6_000, "{:?}", application.capacities());
}

#[test]
fn memory_that_a_cache_leaves_unused_is_advised_to_another() {
    let (roomy, tight) = (cache(1_000, Policy::Fifo, 1), cache(1_000, Policy::Fifo, 2));
    let balancer = Balancer::dry_run(2_000);
    [&roomy, &tight].into_iter().for_each(|cache| balancer.add(cache).unwrap());
    drive(&roomy, zipf(0.0, 700).stream(1).take(100_000));
    drive(&tight, zipf(0.0, 1_500).stream(2).take(100_000));
    let split = balancer.rebalance();
    assert!((700..800).contains(&split.shares[0].advised), "{split}");
}

#[test]
#[ignore = "needs the traces in ../shared"]
fn it_settles_on_real_traces() {
    let mix = real::traces().iter().filter(|trace| ["web07", "sprite", "loop"].contains(&&*trace.name));
    let traffic = Vec::from_iter(mix.map(|trace| Traffic { keys: trace.keys.clone(), rate: 500 }));
    let outcome = Application::new(3, 4_000, Policy::Lru, 1).settle(&traffic);
    assert!(outcome.ratio <= 1.1, "{outcome:?}");
}

#[test]
fn an_idle_cache_gives_its_share_up_and_wins_it_back_and_a_dropped_one_frees_it() {
    let mut application = Application::new(2, 12_000, Policy::Lru, 1);
    let traffic = |rate| [Traffic::zipf(0.8, 50_000, 500, 1), Traffic::looping(9_000, rate)];
    for (rate, expected) in [(500, 9_000..12_000), (0, 1..1_000), (500, 9_000..12_000)] {
        application.run(&traffic(rate), 20);
        assert!(expected.contains(&application.capacities()[1]), "{:?}", application.capacities());
    }
    let _monitor = application.caches.pop().map(|cache| cache.monitor().clone());
    application.run(&traffic(0), 2);
    assert_eq!(application.capacities(), [12_000]);
}

#[test]
fn a_cache_shrinks_before_another_grows() {
    let (grows, seen) = (Arc::new(OnceLock::<Cache<u64, ()>>::new()), Arc::new(AtomicU64::new(0)));
    let (other, largest) = (Arc::clone(&grows), Arc::clone(&seen));
    let listener = move |_, _, _| _ = largest.fetch_max(other.get().unwrap().capacity(), Relaxed);
    let shrinks = Cache::<u64, ()>::builder("shrinks").capacity(1_000).on_evict(listener).build().unwrap();
    let (grows, balancer) = (grows.get_or_init(|| cache(1_000, Policy::Lru, 1)), Balancer::new(2_000));
    balancer.add(grows).and(balancer.add(&shrinks)).unwrap();
    drive(grows, looping(1_500));
    drive(&shrinks, 0..5_000);
    seen.store(0, Relaxed);
    assert_eq!(balancer.rebalance().moves().count(), 2);
    assert!(seen.load(Relaxed) == 1_000 && grows.capacity() >= 1_500);
}

#[test]
fn a_curve_that_is_not_known_moves_nothing() {
    let [busy, climb, quiet] = [Policy::Lru, Policy::Climb, Policy::Lru].map(|policy| cache(1_000, policy, 1));
    let balancer = Balancer::new(3_000);
    [&busy, &climb, &quiet].into_iter().try_for_each(|cache| balancer.add(cache)).unwrap();
    drive(&busy, skewed(1));
    drive(&climb, looping(5));
    drive(&quiet, looping(5).take(50));
    let split = balancer.rebalance();
    assert!(
        split.moves().count() == 0 && split.shares[1].reason.contains("CLIMB") && split.shares[2].reason.contains("50"),
        "{split}"
    );
}

#[test]
fn terms_bound_and_weigh_the_shares() {
    let split = |total, terms: [Terms; 2]| {
        let (caches, balancer) = ([1, 2].map(|seed| cache(2_000, Policy::Lru, seed)), Balancer::new(total));
        caches.iter().zip(terms).try_for_each(|(cache, terms)| balancer.add_with(cache, terms)).unwrap();
        for (cache, millis) in caches.iter().zip([1, 20]) {
            drive(cache, skewed(millis));
            (0..1_000).for_each(|_| cache.monitor().record_load(Duration::from_millis(millis), true));
        }
        let says_equal = balancer.rebalance().notes.iter().any(|note| note.contains("equally large"));
        (caches.map(|cache| cache.capacity()), says_equal)
    };
    let usual = Terms::new();
    assert_eq!(split(4_000, [usual; 2]), ([2_000; 2], true));
    assert!(split(4_000, [usual, usual.miss_cost(20.0)]).0[1] > 3_500);
    assert!(split(4_000, [usual.measured_miss_cost(); 2]).0[1] > 3_500);
    assert!((1_000..1_100).contains(&split(4_000, [usual.at_least(1_000), usual.miss_cost(20.0)]).0[0]));
    assert_eq!(split(4_000, [usual, usual.miss_cost(20.0).at_most(2_500)]).0[1], 2_500);
    let ([light, heavy], says_equal) = split(220_000, [usual.entry_bytes(10), usual.entry_bytes(100)]);
    assert!(light > 4 * heavy && 10 * light + 100 * heavy <= 220_000 && !says_equal, "{light} {heavy}");
}

#[test]
fn what_makes_no_sense_is_refused_and_too_much_is_shrunk() {
    let ([a, b], balancer) = ([1, 2].map(|seed| cache(1_000, Policy::Lru, seed)), Balancer::new(1_500));
    let weighted = Cache::<u64, ()>::builder("weighted").capacity(10).weigher(|_, _| 2).build().unwrap();
    balancer.add(&a).unwrap();
    assert!(matches!(balancer.add(a.monitor()), Err(Error::AlreadyAdded(_))));
    assert!(matches!(balancer.add(&weighted), Err(Error::MixedUnits(_))));
    assert!(matches!(balancer.add_with(&b, Terms::new().at_least(1_500)), Err(Error::OverBudget(_))));
    for terms in [Terms::new().at_least(5).at_most(4), Terms::new().miss_cost(f64::NAN), Terms::new().entry_bytes(0)] {
        assert!(matches!(balancer.add_with(&b, terms), Err(Error::InvalidTerms(..))));
    }
    assert_eq!([a.capacity(), b.capacity()], [1_000; 2]);
    balancer.add(&b).unwrap();
    assert!((1_498..=1_500).contains(&(a.capacity() + b.capacity())));
}

#[test]
fn quick_cache_is_resized_and_moka_and_a_dry_run_get_advice() {
    let options = quick_cache::OptionsBuilder::new()
        .shards(4)
        .estimated_items_capacity(1_000)
        .weight_capacity(1_000)
        .build()
        .unwrap();
    let quick = quick_cache::sync::Cache::<u64, ()>::with_options(
        options,
        Default::default(),
        Default::default(),
        Default::default(),
    );
    let (quick, ours) = (QuickCache::wrap("quick", quick).unwrap(), cache(1_001, Policy::Lru, 1));
    let moka = Moka::wrap(Monitor::builder("moka"), moka::sync::Cache::<u64, ()>::new(1_000)).unwrap();
    let (live, dry) = (Balancer::new(3_001), Balancer::dry_run(3_001));
    [&live, &dry]
        .into_iter()
        .try_for_each(|balancer| balancer.add(&quick).and(balancer.add(&ours)).and(balancer.add(&moka)))
        .unwrap();
    skewed(1).for_each(|key| _ = quick.get(&key).ok_or_else(|| quick.insert(key, ())));
    looping(100).for_each(|key| moka.get_with(key, || ()));
    drive(&ours, looping(100));

    let snapshots = [quick.monitor(), ours.monitor(), moka.monitor()].map(Monitor::snapshot);
    for split in [dry.rebalance(), advise(&snapshots).remove(0)] {
        assert!(split.moves().count() == 0 && split.shares[0].advised > 2_500 && split.saving > 0.1, "{split}");
    }
    let split = live.rebalance();
    assert!(quick.capacity() > 1_700 && quick.capacity() + ours.capacity() <= 2_001, "{split}");
    assert!(split.shares[2].after == 1_000 && split.shares[2].advised < 300, "{split}");
    assert_eq!(quick.monitor().snapshot().capacity, quick.capacity());
}
