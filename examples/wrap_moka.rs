//! Monitors a `moka::sync::Cache`, and serves its figures until Ctrl-C.
//!
//!     cargo run --example wrap_moka [ADDRESS]
//!     cargo run -- top                            # in a second terminal

mod support;

use std::time::Duration;

use cachescope::adapters::Moka;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let users = Moka::wrap("users", moka::sync::Cache::new(5_000))?;
    let server = cachescope::serve(std::env::args().nth(1).as_deref().unwrap_or("127.0.0.1:9779"))?;
    eprintln!("Serving http://{}/metrics. Ctrl-C stops it.", server.local_addr());

    for (id, count) in support::endless_user_ids().zip(1..) {
        users.get_with(id, || format!("user {id}"));
        if count == support::REQUESTS {
            support::report(users.monitor());
        } else if count > support::REQUESTS && count % 200 == 0 {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    Ok(())
}
