//! A comparison of two traces as tables and sentences.

use std::io::{self, Write};

use cachescope::comparison::{Comparison, Condition, Correlation, Lead, Skew, Split};
use cachescope::present::Role;
use cachescope::present::format::{bytes, count, fine_percent};
use cachescope::trace::Layout;
use serde::Serialize;

use crate::output::{say, write_table};

/// A smaller change of the miss ratio makes no headline.
const SMALL_CHANGE: f64 = 0.005;

#[derive(Serialize)]
pub struct Input {
    pub file: String,
    #[serde(flatten)]
    pub layout: Layout,
}

#[derive(Serialize)]
pub struct Report {
    pub inputs: [Input; 2],
    #[serde(flatten)]
    pub comparison: Comparison,
}

pub fn write(out: &mut impl Write, report: &Report, bytes_per_entry: Option<u64>) -> io::Result<()> {
    let size =
        |entries: u64| bytes_per_entry.map_or_else(|| count(entries), |each| bytes(entries.saturating_mul(each)));
    say(out, &headline(&report.comparison.miss_ratios, size))?;
    writeln!(out)?;
    write_traces(out, report)?;
    write_splits(out, &report.comparison, size)?;
    write_skew(out, &report.comparison)?;
    write_correlation(out, &report.comparison.correlation)
}

/// What the tables come to: which trace is easier to cache, where it shows most, and why.
fn headline(splits: &[Split], size: impl Fn(u64) -> String) -> String {
    let clear = || splits.iter().filter(|split| split.change.abs() >= SMALL_CHANGE);
    let Some(most) = clear().max_by(|a, b| a.change.abs().total_cmp(&b.change.abs())) else {
        return "A and B are alike to an LRU cache: at each capacity below, their miss ratios are within half a point."
            .to_owned();
    };
    let is_worse = most.change > 0.0;
    let verdict = match clear().all(|split| (split.change > 0.0) == is_worse) {
        true if is_worse => "B is harder to cache than A",
        true => "B is easier to cache than A",
        false => "Which trace is easier to cache depends on the capacity",
    };
    let causes = [
        (
            most.popularity,
            if is_worse {
                "spreads its requests over more keys (popularity)"
            } else {
                "asks more for its popular keys (popularity)"
            },
        ),
        (
            most.ordering,
            if is_worse { "repeats its keys later (ordering)" } else { "repeats its keys sooner (ordering)" },
        ),
        (most.length, if is_worse { "is the shorter trace (length)" } else { "is the longer trace (length)" }),
    ];
    let cause =
        causes.into_iter().max_by(|a, b| (a.0 * most.change).total_cmp(&(b.0 * most.change))).unwrap_or_default().1;
    let (capacity, a, b) = (size(most.capacity), fine_percent(most.a), fine_percent(most.b));
    format!("{verdict}. At a capacity of {capacity}, LRU misses {a} of A and {b} of B, mostly because B {cause}.")
}

fn write_traces(out: &mut impl Write, Report { inputs, comparison }: &Report) -> io::Result<()> {
    let traces = [("A", &comparison.a), ("B", &comparison.b)].into_iter().zip(inputs);
    let rows = traces.map(|((name, summary), Input { file, layout })| {
        let entropy = format!("{:.3} bits", summary.entropy_bits);
        vec![name.to_owned(), count(summary.requests), count(summary.keys), entropy, format!("{file}: {layout}")]
    });
    let numbers = ["requests", "keys", "entropy"].map(|title| (title, Role::Figure));
    write_table(
        out,
        &[&[("", Role::Label)], &numbers[..], &[("file", Role::Words)]].concat(),
        &rows.collect::<Vec<_>>(),
    )?;
    match comparison.common_keys {
        0 => say(out, "No key is in both. Keys match only if they are spelled exactly alike."),
        keys => writeln!(out, "Keys in both: {}.", count(keys)),
    }
}

fn write_splits(out: &mut impl Write, comparison: &Comparison, size: impl Fn(u64) -> String) -> io::Result<()> {
    writeln!(out, "\nLRU's miss ratio, and what its change in points is due to")?;
    let same_length = comparison.a.requests == comparison.b.requests;
    let titles = ["capacity", "A", "B", "change", "popularity", "ordering", "length"];
    let columns = titles.map(|title| (title, if title == "capacity" { Role::Label } else { Role::Figure }));
    let row = |split: &Split| {
        let ratios = [split.a, split.b].map(fine_percent);
        let changes =
            [split.change, split.popularity, split.ordering, split.length].map(|part| signed(100.0 * part, 2));
        [size(split.capacity)].into_iter().chain(ratios).chain(changes).collect()
    };
    let rows: Vec<Vec<String>> = comparison.miss_ratios.iter().map(row).collect();
    write_table(out, &columns[..columns.len() - usize::from(same_length)], &rows)?;
    say(out, "Popularity is the change that is left when both traces are shuffled, and ordering the rest.")?;
    if !same_length {
        say(out, "Both are for stretches of equal length. Length is what the longer trace gains by running on.")?;
    }
    Ok(())
}

/// A change with its sign, which a change too small to show does not have.
fn signed(change: f64, places: usize) -> String {
    let size = format!("{:.places$}", change.abs());
    if size.parse() == Ok(0.0) { size } else { format!("{change:+.places$}") }
}

fn write_skew(out: &mut impl Write, Comparison { a, b, skew, .. }: &Comparison) -> io::Result<()> {
    let Skew { observed, beyond_noise, a_leads_by, b_leads_by, a_noise, b_noise, .. } = *skew;
    let verdict = match observed {
        Lead::Equal => "they are equally skewed",
        Lead::A => "A majorizes B: A is more skewed",
        Lead::B => "B majorizes A: B is more skewed",
        Lead::Incomparable => "neither majorizes the other",
    };
    writeln!(out, "\nPopularity\nAs counted, {verdict}.")?;
    let same_length = a.requests == b.requests;
    if !same_length {
        say(out, "A shorter trace shows fewer rare keys and so looks more skewed; what follows is at equal lengths.")?;
    }
    // A lead within the noise may be real all the same, so the noise can rule an order out but never prove one.
    let beyond = match beyond_noise {
        Lead::Equal => "Neither leads by more than sampling noise.",
        Lead::A => "Only A leads by more than sampling noise: its traffic may majorize B's, but not the reverse.",
        Lead::B => "Only B leads by more than sampling noise: its traffic may majorize A's, but not the reverse.",
        Lead::Incomparable => "Each leads somewhere by more than sampling noise: neither traffic majorizes the other.",
    };
    say(out, beyond)?;
    for (trace, lead, noise) in [("A", a_leads_by, a_noise), ("B", b_leads_by, b_noise)] {
        let (lead, noise) = (100.0 * lead, 100.0 * noise);
        say(
            out,
            &format!("The share of {trace}'s top keys leads by up to {lead:.2} points; chance could give {noise:.2}."),
        )?;
    }
    let change = b.entropy_bits_at_equal_length - a.entropy_bits_at_equal_length;
    writeln!(out, "Entropy changes by {} bits from A to B.", signed(change, 3))?;
    match if beyond_noise == Lead::Equal && same_length { observed } else { beyond_noise } {
        Lead::A | Lead::B => say(
            out,
            "A popularity that majorizes misses no more under FIFO, Random and A0, if requests are independent. \
             That does not follow for LRU or CLIMB, where more skew can cost hits, or for correlated requests.",
        ),
        Lead::Incomparable => say(out, "No order of the miss ratios follows, whatever the entropy."),
        Lead::Equal => Ok(()),
    }
}

fn write_correlation(out: &mut impl Write, correlation: &Correlation) -> io::Result<()> {
    writeln!(out, "\nTemporal correlation")?;
    if correlation.repeats.is_empty() {
        return writeln!(out, "One request is too few to tell.");
    }
    let row = |name: String, condition: &Condition, places: usize| {
        let numbers = [condition.a, condition.b, condition.noise].map(|number| format!("{number:.places$}"));
        let stronger = match condition.stronger {
            Lead::A => "A",
            Lead::B => "B",
            _ => "-",
        };
        [name].into_iter().chain(numbers).chain([stronger.to_owned()]).collect::<Vec<_>>()
    };
    let repeats = correlation.repeats.iter().map(|at| row(format!("repeats at lag {}", at.span), at, 5));
    let sizes = correlation.working_sets.iter().map(|at| row(format!("keys in {} requests", at.span), at, 2));
    let numbers = ["A", "B", "noise", "more local"].map(|title| (title, Role::Figure));
    write_table(out, &[&[("", Role::Label)], &numbers[..]].concat(), &repeats.chain(sizes).collect::<Vec<_>>())?;
    let allowed = |trace| {
        format!(
            "The necessary conditions hold for {trace} to be the more correlated, and rule out the reverse. \
             They do not prove the order, and the order itself implies fewer misses only at capacity 1."
        )
    };
    let verdict = match correlation.stronger {
        None => "The keys' popularities differ, so the temporal-correlation order does not apply.".to_owned(),
        Some(Lead::Equal) => "No difference in temporal correlation shows.".to_owned(),
        Some(Lead::A) => allowed("A"),
        Some(Lead::B) => allowed("B"),
        Some(Lead::Incomparable) => "The conditions point both ways, so neither is the more correlated.".to_owned(),
    };
    say(out, &verdict)
}
