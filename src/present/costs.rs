//! The answers in the owner's terms: the back end, memory, other sizes, groups of keys, replicas and restarts.

use super::format::{about, bytes, doubt, duration, percent, popularity_name, size};
use super::{Block, Figure, Panel, Role, Table};
use crate::snapshot::{BETWEEN_MULTIPLES, CurvePoint, Group, ReplicaPoint, Snapshot};

/// The multiples of its capacity that every cache's curve has.
pub const MULTIPLES: [(f64, &str); 7] =
    [(0.125, "x1/8"), (0.25, "x1/4"), (0.5, "x1/2"), (1.0, "x1"), (2.0, "x2"), (4.0, "x4"), (8.0, "x8")];

const BETWEEN_NAMES: [&str; 2] = ["x3/4", "x1.5"];

/// What the misses cost whatever answers them.
pub fn back_end(cache: &Snapshot) -> Option<Panel> {
    let back_end = &cache.back_end;
    Panel::new("Load on the back end", "measured").of_figures(Figure::known([
        ("requests/s", about(back_end.requests_per_second)),
        ("loads/s", about(back_end.loads_per_second())),
        ("of them reloads", about(back_end.reloads_per_second)),
        ("time of a load", duration(back_end.mean_load_seconds)),
        ("mean wait", duration(back_end.mean_wait_seconds)),
    ]))
}

/// What the cache takes in bytes.
pub fn memory(cache: &Snapshot) -> Option<Panel> {
    let memory = cache.memory.as_ref()?;
    Panel::new("Memory", "").of_figures(Figure::known([
        ("capacity", bytes(memory.capacity_bytes)),
        ("in use", bytes(memory.used_bytes)),
        ("overhead", bytes(memory.overhead_bytes)),
        ("in all", bytes(memory.total_bytes)),
        ("idle for hours", percent(cache.server.as_ref().and_then(|server| server.idle_share))),
        ("never expires", percent(cache.server.as_ref().and_then(|server| server.never_expiring_share))),
    ]))
}

/// Ascending, each with its name.
fn main_points(cache: &Snapshot) -> Vec<(&'static str, &CurvePoint)> {
    let between = BETWEEN_MULTIPLES.into_iter().zip(BETWEEN_NAMES).filter(|_| cache.server.is_some());
    let named =
        MULTIPLES.into_iter().chain(between).filter_map(|(multiple, name)| Some((name, cache.curve_at(multiple)?)));
    let mut points = Vec::from_iter(named);
    points.sort_by_key(|(_, point)| point.capacity);
    points
}

/// Why some of the main points of the curve have no figure, where they say so.
pub fn unknown_sizes(cache: &Snapshot) -> Option<Panel> {
    let points = main_points(cache);
    let sentences = points.chunk_by(|a, b| a.1.reason == b.1.reason).filter_map(|alike| {
        let names = Vec::from_iter(alike.iter().map(|(name, _)| *name)).join(", ");
        Some(format!("At {names}, {}.", alike[0].1.reason.as_ref()?))
    });
    let text = Some(Vec::from_iter(sentences).join(" "))
        .filter(|text| !text.is_empty() && cache.miss_ratio.reuse.is_some())?;
    Some(Panel::new("Sizes without a prediction", "").with(Block::Lacking(text)))
}

/// The main points of the curve.
pub fn sizes(cache: &Snapshot) -> Option<Panel> {
    let points = main_points(cache);
    let has_reuse = points.iter().any(|(_, point)| point.reuse.is_some());
    if points.iter().all(|(_, point)| point.reuse.or(point.popularity).is_none()) {
        return None;
    }
    let headline_if = |is_headline| if is_headline { Role::Headline } else { Role::Figure };
    let table = Table::of(points)
        .always("size", Role::Label, |(name, _)| (*name).to_owned())
        .always("capacity", headline_if(cache.memory.is_some()), |(_, at)| size(cache, at.capacity))
        .column("in all", Role::Figure, |(_, at)| bytes(at.total_bytes))
        .column("reuse", Role::Headline, |(_, at)| percent(at.reuse))
        // A server's points are far less certain than a monitor's, so even a brief table says by how much.
        .column("", headline_if(cache.server.is_some()), |(_, at)| doubt(at.reuse_uncertainty))
        .column(&popularity_name(cache), headline_if(!has_reuse), |(_, at)| percent(at.popularity))
        .column("loads/s", Role::Headline, |(_, at)| about(cache.loads(at.misses_per_second, at.reloads_per_second)))
        .column("wait", Role::Headline, |(_, at)| duration(at.mean_wait_seconds))
        .own(|(name, _)| *name == "x1");
    Some(Panel::new("Miss ratio at multiples of the capacity", "predicted").with(Block::Table(table.build())))
}

/// Which of the owner's groups of keys take what.
pub fn groups(cache: &Snapshot) -> Option<Panel> {
    if cache.groups.is_empty() {
        return None;
    }
    let name =
        |group: &&Group| if group.name.trim().is_empty() { format!("{:?}", group.name) } else { group.name.clone() };
    let held = if cache.memory.is_some() { "memory" } else { super::format::unit(cache) };
    let table = Table::of(&cache.groups)
        .always("group", Role::Label, name)
        .column("requests", Role::Figure, |group| percent(group.request_share))
        .column("misses", Role::Figure, |group| percent(group.miss_share))
        .column(held, Role::Figure, |group| percent(group.weight_share))
        .column("load time", Role::Figure, |group| percent(group.load_time_share));
    Some(Panel::new("Groups of keys", "each group's share").with(Block::Table(table.build())))
}

/// The same traffic, spread over more caches.
pub fn replicas(cache: &Snapshot) -> Option<Panel> {
    let points = &cache.replica_curve;
    let panel = Panel::new("Miss ratio with more replicas", "requests spread at random, or routed by key");
    if points.iter().all(|point| point.at_random.or(point.by_key).is_none()) {
        return Some(panel.lacking(points.iter().find_map(|point| point.reason.as_ref())?));
    }
    let table = Table::of(points)
        .always("replicas", Role::Label, |at| format!("x{}", at.replicas))
        .column("at random", Role::Headline, |at| percent(at.at_random))
        .column("loads/s", Role::Figure, |at| about(cache.loads(at.at_random_misses_per_second, None)))
        .column("wait", Role::Figure, |at| duration(at.at_random_mean_wait_seconds))
        .column("by key", Role::Headline, |at| percent(at.by_key))
        .column("loads/s", Role::Figure, |at| about(cache.loads(at.by_key_misses_per_second, None)))
        .column("wait", Role::Figure, |at| duration(at.by_key_mean_wait_seconds));
    let why = |at: &ReplicaPoint| Some(format!("A figure for x{} is not known: {}.", at.replicas, at.reason.as_ref()?));
    Some(panel.with(Block::Table(table.build())).remark(points.iter().find_map(why)))
}

/// The members of a family, and one cache in their place.
pub fn family(cache: &Snapshot) -> Option<Panel> {
    let family = cache.family.as_ref()?;
    Panel::new("Family", "and one shared cache of the same total").of_figures(Figure::known([
        ("members", super::format::count(family.members)),
        ("total capacity", size(cache, family.total_capacity)),
        ("shared would miss", percent(family.shared_miss_ratio)),
    ]))
}

/// What emptying the cache would cost.
pub fn warm_up(cache: &Snapshot) -> Option<Panel> {
    let warm_up = &cache.warm_up;
    let panel = Panel::new("Warm-up after a restart", "until misses are within a tenth of today's");
    let figures = Figure::known([
        ("time", duration(warm_up.seconds)),
        ("requests", about(warm_up.requests)),
        ("extra misses", about(warm_up.extra_misses)),
    ]);
    if figures.is_empty() { Some(panel.lacking(warm_up.reason.as_ref()?)) } else { panel.of_figures(figures) }
}

/// How the owner gets the answers that this cache lacks, a sentence each.
pub fn hints(cache: &Snapshot) -> Vec<String> {
    if cache.server.is_some() {
        let hint = "To see which keys take the memory, give --group-by prefix.";
        return Vec::from_iter(cache.groups.is_empty().then(|| hint.to_owned()));
    }
    let hints = [
        (
            cache.memory.is_none(),
            "To see capacities in bytes, call weights_are_bytes or bytes_per_entry on the builder.",
        ),
        (cache.groups.is_empty(), "To see which keys take the memory and the misses, call group_by on the builder."),
        (
            cache.back_end.mean_load_seconds.is_none(),
            "Waits are shown once loads are timed, as get_or_insert_with does.",
        ),
    ];
    hints.into_iter().filter(|&(applies, _)| applies).map(|(_, hint)| hint.to_owned()).collect()
}
