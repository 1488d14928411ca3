//! Small simulators of the policies that have no real cache.

use std::collections::HashMap;

use cachescope::model::Rora;
use cachescope::workload::{Keys, Workload};

use super::support::{close, lands_on, measure, near, requests, zipf, zipf_keys};

const REQUESTS: usize = 600_000;

fn stream() -> impl Iterator<Item = u64> {
    Workload::independent(zipf_keys(0.9, 30)).stream(1)
}

#[test]
fn rora_lands_on_its_formula_with_and_without_pinned_positions() {
    let random: Vec<_> = (0..5).map(|position| (position, position, 0.2)).collect();
    let cases = [
        (random, vec![]),
        (vec![(4, 0, 1.0)], vec![]),
        (vec![(0, 2, 0.5), (4, 1, 0.3), (3, 3, 0.2)], vec![]),
        (vec![(1, 2, 0.6), (4, 4, 0.4), (0, 4, 0.0)], vec![0, 3]),
    ];
    for (draws, pinned) in cases {
        let rora = Rora::new(5, draws.iter().copied()).unwrap();
        assert_eq!(rora.pinned_positions().collect::<Vec<_>>(), pinned);
        let mut cache = vec![7, 20, 3, 0, 11];
        let preloaded: Vec<u64> = pinned.iter().map(|&position| cache[position as usize]).collect();
        let mut choices = Workload::independent(Keys::from_counts(draws.iter().map(|draw| draw.2)).unwrap()).stream(2);
        let measured = measure(stream(), REQUESTS, |key| {
            let miss = !cache.contains(&key);
            if miss {
                let (evict, insert, _) = draws[choices.next().unwrap() as usize];
                cache.remove(evict as usize);
                cache.insert(insert as usize, key);
            }
            miss
        });
        lands_on(measured, rora.miss_ratio(&zipf(0.9, 30), &preloaded).unwrap());
    }
}

#[test]
fn a0_and_a_sigma_land_on_their_formula() {
    // On a miss the key that comes last in `order` leaves.
    let simulate = |order: fn(u64) -> u64| {
        let mut cache = [10, 11, 12, 13, 14];
        measure(stream(), REQUESTS, |key| {
            let miss = !cache.contains(&key);
            if miss {
                *cache.iter_mut().max_by_key(|key| order(**key)).unwrap() = key;
            }
            miss
        })
    };
    lands_on(simulate(|key| key), zipf(0.9, 30).a0(5));
    lands_on(simulate(|key| (key + 28) % 30), zipf(0.9, 30).a_sigma(&[2, 3, 4, 5]).unwrap());
    lands_on(measure(stream(), REQUESTS, |key| key >= 5), zipf(0.9, 30).static_optimum(5));
}

#[test]
fn vmin_lands_on_its_formula() {
    let trace = requests(&Workload::independent(zipf_keys(0.8, 1_000)), 1, REQUESTS);
    for window in [30, 400, 3_000] {
        // An entry is held at its own request, and up to the next one if that comes within the window.
        let (mut latest, mut held, mut misses) = (HashMap::new(), 0, 0);
        for (now, key) in trace.iter().enumerate() {
            match latest.insert(key, now).map(|then| now - then).filter(|&gap| gap <= window) {
                Some(gap) => held += gap,
                None => (held, misses) = (held + 1, misses + 1),
            }
        }
        let size = held as f64 / REQUESTS as f64;
        let at = |capacity: f64| zipf(0.8, 1_000).vmin(capacity as u64);
        let between = at(size) + size.fract() * (at(size + 1.0) - at(size));
        near(misses as f64 / REQUESTS as f64, between, 0.004);
        close(between, zipf(0.8, 1_000).working_set_miss_ratio(window as f64), 0.01);
    }
}
