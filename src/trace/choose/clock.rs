//! The fields that give a row's time, and how they are read.

use crate::trace::charset::excerpt;
use crate::trace::error::{Error, Result};
use crate::trace::event::UNTIMED;
use crate::trace::names::{self, has_word};
use crate::trace::survey::{Naming, Survey, distinct};
use crate::trace::time::{self, DAY, SECOND, Stamp};

/// The most fields of one time, as in `Mar 3 2026 10:00:00 PM`.
const MOST_FIELDS: usize = 5;

#[derive(Clone)]
pub(super) struct Clock {
    /// Their values are joined by spaces.
    pub fields: Vec<usize>,
    /// What a number's 1 stands for, or `None` for stamps.
    unit: Option<u64>,
    /// The latest stamp: its text, which most rows repeat, its readings, and the time that it was given.
    text: Vec<u8>,
    latest: Option<(Stamp, u64)>,
    joined: Vec<u8>,
    /// A date after a long pause, at which the order of day and month was guessed.
    guessed: Option<String>,
}

/// How the times of the first rows go, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trend {
    Rising,
    Still,
    Falling,
    None,
}

/// Compares each time with that half the rows later, which the disorder among neighbours does not upset.
fn trend(times: &[u64]) -> Trend {
    let pairs = || times.iter().zip(&times[times.len().div_ceil(2)..]);
    let (rises, falls) = (pairs().filter(|(a, b)| a < b).count(), pairs().filter(|(a, b)| a > b).count());
    match (rises, falls) {
        (0, 0) => Trend::Still,
        _ if falls * 9 <= rises => Trend::Rising,
        _ if rises * 9 <= falls => Trend::Falling,
        _ => Trend::None,
    }
}

fn most(values: &[&[u8]], test: impl Fn(&[u8]) -> bool) -> bool {
    values.iter().filter(|value| test(value)).count() * 2 > values.len()
}

/// Whether they may be a spreadsheet's days since 1900, from 1982 to 2064, with a time of day.
fn could_be_days(values: &[&[u8]]) -> bool {
    let is_fine = |value: &[u8]| value.len() > 9 && matches!(value[5], b'.' | b',');
    most(values, |value| time::number(value, 1).is_some_and(|day| (30_000..60_000).contains(&day)))
        && most(values, is_fine)
}

/// Whether they are: as days, they are all whole seconds, though their digits could be any.
fn are_days(values: &[&[u8]]) -> bool {
    let is_whole =
        |value: &&[u8]| time::number(value, DAY).is_none_or(|nanos| (nanos + SECOND / 20) % SECOND < SECOND / 10);
    could_be_days(values) && distinct(values) > 3 && values.iter().all(is_whole)
}

/// A way to read the time, with what the first rows make of it.
struct Candidate {
    clock: Clock,
    /// Whether the values name a day, which no duration does.
    is_dated: bool,
    trend: Trend,
    doubt: Option<String>,
}

impl Candidate {
    fn new(survey: &Survey, field: usize, chosen_unit: Option<u64>) -> Option<Self> {
        let (values, label) = (survey.values(field), survey.label(field));
        let (mut fields, mut unit, mut doubt) = (vec![field], None, None);
        let is_dated;
        if let Some(stamped) = stamped_fields(survey, field) {
            is_dated = stamped.len() > 1 || most(&values, time::is_date);
            fields = stamped;
        } else if most(&values, |value| time::number(value, 1).is_some()) {
            let named = time::named_unit(&names::last_word(survey.fields[field].name.trim_end_matches(')')));
            let known = chosen_unit.or(named).or(are_days(&values).then_some(DAY));
            let sample = values.iter().filter(|value| time::number(value, 1).is_some()).nth(values.len() / 4)?;
            unit = Some(known.unwrap_or_else(|| time::likely_unit(sample)));
            is_dated = unit == Some(DAY) || most(&values, time::is_unix_time);
            doubt = (known.is_none() && could_be_days(&values)).then(|| {
                format!("{label:?} is read as seconds; if it holds a spreadsheet's dates, give --time-unit d")
            });
        } else {
            return None;
        }
        let clock = Clock { fields, unit, text: Vec::new(), latest: None, joined: Vec::new(), guessed: None };
        let mut trial = clock.clone();
        let times = Vec::from_iter(
            survey.rows.iter().map(|row| trial.read(|at| row.field(at))).filter(|&nanos| nanos != UNTIMED),
        );
        let pace = times.last()?.saturating_sub(times[0]) / times.len() as u64;
        if !is_dated && chosen_unit.is_none() && unit == Some(SECOND) && times.len() >= 20 && pace >= 500 * SECOND {
            doubt = Some(format!(
                "as seconds, {label:?} puts the rows {} s apart; if that is wrong, give --time-unit",
                pace / SECOND
            ));
        }
        // A fraction that never changes is a duration that was rounded.
        let is_rounded = !is_dated && distinct(&values) == 1 && values[0].contains(&b'.') && times[0] > 0;
        let trend = if times.len() < 8 {
            Trend::Still
        } else if is_rounded {
            Trend::None
        } else {
            trend(&times)
        };
        Some(Self { clock, is_dated, trend, doubt })
    }
}

/// The fields around `field` that together hold stamps. A date and a time of day may stand apart.
fn stamped_fields(survey: &Survey, field: usize) -> Option<Vec<usize>> {
    let stamps = |fields: &[usize]| {
        let rows = survey.rows.iter().filter(|row| !matches!(row.field(field), b"" | b"-"));
        let stamps = Vec::from_iter(
            rows.map(|row| time::stamp(&Vec::from_iter(fields.iter().map(|&at| row.field(at))).join(&b' '))),
        );
        (stamps.iter().flatten().count() * 2 > stamps.len()).then_some(stamps)
    };
    let is_dated = |fields: &Vec<usize>| {
        stamps(fields).is_some_and(|all| all.iter().flatten().all(|stamp| stamp.period != Some(DAY)))
    };
    let is_ordered = matches!(survey.naming, Naming::Header | Naming::Numbers);
    let from = |first: usize| {
        let most = if is_ordered { MOST_FIELDS.min(survey.fields.len() - first) } else { 1 };
        let fields = |count| Vec::from_iter(first..first + count);
        time::fewest_words(most, |count| stamps(&fields(count))).map(fields).filter(|fields| fields.contains(&field))
    };
    let own = from(field);
    if own.as_ref().is_some_and(is_dated) {
        return own;
    }
    let named = |words: &'static str| {
        survey.all().filter(move |&other| other != field && has_word(&survey.fields[other].name, words)).take(4)
    };
    let apart = named("date day").map(|date| vec![date, field]).chain(named("time").map(|time| vec![field, time]));
    let before = (field.saturating_sub(3)..field).rev().filter(|_| is_ordered && own.is_some()).filter_map(from);
    before.chain(apart).find(is_dated).or(own)
}

impl Clock {
    /// The clock of the field that is `given`, or else of the best of `fields`. It adds its doubts to `warnings`.
    pub fn find(
        survey: &Survey,
        given: Option<usize>,
        fields: impl Iterator<Item = usize>,
        unit: Option<u64>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let (mut best, mut unused) = (None, None);
        let sample = |field| excerpt(survey.values(field).first().unwrap_or(&&b""[..]));
        if let Some(field) = given {
            let none =
                || Error::options(format!("column {} holds {}, which is no time", survey.label(field), sample(field)));
            best = Some((Default::default(), Candidate::new(survey, field, unit).ok_or_else(none)?));
        }
        // Only the first columns of a very wide table are tried without a name.
        for (nth, field) in fields.filter(|_| given.is_none()).enumerate() {
            let (usual, possible) = (survey.rank(field, &names::TIME), survey.rank(field, &names::MOMENT));
            let is_other = has_word(&survey.fields[field].label, "expires expiry expiration modified birth");
            if usual.is_none() && (is_other || (possible.is_none() && nth >= 100)) {
                continue;
            }
            let Some(found) = Candidate::new(survey, field, unit.filter(|_| usual.or(possible).is_some())) else {
                let why =
                    || format!("{:?} is not used for the times, since it holds {}", survey.label(field), sample(field));
                unused = unused.or_else(|| usual.map(|_| why()));
                continue;
            };
            let is_plausible = match usual {
                Some(_) => found.is_dated || found.trend != Trend::None,
                None => {
                    found.is_dated && found.trend != Trend::None && (possible.is_some() || found.clock.unit.is_none())
                }
            };
            let merit =
                (!found.is_dated, usual.unwrap_or(usize::MAX), found.trend as usize, possible.unwrap_or(usize::MAX));
            if is_plausible && best.as_ref().is_none_or(|(best, _)| merit < *best) {
                best = Some((merit, found));
            } else if !is_plausible && usual.is_some() {
                unused = Some(format!(
                    "{:?} is not used for the times, since it does not rise as they do",
                    survey.label(field)
                ));
            }
        }
        let Some((_, Candidate { clock, trend, doubt, .. })) = best else {
            warnings.extend(unused.map(|why| format!("{why}; give --time-column if the rows have times")));
            return Ok(None);
        };
        let label = survey.label(clock.fields[0]);
        warnings.extend(doubt.into_iter().chain(match trend {
            Trend::Falling => Some(format!("the times in {label:?} go backwards; sort the rows with the oldest first")),
            Trend::None => Some(format!(
                "the times in {label:?} go up and down; sort the rows by them, or give another --time-column"
            )),
            _ => None,
        }));
        Ok(Some(clock))
    }

    pub fn warning(&self) -> Option<String> {
        self.guessed
            .as_ref()
            .map(|date| format!("in {date} the day and the month could be either way round; write dates as 2026-03-04"))
    }

    /// The time of a row, or [`UNTIMED`].
    #[inline]
    pub fn read<'a>(&mut self, field: impl Fn(usize) -> &'a [u8]) -> u64 {
        let first = field(self.fields[0]);
        let nanos = match (self.unit, &self.fields[1..]) {
            (Some(unit), _) => time::number(first, unit).or_else(|| Some(time::stamp(first)?.readings[0])),
            (None, []) => self.read_stamp(first).or_else(|| time::number(first, time::likely_unit(first))),
            (None, others) => {
                let mut joined = std::mem::take(&mut self.joined);
                first.clone_into(&mut joined);
                others.iter().for_each(|&at| joined.extend(b" ".iter().chain(field(at))));
                let nanos = self.read_stamp(&joined);
                self.joined = joined;
                nanos
            }
        };
        nanos.unwrap_or(UNTIMED)
    }

    /// A stamp may leave the order of day and month open, or lack the year or the date. So it is taken to mean the
    /// smallest step from the one before, and forward if it can.
    fn read_stamp(&mut self, text: &[u8]) -> Option<u64> {
        if let Some((_, nanos)) = self.latest.filter(|_| self.text == text) {
            return Some(nanos);
        }
        let stamp = time::stamp(text)?;
        let nanos = self.latest.map_or(Some(stamp.readings[0]), |(latest, nanos)| {
            let step = |order: usize| {
                let step = i128::from(stamp.readings[order]) - i128::from(latest.readings[order]);
                match stamp.period.map(i128::from) {
                    Some(period) if step < -period / 2 => step + period,
                    Some(period) if step > period - i128::from(60 * SECOND) => step - period,
                    _ => step,
                }
            };
            let steps = [step(0), step(1)];
            let step = steps.into_iter().min_by_key(|&step| (step < -2 * i128::from(DAY), step.abs()))?;
            if steps[0] != steps[1] && step > 7 * i128::from(DAY) && steps.iter().all(|&step| step > 0) {
                self.guessed.get_or_insert_with(|| excerpt(text));
            }
            u64::try_from(i128::from(nanos) + step).ok()
        })?;
        text.clone_into(&mut self.text);
        self.latest = Some((stamp, nanos));
        Some(nanos)
    }
}
