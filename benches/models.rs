//! How fast the models are, and how far the approximations err. It fails if the Che curve misses its target.

use std::hint::black_box;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use cachescope::model::{Group, Model, Popularity};
use cachescope::workload::{Keys, Workload};

const CURVE_TARGET: Duration = Duration::from_millis(50);
const EXPONENTS: [f64; 6] = [0.2, 0.5, 0.8, 1.0, 1.2, 2.0];

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result {
    let mut out = io::stdout().lock();
    let slowest = che_curves(&mut out)?;
    timings(&mut out)?;
    errors(&mut out)?;
    climb_simulations(&mut out)?;
    if slowest > CURVE_TARGET {
        return Err(format!("a Che curve took {slowest:.1?}, and the target is {CURVE_TARGET:?}").into());
    }
    Ok(())
}

fn median<T>(runs: usize, mut work: impl FnMut() -> T) -> Duration {
    let timed = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed()
    };
    let mut times: Vec<Duration> = (0..runs).map(timed).collect();
    times.sort_unstable();
    times[runs / 2]
}

fn che_curves(out: &mut impl Write) -> Result<Duration> {
    writeln!(out, "A 64-point Che curve over a billion Zipf keys, building the distribution included")?;
    let mut slowest = Duration::ZERO;
    for exponent in EXPONENTS {
        let time = median(15, || {
            let popularity = Popularity::zipf(black_box(exponent), 1_000_000_000).expect("a valid law");
            let capacities = (0..64).map(|point| (10.0 * 9e7f64.powf(f64::from(point) / 63.0)) as u64);
            capacities.map(|capacity| popularity.che(capacity).miss_ratio).collect::<Vec<_>>()
        });
        writeln!(out, "  exponent {exponent:<4} {time:>9.2?}")?;
        slowest = slowest.max(time);
    }
    Ok(slowest)
}

fn timings(out: &mut impl Write) -> Result {
    writeln!(out, "\nOne capacity on 80 groups")?;
    let groups = Popularity::from_groups((0..80).map(|step| Group::new(1.2f64.powi(step), 1.2f64.powi(-step))))?;
    for model in [Model::Che, Model::Fagin, Model::Fifo, Model::Climb, Model::A0, Model::Vmin] {
        let curve = || (1..=20).map(|power| model.miss_ratio(&groups, 1 << power)).collect::<Vec<_>>();
        writeln!(out, "  {model:<12} {:>9.1?}", median(101, curve) / 20)?;
    }
    writeln!(out, "\nExact models on Zipf(0.8)")?;
    for (model, keys, capacity) in [
        (Model::LruExact, 1_000, 100),
        (Model::LruExact, 10_000, 5_000),
        (Model::FifoExact, 100_000, 10_000),
        (Model::FifoExact, 1_000_000, 50_000),
        (Model::ClimbExact, 1_000, 15),
        (Model::ClimbExact, 25, 20),
    ] {
        let popularity = Popularity::zipf(0.8, keys)?;
        model.miss_ratio(&popularity, capacity)?;
        let time = median(3, || model.miss_ratio(&popularity, capacity));
        writeln!(out, "  {model:<12} {time:>9.1?} for {keys} keys at capacity {capacity}")?;
    }
    Ok(())
}

fn errors(out: &mut impl Write) -> Result {
    writeln!(out, "\nLargest error against the exact model: exponents {EXPONENTS:?}; 2, 5 and 10 times as many keys")?;
    for (model, exact, capacities) in [
        (Model::Che, Model::LruExact, [3, 10, 100, 1_000]),
        (Model::Fagin, Model::LruExact, [3, 10, 100, 1_000]),
        (Model::PowerLaw, Model::LruExact, [3, 10, 100, 1_000]),
        (Model::Fifo, Model::FifoExact, [3, 10, 100, 1_000]),
        (Model::Climb, Model::ClimbExact, [2, 3, 10, 15]),
    ] {
        write!(out, "  {model:<12}")?;
        for capacity in capacities {
            let mut worst: f64 = 0.0;
            for (exponent, multiple) in EXPONENTS.into_iter().flat_map(|exponent| [2, 5, 10].map(|by| (exponent, by))) {
                let popularity = Popularity::zipf(exponent, multiple * capacity)?;
                let error = model.miss_ratio(&popularity, capacity)? - exact.miss_ratio(&popularity, capacity)?;
                worst = worst.max(error.abs());
            }
            write!(out, " {worst:>8.1e} at {capacity:<5}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// CLIMB starts with the most popular keys in order, which is near its steady state, and the first half is a warm-up.
fn climb_simulations(out: &mut impl Write) -> Result {
    const REQUESTS: usize = 40_000_000;
    writeln!(out, "\nCLIMB's approximation minus a simulation of {REQUESTS} requests; 10 times as many keys")?;
    for capacity in [30, 100, 1_000] {
        write!(out, "  capacity {capacity:<5}")?;
        for exponent in [0.5, 0.8, 1.2] {
            let keys = 10 * capacity;
            let mut list: Vec<usize> = (0..capacity).collect();
            let mut positions: Vec<usize> = (0..keys).map(|key| key.min(capacity)).collect();
            let mut misses = 0;
            let stream = Workload::independent(Keys::zipf(exponent, keys as u64)?).stream(1);
            for (request, key) in stream.take(REQUESTS).map(|key| key as usize).enumerate() {
                // A key that is not held is at position `capacity`, so a miss is a swap like any other.
                let from = positions[key];
                misses += usize::from(from == capacity && request >= REQUESTS / 2);
                if from > 0 {
                    let passed = std::mem::replace(&mut list[from - 1], key);
                    (positions[key], positions[passed]) = (from - 1, from);
                    if from < capacity {
                        list[from] = passed;
                    }
                }
            }
            let simulated = misses as f64 / (REQUESTS / 2) as f64;
            let error = Popularity::zipf(exponent, keys as u64)?.climb(capacity as u64) - simulated;
            write!(out, " {error:>+9.4} at exponent {exponent}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
