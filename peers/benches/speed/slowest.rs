//! The slowest single lookup or insert of our caches, monitor included, where they have most upkeep to do.

use std::time::Duration;

use cachescope::{Cache, CacheBuilder, Clock, Policy};

use super::stopwatch::{Stopwatch, slowest_call};

const LIFETIME: Duration = Duration::from_secs(60);

type Builder = CacheBuilder<u64, u64>;
type Story = fn(Builder, u64, &Clock, &mut Stopwatch);

pub fn slowest() {
    let stories: [(&str, Story); 4] = [
        ("fill, hit all, evict", churn),
        ("time to idle, all read", postponed),
        ("all expire at once", expired),
        ("weights change", reweighed),
    ];
    println!("\n{:<36} 1M, LRU  S3-FIFO  4M, LRU  1M, one shard", "the slowest call, in ms");
    for (name, story) in stories {
        print!("  {name:<33}");
        let caches =
            [(1, Policy::Lru, None), (1, Policy::S3Fifo, None), (4, Policy::Lru, None), (1, Policy::S3Fifo, Some(1))];
        for (millions, policy, shards) in caches {
            let slowest = slowest_call(|stopwatch| {
                let (entries, clock) = (millions * 1_000_000, Clock::manual());
                let builder = Cache::builder("slowest").capacity(entries).policy(policy).seed(1).clock(clock.clone());
                story(shards.into_iter().fold(builder, Builder::shards), entries, &clock, stopwatch);
            });
            print!(" {:>8.3}", 1e3 * slowest.as_secs_f64());
        }
        println!();
    }
}

fn ask(cache: &Cache<u64, u64>, keys: impl Iterator<Item = u64>, value: u64, stopwatch: &mut Stopwatch) {
    for key in keys {
        if stopwatch.time(|| cache.get(&key)).is_none() {
            stopwatch.time(|| cache.insert(key, value));
        }
    }
}

fn churn(builder: Builder, entries: u64, _: &Clock, stopwatch: &mut Stopwatch) {
    let keys = (0..3 * entries).map(|number| number % entries).chain(entries..entries + entries / 4);
    ask(&builder.build().unwrap(), keys, 1, stopwatch);
}

fn postponed(builder: Builder, entries: u64, clock: &Clock, stopwatch: &mut Stopwatch) {
    let cache = builder.time_to_idle(LIFETIME).build().unwrap();
    for keys in [0..entries, 0..entries, entries - 1_000..entries + entries / 4] {
        ask(&cache, keys, 1, stopwatch);
        clock.advance(LIFETIME * 3 / 4);
    }
}

fn expired(builder: Builder, entries: u64, clock: &Clock, stopwatch: &mut Stopwatch) {
    let cache = builder.time_to_live(LIFETIME).build().unwrap();
    ask(&cache, 0..entries, 1, stopwatch);
    clock.advance(LIFETIME);
    ask(&cache, 0..entries / 4, 1, stopwatch);
}

/// The cache moves into one shard while its entries are heavy, and step by step back to all as they get lighter.
fn reweighed(builder: Builder, entries: u64, _: &Clock, stopwatch: &mut Stopwatch) {
    let cache = builder.capacity(entries << 10).weigher(|_, &weight| weight).build().unwrap();
    ask(&cache, 0..1_000, entries << 4, stopwatch);
    ask(&cache, 1_000..entries, 1 << 10, stopwatch);
}
