//! Records a cache's requests, to try other sizes and policies on them later:
//!
//! ```sh
//! cargo run --example record -- pages.recording
//! cachescope replay pages.recording --sizes --capacity 256KiB,1MiB --policy lru,fifo
//! ```

use cachescope::Cache;
use cachescope::trace::Recorder;
use cachescope::workload::{Keys, Workload};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give the file to record to")?;
    let pages = Cache::builder("pages").capacity(1 << 20).weigher(|_, page: &String| page.len() as u64).build()?;

    let recorder = Recorder::create(&path)?;
    recorder.attach(pages.monitor());

    for id in Workload::independent(Keys::zipf(0.9, 20_000)?).stream(1).take(100_000) {
        pages.get_or_insert_with(id, || format!("<p>Page {id}</p>").repeat(1 + id as usize % 40));
    }

    let stats = recorder.finish()?;
    let misses = pages.monitor().snapshot().misses;
    println!("{} requests recorded, {} dropped; the cache missed {misses}", stats.written, stats.dropped);
    Ok(())
}
