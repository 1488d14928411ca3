//! Prints the absolute error of the predictions over ten sampling seeds. It needs the traces in `../shared`.
//!
//! `cargo bench --bench accuracy -- curve zipf` runs only those tables. `SEEDS` and `FIRST_SEED` in the environment
//! choose other seeds. `SCENARIO` picks the rows of `pace`, `habits`, `renewal` and the last three tables by a part of their name.
//! For `pace`, `MOST_REQUESTS` cuts each steady run short, and `SNAPSHOTS` is the number of snapshots in it.

mod answers;
#[allow(dead_code, reason = "a few of the experiments serve only the tests")]
#[path = "../../tests/predictions/experiments/mod.rs"]
mod experiments;
mod renewal;
mod shards;

use std::ops::Range;
use std::time::Duration;

use cachescope::Policy;
use experiments::Errors;
use experiments::application;
use experiments::budget::{self, Application, Traffic};
use experiments::crates::{self, CRATES};
use experiments::lifetimes::{self, Setting};
use experiments::pace;
use experiments::real::{self, Feed};
use experiments::synthetic::{self, CHANGES, ZIPF_CASES, Zipf};
use experiments::target::Kind;

/// The balancer's rules were chosen with some of those in view.
const BUDGET_SEEDS: Range<u64> = 301..304;

fn main() {
    let tables: [(&str, fn()); 20] = [
        ("pace", pace),
        ("curve", curve),
        ("shards", shards_baseline),
        ("feeds", feeds),
        ("policies", policies),
        ("weighted", weighted),
        ("zipf", zipf),
        ("climb", climb),
        ("change", change),
        ("long", long),
        ("crates", other_crates),
        ("small", small),
        ("habits", habits),
        ("budget", budget),
        ("lifetimes", lifetimes),
        ("renewal", renewal::renewal),
        ("restart", renewal::restart),
        ("groups", answers::groups_and_back_end),
        ("replicas", answers::replicas),
        ("warm-up", answers::warm_up),
    ];
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, table) in tables {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            table();
        }
    }
}

fn two_tables(titles: [&str; 2], rows: Vec<(String, [Errors; 2])>) {
    for (number, title) in titles.into_iter().enumerate() {
        heading(title);
        row("all", rows.iter().map(|(name, errors)| row(name, errors[number].clone())).collect());
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// Constants were chosen on seeds below 200.
fn seeds() -> Range<u64> {
    let first = setting("FIRST_SEED").unwrap_or(201);
    first..first + setting("SEEDS").unwrap_or(10)
}

/// Whether the environment asks for the scenario of this name: by any of several parts, with `|` between them.
fn is_chosen(name: &str) -> bool {
    std::env::var("SCENARIO").unwrap_or_default().split('|').any(|part| name.contains(part))
}

/// One seed for each scenario. The figures do not depend on when snapshots are taken, so 1,000 stand for any number.
fn pace() {
    heading("reuse at 1/2, 1 and 2 times the capacity, at any pace");
    let (mut sampled, mut in_full, mut snapshots, mut false_alarms) = (Vec::new(), Vec::new(), 0, 0);
    let most = setting("MOST_REQUESTS").unwrap_or(u64::MAX);
    let count = setting("SNAPSHOTS").unwrap_or(1_000);
    for ((name, mut scenario), seed) in pace::named().into_iter().zip(seeds().start..) {
        if !is_chosen(&name) {
            continue;
        } else if let pace::Rhythm::Steady = scenario.rhythm {
            scenario.seconds = scenario.seconds.min((most as f64 / scenario.per_second) as u64);
        }
        let every =
            if let pace::Rhythm::Bursts(_) = scenario.rhythm { 1_000 / count } else { scenario.seconds / count };
        let outcome = scenario.run(Duration::from_millis(1_000 * every + 250), seed);
        for (label, errors, all) in
            [("sampled", outcome.sampled, &mut sampled), ("in full", outcome.in_full, &mut in_full)]
        {
            all.extend(
                (!errors.points.is_empty())
                    .then(|| row(&format!("{name}: {label}, up to {:.0} s", outcome.longest_window), errors)),
            );
        }
        if outcome.unknown > 0 || !outcome.false_alarms.is_empty() {
            let (unknown, alarms) = (outcome.unknown, &outcome.false_alarms);
            println!("    {unknown} unknown, {} false alarms, such as {:?}", alarms.len(), alarms.first());
        }
        (snapshots, false_alarms) = (snapshots + outcome.snapshots, false_alarms + outcome.false_alarms.len());
    }
    for (label, errors) in
        [("all sampled", sampled), ("all in full", in_full)].into_iter().filter(|all| !all.1.is_empty())
    {
        row(label, errors.into_iter().collect());
    }
    println!("  {false_alarms} false alarms in {snapshots} snapshots");
}

fn heading(title: &str) {
    println!("\n{title:<58}   mean   worst     bias  claimed  within");
}

fn row(label: &str, errors: Errors) -> Errors {
    let (bias, claimed) = (errors.average(|error, _| error), errors.average(|_, uncertainty| uncertainty));
    let (mean, worst, within) = (errors.mean(), errors.worst(), 100.0 * errors.coverage());
    println!("  {label:<56} {mean:.4}  {worst:.4}  {bias:+.4}   {claimed:.4}  {within:>5.0}%");
    errors
}

fn over_seeds(experiment: impl Fn(u64) -> Errors) -> Errors {
    seeds().map(experiment).collect()
}

fn curve() {
    heading("reuse curve against exact LRU");
    let rows = real::cases().map(|(trace, case)| {
        let errors = over_seeds(|seed| real::lru_curve(trace, case, Feed::Plain, seed));
        row(&format!("{} at {}", trace.name, case.capacity), errors)
    });
    row("all", rows.collect());
}

fn shards_baseline() {
    println!("\n{:<58}   mean   worst", "baseline: SHARDS with 8,192 keys");
    let baseline = |label: &str, errors: Errors| {
        println!("  {label:<56} {:.4}  {:.4}", errors.mean(), errors.worst());
        errors
    };
    let rows = real::cases().map(|(trace, case)| {
        let (capacities, mut errors) = (Vec::from_iter(case.lru_curve.keys().copied()), Errors::default());
        let predictions = seeds().flat_map(|seed| shards::miss_ratios(&trace.keys, &capacities, seed));
        for (predicted, &misses) in predictions.zip(case.lru_curve.values().cycle()) {
            errors.add(Some(predicted), Some(0.0), misses as f64 / trace.keys.len() as f64);
        }
        baseline(&format!("{} at {}", trace.name, case.capacity), errors)
    });
    baseline("all", rows.collect());
}

fn feeds() {
    heading("the same curves, with the requests recorded otherwise");
    for feed in [Feed::Paced, Feed::Strings, Feed::Threads] {
        let cases = real::cases().map(|(trace, case)| over_seeds(|seed| real::lru_curve(trace, case, feed, seed)));
        row(&format!("{feed:?}"), cases.collect());
    }
}

fn policies() {
    for (number, name) in [(1, "FIFO"), (2, "Random"), (3, "working set"), (4, "S3-FIFO")] {
        heading(&format!("reuse for {name} at its own capacity"));
        let rows = real::cases().map(|(trace, case)| {
            let (own, what_if) = real::policy(trace, case, synthetic::quick_policies(case.capacity)[number], seeds());
            (row(&format!("{} at {}", trace.name, case.capacity), own), what_if)
        });
        let (own, what_if): (Vec<_>, Vec<_>) = rows.unzip();
        row("all", own.into_iter().collect());
        row("all, as the what-if of an LRU cache", what_if.into_iter().collect());
    }
}

fn weighted() {
    heading("reuse curve over bytes against exact LRU");
    for mebibytes in [4, 64, 512] {
        row(
            &format!("CloudPhysics at {mebibytes} MiB"),
            over_seeds(|seed| real::weighted_curve(mebibytes << 20, seed)),
        );
    }
}

fn label(case: Zipf) -> String {
    format!("Zipf {:.1}, {} keys, {} requests, at {}", case.exponent, case.keys, case.requests, case.capacity)
}

fn zipf() {
    for (number, name) in ["LRU", "FIFO", "Random", "working set"].into_iter().enumerate() {
        heading(&format!("popularity against actual for {name}"));
        let rows = ZIPF_CASES.map(|case| {
            let policy: Policy = synthetic::quick_policies(case.capacity)[number];
            let (popularity, reuse): (Vec<_>, Vec<_>) =
                seeds().map(|seed| synthetic::independent(case, policy, seed)).unzip();
            (row(&label(case), popularity.into_iter().collect()), reuse.into_iter().collect::<Errors>())
        });
        let (popularity, reuse): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        row("all", popularity.into_iter().collect());
        row("all, reuse on the same runs", reuse.into_iter().collect());
    }
}

fn climb() {
    heading("popularity against actual for CLIMB after 30M requests");
    for (exponent, keys) in [(0.6, 5_000), (0.9, 10_000), (1.2, 10_000)] {
        let case = Zipf { exponent, keys, capacity: 1_000, requests: 1_000_000 };
        row(&label(case), over_seeds(|seed| synthetic::converged_climb(case, 30_000_000, seed)));
    }
}

fn change() {
    heading("two windows after a change (exponent, keys, requests/s)");
    for [old, new] in CHANGES {
        println!("  {old:?} to {new:?}");
        let runs: Vec<[Errors; 3]> = seeds().map(|seed| synthetic::after_change(old, new, seed)).collect();
        for (number, name) in ["  actual", "  popularity", "  reuse"].into_iter().enumerate() {
            row(name, runs.iter().map(|run| run[number].clone()).collect());
        }
    }
}

fn long() {
    heading("against actual, with entries that outlast ten windows");
    let (popularity, reuse): (Vec<_>, Vec<_>) = seeds().map(synthetic::long_reuse).unzip();
    row("popularity", popularity.into_iter().collect());
    row("reuse", reuse.into_iter().collect());
}

fn other_crates() {
    for policy in CRATES {
        heading(&format!("reuse at 1/4, 1 and 4 times the capacity against {policy}"));
        let rows = real::cases().map(|(trace, case)| {
            let truths = crates::MULTIPLES
                .map(|times| crates::miss_ratio(policy, &trace.keys, (case.capacity as f64 * times) as u64));
            let errors =
                over_seeds(|seed| crates::errors(&crates::declared(policy, &trace.keys, case.capacity, seed), truths));
            row(&format!("{} at {}", trace.name, case.capacity), errors)
        });
        row("all", rows.collect());
    }
}

fn small() {
    heading("reuse against actual for a small Random cache");
    let cases = [(0.0, 110, 100), (0.0, 75, 50), (0.8, 2_000, 100)];
    let rows = cases.map(|(exponent, keys, capacity)| {
        let case = Zipf { exponent, keys, capacity, requests: 3_000_000 };
        row(&label(case), over_seeds(|seed| synthetic::independent(case, Policy::Random, seed).1))
    });
    row("all", rows.into_iter().collect());
}

/// One seed for each kind of cache.
fn habits() {
    heading("reuse at 1 and 2 times the capacity, on all kinds of cache");
    let rows = application::named().into_iter().filter(|(name, _)| is_chosen(name)).map(|(name, application)| {
        let kinds = Kind::all(application.capacity).zip(seeds().start..).filter(|kind| application.runs_on(kind.0));
        row(name, kinds.map(|(kind, seed)| application.errors(kind, seed).0).collect())
    });
    row("all", rows.collect());
}

fn lifetimes() {
    heading("curves over lifetimes, up to 1M requests, three seeds");
    let mut ages = Vec::new();
    for (policy, kind) in [
        (Policy::Lru, "ttl"),
        (Policy::S3Fifo, "ttl"),
        (Policy::Fifo, "ttl"),
        (Policy::Lru, "tti"),
        (Policy::Lru, "none"),
        (Policy::S3Fifo, "none"),
    ] {
        let rows = real::cases().map(|(trace, case)| {
            let keys = &trace.keys[..trace.keys.len().min(1_000_000)];
            let times = lifetimes::around(case.capacity, keys).take(if kind == "none" { 1 } else { 3 });
            let parts = times.map(|time| {
                let setting =
                    Setting::new(case.capacity, policy, ["ttl", "tti"].map(|name| (name == kind).then_some(time)));
                let (ratios, age) = setting.errors(keys, seeds().take(3));
                ages.push(age);
                ratios
            });
            row(&format!("{policy} {kind}, {} at {}", trace.name, case.capacity), parts.collect())
        });
        let all = row(&format!("{policy} {kind}, all"), rows.collect());
        println!(
            "  {:.1}% of the points are within 0.015",
            100.0 * all.average(|error, _| f64::from(error.abs() <= 0.015))
        );
    }
    row("mean age of hits, relative", ages.into_iter().collect());
}

fn budget() {
    println!("\n{:<58}  ratio  moves  later", "a balancer's misses over the best fixed split's");
    let row = |label: String, application: &mut Application, traffic: &[Traffic]| {
        let budget::Outcome { ratio, moves } = application.settle(traffic);
        println!("  {label:<56} {ratio:>6.3} {:>6} {:>6}  {:?}", moves.0, moves.1, application.capacities());
    };
    for (policy, seed) in [Policy::Lru, Policy::S3Fifo, Policy::Fifo].into_iter().zip(BUDGET_SEEDS) {
        for (total, rate) in
            [(8_000, 1_000), (10_000, 1_000), (12_000, 100), (12_000, 1_000), (12_000, 10_000), (20_000, 1_000)]
        {
            let (mut application, mut traffic) =
                (Application::new(3, total, policy, seed), budget::classic(rate, seed));
            row(format!("{policy}, {total} entries, {rate} requests a second"), &mut application, &traffic);
            traffic.rotate_left(1);
            row("  and after the caches swap their traffic".to_owned(), &mut application, &traffic);
        }
    }
    let traces = real::traces();
    for (policy, seed) in [Policy::Lru, Policy::S3Fifo].into_iter().zip(BUDGET_SEEDS) {
        for (first, total) in (0..traces.len()).flat_map(|first| [3_000, 15_000].map(|total| (first, total))) {
            let mix = [0, 1, 3].map(|offset| &traces[(first + offset) % traces.len()]);
            let traffic = mix.map(|trace| Traffic { keys: trace.keys.clone(), rate: 2_000 });
            let names = mix.map(|trace| &*trace.name).join(", ");
            row(format!("{policy}, {total} entries: {names}"), &mut Application::new(3, total, policy, seed), &traffic);
        }
    }
}
