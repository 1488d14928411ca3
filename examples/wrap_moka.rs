//! Monitors a `moka::sync::Cache`.
//!
//!     cargo run --example wrap_moka --features moka

mod support;

use cachescope::adapters::Moka;

fn main() -> Result<(), cachescope::ConfigError> {
    let users = Moka::wrap("users", moka::sync::Cache::new(5_000))?;
    for id in support::user_ids() {
        users.get_with(id, || format!("user {id}"));
    }
    support::report(users.monitor());
    Ok(())
}
