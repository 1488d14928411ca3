//! The dashboard inside an application: `cargo run --release --example dashboard`. Press `q` to end it.

use std::error::Error;
use std::thread;
use std::time::Duration;

use cachescope::Cache;
use cachescope::workload::{Keys, Workload};

fn main() -> Result<(), Box<dyn Error>> {
    let users: Cache<u64, String> = Cache::builder("users").capacity(2_000).build()?;
    let visitors = Workload::independent(Keys::zipf(0.9, 50_000)?).stream(1);

    // The application's own work goes on in other threads.
    thread::spawn(move || {
        for id in visitors {
            users.get_or_insert_with(id, || load_user(id));
        }
    });

    cachescope::tui::run()?;
    Ok(())
}

fn load_user(id: u64) -> String {
    thread::sleep(Duration::from_micros(200));
    format!("user {id}")
}
