//! What a watch does to a server, by the server's own account.

use std::collections::BTreeSet;
use std::time::Instant;

use cachescope::remote::{Address, Options, Watch};

use super::support::{Server, VERSIONS, Value, await_snapshot, name};

/// The manual's line that makes the user, and the commands that it permits.
fn permissions() -> (&'static str, BTreeSet<&'static str>) {
    let line = include_str!("../../docs/redis.md").lines().find(|line| line.starts_with("ACL SETUSER")).unwrap();
    (line, line.split(' ').filter_map(|word| word.strip_prefix('+')).collect())
}

#[test]
#[ignore = "needs three versions of the server"]
fn the_manuals_user_only_reads_and_its_probes_are_not_in_the_counts() {
    let (user, permitted) = permissions();
    for version in VERSIONS {
        let mut server =
            Server::of(version, "--maxmemory 64mb --maxmemory-policy allkeys-lru --notify-keyspace-events Eem");
        server.run(user);
        server.request(&Vec::from_iter(0..500), Value::small);
        let stored_at = Instant::now();
        // Some expire between two looks, and so make probes that miss.
        let mortal = |key| Value { bytes: 100, milliseconds: Some(key * 2) };
        server.run("SELECT 3");
        server.request(&Vec::from_iter(500..2_000), mortal);
        server.run("CONFIG RESETSTAT");

        let address: Address = server.url().replace("//", "//cachescope@").parse().unwrap();
        let address = address.or_password("PASSWORD");
        assert_eq!(address.primaries().unwrap().len(), 1);
        let watch = Watch::start(address, Options::default()).unwrap();
        let (mut requests, mut misses) = (0, 0);
        let load = || {
            let lengths = [1_999, 1_500, 1_000, 7].map(|key| server.ask::<u64>(&format!("STRLEN {}", name(key))));
            requests += 4;
            misses += lengths.iter().filter(|&&length| length == 0).count() as u64;
        };
        let snapshot = await_snapshot(&watch, load, |snapshot| snapshot.uptime_seconds > Some(3.0));
        assert_eq!((snapshot.requests, snapshot.misses), (requests, misses), "{version}");
        drop(watch);

        let statistics: String = server.ask("INFO commandstats");
        let used = statistics.lines().filter_map(|line| Some(line.strip_prefix("cmdstat_")?.split_once(':')?.0));
        let ours = BTreeSet::from_iter(used.filter(|name| !["auth", "strlen", "config|resetstat"].contains(name)));
        assert_eq!(Vec::from_iter(ours.symmetric_difference(&permitted)), [&"cluster|nodes"], "{version}");
        assert_eq!(server.ask::<Vec<redis::Value>>("ACL LOG"), [], "{version}");
        assert!(server.figure("keyspace_hits") > 2.0 * requests as f64, "{version} counts probes");

        server.run("SELECT 0");
        let least_idle = stored_at.elapsed().as_secs() - 1;
        assert!(
            (0..500).all(|key| server.ask::<u64>(&format!("OBJECT IDLETIME {}", name(key))) >= least_idle),
            "{version}"
        );
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_second_watch_does_not_pass_for_traffic() {
    let mut server = Server::start("");
    server.request(&Vec::from_iter(0..1_000), Value::small);
    let (watch, _other, before) = (server.watch(), server.watch(), server.figure("keyspace_hits"));
    let snapshot = await_snapshot(&watch, || (), |snapshot| snapshot.uptime_seconds > Some(3.0));
    let probes = server.figure("keyspace_hits") - before;
    assert!((snapshot.requests as f64) < 0.1 * probes, "{} of {probes}", snapshot.requests);
}
