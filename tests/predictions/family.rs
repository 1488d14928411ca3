//! Families, beside real caches for each member at several sizes, and one that they all share.

use std::time::Duration;

use cachescope::snapshot::FindingKind;
use cachescope::{Clock, Family, Member, Monitor, Window};
use lru::LruCache;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const MULTIPLES: [f64; 5] = [0.125, 0.5, 1.0, 2.0, 8.0];

/// An LRU cache with weights.
struct Real {
    entries: LruCache<u64, u64>,
    weight: u64,
}

impl Real {
    fn new() -> Self {
        Self { entries: LruCache::unbounded(), weight: 0 }
    }

    fn hits(&mut self, key: u64, weight: u64, capacity: u64) -> bool {
        let is_hit = self.entries.put(key, weight).is_some();
        self.weight += if is_hit { 0 } else { weight };
        while self.weight > capacity {
            self.weight -= self.entries.pop_lru().unwrap().1;
        }
        is_hit
    }
}

struct Crowd {
    capacity: u64,
    /// How many live at a time, and after about how many requests each is replaced.
    members: usize,
    life: Option<u64>,
    /// A member's traffic falls with this power of its place.
    skew: f64,
    keys: f64,
    requests: u64,
    weight: fn(u64) -> u64,
}

const USUAL: Crowd =
    Crowd { capacity: 100, members: 200, life: None, skew: 3.0, keys: 5e3, requests: 1_000_000, weight: |_| 1 };

impl Crowd {
    /// The errors of the curve and then of the shared cache, each with its uncertainty.
    fn errors(&self, seed: u64) -> Vec<(f64, f64)> {
        let family =
            Monitor::builder("crowd").capacity(self.capacity).window(Window::All).seed(seed).build_family().unwrap();
        let new = || (family.member(), MULTIPLES.map(|_| Real::new()));
        let mut members: Vec<(Member, _)> = (0..self.members).map(|_| new()).collect();
        let (mut rng, mut shared, mut misses) = (Xoshiro256PlusPlus::seed_from_u64(seed), Real::new(), [0.0; 6]);
        for _ in 0..self.requests {
            let place = (rng.random::<f64>().powf(self.skew) * self.members as f64) as usize;
            if self.life.is_some_and(|life| rng.random_range(0..life) == 0) {
                members[place] = new();
            }
            // Members differ in how many keys they use.
            let key = (self.keys / (1 + place % 5) as f64).powf(rng.random()) as u64;
            let ((member, caches), weight) = (&mut members[place], (self.weight)(key));
            for (size, (cache, multiple)) in caches.iter_mut().zip(MULTIPLES).enumerate() {
                let is_hit = cache.hits(key, weight, (self.capacity as f64 * multiple) as u64);
                misses[size] += f64::from(!is_hit);
                if multiple == 1.0 {
                    member.record_weighted(&key, is_hit, weight);
                }
            }
            misses[5] += f64::from(!shared.hits(key, weight, self.capacity * self.members as u64));
        }
        let snapshot = family.snapshot();
        let point = |multiple| snapshot.curve_at(multiple).map(|point| (point.reuse, point.reuse_uncertainty)).unwrap();
        let figures = snapshot.family.as_ref().unwrap();
        assert_eq!((figures.members, snapshot.requests), (self.members as u64, self.requests));
        let all = MULTIPLES
            .map(point)
            .into_iter()
            .chain([(figures.shared_miss_ratio, figures.shared_miss_ratio_uncertainty)]);
        all.zip(misses)
            .map(|((ratio, doubt), misses)| (ratio.unwrap() - misses / self.requests as f64, doubt.unwrap()))
            .collect()
    }
}

#[test]
fn a_family_is_within_two_points_of_real_caches() {
    for (seed, (name, crowd)) in (1..).zip([
        ("200 of unequal traffic", USUAL),
        ("200 large ones", Crowd { capacity: 2_000, keys: 1e7, ..USUAL }),
        ("10,000 that are short-lived, 50 at a time", Crowd { members: 50, life: Some(100), ..USUAL }),
        ("10,000 at once", Crowd { members: 10_000, capacity: 30, skew: 2.0, life: Some(200), ..USUAL }),
        (
            "20 with weights",
            Crowd { members: 20, capacity: 400_000, keys: 1e6, weight: |key| 100 + key * 7_919 % 900, ..USUAL },
        ),
    ]) {
        let errors = crowd.errors(seed);
        println!("{name}: {errors:.4?}");
        assert!(errors.iter().all(|(error, doubt)| error.abs() <= 2.0 * doubt + 0.005), "{name}: {errors:.4?}");
        // An eighth of a large member is some twenty sampled keys, and only many members even out the luck of those.
        let is_coarse = crowd.members < 200;
        assert!(errors[usize::from(is_coarse)..].iter().all(|(error, _)| error.abs() <= 0.02), "{name}: {errors:.4?}");
    }
}

#[test]
fn a_member_takes_under_200_bytes_and_a_family_under_2_mebibytes() {
    let mut members = Vec::with_capacity(10_000);
    let family = Monitor::builder("many").capacity(1_000).build_family().unwrap();
    let idle = allocation_counter::measure(|| members.extend((0..10_000).map(|_| family.member())));
    let each = idle.bytes_current as usize / members.len() + size_of::<Member>();
    let busy = allocation_counter::measure(|| {
        (0..2_000_000_usize)
            .for_each(|number| members[number * number % 10_007 % 10_000].record(&(number % 99_991), false));
    });
    println!("{each} bytes a member, and {} more at most", busy.bytes_max);
    assert!(each <= 200 && busy.bytes_max <= 2 << 20);
}

#[test]
fn a_family_follows_its_recent_traffic_and_advises_on_its_members() {
    let clock = Clock::manual();
    let family = Monitor::builder("moving").capacity(100).clock(clock.clone()).build_family().unwrap();
    let run = |family: &Family, member: &Member, keys: u64, is_hit: bool| {
        for number in 0..30_000 {
            member.record(&(number % keys), is_hit);
            clock.advance(Duration::from_millis(10));
        }
        let snapshot = family.snapshot();
        (snapshot.miss_ratio.reuse.unwrap(), snapshot.findings[0].kind, snapshot.summary)
    };
    let member = family.member();
    let (ratio, kind, summary) = run(&family, &member, 150, false);
    assert!(ratio > 0.99 && kind == FindingKind::Grow && summary.contains("100 entries in each member"), "{summary}");
    let (ratio, kind, summary) = run(&family, &member, 20, true);
    assert!(ratio < 0.01 && kind == FindingKind::Oversized, "{summary}");

    let expiring =
        Monitor::builder("expiring").capacity(9).time_to_live(Duration::from_secs(1)).build_family().unwrap();
    expiring.member().record(&1, false);
    assert!(expiring.snapshot().miss_ratio.reuse_reason.unwrap().contains("expiry"));
}
