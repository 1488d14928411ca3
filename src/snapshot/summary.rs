//! A snapshot in one or two sentences: how the cache does, and what to change.
//!
//! The second sentence is never a judgement of its own. It repeats the most important finding, or says why there is none.

use super::{Finding, FindingKind, Severity, Snapshot};
use crate::units::{about, bytes, count, known, round_percent};

/// Fewer requests than this are too few to advise on.
pub(crate) const FEWEST_REQUESTS: u64 = 1000;

impl Snapshot {
    /// So many units of this cache's capacity, in bytes, if the owner has declared how to count them.
    pub(crate) fn bytes_of(&self, capacity: u64) -> Option<u64> {
        self.memory.as_ref().map(|memory| capacity.saturating_mul(memory.bytes_per_unit))
    }

    /// So many units of this cache's capacity, for a sentence: `64 MiB`, `20,000 entries` or `20,000 in weight`.
    pub(crate) fn capacity_in_words(&self, capacity: u64) -> String {
        match self.bytes_of(capacity) {
            Some(size) => bytes(size),
            None if self.weighted => format!("{} in weight", count(capacity)),
            None if capacity == 1 => "1 entry".to_owned(),
            None => format!("{} entries", count(capacity)),
        }
    }

    /// What [`summary`](Self::summary) is for the other fields.
    pub(crate) fn summarize(&self) -> String {
        let name = &self.name;
        if self.disabled {
            return format!("{name} is switched off, so every request misses.{}", self.if_switched_on());
        }
        match self.how_it_does() {
            Some(verdict) => format!("{verdict} {}", self.what_to_change()),
            None if self.server.is_some() => {
                let finding = self.leading_finding().map(|finding| format!(" {}", as_one_sentence(&finding.message)));
                format!("{name} has had no lookups lately.{}", finding.unwrap_or_default())
            }
            None if self.requests == 0 => format!("{name} has had no requests yet."),
            None => format!("{name} is idle: it has had no recent requests."),
        }
    }

    /// The first sentence of the summary of a cache that has recent requests.
    pub(crate) fn how_it_does(&self) -> Option<String> {
        let actual = known(self.miss_ratio.actual)?;
        let loads = self.loads_per_second().map(|rate| match about(rate) {
            many if self.back_end.reloads_per_second > Some(0.0) => {
                format!(", and with its reloads makes {many} loads a second")
            }
            one if one == "1" => ", which is 1 load a second".to_owned(),
            many => format!(", which is {many} loads a second"),
        });
        Some(format!("{} misses {}{}.", self.name, round_percent(actual), loads.unwrap_or_default()))
    }

    /// The first warning, or else the first advice.
    pub(crate) fn leading_finding(&self) -> Option<&Finding> {
        let first = |severity| self.findings.iter().find(|finding| finding.severity == severity);
        first(Severity::Warning).or_else(|| first(Severity::Advice))
    }

    fn loads_per_second(&self) -> Option<f64> {
        known(self.back_end.loads_per_second()).filter(|&rate| rate > 0.0)
    }

    fn if_switched_on(&self) -> String {
        known(self.miss_ratio.reuse).map_or_else(String::new, |reuse| {
            format!(" With {} it would miss {}.", self.capacity_in_words(self.capacity), round_percent(reuse))
        })
    }

    fn what_to_change(&self) -> String {
        if let Some(finding) = self.leading_finding() {
            let gain = if finding.kind == FindingKind::Grow { self.gain_of_doubling() } else { None };
            return gain.unwrap_or_else(|| as_one_sentence(&finding.message));
        }
        let is_warming_up = self.findings.iter().any(|finding| finding.kind == FindingKind::WarmingUp);
        let evidence = self.advice_window.as_ref().map_or(self.ratio_requests(), |window| window.requests);
        if self.counters_only {
            "Its monitor only counts, so there is no advice.".to_owned()
        } else if let Some(reason) = self.server.as_ref().and(self.miss_ratio.reuse_reason.as_ref()) {
            no_prediction(reason)
        } else if is_warming_up && self.uptime_seconds.is_some() {
            "It is still warming up, so there is no advice yet.".to_owned()
        } else if is_warming_up || evidence < FEWEST_REQUESTS {
            "There are too few requests to advise on.".to_owned()
        } else if let Some(reason) = self.why_no_advice() {
            format!("Not every size is predicted: {reason}.")
        } else if known(self.miss_ratio.reuse).is_some() {
            "Nothing to change.".to_owned()
        } else if let Some(reason) = &self.miss_ratio.reuse_reason {
            no_prediction(reason)
        } else {
            "There is no prediction to advise by.".to_owned()
        }
    }

    /// Why half or twice the capacity is not predicted, if a point says so.
    fn why_no_advice(&self) -> Option<&str> {
        self.miss_ratio.reuse?;
        [0.5, 2.0].into_iter().find_map(|multiple| self.curve_at(multiple)?.reason.as_deref())
    }

    /// What twice the capacity would save. `None` where the curve would not say what the finding does.
    fn gain_of_doubling(&self) -> Option<String> {
        // The finding then rests on more requests than the curve.
        if self.advice_window.is_some() {
            return None;
        }
        let now = self.curve_at(1.0)?;
        let doubled = self.curve_at(2.0)?;
        let then = known(doubled.reuse)?;
        if then >= known(now.reuse)?.min(self.miss_ratio.actual?) {
            return None;
        }
        let more = self.capacity_in_words(self.capacity) + if self.family.is_some() { " in each member" } else { "" };
        let [before, after] = [now, doubled].map(|at| self.loads(at.misses_per_second, at.reloads_per_second));
        let saved = before.zip(after).map(|(now, then)| now - then);
        Some(match saved.zip(self.loads_per_second()) {
            Some((saved, loads)) if saved > 0.0 && saved <= loads => {
                format!("Another {more} would save {} of them.", about(saved))
            }
            _ => format!("Another {more} would bring the misses down to {}.", round_percent(then)),
        })
    }
}

fn no_prediction(reason: &str) -> String {
    format!("There is no prediction: {}.", as_one_sentence(reason).trim_end_matches('.'))
}

/// Joins sentences with semicolons. A full stop between quotation marks, as in the name of a group, ends none.
fn as_one_sentence(text: &str) -> String {
    let mut parts = text.split(". ");
    let mut joined = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let is_quoted = joined.replace("\\\"", "").matches('"').count() % 2 == 1;
        joined += if is_quoted { ". " } else { "; " };
        match part.as_bytes() {
            // A name such as LRU keeps its capitals.
            [first @ b'A'..=b'Z', b'a'..=b'z' | b' ', ..] if !is_quoted => {
                joined.push(first.to_ascii_lowercase().into());
                joined += &part[1..];
            }
            _ => joined += part,
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::snapshot::{CurvePoint, Memory};

    /// It misses 30.5% of 2,000 requests a second, and would miss 26% at twice its 64 MiB.
    fn users() -> Snapshot {
        let point = |(capacity, reuse): (u64, f64)| CurvePoint {
            capacity,
            reuse: Some(reuse),
            misses_per_second: Some(2_000.0 * reuse),
            ..CurvePoint::default()
        };
        let mut cache = Snapshot {
            name: "users".to_owned(),
            capacity: 64 << 20,
            weighted: true,
            requests: 120_000,
            uptime_seconds: Some(60.0),
            memory: Some(Memory { bytes_per_unit: 1, ..Memory::default() }),
            curve: [(64 << 20, 0.305), (128 << 20, 0.26)].map(point).into(),
            ..Snapshot::default()
        };
        cache.miss_ratio.actual = Some(0.304);
        cache.miss_ratio.reuse = Some(0.305);
        cache.back_end.misses_per_second = Some(610.0);
        cache
    }

    fn finding(kind: FindingKind, severity: Severity) -> Finding {
        Finding { kind, severity, message: format!("It has \"a. {}\". More.", kind.as_str()), ..Finding::default() }
    }

    fn summary_after(change: impl FnOnce(&mut Snapshot)) -> String {
        let mut cache = users();
        change(&mut cache);
        cache.summarize()
    }

    #[test]
    fn advice_to_grow_is_in_the_owners_terms_as_far_as_they_are_known() {
        let mut cache = users();
        cache.findings.push(finding(FindingKind::Grow, Severity::Advice));
        assert_eq!(
            cache.summarize(),
            "users misses 30%, which is 610 loads a second. Another 64 MiB would save 90 of them."
        );
        cache.back_end.misses_per_second = None;
        cache.memory = None;
        cache.weighted = false;
        assert_eq!(
            cache.summarize(),
            "users misses 30%. Another 67,108,864 entries would bring the misses down to 26%."
        );
    }

    #[test]
    fn a_warning_comes_before_earlier_advice() {
        let findings = [(FindingKind::Grow, Severity::Advice), (FindingKind::ClimbNotConverged, Severity::Warning)];
        let summary = summary_after(|cache| cache.findings = findings.map(|(kind, how)| finding(kind, how)).into());
        assert!(summary.ends_with("a second. It has \"a. climb_not_converged\"; more."), "{summary}");
    }

    #[test]
    fn it_says_nothing_to_change_only_when_it_could_have_advised() {
        type Change = fn(&mut Snapshot);
        let cases: [(Change, &str); 8] = [
            (|cache| cache.findings.push(finding(FindingKind::HotKey, Severity::Info)), "Nothing to change."),
            (|cache| cache.findings.push(finding(FindingKind::WarmingUp, Severity::Info)), "no advice yet."),
            (|cache| cache.window.requests = 999, "too few requests to advise on."),
            (|cache| cache.counters_only = true, "only counts, so there is no advice."),
            (|cache| cache.miss_ratio.reuse = None, "no prediction to advise by."),
            (|cache| cache.miss_ratio.actual = None, "is idle: it has had no recent requests."),
            (|cache| *cache = Snapshot::default(), "has had no requests yet."),
            (|cache| cache.disabled = true, "every request misses. With 64 MiB it would miss 30%."),
        ];
        for (change, ending) in cases {
            let summary = summary_after(change);
            assert!(summary.ends_with(ending), "{summary}");
        }
    }
}
