//! Monitors a `moka::future::Cache` whose capacity is in bytes.
//!
//!     cargo run --example wrap_moka_future --features moka-future

mod support;

use cachescope::adapters::MokaFuture;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), cachescope::ConfigError> {
    let bytes = |_: &u64, name: &String| name.len() as u32;
    let cache = moka::future::Cache::builder().max_capacity(50_000).weigher(bytes).build();
    let users = MokaFuture::wrap_weighted("users", cache, bytes)?;
    for id in support::user_ids() {
        users.get_with(id, async { format!("user {id}") }).await;
    }
    support::report(users.monitor());
    Ok(())
}
