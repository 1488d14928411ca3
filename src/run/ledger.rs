//! From a run's records to its summary, one record at a time.

use std::collections::HashMap;

use super::history::History;
use super::merge::by_name;
use super::reader::Damage;
use super::record::{End, Header, Reading, Record};
use super::summary::{CacheSummary, Extent, Gap, InstanceSummary, Summary};
use super::track::{Interval, Track};
use crate::snapshot::VERSION;

/// An instance that flaps must not make memory grow.
const MOST_GAPS: usize = 200;

pub(super) struct Ledger {
    header: Header,
    instances: Vec<Watched>,
    gaps: Vec<Gap>,
    more_gaps: u64,
    seconds: f64,
    end: Option<End>,
}

#[derive(Default)]
struct Watched {
    tracks: Vec<Track>,
    places: HashMap<String, usize>,
    answered_at: Option<f64>,
    /// Why it has not answered since.
    error: Option<String>,
}

impl Ledger {
    pub fn new(header: Header) -> Self {
        let instances = header.instances.iter().map(|_| Watched::default()).collect();
        Self { header, instances, gaps: Vec::new(), more_gaps: 0, seconds: 0.0, end: None }
    }

    pub fn add(&mut self, record: &Record) {
        (self.seconds, self.end) = (self.seconds.max(record.time), self.end.or(record.end));
        match (&record.caches, &record.error) {
            (Some(readings), _) => self.add_answer(record, readings),
            (None, Some(error)) => self.instances[record.instance].error = Some(error.clone()),
            (None, None) => {}
        }
    }

    fn add_answer(&mut self, record: &Record, readings: &[Reading]) {
        let (watched, time) = (&mut self.instances[record.instance], record.time);
        let (error, answered_at) = (watched.error.take(), watched.answered_at.replace(time));
        let is_late = time - answered_at.unwrap_or(0.0) > 3.0 * self.header.interval_seconds.max(1.0);
        let (is_gap, measured_from) = (error.is_some() || is_late, self.header.warm_up_seconds);
        let interval = Interval { from: answered_at.or(is_gap.then_some(0.0)), to: time, is_gap, measured_from };
        let (mut restarted, mut known) = (Vec::new(), 0);
        for reading in readings {
            let place = *watched.places.entry(reading.name.clone()).or_insert(watched.tracks.len());
            known += usize::from(place < watched.tracks.len());
            watched.tracks.resize_with(watched.tracks.len().max(place + 1), Track::default);
            restarted.extend(watched.tracks[place].add(reading, interval).then_some(&reading.name));
        }
        for cache in &record.snapshots {
            watched.places.get(&cache.name).into_iter().for_each(|&place| watched.tracks[place].add_whole(cache, time));
        }

        let (instance, all_restarted) =
            (self.header.instances[record.instance].clone(), known > 0 && restarted.len() == known);
        let gap =
            Gap { instance, cache: None, from: answered_at.unwrap_or(0.0), to: time, error, restarted: all_restarted };
        let own = |name: &&String| Gap { cache: Some((*name).clone()), error: None, restarted: true, ..gap.clone() };
        let of_caches = Vec::from_iter(restarted.iter().filter(|_| !all_restarted).map(own));
        for gap in (is_gap || all_restarted).then_some(gap).into_iter().chain(of_caches) {
            match self.gaps.len() {
                _ if gap.to <= measured_from => {}
                ..MOST_GAPS => self.gaps.push(gap),
                _ => self.more_gaps += 1,
            }
        }
    }

    pub fn summary(mut self, damage: Damage) -> Summary {
        let mut instances = Vec::new();
        for (name, watched) in self.header.instances.iter().zip(&self.instances) {
            let from = watched.answered_at.unwrap_or(0.0);
            if watched.error.is_some() || watched.answered_at.is_none() {
                let (instance, error) = (name.clone(), watched.error.clone());
                self.gaps.push(Gap { instance, cache: None, from, to: self.seconds, error, restarted: false });
            }
            let error = watched.error.clone().filter(|_| watched.answered_at.is_none());
            instances.push(InstanceSummary {
                name: name.clone(),
                error,
                caches: watched.tracks.iter().map(Track::summary).collect(),
            });
        }
        self.gaps.sort_by(|a, b| a.from.total_cmp(&b.from));
        let parts = instances.iter().zip(&self.instances).flat_map(|(instance, watched)| {
            instance.caches.iter().zip(&watched.tracks).map(|(cache, track)| (&*instance.name, cache, &track.history))
        });
        let caches = by_name(parts, |part| &part.1.figures.name).into_iter().map(|parts| {
            let history = History::merged(&Vec::from_iter(parts.iter().map(|part| part.2)));
            CacheSummary::merged(&Vec::from_iter(parts.iter().map(|part| (part.0, part.1))), &history)
        });
        let (caches, &Header { started, warm_up_seconds, .. }) = (caches.collect(), &self.header);
        let extent = Extent {
            started,
            seconds: self.seconds,
            warm_up_seconds,
            instances: self.header.instances.clone(),
            is_finished: self.end.is_some(),
            command_status: self.end.and_then(|end| end.status),
            damage: damage.words(),
            skipped_records: damage.skipped,
            is_read_through: damage.end.is_none(),
            gaps: self.gaps,
            more_gaps: self.more_gaps,
        };
        instances.truncate(if instances.len() > 1 { usize::MAX } else { 0 });
        Summary { version: VERSION, caches, instances, run: Some(extent) }
    }
}
