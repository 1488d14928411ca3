//! What the source has said so far: the latest document, each cache's past, and whether it still answers.
//!
//! Times are seconds since the dashboard began, and always passed in.

use std::cell::OnceCell;
use std::collections::{HashMap, VecDeque};

use crate::balance::{Split, advise};
use crate::present::format::{known, window_rate};
use crate::{Document, Snapshot};

/// The spans that the time axis can show, in seconds. The last is how long ticks are kept.
pub(super) const SPANS: [f64; 5] = [30.0, 60.0, 120.0, 300.0, 900.0];
const KEPT_SECONDS: f64 = SPANS[SPANS.len() - 1];
/// How long the past of a missing cache waits for it: a restarted application builds its caches one by one.
const GRACE_SECONDS: f64 = 60.0;

/// A cache's name, and how many before it in the document have that name too.
pub(super) type Key = (String, usize);

/// The three ratios at one time. An unknown one is NaN, which keeps a tick small.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tick {
    pub time: f64,
    pub actual: f32,
    pub reuse: f32,
    pub popularity: f32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Past {
    pub ticks: VecDeque<Tick>,
    /// Requests a second between the last two documents.
    pub rate: Option<f64>,
    /// When the cache was last seen to have started afresh.
    pub restarted: Option<f64>,
    last: Option<Reading>,
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    time: f64,
    id: u64,
    requests: u64,
    uptime: Option<f64>,
}

impl Past {
    fn add(&mut self, cache: &Snapshot, time: f64, unbroken_since: Option<f64>) {
        let now = Reading { time, id: cache.id, requests: cache.requests, uptime: known(cache.uptime_seconds) };
        self.rate = window_rate(cache);
        if let Some(last) = self.last.replace(now) {
            let aged = now.uptime.zip(last.uptime).map(|(now, last)| now - last);
            let restarted = now.id != last.id || now.requests < last.requests || aged.is_some_and(|aged| aged < 0.0);
            if restarted {
                self.restarted = Some(time);
            }
            if restarted || unbroken_since != Some(last.time) {
                // Lines do not bridge what was not seen.
                self.ticks.push_back(Tick { time, actual: f32::NAN, reuse: f32::NAN, popularity: f32::NAN });
            } else {
                // The application's own clock is free of the network's jitter.
                let seconds = aged.filter(|aged| *aged > 0.0).unwrap_or(time - last.time);
                self.rate = known((now.requests - last.requests) as f64 / seconds);
            }
        }
        let ratio = &cache.miss_ratio;
        let [actual, reuse, popularity] =
            [ratio.actual, ratio.reuse, ratio.popularity].map(|ratio| ratio.map_or(f32::NAN, |ratio| ratio as f32));
        self.ticks.push_back(Tick { time, actual, reuse, popularity });
        self.ticks.drain(..self.ticks.iter().take_while(|tick| tick.time < time - KEPT_SECONDS).count());
    }
}

/// One cache as the views need it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row<'a> {
    pub key: &'a Key,
    pub cache: &'a Snapshot,
    pub past: &'a Past,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Health {
    Connecting,
    Live,
    /// The figures are this many seconds old.
    Stale(f64),
    Saved,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Feed {
    pub document: Option<Document>,
    /// Why the last attempt failed, if it did.
    pub error: Option<String>,
    /// When each phase began, and its name.
    pub phases: VecDeque<(f64, String)>,
    /// The line under the title.
    pub status: String,
    /// When `document` came.
    pub received: f64,
    /// The time between documents. `None` if there will be only one.
    pub interval: Option<f64>,
    /// Each instance by itself, with its name, if the documents are merged from several.
    pub parts: Vec<(String, Feed)>,
    /// Worked out when it is first shown.
    splits: OnceCell<Vec<Split>>,
    keys: Vec<Key>,
    pasts: HashMap<Key, Past>,
}

impl Feed {
    pub fn new(interval: Option<f64>) -> Self {
        Self { interval, ..Self::default() }
    }

    pub fn accept(&mut self, document: Document, now: f64) {
        let unbroken_since = (self.health(now) == Health::Live).then_some(self.received);
        let mut namesakes = HashMap::new();
        self.keys.clear();
        for cache in &document.caches {
            let earlier = namesakes.entry(&cache.name).and_modify(|earlier| *earlier += 1).or_insert(0);
            let key = (cache.name.clone(), *earlier);
            self.pasts.entry(key.clone()).or_default().add(cache, now, unbroken_since);
            self.keys.push(key);
        }
        // Counted to the previous document, so that an outage does not use up the grace.
        let horizon = self.received - GRACE_SECONDS;
        self.pasts.retain(|_, past| past.last.is_some_and(|last| last.time >= horizon));
        (self.document, self.error, self.received) = (Some(document), None, now);
        self.splits.take();
        self.accept_parts(now);
    }

    fn accept_parts(&mut self, now: f64) {
        let instances = self.document.as_ref().map_or(&[][..], |document| &document.instances);
        self.parts.resize_with(instances.len(), || (String::new(), Self::new(self.interval)));
        for ((name, part), instance) in self.parts.iter_mut().zip(instances) {
            name.clone_from(&instance.name);
            match &instance.error {
                Some(error) => part.fail(error.clone()),
                None => part.accept(Document::new(instance.caches.clone()), now),
            }
        }
        // Merged totals jump when an instance comes or goes, which is no restart.
        for (key, past) in self.pasts.iter_mut().filter(|_| !instances.is_empty()) {
            let own = self.parts.iter().filter_map(|(_, part)| part.pasts.get(key).filter(|_| part.error.is_none()));
            past.rate = own.clone().filter_map(|past| past.rate).reduce(|sum, rate| sum + rate);
            past.restarted = own.filter_map(|past| past.restarted).reduce(f64::max);
        }
    }

    pub fn splits(&self) -> &[Split] {
        self.splits.get_or_init(|| advise(self.document.iter().flat_map(|document| &document.caches)))
    }

    pub fn fail(&mut self, error: String) {
        self.parts.iter_mut().for_each(|(_, part)| _ = part.error.get_or_insert_with(|| error.clone()));
        self.error = Some(error);
    }

    pub fn enter_phase(&mut self, name: String, now: f64) {
        if self.phases.back().is_none_or(|(_, current)| *current != name) {
            self.phases.push_back((now, name));
        }
        while self.phases.get(1).is_some_and(|(began, _)| *began < now - KEPT_SECONDS) {
            self.phases.pop_front();
        }
    }

    pub fn health(&self, now: f64) -> Health {
        let age = now - self.received;
        match self.interval {
            _ if self.document.is_none() => Health::Connecting,
            None => Health::Saved,
            Some(interval) if self.error.is_some() || age > interval + 2.5 => Health::Stale(age),
            Some(_) => Health::Live,
        }
    }

    /// The caches in the document's order.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let caches = self.document.iter().flat_map(|document| &document.caches);
        caches.zip(&self.keys).filter_map(|(cache, key)| Some(Row { key, cache, past: self.pasts.get(key)? }))
    }
}
