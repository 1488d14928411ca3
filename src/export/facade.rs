//! Publishing into the application's own `metrics` recorder.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{io, mem, panic};

use metrics::{Key, Recorder};
use parking_lot::Mutex;

use super::catalog::{self, Kind, METADATA};
use super::ledger::Ledger;
use super::series;
use crate::snapshot::Document;

/// One for the process, like the recorder whose contents it mirrors.
static PUBLISHED: Mutex<Published> = Mutex::new(Published { ledger: Ledger::new(), gauges: BTreeMap::new() });

struct Published {
    ledger: Ledger,
    /// The gauges of the last round, by cache.
    gauges: BTreeMap<String, Vec<Key>>,
}

impl Published {
    fn update(&mut self, document: &Document, recorder: &dyn Recorder) {
        // No handle is kept between rounds: it would stay tied to whichever recorder there was, or to none.
        catalog::describe(recorder);
        let mut earlier = mem::take(&mut self.gauges);
        for (snapshot, totals) in document.caches.iter().zip(self.ledger.advance(document)) {
            let samples = series::samples(snapshot, &totals);
            samples.iter().for_each(|sample| sample.record(recorder));
            let gauges: Vec<_> = samples.into_iter().filter(|s| s.metric.kind == Kind::Gauge).map(|s| s.key).collect();
            if let Some(before) = earlier.remove(&snapshot.name).filter(|before| *before != gauges) {
                before.iter().filter(|key| !gauges.contains(key)).for_each(|key| withdraw(key, recorder));
            }
            self.gauges.insert(snapshot.name.clone(), gauges);
        }
        earlier.values().flatten().for_each(|key| withdraw(key, recorder));
    }
}

/// The facade cannot delete a series, so one that no longer has a value says that instead.
fn withdraw(key: &Key, recorder: &dyn Recorder) {
    let value = if key.name() == catalog::LIVE.name { 0.0 } else { f64::NAN };
    recorder.register_gauge(key, &METADATA).set(value);
}

/// Publishes all live caches, once, to the current `metrics` 0.25 recorder. Call it just before rendering a scrape.
///
/// A gauge whose figure is no longer known becomes NaN. So do all gauges of a dropped cache, except that
/// `cachescope_live` becomes 0. A cache that is built again under its name counts on from its predecessor.
///
/// ```
/// # #[cfg(feature = "serve")] {
/// let sessions = cachescope::Monitor::builder("sessions").capacity(1_000).build()?;
/// sessions.record(&7, true);
///
/// let prometheus = metrics_exporter_prometheus::PrometheusBuilder::new().install_recorder()?;
/// cachescope::export::publish();
/// assert!(prometheus.render().contains(r#"cachescope_requests_total{cache="sessions",result="hit"} 1"#));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn publish() {
    // The snapshots are taken under the lock, so that an older one can never follow a newer one.
    let mut published = PUBLISHED.lock();
    let document = crate::snapshot_all();
    metrics::with_recorder(|recorder| published.update(&document, recorder));
}

/// Calls [`publish`] from a background thread, at once and then after every `interval`, until the handle is dropped.
///
/// It suits a recorder that serves or pushes by itself. The global recorder may be installed before or after.
///
/// # Errors
///
/// If `interval` is zero, or no thread can be started.
///
/// ```
/// let _publisher = cachescope::export::publish_every(std::time::Duration::from_secs(5))?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn publish_every(interval: Duration) -> io::Result<Publisher> {
    if interval.is_zero() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "the publishing interval must be above zero"));
    }
    let (stop, stopped) = mpsc::channel();
    let thread = thread::Builder::new().name("cachescope-publish".to_owned()).spawn(move || {
        loop {
            // A panic in the application's recorder or size callback costs one round, not all later ones.
            let _ = panic::catch_unwind(publish);
            if stopped.recv_timeout(interval) != Err(RecvTimeoutError::Timeout) {
                break;
            }
        }
    })?;
    Ok(Publisher { stop, thread: Some(thread) })
}

/// The thread that [`publish_every`] started. Dropping it stops the thread; the recorder keeps the last values.
#[derive(Debug)]
#[must_use = "publishing stops when this is dropped"]
pub struct Publisher {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Publisher {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
