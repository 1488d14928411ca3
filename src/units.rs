//! Amounts as people read them: the same words in findings, summaries and every view.
//!
//! What is unknown, negative or not a number is a dash, never 0.

/// What stands for a figure that is not known.
pub const UNKNOWN: &str = "-";
/// Each is 1,024 times the one before.
const BYTE_UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/// The figure, if there is one that can be shown.
pub fn known(figure: impl Into<Option<f64>>) -> Option<f64> {
    figure.into().filter(|figure| figure.is_finite())
}

/// A share in at most six columns. A small one keeps its digits: 0.04% and 0% are different caches.
pub fn percent(share: impl Into<Option<f64>>) -> String {
    match known(share).map(|share| share * 100.0) {
        Some(0.0) => "0%".to_owned(),
        Some(percent @ 0.0..0.005) if percent > 0.0 => "<0.01%".to_owned(),
        Some(percent @ 0.0..0.995) => format!("{percent:.2}%"),
        Some(percent @ 0.0..999.0) => format!("{percent:.1}%"),
        _ => UNKNOWN.to_owned(),
    }
}

/// A share as one would say it: `30%`, `4.2%`. Near 0% and 100% it keeps the digits that tell it from those.
pub fn round_percent(share: f64) -> String {
    match share * 100.0 {
        whole @ (9.95..99.0 | 100.0) => format!("{whole:.0}%"),
        _ => percent(share),
    }
}

/// Three significant digits at most, without trailing zeros. Whole numbers keep all their digits.
pub fn short(number: f64) -> String {
    if !(-1e20..1e20).contains(&number) {
        return UNKNOWN.to_owned();
    }
    let decimals = [99.95, 9.995].iter().take_while(|&&limit| number.abs() < limit).count();
    let text = format!("{number:.decimals$}");
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// An exact count: `1,234,567`.
pub fn count(count: impl Into<Option<u64>>) -> String {
    let Some(count) = count.into() else { return UNKNOWN.to_owned() };
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// An estimated count or a rate, to three significant digits at most: `0.25`, `4.2`, `610`, `12,300`.
pub fn about(number: impl Into<Option<f64>>) -> String {
    match known(number) {
        Some(tiny @ 0.0..0.005) if tiny > 0.0 => "<0.01".to_owned(),
        Some(small @ 0.0..1.0) => short(small.abs()),
        Some(few @ 1.0..10.0) => short((few * 10.0).round() / 10.0),
        Some(many @ 10.0..1e19) => {
            let step = 10_u64.pow((many as u64).ilog10().saturating_sub(2));
            count((many / step as f64).round() as u64 * step)
        }
        _ => UNKNOWN.to_owned(),
    }
}

/// An amount in at most five columns: `950`, `12.5k`, `3M`.
pub fn amount(amount: impl Into<Option<f64>>) -> String {
    let Some(mut amount) = known(amount).filter(|amount| *amount >= 0.0) else { return UNKNOWN.to_owned() };
    for prefix in ["", "k", "M", "G", "T", "P", "E"] {
        if amount < 999.5 {
            return short(amount) + prefix;
        }
        amount /= 1000.0;
    }
    UNKNOWN.to_owned()
}

/// Memory in at most eight columns: `300 B`, `1.5 KiB`, `64 MiB`.
pub fn bytes(bytes: impl Into<Option<u64>>) -> String {
    let Some(bytes) = bytes.into() else { return UNKNOWN.to_owned() };
    let in_unit = |power: usize| bytes as f64 / 1024_f64.powi(power as i32);
    // What rounds to 1,024 belongs to the next unit.
    let power = (0..BYTE_UNITS.len() - 1).take_while(|&power| in_unit(power) >= 1023.5).count();
    format!("{} {}", short(in_unit(power)), BYTE_UNITS[power])
}

/// A time in its most natural unit: `250 µs`, `90 s`, `10 min`.
pub fn duration(seconds: impl Into<Option<f64>>) -> String {
    let Some(seconds) = known(seconds).filter(|seconds| *seconds >= 0.0) else { return UNKNOWN.to_owned() };
    // What rounds to a thousand belongs to the next unit.
    let (unit, name) = match seconds / 0.9995 {
        0.0 => (1.0, "s"),
        ..1e-6 => (1e-9, "ns"),
        ..1e-3 => (1e-6, "µs"),
        ..1.0 => (1e-3, "ms"),
        ..120.0 => (1.0, "s"),
        ..7200.0 => (60.0, "min"),
        ..172_800.0 => (3600.0, "h"),
        _ => (86_400.0, "d"),
    };
    format!("{} {name}", amount(seconds / unit))
}

/// A time into a run: `4:05`, or `1:04:05`.
pub fn clock(seconds: f64) -> String {
    match seconds.round() as u64 {
        whole @ ..3600 => format!("{}:{:02}", whole / 60, whole % 60),
        whole => format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_round_into_the_next_unit() {
        let amounts = [0.0, 9.996, 999.4, 999.6, 12_500.0, 100_000.0, u64::MAX as f64].map(amount);
        assert_eq!(amounts, ["0", "10", "999", "1k", "12.5k", "100k", "18.4E"]);
        assert_eq!([0.0, 1e-6, 0.0004, 0.2514, 1.0].map(percent), ["0%", "<0.01%", "0.04%", "25.1%", "100.0%"]);
        assert_eq!([0.042, 0.0999, 0.304, 0.996, 1.0].map(round_percent), ["4.2%", "10%", "30%", "99.6%", "100%"]);
        assert_eq!([0, 999, 1000, 123_456, 1_234_567].map(count), ["0", "999", "1,000", "123,456", "1,234,567"]);
        assert_eq!(
            [0.0, 0.001, 0.254, 4.24, 610.4, 12_345.0].map(about),
            ["0", "<0.01", "0.25", "4.2", "610", "12,300"]
        );
        assert_eq!([0.000_25, 0.9999, 1.5, 90.0, 600.0].map(duration), ["250 µs", "1 s", "1.5 s", "90 s", "10 min"]);
        let sizes = [0, 1023, 1536, (1 << 20) - 1, 64 << 20, u64::MAX].map(bytes);
        assert_eq!(sizes, ["0 B", "1023 B", "1.5 KiB", "1 MiB", "64 MiB", "16 EiB"]);
    }

    #[test]
    fn nonsense_is_a_dash() {
        for figure in [None, Some(f64::NAN), Some(f64::INFINITY), Some(-1.0), Some(1e300)] {
            assert_eq!([percent(figure), amount(figure), about(figure)], [UNKNOWN; 3]);
        }
    }
}
