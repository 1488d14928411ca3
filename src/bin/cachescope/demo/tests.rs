use cachescope::Snapshot;
use cachescope::snapshot::FindingKind;

use super::story::RATE;
use super::*;

/// Each phase for longer than the window, on a clock that only the requests move.
#[test]
fn each_phase_shows_what_its_line_says() {
    let clock = Clock::manual();
    let (caches, mut traffic) = (Caches::new(&clock).unwrap(), Traffic::new().unwrap());
    let [independent, bursty, scan, shift] = [0, 1, 2, 3].map(|phase| {
        for number in 0..4 * RATE {
            caches.request(traffic.next(PHASE_TIME * phase).unwrap(), number);
            clock.advance(Duration::from_secs(1) / RATE as u32);
        }
        let document = snapshot_all();
        move |name: &str| document.caches.iter().find(|cache| cache.name == name).unwrap().clone()
    });
    let actual = |cache: Snapshot| cache.miss_ratio.actual.unwrap();
    let errors = |cache: Snapshot| {
        let ratio = cache.miss_ratio;
        [ratio.reuse, ratio.popularity].map(|predicted| predicted.unwrap() - ratio.actual.unwrap())
    };

    let [reuse, popularity] = errors(independent("lru"));
    assert!(reuse.abs() < 0.03 && popularity.abs() < 0.03, "{reuse} {popularity}");
    let [reuse, popularity] = errors(bursty("lru"));
    assert!(reuse.abs() < 0.03 && popularity > 0.08, "{reuse} {popularity}");
    assert!(actual(scan("random")) < actual(scan("lru")) - 0.1);
    assert!(scan("lru").findings.iter().any(|finding| finding.kind == FindingKind::Thrashing));
    assert!(actual(shift("climb")) > actual(shift("lru")) + 0.1);

    let counters = independent("lru-ttl").counters;
    let evictions = &counters.evictions;
    let causes = [evictions.capacity, evictions.expired, evictions.replaced, evictions.removed];
    let totals = [counters.inserts, counters.rejections, counters.loads, counters.load_failures, counters.reloads];
    assert!(causes.iter().chain(&totals).all(|total| *total > Some(0)), "{counters:?}");
}

#[test]
fn the_story_takes_a_minute_and_starts_over() {
    let phases = [0, 14, 15, 30, 59, 60].map(|seconds| Phase::at(Duration::from_secs(seconds)).name());
    assert_eq!(phases, ["independent", "independent", "bursty", "scan", "shift", "independent"]);
    assert!(Phase::ALL.iter().all(|phase| phase.name().len() + phase.moral().len() <= 74));
}

#[test]
fn the_hottest_key_changes_every_five_seconds_however_few_requests_there_are() {
    let mut traffic = Traffic::new().unwrap();
    let hottest = [0, 45, 49, 50, 55, 60, 105].map(|seconds| {
        let keys: Vec<_> = (0..1000).filter_map(|_| traffic.next(Duration::from_secs(seconds))).collect();
        *keys.iter().max_by_key(|key| keys.iter().filter(|other| other == key).count()).unwrap()
    });
    assert_eq!(hottest, [0, 50_000, 50_000, 100_000, 150_000, 0, 50_000]);
}

#[test]
fn a_free_port_stands_in_for_the_usual_one() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let usual = taken.local_addr().unwrap();
    let other = serve_near(&usual.to_string()).unwrap().local_addr();
    assert!(other != usual && other.ip().is_loopback());
}
