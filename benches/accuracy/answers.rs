//! The tables of the answers in the owner's terms. Each row has one seed of its own.

use std::time::Duration;

use cachescope::Policy;

use super::experiments::service::Service;
use super::experiments::target::Kind;
use super::{heading, is_chosen, row, seeds, two_tables};

/// Each runs for about so many requests for each entry.
fn services(requests_an_entry: u64) -> impl Iterator<Item = (String, Service, u64)> {
    let lru = Kind::Ours(Policy::Lru);
    let service = |kind, entries, per_second| Service::new(kind, entries, per_second, requests_an_entry * entries);
    let expiring = |service| Service { time_to_live: Some(Duration::from_secs(20)), ..service };
    let weighted = |service| Service { is_weighted: true, ..service };
    let mut all = Vec::from_iter(Kind::all(2_000).map(|kind| (format!("{kind:?}"), service(kind, 2_000, 2_000))));
    let others = [
        ("LRU, weights", weighted(service(lru, 2_000, 2_000))),
        ("LRU, a time to live", expiring(service(lru, 2_000, 500))),
        ("LRU, no repeats", Service { repeats: 0.0, ..service(lru, 2_000, 2_000) }),
        ("LRU, 5 a second", service(lru, 500, 5)),
        ("LRU, 20,000 entries, 20,000 a second", weighted(service(lru, 20_000, 20_000))),
        ("S3-FIFO, weights", weighted(service(Kind::Ours(Policy::S3Fifo), 2_000, 2_000))),
        ("S3-FIFO, a time to live", expiring(service(Kind::Ours(Policy::S3Fifo), 2_000, 500))),
        ("moka, weights", weighted(service(Kind::Moka, 2_000, 2_000))),
        ("quick_cache, weights, 8,000 entries", weighted(service(Kind::QuickCache, 8_000, 10_000))),
    ];
    all.extend(others.map(|(name, service)| (name.to_owned(), service)));
    let seeded = all.into_iter().zip(seeds().start..).map(|((name, service), seed)| (name, service, seed));
    seeded.filter(|(name, ..)| is_chosen(name))
}

pub fn groups_and_back_end() {
    let rows = services(100).map(|(name, service, seed)| {
        let (shares, relative, _) = service.groups_and_back_end(seed);
        (name, [shares, relative])
    });
    two_tables(["the four shares of each group", "misses a second and mean wait, relative"], rows.collect());
}

pub fn replicas() {
    let rows = services(250).map(|(name, service, seed)| (name, service.replicas(&[2, 4, 8, 16], seed).into()));
    two_tables(["2 to 16 replicas at random", "2 to 16 replicas by key"], rows.collect());
}

pub fn warm_up() {
    heading("time and extra misses of a warm-up, relative");
    let rows = services(100).filter_map(|(name, service, seed)| match service.warm_up(seed) {
        Some(errors) => Some(row(&name, errors)),
        None => {
            println!("  {name}: not known yet");
            None
        }
    });
    row("all", rows.collect());
}
