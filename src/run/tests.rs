//! Runs of made-up answers, whose right figures are plain arithmetic.

use super::*;
use crate::snapshot::{CurvePoint, Document, FindingKind, Group, Instance, Memory, ReplicaPoint, Snapshot, WarmUp};
use crate::split_mix::SplitMix;

/// A cache that has been up for so long, with a window of one second that predicts `reuse`.
fn cache(uptime: f64, (requests, misses): (u64, u64), reuse: f64) -> Snapshot {
    let mut cache =
        Snapshot { name: "users".into(), policy: "lru".into(), capacity: 800, requests, misses, ..Snapshot::default() };
    (cache.uptime_seconds, cache.hits) = (Some(uptime), requests - misses);
    (cache.window.seconds, cache.window.requests) = (Some(1.0), 1_000);
    (cache.miss_ratio.actual, cache.miss_ratio.reuse) = (Some(reuse), Some(reuse));
    let point = |(capacity, reuse)| CurvePoint { capacity, reuse: Some(reuse), ..CurvePoint::default() };
    cache.curve = [(400, 1.5 * reuse), (800, reuse), (1_600, reuse / 2.0)].map(point).into();
    cache
}

/// The file of one instance's answers, a second apart.
fn stored(answers: impl IntoIterator<Item = Option<Snapshot>>) -> Vec<u8> {
    let (mut file, mut end) = (Vec::new(), 0.0);
    let mut capture = Capture::new(Header::new(vec!["web".into()]), &mut file).unwrap();
    for (second, answer) in answers.into_iter().enumerate() {
        end = second as f64;
        capture.add(0, end, answer.map(|cache| Document::new(vec![cache])).ok_or("refused".into()));
    }
    let (live, written) = capture.finish(end, None);
    written.unwrap();
    assert_eq!(live.to_string(), read(&file, None).to_string(), "what is printed at the end is what the file holds");
    file
}

fn read(file: &[u8], warm_up: Option<f64>) -> Summary {
    Reader::new(file).unwrap().summary(warm_up)
}

fn counts(summary: &Summary) -> (u64, u64) {
    (summary.caches[0].figures.requests, summary.caches[0].figures.misses)
}

#[test]
fn figures_cover_the_run_and_weigh_windows_by_requests() {
    let totals = [(5_000, 4_000), (5_100, 4_050), (6_000, 4_140), (6_000, 4_140)];
    let file = stored(
        (0..)
            .zip(totals)
            .zip([0.9, 0.5, 0.1, 0.7])
            .map(|((at, totals), reuse)| Some(cache(100.0 + f64::from(at), totals, reuse))),
    );
    let whole = read(&file, None);
    assert_eq!((counts(&whole), whole.caches[0].figures.miss_ratio.actual), ((1_000, 140), Some(0.14)));
    assert!((whole.caches[0].figures.miss_ratio.reuse.unwrap() - 0.14).abs() < 1e-9);
    assert_eq!(counts(&read(&file, Some(1.0))), (900, 90));
    assert_eq!(read(&file, Some(9.0)).caches[0].figures.miss_ratio.actual, None);
}

#[test]
fn a_curve_from_untypical_moments_is_flagged() {
    let is_flagged = |between: u64| {
        let answer = |second: u64| {
            let reuse = if second.is_multiple_of(20) { 0.1 } else { between as f64 / 100.0 };
            Some(cache(100.0 + second as f64, (100 * second, between * second), reuse))
        };
        read(&stored((0..=20).map(answer)), None).notes().iter().any(|note| note.starts_with("Curves"))
    };
    assert_eq!([10, 60].map(is_flagged), [false, true]);
}

#[test]
fn windows_that_began_before_the_run_are_flagged() {
    let answer = |second: u64| {
        let mut cache = cache(100.0 + second as f64, (100_000 + 100 * second, 0), 0.1);
        (cache.window.seconds, cache.window.requests) = (Some(10.0), 1_000);
        Some(cache)
    };
    let summary = read(&stored((0..=36).map(answer)), None);
    assert_eq!(summary.caches[0].early_share, 0.25);
    assert!(summary.to_string().contains("began before the run"));
}

#[test]
fn restarts_and_outages_are_gaps() {
    let answers = [
        Some((50.0, 900, 90)),
        Some((51.0, 1_000, 100)),
        None,
        Some((53.0, 1_300, 130)),
        None,
        Some((0.5, 40, 40)),
        Some((1.5, 100, 50)),
    ];
    let file =
        stored(answers.map(|answer| answer.map(|(uptime, requests, misses)| cache(uptime, (requests, misses), 0.1))));
    let summary = read(&file, None);
    assert_eq!(counts(&summary), (500, 90));
    let gaps = Vec::from_iter(summary.run.unwrap().gaps.iter().map(|gap| (gap.from, gap.to, gap.restarted)));
    assert_eq!(gaps, [(1.0, 3.0, false), (3.0, 5.0, true)]);
    let playback = Playback::new(Reader::new(&file[..]).unwrap(), None);
    assert_eq!(playback.at(2.0), Err("refused".to_owned()));
    assert_eq!(playback.at(3.0).unwrap().caches[0].requests, 1_300);
}

#[test]
fn a_file_that_is_cut_anywhere_opens_with_all_its_whole_records() {
    let file = stored((0..6).map(|second| Some(cache(9.0 + second as f64, (100 * second, 10 * second), 0.1))));
    let mut seen = Vec::new();
    for summary in
        (0..file.len()).filter_map(|length| Reader::new(&file[..length]).ok()).map(|reader| reader.summary(None))
    {
        assert_eq!(summary.run.as_ref().unwrap().damage, None);
        seen.extend(summary.caches.first().map(|cache| cache.figures.requests));
    }
    seen.dedup();
    assert_eq!(seen, [0, 100, 200, 300, 400, 500]);
}

#[test]
fn a_changed_byte_never_gives_other_figures_in_silence() {
    let file = stored((0..4).map(|second| Some(cache(9.0 + second as f64, (100 * second, 10 * second), 0.1))));
    for place in 0..file.len() {
        let mut changed = file.clone();
        changed[place] ^= 0x10;
        let Ok(summary) = Reader::new(&changed[..]).map(|reader| reader.summary(None)) else { continue };
        assert!(!summary.omissions().is_empty() || counts(&summary) == (300, 30), "byte {place}");
    }
}

#[test]
fn instances_merge_by_requests_at_each_multiple_of_the_capacity() {
    let (small, mut large) = (cache(9.0, (10, 1), 0.4), cache(9.0, (30, 2), 0.1));
    (large.capacity, large.window.requests) = (1_600, 3_000);
    large.curve.iter_mut().for_each(|point| point.capacity *= 2);
    let answer = |name, cache| Instance::new(name, Ok(Document::new(vec![cache])));
    let merged =
        merge(vec![answer("small", small), answer("large", large), Instance::new("down", Err("refused".into()))])
            .unwrap();
    let users = &merged.caches[0];
    assert_eq!((users.requests, users.misses, users.capacity, merged.instances.len()), (40, 3, 2_400, 3));
    let ratios = [users.miss_ratio.actual, users.miss_ratio.reuse, users.curve_at(2.0).unwrap().reuse];
    assert_eq!(ratios.map(|ratio| (ratio.unwrap() * 1e4).round()), [1_750.0, 1_750.0, 875.0]);
    assert_eq!(users.findings[0].kind, FindingKind::InstanceDiffers);
    assert!(users.findings[0].message.contains("small differs"));
}

/// A minute of bursts of 20 requests, each of which hits or misses as a whole.
fn bursty(seed: u64, ratio: f64, reuse: f64, capacity: u64) -> Summary {
    let (mut random, mut misses) = (SplitMix::stream(seed, 0), 0);
    let answer = |second: u64| {
        misses += 20 * (0..50).filter(|_| second > 0 && random.fraction() < ratio).count() as u64;
        let mut cache = cache(9.0 + second as f64, (1_000 * second, misses), reuse);
        cache.miss_ratio.actual = Some(ratio);
        if capacity == 1_600 {
            (cache.capacity, cache.curve[0].reuse) = (capacity, Some(2.0 * reuse));
            cache.curve.iter_mut().for_each(|point| point.capacity *= 2);
        }
        Some(cache)
    };
    read(&stored((0..=60).map(answer)), None)
}

#[test]
fn chance_is_rarely_taken_for_a_change() {
    let is_alarm = |&seed: &u64| {
        Change::between(&bursty(seed, 0.3, 0.3, 800), &bursty(seed + 1_000, 0.3, 0.3, 800))[0].verdict
            != Verdict::WithinNoise
    };
    assert!((0..60).filter(is_alarm).count() <= 2);
}

#[test]
fn a_change_is_put_down_to_the_traffic_or_the_cache() {
    let before = bursty(1, 0.3, 0.3, 800);
    for (after, expected) in [
        (bursty(2, 0.15, 0.15, 1_600), (Verdict::Better, Origin::Cache)),
        (bursty(3, 0.5, 0.5, 800), (Verdict::Worse, Origin::Traffic)),
        (bursty(4, 0.5, 0.3, 800), (Verdict::Worse, Origin::Cache)),
        (bursty(5, 0.05, 0.05, 1_600), (Verdict::Better, Origin::Both)),
    ] {
        let change = &Change::between(&before, &after)[0];
        assert_eq!((change.verdict, change.origin), expected, "{change:?}");
    }
}

#[test]
fn a_cold_start_is_not_taken_for_noise() {
    let misses = [0, 3_300, 4_850, 5_850, 6_620, 7_360, 8_110, 8_830, 9_570];
    let file =
        stored((0..).zip(misses).map(|(second, misses)| Some(cache(second as f64, (10_000 * second, misses), 0.1))));
    assert!(read(&file, None).caches[0].noise < Some(0.01));
}

/// Gives a cache all the answers, for so many requests a second. Each of its misses takes 10 ms, and its one group has all.
fn with_costs(mut cache: Snapshot, rate: f64, group: &str) -> Snapshot {
    let ratio = cache.miss_ratio.actual.unwrap();
    cache.back_end.requests_per_second = Some(rate);
    cache.back_end.misses_per_second = Some(rate * ratio);
    cache.back_end.mean_wait_seconds = Some(ratio / 100.0);
    for point in &mut cache.curve {
        point.misses_per_second = point.reuse.map(|ratio| rate * ratio);
        point.mean_wait_seconds = point.reuse.map(|ratio| ratio / 100.0);
        point.total_bytes = Some(point.capacity * 110);
    }
    cache.memory = Some(Memory { bytes_per_unit: 100, capacity_bytes: 80_000, ..Memory::default() });
    let all = Some(1.0);
    let name = group.to_owned();
    cache.groups = vec![Group { name, request_share: all, miss_share: all, weight_share: all, ..Group::default() }];
    let at_random = Some(2.0 * ratio);
    let at_random_misses_per_second = Some(2.0 * ratio * rate);
    cache.replica_curve =
        vec![ReplicaPoint { replicas: 2, at_random, at_random_misses_per_second, ..ReplicaPoint::default() }];
    cache.warm_up =
        WarmUp { seconds: Some(10.0), requests: Some(10.0 * rate), extra_misses: Some(500.0), reason: None };
    cache
}

fn rounded<const N: usize>(figures: [Option<f64>; N]) -> [f64; N] {
    figures.map(|figure| (figure.unwrap() * 1e6).round() / 1e6)
}

#[test]
fn the_rates_of_instances_add_up_and_their_shares_are_weighted() {
    // Both windows have 1,000 requests, but one instance gets them three times as fast.
    let slow = with_costs(cache(9.0, (10, 1), 0.4), 100.0, "search");
    let fast = with_costs(cache(9.0, (10, 1), 0.2), 300.0, "user");
    let answer = |name, cache| Instance::new(name, Ok(Document::new(vec![cache])));
    let merged = merge(vec![answer("slow", slow), answer("fast", fast)]).unwrap().caches.remove(0);
    let back_end = &merged.back_end;
    assert_eq!(rounded([back_end.misses_per_second, back_end.mean_wait_seconds]), [100.0, 0.0025]);
    let doubled = merged.curve_at(2.0).unwrap();
    assert_eq!(rounded([doubled.misses_per_second, doubled.mean_wait_seconds]), [50.0, 0.00125]);
    assert_eq!((doubled.bytes, doubled.total_bytes), (Some(320_000), Some(352_000)));
    let [user, search] = &merged.groups[..] else { panic!("{:?}", merged.groups) };
    assert_eq!(rounded([user.request_share, user.miss_share, search.weight_share]), [0.75, 0.6, 0.5]);
    let replicas = &merged.replica_curve[0];
    assert_eq!(
        (replicas.replicas, rounded([replicas.at_random, replicas.at_random_misses_per_second])),
        (2, [0.5, 200.0])
    );
    assert_eq!(rounded([merged.warm_up.seconds, merged.warm_up.extra_misses]), [10.0, 1_000.0]);
    assert!(merged.summary.contains("which is 100 loads a second"), "{}", merged.summary);
}

#[test]
fn a_runs_rates_are_at_its_own_mean_rate_and_playback_has_those_of_its_moment() {
    // The snapshots' windows still hold the busier time before the run.
    let answer =
        |second: u64| Some(with_costs(cache(99.0 + second as f64, (100 * second, 20 * second), 0.2), 1e3, "user"));
    let file = stored((0..=10).map(answer));
    let run = read(&file, None).caches.remove(0).figures;
    assert_eq!(rounded([run.back_end.misses_per_second, run.curve_at(2.0).unwrap().misses_per_second]), [20.0, 10.0]);
    assert_eq!((run.curve_at(2.0).unwrap().bytes, run.groups[0].miss_share), (Some(160_000), Some(1.0)));
    assert_eq!(run.summary, "users misses 20%, which is 20 loads a second. Nothing to change.");
    let moment = Playback::new(Reader::new(&file[..]).unwrap(), None).at(5.0).unwrap().caches.remove(0);
    assert!(moment.summary.contains("200 loads a second") && moment.groups.len() == 1, "{}", moment.summary);
}

#[test]
fn merged_groups_are_at_most_32_and_still_add_up() {
    let instance = |number: u32| {
        let cache = with_costs(cache(9.0, (10, 1), 0.2), 100.0, &format!("tenant-{number}"));
        Instance::new(number.to_string(), Ok(Document::new(vec![cache])))
    };
    let groups = merge((0..40).map(instance).collect()).unwrap().caches.remove(0).groups;
    assert_eq!((groups.len(), groups[31].is_rest, rounded([groups[31].request_share])), (32, true, [0.225]));
}
