//! Several instances as one.

use std::collections::{HashMap, HashSet};

use super::blend::{Blend, Mean, Ratios};
use super::{costs, counts, outlier};
use crate::snapshot::{Document, Finding, FindingKind, Instance, Severity, Snapshot, Window};

/// A figure that is lacking for more of the requests than this allows would not be the service's.
const KNOWN_SHARE: f64 = 0.9;

/// A cache of one instance, and that instance's name.
pub(super) type Part<'a> = (&'a str, &'a Snapshot);

/// One document for several instances, in which caches of one name are merged. It keeps the instances too.
///
/// Counts, capacities, memory and rates add. Ratios are weighted by the requests of each window, and curves likewise at each multiple of
/// the capacity. What is about keys does not merge, since instances may share any of them. An instance that differs from
/// the rest gets a finding.
///
/// The document of a single instance stays as it is.
///
/// # Errors
/// Why the first instance did not answer, if none did.
///
/// ```
/// use cachescope::snapshot::Instance;
/// use cachescope::{Document, Monitor};
///
/// let instance = |name: &str, requests: u64| {
///     let monitor = Monitor::builder("users").capacity(100).build().unwrap();
///     (0..requests).for_each(|number| monitor.record(&(number % 10), number >= 10));
///     Instance::new(name, Ok(Document::new(vec![monitor.snapshot()])))
/// };
/// let users = &cachescope::run::merge(vec![instance("a", 20), instance("b", 80)])?.caches[0];
/// assert_eq!((users.requests, users.capacity, users.miss_ratio.actual), (100, 200, Some(0.2)));
/// # Ok::<(), String>(())
/// ```
pub fn merge(mut instances: Vec<Instance>) -> Result<Document, String> {
    if instances.iter().all(|instance| instance.error.is_some()) {
        return Err(instances.into_iter().find_map(|instance| instance.error).unwrap_or("there is no instance".into()));
    } else if let [only] = &mut instances[..] {
        return Ok(Document::new(std::mem::take(&mut only.caches)));
    }
    instances.iter_mut().for_each(|instance| instance.caches = with_unique_names(std::mem::take(&mut instance.caches)));
    let parts = instances.iter().flat_map(|instance| instance.caches.iter().map(|cache| (&*instance.name, cache)));
    let caches = by_name(parts, |part| &part.1.name).iter().map(|parts| merge_caches(parts)).collect();
    Ok(Document { instances, ..Document::new(caches) })
}

/// Groups in the order of their first members.
pub(super) fn by_name<'a, T>(items: impl Iterator<Item = T>, name: impl Fn(&T) -> &'a str) -> Vec<Vec<T>> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<T>>::new());
    for item in items {
        let place = *places.entry(name(&item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(item);
    }
    groups
}

/// Numbers the namesakes that a process of the first release may have.
pub(super) fn with_unique_names(mut caches: Vec<Snapshot>) -> Vec<Snapshot> {
    let mut taken: HashSet<String> = caches.iter().map(|cache| cache.name.clone()).collect();
    let mut numbers = HashMap::new();
    for cache in &mut caches {
        let number = numbers.entry(cache.name.clone()).and_modify(|number| *number += 1).or_insert(1_u64);
        if *number > 1 {
            while !taken.insert(format!("{}#{number}", cache.name)) {
                *number += 1;
            }
            cache.name = format!("{}#{number}", cache.name);
        }
    }
    caches
}

/// There is at least one part.
pub(super) fn merge_caches(parts: &[Part<'_>]) -> Snapshot {
    let (first, caches) = (parts[0].1, || parts.iter().map(|part| part.1));
    if parts.len() == 1 {
        return first.clone();
    }
    let total = |count: fn(&Snapshot) -> u64| caches().map(count).fold(0, u64::saturating_add);
    let known_total = |count: fn(&Snapshot) -> Option<u64>| {
        caches().try_fold(0_u64, |sum, cache| Some(sum.saturating_add(count(cache)?)))
    };
    let (mut ratios, mut blend, mut sampled, mut rate) = (Ratios::default(), Blend::default(), Mean::default(), 0.0);
    for cache in caches() {
        let requests = cache.ratio_requests() as f64;
        ratios.add(&cache.miss_ratio, requests);
        blend.add(cache, requests);
        sampled.add(cache.window.sampled_share, requests);
        rate += cache.window.seconds.filter(|&seconds| seconds > 0.0).map_or(0.0, |seconds| requests / seconds);
    }
    let (requests, longest) =
        (total(Snapshot::ratio_requests), caches().filter_map(|c| c.window.seconds).reduce(f64::max));
    let busiest = caches().max_by_key(|cache| cache.ratio_requests()).unwrap_or(first);
    let mut merged = Snapshot {
        time_to_live_seconds: busiest.time_to_live_seconds,
        time_to_idle_seconds: busiest.time_to_idle_seconds,
        refresh_after_seconds: busiest.refresh_after_seconds,
        typical_lifetime_seconds: busiest.typical_lifetime_seconds,
        ttl_curve: busiest.ttl_curve.clone(),
        tti_curve: busiest.tti_curve.clone(),
        family: busiest.family.clone(),
        server: busiest.server.clone(),
        name: first.name.clone(),
        // It changes when an instance comes, goes or builds the cache anew, as the totals then jump.
        id: caches()
            .fold(0, |id: u64, cache| id.wrapping_mul(1_009).wrapping_add(cache.id).wrapping_add(1) % (1 << 53)),
        policy: if caches().all(|cache| cache.policy == first.policy) {
            first.policy.clone()
        } else {
            "mixed".to_owned()
        },
        policy_assumed: caches().any(|cache| cache.policy_assumed),
        popularity_policy: caches().find_map(|cache| cache.popularity_policy.clone()),
        capacity: total(|cache| cache.capacity),
        weighted: caches().any(|cache| cache.weighted),
        disabled: caches().all(|cache| cache.disabled),
        counters_only: caches().all(|cache| cache.counters_only),
        uptime_seconds: caches().filter_map(|cache| cache.uptime_seconds).reduce(f64::min),
        requests: total(|cache| cache.requests),
        hits: total(|cache| cache.hits),
        misses: total(|cache| cache.misses),
        miss_ratio: ratios.get(KNOWN_SHARE),
        // The windows differ in length. This one gives the sum of their rates.
        window: Window {
            seconds: if rate > 0.0 { Some(requests as f64 / rate) } else { longest },
            requests,
            sampled_share: sampled.get(0.0),
            lengthened: caches().any(|cache| cache.window.lengthened),
        },
        entries: known_total(|cache| cache.entries),
        weight: known_total(|cache| cache.weight),
        counters: caches().skip(1).fold(first.counters.clone(), |sum, cache| counts::sum(&sum, &cache.counters)),
        findings: outlier::findings(parts).into_iter().chain(findings(parts)).collect(),
        ..Snapshot::default()
    };
    blend.fill(&mut merged, KNOWN_SHARE);
    costs::merge(&mut merged, &Vec::from_iter(caches()), KNOWN_SHARE);
    merged.summary = merged.summarize();
    merged
}

/// Each kind once, in the words of the busiest instance that has it, since its figures are of one instance.
fn findings(parts: &[Part<'_>]) -> Vec<Finding> {
    let mut busiest_first = parts.to_vec();
    busiest_first.sort_by_key(|part| std::cmp::Reverse(part.1.ratio_requests()));
    let mut merged = Vec::<Finding>::new();
    for (name, finding) in
        busiest_first.iter().flat_map(|(name, cache)| cache.findings.iter().map(move |one| (name, one)))
    {
        if merged.iter().all(|earlier| earlier.kind != finding.kind || finding.kind == FindingKind::Other) {
            let has_it = |part: &&Part<'_>| part.1.findings.iter().any(|other| other.kind == finding.kind);
            let place = match parts.iter().filter(has_it).count() {
                1 => format!("on {name}"),
                all if all == parts.len() => format!("on {name}; every instance has this finding"),
                some => format!("on {name}; {some} of {} instances have this finding", parts.len()),
            };
            let message = format!("{} ({place}).", finding.message.trim_end_matches('.'));
            merged.push(Finding { message, ..finding.clone() });
        }
    }
    merged.sort_by_key(|finding| (finding.severity != Severity::Warning, finding.severity == Severity::Info));
    merged
}
