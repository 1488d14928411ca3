//! A replay as text: the answer and its curve, and on request what they rest on.

use std::collections::BTreeSet;

use cachescope::plain::{Detail, Page};
use cachescope::present::chart::Mark;
use cachescope::present::costs::{self, MULTIPLES};
use cachescope::present::format::{count, fine_percent, popularity_name, size, size_in_words};
use cachescope::present::text::printable;
use cachescope::present::{Role, Table, Tone, ratios};
use cachescope::replay::{ExactPoint, Outcome, Report, Trace};

use super::curves;

/// The predictions can differ by this much through their own errors.
const SMALL_GAP: f64 = 0.015;
const MORE: &str = "Add --details for the tables and the findings.";

pub fn text(page: Page, report: &Report, detail: Detail) -> String {
    let say = |text: &str| page.paragraph("", text);
    let titled = report.titled();
    let caches = Vec::from_iter(&titled);
    let verdicts = String::from_iter(report.targets.iter().map(|answer| say(&answer.to_string())));
    let source = say(&origin(&report.trace)) + &say(&extent(report));
    if caches.is_empty() {
        return Page::sections([verdicts, source]);
    }
    let lead = [verdicts, page.summaries(&caches), plot(page, report)];
    let rest = match detail {
        // Whoever names several caches, the exact figures or groups has asked for their table.
        Detail::Brief => vec![
            if caches.len() > 1 || report.exact.is_some() { page.table(&measured(report)) } else { String::new() },
            page.topic(&caches, costs::groups),
            source + &say(MORE),
        ],
        Detail::Full => vec![
            source,
            page.table(&measured(report)),
            exact(report)
                .map(|table| say("Exact miss ratio at multiples of the capacity:") + &page.table(&table))
                .unwrap_or_default(),
            page.findings(&caches),
            page.topics(&caches, detail),
            page.legend(&caches, detail) + &String::from_iter(meaning(report).iter().map(|sentence| say(sentence))),
        ],
    };
    Page::sections(lead.into_iter().chain(rest))
}

/// The file, and the format and columns that were used.
pub fn origin(trace: &Trace) -> String {
    let others = if trace.files.len() > 1 { format!(" and {} more", trace.files.len() - 1) } else { String::new() };
    printable(&format!("{}{others}: {}", trace.file, trace.layout)).into_owned()
}

/// How many requests and keys the figures rest on.
pub fn extent(report: &Report) -> String {
    let Trace { requests, warmup, distinct_keys, dropped, .. } = report.trace;
    let mut parts = vec![format!("{} requests", count(requests - warmup))];
    if warmup > 0 {
        parts[0] += &format!(" after a warm-up of {}", count(warmup));
    }
    let estimate = report.estimated_keys();
    parts.extend(match (distinct_keys, estimate) {
        (Some(keys), _) => Some(format!("{} distinct keys", count(keys))),
        (None, estimate) => {
            estimate.map(|keys| format!("about {} distinct keys", count(two_digits(keys as f64).min(requests))))
        }
    });
    parts.extend(report.is_weighted().then(|| "weighed by size".to_owned()));
    parts.extend((dropped > 0).then(|| format!("{} more dropped by the recorder", count(dropped))));
    parts.join(", ")
}

fn two_digits(estimate: f64) -> u64 {
    let unit = 10u64.pow((estimate as u64).max(10).ilog10() - 1);
    ((estimate / unit as f64).round() as u64).saturating_mul(unit)
}

/// A small plot has room for one line a policy: `reuse`, or else `popularity`. The exact LRU curve would hide the former.
fn plot(page: Page, report: &Report) -> String {
    let mut chart = curves::chart(report);
    let has_reuse = Vec::from_iter(chart.series.iter().filter(|one| one.mark == Mark::REUSE).map(|one| one.tone));
    chart.series.retain(|series| match series.mark {
        Mark::POPULARITY => !has_reuse.contains(&series.tone),
        Mark::Line(_) => series.tone != Tone::Frame,
        _ => true,
    });
    match page.plot(&chart) {
        plot if plot.is_empty() => plot,
        plot => page.paragraph("", &format!("Predicted {}:", chart.x_title)) + &plot,
    }
}

fn optimum(report: &Report, outcome: &Outcome) -> Option<f64> {
    report.exact_at(outcome.snapshot.capacity)?.belady.filter(|_| !report.is_weighted())
}

/// What each cache did, beside its predictions.
fn measured(report: &Report) -> Table {
    Table::of(&report.caches)
        .always("policy", Role::Label, |it| it.label.clone())
        .always("capacity", Role::Label, |it| size(&it.snapshot, it.snapshot.capacity))
        .always("requests", Role::Figure, |it| count(it.snapshot.window.requests))
        .always("misses", Role::Figure, |it| count(it.misses))
        .always("actual", Role::Figure, |it| fine_percent(it.snapshot.miss_ratio.actual))
        .always("reuse", Role::Figure, |it| fine_percent(it.snapshot.miss_ratio.reuse))
        .always("popularity", Role::Figure, |it| fine_percent(it.snapshot.miss_ratio.popularity))
        .column("optimum", Role::Figure, |it| fine_percent(optimum(report, it)))
        .column("bytes", Role::Figure, |it| fine_percent(it.byte_miss_ratio))
        .build()
}

/// The exact curves are the same under every policy, so they stand once for each capacity.
fn exact(report: &Report) -> Option<Table> {
    type Source = fn(&ExactPoint) -> Option<f64>;
    const SOURCES: [(&str, Source); 2] = [("exact LRU", |point| Some(point.lru)), ("optimum", |point| point.belady)];
    report.exact.as_ref()?;
    let mut capacities = BTreeSet::new();
    let mut rows = Vec::new();
    for cache in report.snapshots().filter(|cache| capacities.insert(cache.capacity)) {
        for (name, source) in SOURCES {
            let ratios = MULTIPLES.map(|(multiple, _)| source(report.exact_at(cache.curve_at(multiple)?.capacity)?));
            if ratios.iter().any(Option::is_some) {
                let labels = [size(cache, cache.capacity), name.to_owned()];
                rows.push(labels.into_iter().chain(ratios.map(fine_percent)).collect());
            }
        }
    }
    let labels = [("capacity", Role::Label), ("", Role::Label)];
    Some(Table::new(&[&labels[..], &MULTIPLES.map(|(_, title)| (title, Role::Figure))].concat(), rows))
}

/// What the figures that only a replay has mean, and what the predictions say about this trace.
fn meaning(report: &Report) -> Vec<String> {
    let mut sentences = Vec::from_iter(order(report));
    if report.is_weighted() {
        sentences.push("\"bytes\" is the measured share of the requested bytes that missed.".to_owned());
    }
    if report.caches.iter().any(|outcome| optimum(report, outcome).is_some()) {
        sentences.push(
            "\"optimum\" is Belady's: the least for a cache that stores every miss and knows the future.".to_owned(),
        );
    } else if report.exact.is_some() {
        sentences.push("With sizes there is no optimum: finding it is NP-hard.".to_owned());
    }
    sentences.extend(report.snapshots().flat_map(ratios::reasons).collect::<BTreeSet<_>>());
    sentences
}

/// What the widest gap between the two predictions says about the order of the requests.
fn order(report: &Report) -> Option<String> {
    let gaps = report.snapshots().filter_map(|cache| Some((cache, cache.correlation.as_ref()?.gap)));
    let (cache, gap) = gaps.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let unavoidable = cache.miss_causes.as_ref().map_or(0.0, |causes| causes.absent());
    let verdict = match gap {
        ..0.0 if unavoidable >= SMALL_GAP => "below reuse, which also counts expiry, removals and absent keys",
        ..SMALL_GAP if unavoidable >= SMALL_GAP => "above reuse, which also counts expiry, removals and absent keys",
        SMALL_GAP.. => "above reuse: keys come in bursts, and the cache gains from that",
        _ if gap > -SMALL_GAP => "from reuse: at that size the order hardly matters",
        _ => "below reuse: keys come in loops or scans, which cost the cache hits",
    };
    let capacity = size_in_words(cache, cache.capacity);
    Some(format!("For LRU with {capacity}, {} is {:.1} points {verdict}.", popularity_name(cache), 100.0 * gap.abs()))
}
