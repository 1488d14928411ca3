//! `replay` on traces that write, remove and expire, and its answer to `--target`.

use cachescope::workload::{Keys, Workload};
use serde_json::json;

use super::replay::{column, piped, report, text};

/// Rows of time, operation, key, size and time to live.
fn rows() -> Vec<(u64, &'static str, u64, u64, u64)> {
    let keys = Workload::independent(Keys::zipf(0.9, 1_500).unwrap()).stream(3).take(12_000);
    let operation = |row| ["delete", "set", "set"].get(row as usize % 16).copied().unwrap_or("get");
    (0..).zip(keys).map(|(row, key)| (row / 10, operation(row), key, 1 + key * 37 % 900, key % 3 * 20)).collect()
}

fn table() -> String {
    let line = |(time, operation, key, size, life)| format!("{time},{operation},{key},{size},{life}\n");
    "time,op,key,size,ttl\n".to_owned() + &rows().into_iter().map(line).collect::<String>()
}

/// The requests, misses and share of bytes missed of a plain LRU list after `warm_up` lookups.
fn model(capacity: u64, sizes: bool, default_life: u64, warm_up: u64) -> (u64, u64, f64) {
    let (mut held, mut lookups, mut misses, mut bytes) = (Vec::<(u64, u64, u64)>::new(), 0, 0, [0, 0]);
    for (time, operation, key, size, life) in rows() {
        held.retain(|entry| entry.2 > time);
        let found = held.iter().position(|entry| entry.0 == key).map(|place| held.remove(place));
        let fresh = (key, if sizes { size } else { 1 }, time + if life > 0 { life } else { default_life });
        lookups += u64::from(operation == "get");
        if operation == "get" && lookups > warm_up {
            misses += u64::from(found.is_none());
            bytes[usize::from(found.is_none())] += size;
        }
        held.extend((operation != "delete").then(|| found.filter(|_| operation == "get").unwrap_or(fresh)));
        while held.iter().map(|entry| entry.1).sum::<u64>() > capacity {
            held.remove(0);
        }
    }
    (lookups - warm_up, misses, bytes[1] as f64 / (bytes[0] + bytes[1]) as f64)
}

const NEVER: u64 = 1 << 40;

#[test]
fn writes_removals_and_lifetimes_do_what_they_do_in_a_plain_list() {
    for (flags, capacity, life, warm_up) in
        [("", 50, NEVER, 0), (" --ttl 30s --warmup 2500", 400, 30, 2_500), (" --sizes", 60_000, NEVER, 0)]
    {
        let cache = &report(table(), &format!("--capacity {capacity}{flags}"))["caches"][0];
        let (requests, misses, byte_share) = model(capacity, flags.contains("sizes"), life, warm_up);
        assert_eq!(cache["window"]["requests"], requests);
        assert_eq!((cache["miss_ratio"]["actual"].as_f64().unwrap() * requests as f64).round() as u64, misses);
        assert_eq!(
            cache["byte_miss_ratio"].as_f64().map(|share| (share - byte_share).abs() < 1e-12),
            flags.contains("sizes").then_some(true)
        );
    }
    // With room for all keys the policy does not matter.
    let roomy = report(table(), "--capacity 20k --ttl 30s --policy s3-fifo,moka,quick_cache");
    assert_eq!(column(&roomy, "misses"), json!(vec![model(20_000, false, 30, 0).1; 3]));
}

#[test]
fn a_target_gives_the_least_capacity_or_the_reason_that_there_is_none() {
    let found = report(table(), "--target 60%,0.01 --policy lru,s3-fifo,quick_cache");
    let ratio =
        |capacity| Some(model(capacity, false, NEVER, 0)).map(|(requests, misses, _)| misses as f64 / requests as f64);
    let least = found["targets"][0]["capacity"].as_u64().unwrap();
    assert!(ratio(least) <= Some(0.6) && ratio(least - 1) > Some(0.6));
    for (policy, cache) in found["caches"].as_array().unwrap().iter().enumerate() {
        let [reached, unreached] = [0, 1].map(|nth| &found["targets"][2 * policy + nth]);
        assert_eq!(
            [&reached["capacity"], &reached["miss_ratio"]],
            [&cache["capacity"], &cache["miss_ratio"]["actual"]]
        );
        assert!(reached["miss_ratio"].as_f64() <= Some(0.6) && unreached["capacity"].is_null());
        assert!((unreached["miss_ratio"].as_f64().unwrap() - ratio(2_000).unwrap()).abs() < 1e-12);
    }
    // A cliff: nothing hits until all does.
    let looping = (0..9_000).map(|row| format!("{}\n", row % 700)).collect::<String>();
    assert!(text(piped(&looping, "--target 10%")).contains("lru needs a capacity of 700 for 10.00%"));
    assert!(text(piped(&looping, "--target 5%")).contains("No capacity takes lru to 5.00%"));
    assert_eq!(report(&looping, "--target 0 --warmup 700")["targets"][0]["capacity"], 700);
}

#[test]
fn nothing_is_passed_over_in_silence() {
    let distinct = (0..500).map(|row| format!("key {row}\n")).collect::<String>();
    let many = Vec::from_iter((1..=1_000).map(|capacity| capacity.to_string())).join(",");
    for (input, flags, status, said) in [
        (&table(), "--capacity 9 --json", 0, "9750 lookups, 1500 writes, 750 removals"),
        (&table(), "--capacity 9 --exact", 0, "leaves out 1500 writes and 750 removals"),
        (&table(), "--capacity 1,500", 0, "the list 1 and 500"),
        (&table(), &format!("--capacity {many}"), 2, "limit of 400"),
        (&table(), "--target 5", 2, "5%"),
        (&distinct, "--capacity 9", 0, "nearly all keys are distinct"),
        (&distinct, "--capacity 9 --ttl 5m", 1, "needs times"),
    ] {
        let output = piped(input, flags);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(said), "{flags}: {message}");
    }
}
