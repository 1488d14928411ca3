//! Servers in each state that they can be in.

use std::time::Duration;

use cachescope::Snapshot;
use cachescope::remote::{Options, Watch};
use cachescope::snapshot::FindingKind;

use super::support::{Server, VERSIONS, Value, await_snapshot};

fn has(snapshot: &Snapshot, kind: FindingKind) -> bool {
    snapshot.findings.iter().any(|finding| finding.kind == kind)
}

fn reason(snapshot: &Snapshot, multiple: f64) -> &str {
    snapshot.curve_at(multiple).unwrap().reason.as_deref().unwrap_or_default()
}

/// A load of new keys, which keeps a small server evicting.
fn churn(server: &mut Server) -> impl FnMut() {
    let mut keys = 1_000_000..;
    move || _ = server.request(&Vec::from_iter(keys.by_ref().take(20)), Value::unequal)
}

fn full(settings: &str) -> Server {
    let mut server = Server::start(&format!("--maxmemory 4mb --maxmemory-policy {settings}"));
    (0..40).for_each(|batch| _ = server.request(&Vec::from_iter(batch * 100..(batch + 1) * 100), Value::unequal));
    server
}

#[test]
#[ignore = "needs redis-server"]
fn what_cannot_be_predicted_is_null_with_its_reason() {
    for (settings, multiple, expected) in [
        ("allkeys-lfu", 0.5, "only for the LRU policies, and this is allkeys-lfu"),
        ("allkeys-random", 2.0, "this is allkeys-random"),
        ("allkeys-lru", 2.0, "add the letters Eem to the server's notify-keyspace-events"),
        ("allkeys-lru", 0.125, "nearly fill this size"),
        ("allkeys-lru --notify-keyspace-events Eem", 8.0, "watch for longer"),
        ("allkeys-lru --rename-command RANDOMKEY hidden --rename-command CONFIG secret", 0.5, "refuses RANDOMKEY"),
        ("allkeys-lru --user default on nopass ~* +@all -memory", 0.5, "does not permit this user MEMORY USAGE"),
        ("allkeys-lru --user default on nopass ~* resetchannels +@all", 2.0, "does not permit this user SUBSCRIBE"),
    ] {
        let mut server = full(settings);
        let watch = server.watch();
        let snapshot = await_snapshot(&watch, churn(&mut server), |it| reason(it, multiple).contains(expected));
        assert_eq!((snapshot.miss_ratio.actual, snapshot.curve_at(multiple).unwrap().reuse), (Some(1.0), None));
        assert_eq!(snapshot.capacity, 4 << 20);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_with_room_is_told_how_little_would_do_and_which_prefixes_take_it() {
    for settings in ["", "--maxmemory 4gb --maxmemory-policy allkeys-lru"] {
        let mut server = Server::start(settings);
        server.request(&Vec::from_iter(0..5_000), Value::unequal);
        server.run("SELECT 5");
        server.request(&Vec::from_iter(0..5_000), Value::unequal);
        server.run("SET private-name 1");
        let mut options = Options::default();
        options.prefix_separator = Some(":".to_owned());
        let watch = Watch::start(server.url().parse().unwrap(), options).unwrap();
        let hot = Vec::from_iter((0..2_000).map(|request| request % 50));
        let advised = |it: &Snapshot| it.findings.iter().find(|it| it.kind == FindingKind::Oversized)?.capacity;
        let load = || _ = server.request(&hot, Value::unequal);
        let snapshot =
            await_snapshot(&watch, load, |it| advised(it).is_some_and(|bytes| bytes < it.weight.unwrap() / 2));

        assert_eq!((has(&snapshot, FindingKind::NoLimit), snapshot.entries), (settings.is_empty(), Some(10_001)));
        let pages = snapshot.groups.iter().find(|group| group.name == "page").unwrap();
        assert!(
            (pages.weight_share.unwrap() - 0.45).abs() <= 0.03 + 2.0 * pages.weight_share_uncertainty.unwrap(),
            "{pages:?}"
        );
        assert!(!serde_json::to_string(&snapshot).unwrap().contains("private"));
        assert_eq!(server.watch().snapshot().unwrap().groups, []);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_has_findings_of_its_own() {
    let mut server = Server::start("");
    server.request(&Vec::from_iter(0..3_000), Value::unequal);
    let (watch, used) = (server.watch(), server.figure("used_memory") as u64);
    let kinds = [FindingKind::NearlyFull, FindingKind::KeysNeverExpire, FindingKind::MostlyIdle];
    let expect = |raised: [bool; 3]| {
        let is_sampled = |it: &Snapshot| it.server.as_ref().unwrap().idle_share.is_some();
        await_snapshot(&watch, || (), |it| is_sampled(it) && kinds.map(|kind| has(it, kind)) == raised)
    };
    expect([false; 3]);
    server.run(&format!("CONFIG SET maxmemory {}", used + used / 12));
    assert!(expect([true, false, false]).summary.contains("refuses writes"));
    server.run(&format!("CONFIG SET maxmemory-policy volatile-lru maxmemory {}", 10 * used));
    expect([false, true, false]);

    let (dump, mut restores) = (server.ask::<Vec<u8>>("DUMP page:10"), redis::pipe());
    (0..2_000).for_each(|key| _ = restores.cmd("RESTORE").arg((key, 0, &dump, "IDLETIME", 3 * 3_600)));
    restores.exec(&mut server.connection).unwrap();
    server.run("CONFIG SET maxmemory-policy allkeys-lru");
    expect([false, false, true]);
}

#[test]
#[ignore = "needs redis-server"]
fn no_key_is_drawn_while_the_server_saves() {
    let mut server = Server::start("--rdb-key-save-delay 5000");
    server.request(&Vec::from_iter(0..1_000), Value::small);
    let watch = server.watch();
    server.run("BGSAVE");
    await_snapshot(&watch, || (), |_| true);
    let before = server.figure("keyspace_hits");
    std::thread::sleep(Duration::from_millis(500));
    assert_eq!([server.figure("rdb_bgsave_in_progress"), server.figure("keyspace_hits")], [1.0, before]);
    server.run("FLUSHALL");
}

#[test]
#[ignore = "needs three versions of the server"]
fn the_totals_go_on_through_a_reset_a_restart_and_a_failover() {
    for version in VERSIONS {
        let mut server = Server::of(version, "--maxmemory 64mb --maxmemory-policy allkeys-lru");
        let watch = server.watch();
        let empty = watch.snapshot().unwrap();
        assert_eq!((empty.requests, empty.entries, empty.miss_ratio.actual), (0, Some(0), None));
        assert!(empty.summary.contains("has had no lookups"), "{}", empty.summary);

        let add = |server: &mut Server, keys: std::ops::Range<u64>, total| {
            // The requests of the moment of an upset are not counted.
            await_snapshot(&watch, || (), |_| true);
            server.request(&Vec::from_iter(keys), Value::small);
            let snapshot = await_snapshot(&watch, || (), |snapshot| snapshot.requests >= total);
            assert_eq!((snapshot.requests, snapshot.misses), (total, total), "{version}");
            snapshot
        };
        add(&mut server, 0..500, 500);
        server.run("CONFIG RESETSTAT");
        add(&mut server, 500..600, 600);

        server.stop();
        std::thread::sleep(Duration::from_millis(100));
        assert!(watch.snapshot().unwrap_err().to_string().contains(&format!("cannot reach 127.0.0.1:{}", server.port)));
        server.start_again();
        assert_eq!(add(&mut server, 0..50, 650).window.requests, 50);

        let primary = Server::of(version, "");
        server.run(&format!("REPLICAOF 127.0.0.1 {}", primary.port));
        let lookup = || server.run("STRLEN absent");
        await_snapshot(&watch, lookup, |it| it.summary.contains("this is a replica"));
    }
}
