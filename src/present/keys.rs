//! What the traffic is like: how soon keys come back, how unevenly they are asked for, and which are hottest.

use super::format::{UNKNOWN, amount, duration, hundredths, known, percent, points, short, short_size};
use super::{Block, Figure, Panel, Role, Table, Tone};
use crate::snapshot::{Bucket, Snapshot};

/// Why merged instances have nothing about keys.
pub const WHY_NOT_MERGED: &str = "Instances may share keys, so figures about keys cannot be merged.";
/// Below this share of requests for absent keys, the gap between the predictions is the order's doing alone.
const FEW_ABSENT: f64 = 0.01;

/// One bar of the histogram of reuse distances.
#[derive(Clone, Debug)]
pub struct Distance {
    /// The capacity that its requests need to hit.
    pub label: String,
    /// Their share of all requests.
    pub share: f64,
    /// That of its kind in [`distance_kinds`].
    pub tone: Tone,
    /// Whether the cache is large enough for them.
    pub fits: bool,
}

const KINDS: [(&str, Tone); 3] = [("fits", Tone::Reuse), ("too far", Tone::Caution), ("new or beyond", Tone::Muted)];

/// The histogram of reuse distances.
pub fn distances(cache: &Snapshot) -> Vec<Distance> {
    let bar = |bucket: &Bucket| {
        let fits = bucket.up_to.is_some_and(|distance| distance <= cache.capacity);
        let kind = if fits { 0 } else { 1 + usize::from(bucket.up_to.is_none()) };
        let label = bucket.up_to.map_or("new".to_owned(), |distance| short_size(cache, distance));
        Distance { label, share: bucket.share, tone: KINDS[kind].1, fits }
    };
    cache.locality.reuse_distance.iter().map(bar).collect()
}

/// The shares of the requests that fit, that come back too late, and that are new.
pub fn distance_kinds(distances: &[Distance]) -> [Figure; 3] {
    KINDS.map(|(name, tone)| {
        let share: f64 = distances.iter().filter(|bar| bar.tone == tone).map(|bar| bar.share).sum();
        Figure::new(name, percent(share)).toned(tone)
    })
}

/// How soon keys come back.
pub fn locality(cache: &Snapshot) -> Vec<Figure> {
    let locality = &cache.locality;
    let or_unknown = |text: Option<String>| text.unwrap_or_else(|| UNKNOWN.to_owned());
    let working_set = known(locality.working_set_size)
        .map(|size| format!("{} (x{})", short_size(cache, size as u64), amount(size / cache.capacity as f64)));
    let lasts = locality.characteristic_time_requests.map(|requests| match locality.characteristic_time_seconds {
        Some(seconds) => format!("{} requests, {}", amount(requests), duration(seconds)),
        None => format!("{} requests", amount(requests)),
    });
    let absent = cache.miss_causes.as_ref().map_or(0.0, |causes| causes.absent());
    let gap_name = if absent < FEW_ABSENT { "order saves LRU" } else { "popularity - reuse" };
    let correlation = cache.correlation.as_ref();
    Figure::known([
        ("working set", or_unknown(working_set)),
        ("unused entry lasts", or_unknown(lasts)),
        ("keys ever seen", amount(locality.distinct_keys)),
        (gap_name, or_unknown(correlation.map(|it| format!("{} points", points(it.gap))))),
        ("independence (beta)", or_unknown(correlation.and_then(|it| known(it.beta)).map(short))),
    ])
}

/// The nearest Zipf law.
pub fn zipf(cache: &Snapshot) -> Option<Figure> {
    let fit = cache.popularity.as_ref()?.zipf.as_ref()?;
    let value = format!("{} (fit {})", hundredths(fit.exponent), hundredths(fit.r_squared));
    Some(Figure::new("Zipf", value).toned(Tone::Caution))
}

/// How unevenly keys are asked for.
pub fn skew(cache: &Snapshot) -> Vec<Figure> {
    let Some(profile) = &cache.popularity else { return Vec::new() };
    vec![
        Figure::new("recent keys", amount(profile.keys)),
        Figure::new("top 0.1% draw", percent(profile.top_share.tenth_percent)),
        Figure::new("top 1%", percent(profile.top_share.one_percent)),
        Figure::new("top 10%", percent(profile.top_share.ten_percent)),
        Figure::new("entropy", format!("{} bits", amount(profile.entropy_bits))),
    ]
}

/// [`locality`], [`skew`] and [`zipf`] in one panel.
pub fn traffic(cache: &Snapshot) -> Option<Panel> {
    Panel::new("The traffic", "")
        .of_figures(locality(cache).into_iter().chain(skew(cache)).chain(zipf(cache)).collect())
}

/// Why a figure about the keys is missing, which for any cache but a server is the `usual` reason.
pub fn why_missing(cache: &Snapshot, usual: &'static str) -> &'static str {
    if cache.server.is_some() { "A server does not tell this." } else { usual }
}

/// The hottest keys, where the application has chosen to name them.
pub fn hottest(cache: &Snapshot) -> Option<Panel> {
    cache.popularity.as_ref()?.hot_keys.iter().any(|hot| hot.key.is_some()).then(|| hottest_by_rank(cache))
}

/// The hottest keys, each by its rank if it has no name.
pub fn hottest_by_rank(cache: &Snapshot) -> Panel {
    let panel = Panel::new("Hot keys", "share of requests");
    let keys = cache.popularity.as_ref().map_or(&[][..], |profile| &profile.hot_keys);
    if keys.is_empty() {
        return panel.with(Block::Lacking(why_missing(cache, "No key stands out.").to_owned()));
    }
    let table = Table::of((1..).zip(keys))
        .always("", Role::Label, |(rank, hot)| hot.key.clone().unwrap_or_else(|| format!("(rank {rank})")))
        .always("", Role::Figure, |(_, hot)| percent(hot.share))
        .bars(|(_, hot)| (Some(hot.share), Tone::Popularity));
    let are_hidden = keys.iter().all(|hot| hot.key.is_none());
    let hint = are_hidden.then(|| "Keys are named only if the application calls reveal_keys.".to_owned());
    panel.with(Block::Table(table.build())).remark(hint)
}
