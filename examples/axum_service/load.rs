//! The load generator for `axum_service`.
//!
//!     cargo run --example axum_load [ADDRESS [SECONDS]]

mod shoppers;

use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let address = arguments.next().unwrap_or_else(|| "127.0.0.1:9779".to_owned());
    let seconds =
        arguments.next().map_or(Ok(300), |text| text.parse().map_err(|_| "SECONDS must be a whole number"))?;
    eprintln!("Shopping at {address} for {seconds} s.");
    let views = shoppers::shop(&address, Duration::from_secs(seconds));
    println!("{} products viewed", views.map_err(|error| format!("is axum_service running at {address}? {error}"))?);
    Ok(())
}
