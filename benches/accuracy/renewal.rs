//! The tables of caches that refresh, spread their expiry, load in bulk or restart. Each row has one seed of its own.

use cachescope::Policy;

use super::experiments::renewal::{self, Renewal};
use super::experiments::{Errors, real, synthetic};
use super::{is_chosen, seeds, two_tables};

const POLICIES: [Policy; 3] = [Policy::Lru, Policy::S3Fifo, Policy::Fifo];

/// Each with its name, its keys and its seed. Entries live for four times as many requests as there is room for keys.
fn cases() -> impl Iterator<Item = (String, Renewal, Vec<u64>, u64)> {
    let zipf = [(0.9, 3_000, 500, 3), (0.7, 4_000, 4_000, 300), (1.0, 200_000, 20_000, 50_000)].map(
        |(exponent, count, capacity, per_second)| {
            let keys = synthetic::zipf(exponent, count).stream(seeds().start).take(150 * capacity as usize).collect();
            (format!("Zipf({exponent}), {per_second} a second"), keys, capacity, per_second)
        },
    );
    let traces = real::short_cases().filter(|(trace, case)| 40 * case.capacity < trace.keys.len() as u64);
    let traces = traces
        .map(|(trace, case)| (format!("{} {}", trace.name, case.capacity), trace.keys.clone(), case.capacity, 1_000));
    let all = zipf.into_iter().chain(traces).zip(POLICIES.into_iter().cycle()).zip(seeds().start..);
    all.map(|(((name, keys, capacity, per_second), policy), seed)| {
        (format!("{name}, {policy}"), Renewal::new(capacity, policy, per_second, 4 * capacity as u32), keys, seed)
    })
    .filter(|(name, ..)| is_chosen(name))
}

pub fn renewal() {
    let rows = cases().map(|(name, renewal, keys, seed)| {
        let errors = renewal.variants().map(|(_, variant)| variant.errors(&keys, seed));
        (name, [0, 1].map(|table| errors.iter().map(|pair| pair[table].clone()).collect::<Errors>()))
    });
    two_tables(
        ["refresh, jitter and bulk loads at 1/2, 1 and 2 times", "their back end's load, relative"],
        rows.collect(),
    );

    let rows = cases().map(|(name, usual, keys, seed)| {
        let both = [Renewal { has_own_lifetimes: true, ..usual }, Renewal { jitter: 0.5, ..usual }];
        (name, both.map(|renewal| renewal.lifetime_errors(&keys, seed)))
    });
    two_tables(
        ["1/8 to 8 times the entries' own lifetimes", "1/8 to 8 times a time to live with jitter"],
        rows.collect(),
    );

    let rows = cases().map(|(name, usual, keys, seed)| {
        let expiring = Renewal { time_to_live: usual.time_to_live / 4, ..usual };
        (name, expiring.trial_errors(&keys, seed))
    });
    // On a loop that is too long for the cache, a refresh changes nothing.
    let rows = rows.filter(|(_, [waits, _])| waits.mean().is_finite());
    two_tables(["waits that a refresh saves, relative", "loads that it adds, relative"], rows.collect());
}

pub fn restart() {
    for policy in POLICIES {
        let rows = real::cases().zip(seeds().start..).map(|((trace, case), seed)| {
            (format!("{} {}", trace.name, case.capacity), renewal::restart(&trace.keys, case.capacity, policy, seed))
        });
        two_tables([&format!("{policy}: misses added by a restart"), "reuse after it"], rows.collect());
    }
}
