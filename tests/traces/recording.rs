//! Recording, and reading recordings.

use std::io::{self, Write};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use cachescope::trace::Operation::{Clear, Lookup, Probe, Remove, Write as Stored};
use cachescope::trace::{Options, Recorder};
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Clock, Monitor, Policy, Tap};
use parking_lot::Mutex;

use super::replay::report_on;
use super::support::{assert_error, events, fixture_bytes, gzip, keys, open, options, read};

/// A disk in memory, with room for so many bytes.
#[derive(Clone)]
pub struct Disk(Arc<Mutex<(Vec<u8>, usize)>>);

impl Disk {
    fn with_room(room: usize) -> Self {
        Self(Arc::new(Mutex::new((Vec::new(), room))))
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.lock().0.clone()
    }
}

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (stored, room) = &mut *self.0.lock();
        match bytes.len().min(*room - stored.len()) {
            0 => Err(io::ErrorKind::StorageFull.into()),
            length => stored.write(&bytes[..length]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn wait_until(mut done: impl FnMut() -> bool) {
    let happened = (0..6000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        done()
    });
    assert!(happened);
}

/// The ends of the fixture's preamble and blocks, and the requests up to each.
const FIXTURE_BLOCKS: [(usize, usize); 4] = [(12, 0), (68, 3), (132, 5), (180, 6)];

/// The fixture was assembled from the documented layout, not by the recorder. It must never be rewritten.
#[test]
fn version_1_opens() {
    let bytes = fixture_bytes("version-1.recording");
    let mut reader = open("any name.txt", &bytes, &options(|o| o.sizes = true)).unwrap();
    let requests: Vec<_> = reader.by_ref().map(Result::unwrap).map(|request| (request.key, request.weight)).collect();
    assert_eq!(requests, [(1, 1), (2, 1), (1, 1), (u64::MAX, 512), (2, 1), (1, 70_000)]);
    assert_eq!(reader.dropped(), 7);
    let warnings = reader.warnings().concat();
    assert!(warnings.contains("dropped 7") && warnings.contains("4 of 6") && !warnings.contains("cut off"));
    assert_eq!(keys("t", gzip(&bytes)), [1, 2, 1, u64::MAX, 2, 1]);
}

/// Likewise assembled from the documented layout.
#[test]
fn version_2_opens() {
    let (events, reader) = events("t", fixture_bytes("version-2.recording"), &options(|o| o.sizes = true));
    let seconds = |nanos| nanos / 1_000_000_000;
    let read = events.iter().map(|e| (e.operation, e.key, seconds(e.nanos), e.weight, seconds(e.time_to_live_nanos)));
    let expected = [
        (Lookup, 1, 0, 1, 0),
        (Probe, 2, 1, 1, 0),
        (Remove, 1, 2, 1, 0),
        (Stored, 3, 3, 512, 2),
        (Lookup, 3, 4, 512, 2),
        (Clear, 0, 5, 1, 0),
    ];
    assert_eq!(read.collect::<Vec<_>>(), expected);
    assert_eq!((reader.layout().time_to_live, reader.layout().time_to_idle), (Some(Duration::from_secs(60)), None));
}

/// The application writes, removes and clears, leaves absent keys out, and has entries expire in two ways.
#[test]
fn a_replay_misses_what_the_application_would_with_any_cache() {
    let clock = Clock::manual();
    let build = |(policy, capacity)| {
        let builder = Cache::builder("t").policy(policy).capacity(capacity).shards(1).clock(clock.clone());
        builder.time_to_live(Duration::from_secs(20)).build().unwrap()
    };
    let caches: [Cache<u64, ()>; 3] = [(Policy::Lru, 300), (Policy::Lru, 60), (Policy::Fifo, 900)].map(build);
    let file = tempfile::NamedTempFile::new().unwrap();
    let recorder = Recorder::create(file.path()).unwrap();
    recorder.attach(caches[0].monitor());
    for (step, key) in Workload::independent(Keys::zipf(0.8, 2_000).unwrap()).stream(1).take(30_000).enumerate() {
        clock.advance(Duration::from_millis(7));
        for cache in &caches {
            let store = || {
                if key % 3 == 0 {
                    cache.insert_with_ttl(key, (), Duration::from_secs(2))
                } else {
                    cache.insert(key, ())
                }
            };
            match step % 20 {
                _ if step == 12_345 => cache.clear(),
                _ if key % 7 == 0 => _ = cache.get(&key),
                0 => _ = cache.remove(&key),
                1 => _ = store(),
                _ => _ = cache.get(&key).is_none().then(store),
            }
        }
    }
    recorder.finish().unwrap();
    for cache in caches.map(|cache| cache.monitor().snapshot()) {
        let replayed = report_on(file.path(), &format!("--policy {} --capacity {}", cache.policy, cache.capacity));
        assert_eq!(
            [&replayed["caches"][0]["requests"], &replayed["caches"][0]["misses"]],
            [cache.requests, cache.misses]
        );
    }
}

#[test]
fn a_cut_recording_reads_to_its_last_whole_block_with_a_warning() {
    let bytes = fixture_bytes("version-1.recording");
    for length in FIXTURE_BLOCKS[0].0..bytes.len() {
        let whole = FIXTURE_BLOCKS.iter().rfind(|(end, _)| *end <= length).unwrap().1;
        if whole == 0 {
            assert_error(read("t", &bytes[..length], &Options::default()), &["no requests", "cut off"]);
            continue;
        }
        let mut reader = open("t", &bytes[..length], &Options::default()).unwrap();
        assert_eq!(reader.by_ref().map(Result::unwrap).count(), whole);
        assert!(reader.warnings()[0].contains("cut off"));
    }
    let zero_filled = [&bytes[..100], &[0; 100_000]].concat();
    assert_eq!(keys("t", zero_filled), [1, 2, 1]);
}

#[test]
fn damage_to_a_recording_is_an_error() {
    let bytes = fixture_bytes("version-1.recording");
    for bit in 0..bytes.len() * 8 {
        let mut damaged = bytes.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_error(read("t.recording", damaged, &Options::default()), &["t.recording: offset "]);
    }
    assert_error(read("t", [&bytes[..68], &bytes[132..]].concat(), &Options::default()), &["offset 68", "missing"]);
    assert_error(read("t", bytes.repeat(2), &Options::default()), &["offset 180", "follows the end"]);
    assert_error(read("t", [&bytes[..8], &[3], &bytes[9..]].concat(), &Options::default()), &["version 3"]);
}

#[test]
fn each_threads_requests_are_recorded_in_order() {
    let disk = Disk::with_room(usize::MAX);
    let recorder = Recorder::new(disk.clone()).unwrap();
    thread::scope(|scope| {
        for thread in 0..4u64 {
            let recorder = recorder.clone();
            scope.spawn(move || (1..=50_000).for_each(|weight| recorder.record_weighted(&thread, weight)));
        }
    });
    recorder.finish().unwrap();
    recorder.record("too late");
    assert_eq!((recorder.stats().written, recorder.stats().dropped), (200_000, 0));

    let mut latest = std::collections::HashMap::new();
    for request in read("t", disk.bytes(), &options(|o| o.sizes = true)).unwrap() {
        assert_eq!(latest.insert(request.key, request.weight).unwrap_or(0) + 1, request.weight);
    }
    assert_eq!(latest.into_values().collect::<Vec<_>>(), [50_000; 4]);
}

#[test]
fn light_traffic_reaches_the_file_unasked_and_dropping_closes_it() {
    let disk = Disk::with_room(usize::MAX);
    let recorder = Recorder::new(disk.clone()).unwrap();
    recorder.record("a");
    wait_until(|| recorder.stats().written == 1);
    assert_eq!(keys("t", disk.bytes()).len(), 1);
    recorder.record("b");
    drop(recorder);
    wait_until(|| Arc::strong_count(&disk.0) == 1);
    let mut reader = open("t", disk.bytes(), &Options::default()).unwrap();
    assert_eq!((reader.by_ref().count(), reader.warnings()), (2, vec![]));
}

#[test]
fn a_stalled_writer_holds_up_no_request_and_the_loss_is_in_the_file() {
    struct Stalled(mpsc::Receiver<()>, Disk);
    impl Write for Stalled {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let _ = self.0.recv();
            self.1.write(bytes)
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (disk, (stall, stalled)) = (Disk::with_room(usize::MAX), mpsc::channel());
    let recorder = Recorder::new(Stalled(stalled, disk.clone())).unwrap();
    (0..1_000_000).for_each(|key| recorder.record(&key));
    drop(stall);
    let stats = recorder.finish().unwrap();
    assert!(stats.dropped > 0 && stats.written + stats.dropped == 1_000_000, "{stats:?}");
    let mut reader = open("t", disk.bytes(), &Options::default()).unwrap();
    assert_eq!((reader.by_ref().map(Result::unwrap).count() as u64, reader.dropped()), (stats.written, stats.dropped));
}

#[test]
fn a_full_disk_leaves_a_readable_file_and_recording_resumes_with_room() {
    for gets_room in [false, true] {
        let disk = Disk::with_room(600_000);
        let recorder = Recorder::new(disk.clone()).unwrap();
        (0..250_000).for_each(|key| recorder.record(&key));
        wait_until(|| recorder.stats().failing && recorder.stats().dropped > 0);
        if gets_room {
            disk.0.lock().1 = usize::MAX;
        }
        assert_eq!(recorder.finish().unwrap_err().kind(), io::ErrorKind::StorageFull);
        let stats = recorder.stats();
        assert_eq!((stats.written + stats.dropped, stats.failing), (250_000, !gets_room));

        let mut reader = open("t", disk.bytes(), &Options::default()).unwrap();
        assert_eq!(reader.by_ref().map(Result::unwrap).count() as u64, stats.written);
        assert_eq!(reader.warnings()[0].contains("cut off"), !gets_room);
        assert!(!gets_room || reader.dropped() == stats.dropped);
    }
}

#[test]
fn a_hit_without_a_weight_has_that_of_the_keys_last_insert() {
    let (disk, monitor) = (Disk::with_room(usize::MAX), Monitor::builder("t").capacity(100).build().unwrap());
    let recorder = Recorder::new(disk.clone()).unwrap();
    recorder.attach(&monitor);
    for weight in [30, 1, 50] {
        monitor.record("a", false);
        monitor.record_insert("a", weight);
    }
    monitor.record("a", true);
    monitor.record("b", true);
    recorder.finish().unwrap();
    let requests = read("t", disk.bytes(), &options(|o| o.sizes = true)).unwrap();
    assert_eq!(requests.iter().map(|request| request.weight).collect::<Vec<_>>(), [30, 1, 50, 50, 1]);
}

#[test]
fn recordings_of_one_monitor_can_follow_each_other() {
    let monitor = Monitor::builder("t").capacity(100).build().unwrap();
    let disks = [(); 2].map(|()| Disk::with_room(usize::MAX));
    let [first, second] = disks.clone().map(|disk| Recorder::new(disk).unwrap());
    first.attach(&monitor);
    monitor.record("a", false);
    second.attach(&monitor);
    first.finish().unwrap();
    (0..2).for_each(|_| monitor.record("a", true));
    // The monitor does not keep it open.
    drop(second);
    wait_until(|| Arc::strong_count(&disks[1].0) == 1);
    monitor.record("a", true);
    assert_eq!(keys("t", disks[0].bytes()).repeat(2), keys("t", disks[1].bytes()));
}

#[test]
fn a_monitor_lets_go_of_a_finished_tap() {
    struct Finished;
    impl Tap for Finished {
        fn request(&self, _: u64, _: Option<u64>) {
            panic!("it wanted no more");
        }
        fn is_finished(&self) -> bool {
            true
        }
    }
    let (monitor, tap) = (Monitor::builder("t").capacity(100).build().unwrap(), Arc::new(Finished));
    monitor.set_tap(Some(tap.clone()));
    monitor.record("a", false);
    assert_eq!(Arc::strong_count(&tap), 1);
}
