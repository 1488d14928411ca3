//! What a save of a million entries costs the requests.

use std::time::Instant;

use cachescope::{Cache, Policy};

const ENTRIES: u64 = 1_000_000;

/// A request waits at most for one step of a save, which is one hold of a shard's lock. So a second thread asks for keys
/// all the while, and its slowest call is set beside that of as long a time without a save. The machine stalls now and then
/// by itself, so each figure is the least of nine runs.
pub fn saving() {
    println!("\n{:<36} a save  the slowest call beside it  without it", "a million entries of 100 bytes, ms");
    for (policy, shards) in [(Policy::Lru, 64), (Policy::S3Fifo, 64), (Policy::Lru, 1), (Policy::S3Fifo, 1)] {
        let cache =
            Cache::builder("saving").capacity(ENTRIES).policy(policy).shards(shards).counters_only().build().unwrap();
        (0..2 * ENTRIES).for_each(|key| _ = cache.get_or_insert_with(scatter(key), || vec![0_u8; 100]));
        let mut least = [f64::MAX; 3];
        for _ in 0..9 {
            let (took, beside) = slowest_during(&cache, || assert!(cache.save().count() as u64 >= ENTRIES / 2));
            let start = Instant::now();
            let (_, without) = slowest_during(&cache, || while start.elapsed().as_secs_f64() < took {});
            least = [least[0].min(took), least[1].min(beside), least[2].min(without)];
        }
        let [took, beside, without] = least.map(|seconds| 1e3 * seconds);
        println!("  {:<34} {took:>6.0} {beside:>27.3} {without:>11.3}", format!("{policy}, shards: {shards}"));
    }
}

fn scatter(number: u64) -> u64 {
    (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % (ENTRIES + ENTRIES / 8)
}

/// The seconds that `work` takes, and those of the slowest request meanwhile.
fn slowest_during(cache: &Cache<u64, Vec<u8>>, work: impl FnOnce() + Send) -> (f64, f64) {
    std::thread::scope(|scope| {
        let (start, worker, mut slowest) = (Instant::now(), scope.spawn(work), 0.0_f64);
        for key in (0..).map(scatter).take_while(|_| !worker.is_finished()) {
            let asked = Instant::now();
            cache.get_or_insert_with(key, || vec![0; 100]);
            slowest = slowest.max(asked.elapsed().as_secs_f64());
        }
        (start.elapsed().as_secs_f64(), slowest)
    })
}
