//! The service of `docs/guide.md`: a cache of 64 MiB in front of a database, and what its monitor says.
//!
//!     cargo run --example guide            # as it is today
//!     cargo run --example guide -- 128     # with so many MiB
//!
//! The traffic and the database are simulated. A manual clock lets ten minutes of them pass in seconds.

use std::sync::Arc;
use std::time::Duration;

use cachescope::adapters::QuickCache;
use cachescope::workload::{Keys, Workload};
use cachescope::{Clock, Monitor};

const REQUESTS_A_SECOND: u32 = 2_000;
const SECONDS: u32 = 600;

type Page = Arc<str>;
type Pages = QuickCache<String, Page, PageBytes>;

#[derive(Clone)]
struct PageBytes;

impl quick_cache::Weighter<String, Page> for PageBytes {
    fn weight(&self, key: &String, page: &Page) -> u64 {
        (key.len() + page.len()) as u64
    }
}

/// A page from the database, and the time that the query took.
fn query(key: &str) -> (Page, Duration) {
    let (bytes, milliseconds) = match key.split(':').next() {
        Some("search") => (12_000, 25),
        Some("product") => (3_000, 4),
        _ => (600, 2),
    };
    ("x".repeat(bytes).into(), Duration::from_millis(milliseconds))
}

fn page(pages: &Pages, key: String) -> Page {
    pages.get(&key).unwrap_or_else(|| {
        let (page, took) = query(&key);
        pages.monitor().record_load_of(&key, took, true);
        pages.insert(key, page.clone());
        page
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mebibytes: u64 = std::env::args().nth(1).map_or(Ok(64), |text| text.parse())?;
    let clock = Clock::manual();
    let cache = quick_cache::sync::Cache::with_weighter(30_000, mebibytes << 20, PageBytes);
    let monitor = Monitor::builder("pages").weights_are_bytes().group_by(|key| key.split(':').next().unwrap_or(""));
    let pages = QuickCache::wrap_weighted(monitor.clock(clock.clone()), cache, PageBytes)?;

    // Some keys are far more popular than others, and one request in five repeats the one before.
    let ids = |keys, seed| Workload::partial_markov(Keys::zipf(0.9, keys)?, 0.8).map(|workload| workload.stream(seed));
    let mut products = ids(60_000, 1)?.map(|id| format!("product:{id}"));
    let mut users = ids(40_000, 2)?.map(|id| format!("user:{id}"));
    let mut searches = ids(30_000, 3)?.map(|id| format!("search:{id}"));
    for request in 0..REQUESTS_A_SECOND * SECONDS {
        let key = match request % 10 {
            0 => searches.next(),
            1..=3 => users.next(),
            _ => products.next(),
        };
        page(&pages, key.ok_or("the streams are endless")?);
        clock.advance(Duration::from_secs(1) / REQUESTS_A_SECOND);
    }
    // This is what `cachescope top --once` prints for a running service.
    print!("{}", cachescope::tui::summary(&cachescope::snapshot_all()));
    Ok(())
}
