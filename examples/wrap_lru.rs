//! Monitors an `lru::LruCache`.
//!
//!     cargo run --example wrap_lru --features lru

mod support;

use cachescope::adapters::Lru;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut users = Lru::wrap("users", lru::LruCache::new(5_000.try_into()?))?;
    for id in support::user_ids() {
        users.get_or_insert(id, || format!("user {id}"));
    }
    support::report(users.monitor());
    Ok(())
}
