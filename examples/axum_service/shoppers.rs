//! Clients that view popular products most, often view one twice, and now and then change one.

use std::thread;
use std::time::{Duration, Instant};

use cachescope::workload::{Keys, Workload};
use ureq::Agent;

const SHOPPERS: u64 = 8;
const VIEWS_PER_CHANGE: u64 = 100;

/// Gives the number of products viewed.
pub fn shop(address: &str, time: Duration) -> Result<u64, ureq::Error> {
    thread::scope(|scope| {
        let shoppers: Vec<_> = (0..SHOPPERS).map(|seed| scope.spawn(move || browse(address, time, seed))).collect();
        shoppers.into_iter().map(|shopper| shopper.join().expect("a shopper does not panic")).sum()
    })
}

fn browse(address: &str, time: Duration, seed: u64) -> Result<u64, ureq::Error> {
    let workload = Keys::zipf(0.9, 50_000).and_then(|products| Workload::partial_markov(products, 0.8));
    let agent: Agent = Agent::config_builder().proxy(None).timeout_global(Some(Duration::from_secs(10))).build().into();
    let (start, mut views) = (Instant::now(), 0);
    for id in workload.expect("the settings are valid").stream(seed).take_while(|_| start.elapsed() < time) {
        let url = format!("http://{address}/products/{id}");
        agent.get(&url).call()?.body_mut().read_to_string()?;
        views += 1;
        if views % VIEWS_PER_CHANGE == 0 {
            agent.put(&url).send_empty()?;
        }
    }
    Ok(views)
}
