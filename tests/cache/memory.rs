//! Memory follows the entries, and the features in use.

use std::time::Duration;

use cachescope::{Cache, CacheBuilder, Policy};

use super::support::{POLICIES, SECOND, fill, on_every_policy};

const ENTRIES: u64 = 50_000;

/// By how many bytes `work` raises what this thread holds.
fn growth(work: impl FnOnce()) -> i64 {
    allocation_counter::measure(work).bytes_current
}

/// Taken from what `clear` frees.
fn bytes_an_entry(builder: CacheBuilder<u64, u64>) -> f64 {
    let cache = builder.counters_only().build().unwrap();
    fill(&cache, 0..ENTRIES);
    -growth(|| cache.clear()) as f64 / ENTRIES as f64
}

#[test]
fn the_largest_settings_allocate_nothing_ahead() {
    on_every_policy(|setup| {
        let [least, largest] = [(1, SECOND), (u64::MAX, Duration::MAX)].map(|(capacity, time)| {
            let builder = setup.builder::<u64, u64>(capacity).time_to_live(time).time_to_idle(time);
            allocation_counter::measure(|| drop(builder.build().unwrap())).bytes_max
        });
        // The margin is for the registry of monitors, which any build may grow.
        assert!(largest < least + 16_384, "{least} and {largest} bytes");
    });
}

#[test]
fn an_entry_pays_only_for_the_features_in_use() {
    on_every_policy(|setup| {
        let builder = || setup.builder(ENTRIES);
        let order = match setup.policy {
            Policy::Random => 0.0,
            Policy::WorkingSet { .. } => 16.0,
            _ => 8.0,
        };
        // A key, a value, a tag and the order, in columns with up to an eighth to spare, and an index with six places
        // in 32 bytes that is at least two fifths full.
        let (plain, most) = (bytes_an_entry(builder()), (20.0 + order) * 1.125 + 32.0 / 6.0 * 2.5);
        assert!((20.0 + order..most).contains(&plain), "{plain}");

        let extras = [(builder().on_evict(|_, _, _| {}), 0.0), (builder().weigher(|_, _| 1), 8.0)];
        for (builder, bytes) in extras.into_iter().chain([(builder().time_to_live(Duration::MAX), 8.6)]) {
            let extra = bytes_an_entry(builder) - plain;
            assert!((bytes - 0.5..bytes * 1.125 + 0.5).contains(&extra), "{extra} bytes for {bytes}");
        }
    });
}

#[test]
fn shrinking_gives_memory_back() {
    on_every_policy(|setup| {
        let cache = setup.cache(ENTRIES);
        fill(&cache, 0..ENTRIES);
        cache.resize(100).unwrap();
        let held = -growth(|| cache.clear());
        assert!(held < 100 * 1_000, "{held} bytes");
    });
}

#[test]
fn shrinking_takes_next_to_no_memory_on_the_way() {
    for policy in POLICIES {
        let cache = Cache::builder("test").capacity(4 * ENTRIES).policy(policy).on_evict(|_, _, _| {}).build().unwrap();
        let held = growth(|| (0..4 * ENTRIES).for_each(|key| _ = cache.insert(key, [key; 8])));
        let peak = allocation_counter::measure(|| cache.resize(100).unwrap()).bytes_max;
        assert!((peak as i64) < held / 20, "{policy}: {peak} bytes on top of {held}");
    }
}

#[test]
fn a_working_set_remembers_its_keys_and_not_its_requests() {
    let builder = Cache::builder("test").capacity(u64::MAX).policy(Policy::WorkingSet { window: u64::MAX });
    let cache = builder.seed(1).build().unwrap();
    let request = |requests: u64| (0..requests).for_each(|n| _ = cache.get_or_insert_with(n % 100, || n));
    request(100_000);
    let grown = growth(|| request(400_000));
    assert!(grown < 100_000, "{grown} bytes");
}

#[test]
fn a_cache_says_what_it_takes_in_all_to_within_a_tenth() {
    // The registry is the process's, not the cache's.
    drop(Cache::<u64, u64>::builder("test").capacity(1).build());
    for (policy, (entries, bytes)) in
        POLICIES.into_iter().zip([(300, 3_000), (30_000, 16), (8_000, 300)].into_iter().cycle())
    {
        let builder = || Cache::<u64, Vec<u8>>::builder("test").policy(policy).seed(1);
        let weighted = builder().capacity(entries * bytes).weigher(|_, value| value.len() as u64).weights_are_bytes();
        let expiring = builder().capacity(entries).bytes_per_entry(bytes).time_to_live(Duration::from_secs(600));
        for builder in [weighted, expiring] {
            let mut built = None;
            let held = growth(|| {
                let cache = built.insert(builder.build().unwrap());
                for key in (0..2 * entries).flat_map(|key| [key, key / 2]) {
                    cache.get_or_insert_with(key, || vec![0; bytes as usize]);
                }
            });
            let memory = built.unwrap().monitor().snapshot().memory.unwrap();
            assert!(
                (memory.total_bytes.unwrap() as f64 / held as f64 - 1.0).abs() <= 0.1,
                "{policy}: {memory:?}, not {held}"
            );
        }
    }
}
