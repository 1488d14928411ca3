//! Numbers as people type and read them: `1000`, `10k`, `64MiB`, `5%`.

use std::time::Duration;

use cachescope::present::format::bytes;
use cachescope::replay;

use crate::exit::Usage;

const BINARY_UNITS: [&str; 6] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
const DECIMAL_PREFIXES: [&str; 6] = ["k", "M", "G", "T", "P", "E"];
/// Amounts are read in billionths, so that `4.1M` and `29%` are exact.
const PLACES: usize = 9;
const ONE: u128 = 10u128.pow(PLACES as u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amount {
    Number(u64),
    Bytes(u64),
    /// In billionths of a percent.
    Share(u64),
}

impl Amount {
    pub fn is_share(&self) -> bool {
        matches!(self, Self::Share(_))
    }

    /// Bytes as the number of whole entries that fit into them. Any other amount stays as it is.
    pub fn in_entries(self, bytes_per_entry: Option<u64>) -> Result<Self, Usage> {
        let Self::Bytes(size) = self else { return Ok(self) };
        match bytes_per_entry {
            Some(each) if size >= each || size == 0 => Ok(Self::Number(size / each)),
            Some(each) => {
                Err(Usage(format!("a capacity of {} has no room for an entry of {}", bytes(size), bytes(each))))
            }
            None => {
                Err(Usage(format!("a capacity of {} needs the size of an entry: add --bytes-per-entry", bytes(size))))
            }
        }
    }

    /// The number itself, or the share of `whole` rounded down.
    pub fn of(self, whole: u64) -> u64 {
        match self {
            Self::Number(number) | Self::Bytes(number) => number,
            Self::Share(share) => (u128::from(share) * u128::from(whole) / (100 * ONE)).try_into().unwrap_or(u64::MAX),
        }
    }
}

impl From<Amount> for replay::Amount {
    fn from(amount: Amount) -> Self {
        match amount {
            Amount::Number(number) | Amount::Bytes(number) => Self::Number(number),
            Amount::Share(share) => Self::Share(share, 100 * ONE as u64),
        }
    }
}

/// The start of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Requests(Amount),
    Time(Duration),
    /// A small `m` may stand for millions or for minutes.
    Either(u64, Duration),
}

pub fn capacity(text: &str) -> Result<Amount, &'static str> {
    match parse(listed(text)?, "write a number such as 1000, 10k, 5% or 64MiB")? {
        Amount::Number(0) | Amount::Bytes(0) | Amount::Share(0) => Err("a cache needs a capacity above 0"),
        amount => Ok(amount),
    }
}

pub fn warm_up(text: &str) -> Result<Start, &'static str> {
    const HINT: &str = "write a number of requests such as 5000 or 1M, a share below 100%, or a time such as 90s";
    let time = duration(text).ok().filter(|_| text.ends_with(char::is_alphabetic));
    match (parse(text, HINT), time) {
        (Ok(Amount::Number(requests)), Some(time)) => Ok(Start::Either(requests, time)),
        (_, Some(time)) => Ok(Start::Time(time)),
        (Ok(Amount::Share(share)), _) if u128::from(share) >= 100 * ONE => Err(HINT),
        (Ok(Amount::Bytes(_)), _) => Err(HINT),
        (amount, _) => amount.map(Start::Requests),
    }
}

pub fn count(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "write a number above 0, such as 5000 or 1M";
    if let Amount::Number(count @ 1..) = parse(text, HINT)? { Ok(count) } else { Err(HINT) }
}

/// A number that may be 0, and may be one of a list.
pub fn whole(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "write a whole number such as 5000 or 1M";
    if let Amount::Number(number) = parse(listed(text)?, HINT)? { Ok(number) } else { Err(HINT) }
}

/// A capacity in entries or bytes. It may be 0, and may be one of a list.
pub fn size(text: &str) -> Result<Amount, &'static str> {
    const HINT: &str = "write a whole number of entries such as 5000 or 1M, or bytes such as 64MiB";
    parse(listed(text)?, HINT).and_then(|amount| if amount.is_share() { Err(HINT) } else { Ok(amount) })
}

/// The bytes of one entry: `300` or `2KiB`.
pub fn entry_bytes(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "write a number of bytes above 0, such as 300 or 2KiB";
    if let Amount::Number(bytes @ 1..) | Amount::Bytes(bytes @ 1..) = parse(text, HINT)? {
        Ok(bytes)
    } else {
        Err(HINT)
    }
}

/// The whole entries that fit into each of these [`size`]s.
pub fn entries(sizes: &[Amount], bytes_per_entry: Option<u64>) -> Result<Vec<u64>, Usage> {
    sizes.iter().map(|size| Ok(size.in_entries(bytes_per_entry)?.of(0))).collect()
}

/// A miss ratio: `0.05` or `5%`.
pub fn ratio(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    let ratio = number.trim().parse::<f64>().ok().map(|number| number / whole);
    ratio
        .filter(|ratio| (0.0..=1.0).contains(ratio))
        .ok_or("write a miss ratio from 0 to 1, or a percentage such as 5%")
}

/// `90`, `1.5s`, `250ms`, `5m`, `2h` or `1d`.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    const UNITS: [(&str, f64); 9] = [
        ("", 1.0),
        ("ns", 1e-9),
        ("us", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
        ("m", 60.0),
        ("min", 60.0),
        ("h", 3_600.0),
        ("d", 86_400.0),
    ];
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = UNITS.iter().find(|(name, _)| *name == &text[number.len()..]);
    let seconds = number.trim().parse::<f64>().ok().zip(unit).map(|(number, (_, unit))| number * unit);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a time such as 90s, 250ms, 5m, 2h or 1d")
}

pub fn lifetime(text: &str) -> Result<Duration, &'static str> {
    duration(text).and_then(|time| if time.is_zero() { Err("a lifetime must be above 0") } else { Ok(time) })
}

/// The warning for a list that may have been meant as one number, as `1,500`.
pub fn separator_warning(flag: &str, list: &[&str]) -> Option<String> {
    let is_group =
        |text: &&str, least| (least..=3).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    let [first, rest @ ..] = list else { return None };
    let is_one = is_group(first, 1) && rest.iter().all(|group| is_group(group, 3)) && (1..=2).contains(&rest.len());
    // In `1,500,2,500` the numbers go down and up again.
    let are_several = list.len() >= 4
        && list.chunks(2).all(|pair| matches!(pair, [a, b] if a.len() < 3 && is_group(a, 1) && is_group(b, 3)));
    ((is_one && (first.len() < 3 || rest.len() == 1)) || are_several).then(|| {
        let one = if is_one { list.concat() } else { list[..2].concat() };
        format!("--{flag} {} is read as the list {}; for one number write {one}", list.join(","), list.join(" and "))
    })
}

/// A list has been split at its commas, so `000` is what is left of 10,000.
fn listed(text: &str) -> Result<&str, &'static str> {
    match text.as_bytes() {
        [b'0', b'0'..=b'9', b'0'..=b'9'] => Err("commas separate the numbers of a list; write 10000 or 10k"),
        _ => Ok(text),
    }
}

fn parse(text: &str, hint: &'static str) -> Result<Amount, &'static str> {
    const TOO_LARGE: &str = "the number is too large";
    let text = text.trim().replace('_', "");
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if whole.len() + fraction.len() == 0 || fraction.len() > PLACES || fraction.contains('.') {
        return Err(hint);
    }
    let billionths: u128 = format!("{whole}{fraction:0<PLACES$}").parse().map_err(|_| TOO_LARGE)?;
    let unit = unit.trim_start().to_ascii_lowercase();
    if unit == "%" {
        return billionths.try_into().map(Amount::Share).map_err(|_| TOO_LARGE);
    }
    let (factor, is_bytes) = factor(&unit).ok_or(hint)?;
    let scaled = billionths.checked_mul(factor).ok_or(TOO_LARGE)?;
    let value = u64::try_from(scaled / ONE).map_err(|_| TOO_LARGE)?;
    if is_bytes {
        Ok(Amount::Bytes(value))
    } else if unit.is_empty() && !fraction.is_empty() || scaled % ONE != 0 {
        // 10.000 is ten thousand to many, and 0.1 a share.
        Err("it must be a whole number, without separators; a share is written as 10%")
    } else {
        Ok(Amount::Number(value))
    }
}

/// What a unit in lower case multiplies by, and whether it is one of bytes.
fn factor(unit: &str) -> Option<(u128, bool)> {
    let power =
        |names: [&str; 6], name: &str| Some(names.iter().position(|n| n.eq_ignore_ascii_case(name))? as u32 + 1);
    if let Some(power) = power(BINARY_UNITS, unit) {
        return Some((1024u128.pow(power), true));
    }
    if let Some(exponent) = unit.strip_prefix('e').and_then(|digits| digits.parse().ok()) {
        return Some((10u128.saturating_pow(exponent), false));
    }
    let (prefix, is_bytes) = unit.strip_suffix('b').map_or((unit, false), |prefix| (prefix, true));
    let power = if prefix.is_empty() { 0 } else { power(DECIMAL_PREFIXES, prefix)? };
    Some((1000u128.pow(power), is_bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_exact() {
        let numbers = ["7", "1_000", "10k", "4.1M", "2e6", "1.5 K", "18446744073709551615"];
        let expected = [7, 1_000, 10_000, 4_100_000, 2_000_000, 1_500, u64::MAX];
        assert_eq!(numbers.map(capacity), expected.map(|number| Ok(Amount::Number(number))));
        let bytes = [512, 64 << 20, 3 << 29, 2_000_000_000, 102];
        assert_eq!(["512B", "64MiB", "1.5 gib", "2GB", "0.1KiB"].map(capacity), bytes.map(|b| Ok(Amount::Bytes(b))));
        assert_eq!(["29%", ".5%", "200%"].map(|share| capacity(share).unwrap().of(1_000)), [290, 5, 2_000]);
    }

    #[test]
    fn only_a_list_that_could_be_a_number_is_warned_of() {
        let is_doubted = |list: &str| separator_warning("capacity", &Vec::from_iter(list.split(','))).is_some();
        assert_eq!(["1,500", "250,500", "1,234,567", "1,500,2,500"].map(is_doubted), [true; 4]);
        assert_eq!(["500", "10,100,1000", "100,200,300", "10,50,100", "1k,500"].map(is_doubted), [false; 5]);
    }

    #[test]
    fn what_has_no_one_meaning_is_refused() {
        let texts =
            ["", "k", "-1", "0", "0%", "000", "050", "1.5", "10.000", "1.2.3k", "1.0001k", "5x", "1e99", "16EiB"];
        assert_eq!(texts.iter().find(|text| capacity(text).is_ok()), None);
        assert!(warm_up("100%").is_err() && warm_up("1MiB").is_err() && count("5%").is_err() && count("0").is_err());
    }
}
