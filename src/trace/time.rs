//! Times as logs and spreadsheets write them, in nanoseconds since 1970 or since some start.

use super::key::digits;

pub(super) const SECOND: u64 = 1_000_000_000;
pub(super) const DAY: u64 = 86_400 * SECOND;

/// A decimal number of `unit`s. It is exact where an `f64` would lose a timestamp's last digits.
pub(super) fn number(text: &[u8], unit: u64) -> Option<u64> {
    let rough = || Some(str::from_utf8(text).ok()?.parse::<f64>().ok()? * unit as f64);
    let exact = decimal(text, unit).filter(|(_, rest)| rest.is_empty()).map(|(nanos, _)| nanos);
    exact.or_else(|| rough().filter(|nanos| (0.0..1.8e19).contains(nanos)).map(|nanos| nanos as u64))
}

/// Splits after the leading digits.
fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// The number that `text` starts with, and what follows it.
#[inline]
fn decimal(text: &[u8], unit: u64) -> Option<(u64, &[u8])> {
    let (whole, rest) = split_digits(text);
    let whole = digits(whole)?.checked_mul(unit)?;
    let [b'.' | b',', fraction @ ..] = rest else { return Some((whole, rest)) };
    let (fraction, rest) = split_digits(fraction);
    let fraction = &fraction[..fraction.len().min(9)];
    let billionths = digits(fraction)? * 10u64.pow(9 - fraction.len() as u32);
    let part = (unit / SECOND).checked_mul(billionths)?.checked_add(unit % SECOND * billionths / SECOND)?;
    Some((whole.checked_add(part)?, rest))
}

/// The unit that a column's name ends in.
pub(super) fn named_unit(last_word: &str) -> Option<u64> {
    Some(match last_word {
        "s" | "sec" | "secs" | "seconds" => SECOND,
        "ms" | "millis" | "milliseconds" => 1_000_000,
        "us" | "µs" | "usec" | "micros" | "microseconds" => 1_000,
        "ns" | "nanos" | "nanoseconds" => 1,
        _ => return None,
    })
}

/// The unit that makes a number a date of our era. Small numbers are taken for seconds.
pub(super) fn likely_unit(text: &[u8]) -> u64 {
    match number(text, 1).unwrap_or(0) {
        0..100_000_000_000 => SECOND,
        100_000_000_000..100_000_000_000_000 => 1_000_000,
        100_000_000_000_000..100_000_000_000_000_000 => 1_000,
        _ => 1,
    }
}

/// Whether it is a Unix time from 1995 to 2064, in any unit.
pub(super) fn is_unix_time(text: &[u8]) -> bool {
    number(text, likely_unit(text)).is_some_and(|nanos| (800_000_000..3_000_000_000).contains(&(nanos / SECOND)))
}

/// A time that is written with a clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    /// With the month first, and with the day first. They differ only for a date such as `3/4/2026`.
    pub readings: [u64; 2],
    /// After how long it comes again, if it lacks the year or all of the date.
    pub period: Option<u64>,
}

/// What stands before the clock.
#[derive(Default)]
struct Calendar<'a> {
    numbers: Vec<&'a [u8]>,
    named_month: Option<u64>,
    has_weekday: bool,
    has_dots: bool,
}

/// The calendar, and the text from the clock on.
fn split_calendar(mut text: &[u8]) -> Option<(Calendar<'_>, &[u8])> {
    let place = |names: &str, word: &[u8]| {
        names.split(' ').position(|name| {
            word.len() > 2 && name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        })
    };
    let mut calendar = Calendar::default();
    loop {
        let (gap, rest) = text.split_at(text.iter().take_while(|byte| b" -/.,:[".contains(byte)).count());
        let (number, after) = split_digits(rest);
        let is_date_over = calendar.numbers.len() + usize::from(calendar.named_month.is_some()) == 3;
        if (1..=2).contains(&number.len())
            && after.starts_with(b":")
            && (is_date_over || !matches!(gap, b"-" | b"/" | b"."))
        {
            return Some((calendar, rest));
        } else if !number.is_empty() && number.len() <= 4 && !is_date_over {
            calendar.numbers.push(number);
            calendar.has_dots |= gap == b".";
            text = after;
            continue;
        }
        let word;
        (word, text) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        if let Some(month) =
            place("january february march april may june july august september october november december", word)
        {
            calendar.named_month = Some(month as u64 + 1);
        } else if place("monday tuesday wednesday thursday friday saturday sunday", word).is_some() {
            calendar.has_weekday = true;
        } else if !matches!(word, b"T" | b"at") {
            return None;
        }
    }
}

/// The time of day in UTC, which may fall outside the day, and any text after it that is not a zone.
#[inline]
fn clock(text: &[u8]) -> Option<(i64, &[u8])> {
    let (hour, [b':', m, mm, rest @ ..]) = split_digits(text) else { return None };
    let (mut hour, minute) =
        (digits(hour).filter(|&hour| hour <= 24)?, digits(&[*m, *mm]).filter(|&minute| minute < 60)?);
    let (nanos, rest) = rest.strip_prefix(b":").map_or(Some((0, rest)), |seconds| decimal(seconds, SECOND))?;
    // Spreadsheets may put a narrow space before AM and PM.
    let mut after = rest.strip_prefix("\u{202f}".as_bytes()).unwrap_or(rest).trim_ascii_start();
    if let [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', more @ ..] = after
        && more.first().is_none_or(|next| *next == b' ')
    {
        hour = hour % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
        after = more.trim_ascii_start();
    } else if nanos > 61 * SECOND || rest.first().is_some_and(|next| !b" Zz+-]".contains(next)) {
        return None;
    }
    let offset = match after.strip_prefix(b"GMT").or(after.strip_prefix(b"UTC")).unwrap_or(after) {
        [sign @ (b'+' | b'-'), h, hh, more @ ..] if h.is_ascii_digit() => {
            let minutes = split_digits(more.strip_prefix(b":").unwrap_or(more)).0;
            let minutes = digits(&[*h, *hh])? * 60 + digits(minutes).filter(|&minutes| minutes < 60).unwrap_or(0);
            if *sign == b'+' { minutes as i64 } else { -(minutes as i64) }
        }
        _ => 0,
    };
    Some(((((hour * 60 + minute) as i64 - offset) * 60 * SECOND as i64).checked_add(nanos.try_into().ok()?)?, after))
}

/// Reads `2026-03-03T10:00:00.25+01:00`, `03/Mar/2026:10:00:00 +0100`, `3/3/26 10:00 AM`, `Mar  3 10:00:00`, `10:00:00`
/// and their relatives.
pub(super) fn stamp(text: &[u8]) -> Option<Stamp> {
    let at = |year, month, day, time| days(year, month, day)?.checked_mul(DAY)?.checked_add_signed(time);
    let certain = |nanos: u64, period| Stamp { readings: [nanos; 2], period };
    match text {
        // The commonest form is worth a short cut.
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', b'0'..=b'9', ..] => {
            let (year, month, day) = (digits(&text[..4])?, digits(&text[5..7])?, digits(&text[8..10])?);
            return Some(certain(at(year, month, day, clock(&text[11..])?.0)?, None));
        }
        [b'2', b'0', _, _, b'0' | b'1', _, b'0'..=b'3', b'0'..=b'9', rest @ ..] if digits(&text[..8]).is_some() => {
            let time = match rest.strip_prefix(b"T").unwrap_or(rest).trim_ascii_start() {
                [h, hh, m @ b'0'..=b'5', mm, seconds @ ..] if split_digits(seconds).0.len() == 2 => {
                    clock(&[&[*h, *hh, b':', *m, *mm, b':'], seconds].concat())?.0
                }
                other => clock(other)?.0,
            };
            return Some(certain(at(digits(&text[..4])?, digits(&text[4..6])?, digits(&text[6..8])?, time)?, None));
        }
        _ => {}
    }
    let (Calendar { numbers, named_month, has_weekday, has_dots }, rest) = split_calendar(text)?;
    let (time, after) = clock(rest)?;
    let on = |year: &[u8], month: u64, day: &[u8]| {
        let year = digits(year).map(|year| if year < 100 { 1970 + (year + 30) % 100 } else { year });
        at(year?, month, digits(day)?, time)
    };
    let late_year = after.rsplit(|&byte| byte == b' ').next().filter(|year| has_weekday && year.len() == 4);
    Some(match (&numbers[..], named_month) {
        ([], None) => certain(DAY.checked_add_signed(time)?, Some(DAY)),
        ([day], Some(month)) => match late_year.and_then(|year| on(year, month, day)) {
            Some(nanos) => certain(nanos, None),
            None => certain(on(b"2025", month, day)?, Some(365 * DAY)),
        },
        ([year @ [_, _, _, _], day] | [day, year], Some(month)) => certain(on(year, month, day)?, None),
        ([year @ [_, _, _, _], month, day], None) => certain(on(year, digits(month)?, day)?, None),
        ([first, second, year], None) => {
            let month_first = on(year, digits(first)?, second).filter(|_| !has_dots);
            let day_first = on(year, digits(second)?, first);
            Stamp { readings: [month_first.or(day_first)?, day_first.or(month_first)?], period: None }
        }
        _ => return None,
    })
}

/// Whether it is a stamp that names a day.
pub(super) fn is_date(text: &[u8]) -> bool {
    stamp(text).is_some_and(|stamp| stamp.period != Some(DAY))
}

/// How many of `most` words make up a time: the fewest to which more add nothing. `read` gives what so many of them mean
/// in each of some rows, if they are a time at all.
pub(super) fn fewest_words(most: usize, read: impl Fn(usize) -> Option<Vec<Option<Stamp>>>) -> Option<usize> {
    let mut readings = Vec::from_iter((1..=most).filter_map(|words| Some((words, read(words)?))));
    readings
        .dedup_by(|longer, shorter| longer.1.iter().zip(&shorter.1).all(|(more, less)| more.is_none() || more == less));
    readings.last().map(|&(words, _)| words)
}

/// Days since 1970. The year is taken to start in March, so that a leap day comes last.
fn days(year: u64, month: u64, day: u64) -> Option<u64> {
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    let (year, month) = if month > 2 { (year, month - 3) } else { (year.checked_sub(1)?, month + 9) };
    (365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day).checked_sub(719_469)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> Option<u64> {
        stamp(text.as_bytes()).map(|stamp| stamp.readings[0])
    }

    /// The seconds are those of GNU `date +%s`.
    #[test]
    fn dates_are_the_seconds_since_1970() {
        for (text, seconds) in [
            ("1970-01-01 00:00:00", 0),
            ("2024-02-29T23:59:59Z", 1_709_251_199),
            ("2100-03-01T00:00:00-05:30", 4_107_562_200),
            ("03/Mar/2026:10:00:00 +0100", 1_772_528_400),
            ("Tue, 03 Mar 2026 09:00:00 GMT", 1_772_528_400),
            ("Tue Mar  3 09:00:00 UTC 2026", 1_772_528_400),
            ("March 3, 2026 at 9:00 AM", 1_772_528_400),
            ("3/3/26 9:00:00\u{202f}PM", 1_772_571_600),
            ("3/13/2026 12:00 am", 1_773_360_000),
            ("13/3/2026 0:00", 1_773_360_000),
            ("04.03.2026 09:00:00", 1_772_614_800),
            ("2026/03/03 - 09:00:00", 1_772_528_400),
            ("20260303090000", 1_772_528_400),
            ("20260303T100000+0100", 1_772_528_400),
        ] {
            assert_eq!(date(text), Some(seconds * SECOND), "{text}");
        }
        assert_eq!(date("1970-01-01 00:00:01,25"), Some(1_250_000_000));
        assert_eq!(number(b"1772528000.000200", SECOND), Some(1_772_528_000_000_200_000));
        assert_eq!(number(b"1.25", DAY), Some(30 * 3_600 * SECOND));
        for text in ["2026-13-01T00:00:00", "2026-03-03", "9999-01-01T00:00:00", "10:20:30:40", "1.2.3.4:80", "00:01.5"]
        {
            assert_eq!(date(text), None, "{text}");
        }
    }
}
