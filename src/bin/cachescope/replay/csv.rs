//! A replay as CSV. It holds no text from the trace, so nothing needs quoting. An unknown figure is an empty field.

use std::io::{self, Write};

use cachescope::replay::{Outcome, Report};
use cachescope::snapshot::CurvePoint;

const PREDICTIONS: &str = "reuse,reuse_uncertainty,popularity,popularity_uncertainty,exact_lru,belady";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Rows {
    /// A row for each policy and capacity
    Caches,
    /// A row for each point of their curves
    Curve,
}

pub fn write(out: &mut impl Write, report: &Report, rows: Rows) -> io::Result<()> {
    if rows == Rows::Caches {
        let bytes = if report.is_weighted() { ",byte_miss_ratio" } else { "" };
        writeln!(out, "policy,capacity,requests,hits,misses,actual,{PREDICTIONS}{bytes}")?;
        for Outcome { snapshot: cache, byte_miss_ratio, misses, label, .. } in &report.caches {
            let requests = cache.window.requests;
            write!(out, "{label},{},{requests},{},{misses},", cache.capacity, requests - misses)?;
            let point = cache.curve_at(1.0).cloned().unwrap_or_default();
            let bytes = byte_miss_ratio.map(|ratio| format!(",{ratio:.8}")).unwrap_or_default();
            writeln!(out, "{}{bytes}", ratios(report, cache.miss_ratio.actual, &point))?;
        }
        return Ok(());
    }
    writeln!(out, "policy,cache_capacity,capacity,actual,{PREDICTIONS}")?;
    for Outcome { snapshot: cache, label, .. } in &report.caches {
        for point in &cache.curve {
            let actual = cache.miss_ratio.actual.filter(|_| point.capacity == cache.capacity);
            writeln!(out, "{label},{},{},{}", cache.capacity, point.capacity, ratios(report, actual, point))?;
        }
    }
    Ok(())
}

fn ratios(report: &Report, actual: Option<f64>, point: &CurvePoint) -> String {
    let exact = report.exact_at(point.capacity);
    let (lru, belady) = (exact.map(|exact| exact.lru), exact.and_then(|exact| exact.belady));
    let all =
        [actual, point.reuse, point.reuse_uncertainty, point.popularity, point.popularity_uncertainty, lru, belady];
    all.map(|ratio| ratio.map_or_else(String::new, |ratio| format!("{ratio:.8}"))).join(",")
}
