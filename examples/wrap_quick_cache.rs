//! Monitors a `quick_cache::sync::Cache`.
//!
//!     cargo run --example wrap_quick_cache --features quick_cache

mod support;

use cachescope::adapters::QuickCache;

fn main() -> Result<(), cachescope::ConfigError> {
    let users = QuickCache::wrap("users", quick_cache::sync::Cache::new(5_000))?;
    for id in support::user_ids() {
        if users.get(&id).is_none() {
            users.insert(id, format!("user {id}"));
        }
    }
    support::report(users.monitor());
    Ok(())
}
