//! The miss ratio at other lifetimes, and the staleness that is their price.

use super::chart::{Chart, Series, Unit};
use super::format::{about, doubt, duration, percent};
use super::{Block, Panel, Role, Table, Tone};
use crate::snapshot::{LifetimePoint, Snapshot};

/// Why a cache may have neither panel.
pub const WHY_NONE: &str = "There is no curve over lifetimes. It needs predictions and a clock.";

/// Other times to live, or the effect of adding one.
pub fn time_to_live(cache: &Snapshot) -> Option<Panel> {
    let [curve, _] = cache.lifetime_curves();
    panel(cache, curve)
}

/// Other times to idle.
pub fn time_to_idle(cache: &Snapshot) -> Option<Panel> {
    let [_, curve] = cache.lifetime_curves();
    panel(cache, curve)
}

fn panel(cache: &Snapshot, (name, own, points): (&str, Option<f64>, &[LifetimePoint])) -> Option<Panel> {
    let title = format!("Miss ratio by {name}");
    let mut panel = Panel::new(&title, if own.is_some() { "at this capacity" } else { "if one were added" });
    let unknown = points.iter().find_map(|point| Some((point.seconds, point.reason.as_ref()?)));
    if points.iter().all(|point| point.reuse.is_none()) {
        return Some(panel.lacking(unknown?.1));
    }
    // A lifetime that the cache does not have is only tabled.
    if let Some(own) = own {
        let reuse = points.iter().map(|at| (at.seconds, at.reuse, at.reuse_uncertainty));
        let series = Series::predicted(reuse, cache.miss_ratio.actual.map(|ratio| (own, ratio)));
        let reach = points.iter().map(|at| (at.seconds, 0.0)).filter(|(x, _)| (0.0..1e20).contains(x)).collect();
        panel = panel.with(Block::Chart(Chart { reach, ..Chart::new(&title, Unit::Lifetime, name, series.into()) }));
    }
    let price = if own.is_some() { Role::Headline } else { Role::Figure };
    let table = Table::of(points)
        .always("lifetime", Role::Label, |at| duration(at.seconds))
        .always("reuse", Role::Headline, |at| percent(at.reuse))
        .column("", Role::Figure, |at| doubt(at.reuse.and(at.reuse_uncertainty)))
        .column("hit age", price, |at| duration(at.mean_age_seconds))
        .column("loads/s", Role::Figure, |at| about(cache.loads(at.misses_per_second, at.reloads_per_second)))
        .column("wait", Role::Figure, |at| duration(at.mean_wait_seconds))
        .own(|at| own == Some(at.seconds))
        .bars(|at| (at.reuse, Tone::Reuse));
    let why = unknown.map(|(seconds, reason)| format!("{} is not known: {reason}.", duration(seconds)));
    Some(panel.with(Block::Table(table.build())).remark(why))
}
