//! Short alternating bursts, and the medians of their ratios. Single timings on a shared machine swing twofold.

use std::sync::Barrier;
use std::time::Instant;

use super::contender::Contender;

/// The requests of one burst, over all its threads.
const BURST: usize = 400_000;
const ROUNDS: usize = 31;

/// What a contender did on one number of threads.
#[derive(Clone, Default)]
pub struct Result {
    /// Nanoseconds a request, for each round.
    pub times: Vec<f64>,
    lookups: u64,
    misses: u64,
}

impl Result {
    pub fn nanoseconds(&self) -> f64 {
        median(self.times.iter().copied())
    }

    /// Its speed as a multiple of another's in the same rounds.
    pub fn speed_over(&self, other: &Self) -> f64 {
        median(other.times.iter().zip(&self.times).map(|(theirs, own)| theirs / own))
    }

    pub fn nanoseconds_over(&self, other: &Self) -> f64 {
        median(self.times.iter().zip(&other.times).map(|(own, theirs)| own - theirs))
    }

    pub fn miss_ratio(&self) -> f64 {
        self.misses as f64 / self.lookups as f64
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// A contender with the requests that it runs.
pub type Entry<'a, 'b, R> = (&'a Contender<'b, R>, &'a [R]);

/// Warms each cache with all its requests once, and gives its result on each number of `threads`.
pub fn race<R: Sync>(entries: &[Entry<'_, '_, R>], threads: &[usize], half_writes: bool) -> Vec<Vec<Result>> {
    entries.iter().for_each(|(contender, requests)| _ = (contender.run)(requests, half_writes));
    let mut results = vec![vec![Result::default(); threads.len()]; entries.len()];
    for round in 0..ROUNDS {
        for (column, &count) in threads.iter().enumerate() {
            let mut order: Vec<usize> = (0..entries.len()).collect();
            if round % 2 == 1 {
                order.reverse();
            }
            for row in order {
                let (contender, requests) = entries[row];
                let mut bursts = requests.chunks_exact(BURST).cycle();
                let requests = bursts.nth(round * threads.len() + column).unwrap();
                burst(contender, requests, count, half_writes, &mut results[row][column]);
            }
        }
    }
    results
}

fn burst<R: Sync>(
    contender: &Contender<'_, R>,
    requests: &[R],
    threads: usize,
    half_writes: bool,
    result: &mut Result,
) {
    let (start, cores) = (Barrier::new(threads), core_affinity::get_core_ids().unwrap_or_default());
    let runs: Vec<_> = std::thread::scope(|scope| {
        let spawn = |(number, part)| {
            let (start, core) = (&start, cores.iter().cycle().nth(number));
            scope.spawn(move || {
                // Left to the scheduler, the threads of so short a burst often share one core.
                core.copied().map(core_affinity::set_for_current);
                start.wait();
                (Instant::now(), (contender.run)(part, half_writes), Instant::now())
            })
        };
        let workers: Vec<_> = requests.chunks(requests.len() / threads).enumerate().map(spawn).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).collect()
    });
    let took = runs.iter().map(|run| run.2).max().unwrap() - runs.iter().map(|run| run.0).min().unwrap();
    result.times.push(took.as_secs_f64() * 1e9 / requests.len() as f64);
    result.lookups += runs.iter().map(|run| run.1.0).sum::<u64>();
    result.misses += runs.iter().map(|run| run.1.1).sum::<u64>();
}
