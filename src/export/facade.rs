//! Publishing into the application's own `metrics` recorder.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Once;
use std::time::{Duration, Instant};
use std::{error, fmt, io, mem, panic};

use parking_lot::Mutex;

use super::catalog::{self, Kind};
use super::ledger::Ledger;
use super::recorders::FACADES;
use super::series::{self, Measurement, Value};
use super::thread::Periodic;
use crate::snapshot::Document;

/// The time that an application has to install its recorder after [`publish_every`], before that is worth a warning.
const GRACE: Duration = Duration::from_secs(5);

/// One for the process, like the recorder whose contents it mirrors.
static PUBLISHED: Mutex<Published> = Mutex::new(Published { ledger: Ledger::new(), gauges: BTreeMap::new() });

struct Published {
    ledger: Ledger,
    /// The gauges of the last round, by cache.
    gauges: BTreeMap<String, Vec<Measurement>>,
}

impl Published {
    /// The measurements that bring a recorder up to date.
    fn update(&mut self, document: &Document) -> Vec<Measurement> {
        let (mut earlier, mut all) = (mem::take(&mut self.gauges), Vec::new());
        for (snapshot, totals) in document.caches.iter().zip(self.ledger.advance(document)) {
            let measurements = series::measurements(snapshot, &totals);
            let is_gone = |old: &Measurement| {
                !measurements.iter().any(|new| new.metric.name == old.metric.name && new.labels == old.labels)
            };
            all.extend(earlier.remove(&snapshot.name).into_iter().flatten().filter(is_gone).map(withdrawn));
            let gauges = measurements.iter().filter(|measurement| measurement.metric.kind == Kind::Gauge);
            self.gauges.insert(snapshot.name.clone(), gauges.cloned().collect());
            all.extend(measurements);
        }
        all.extend(earlier.into_values().flatten().map(withdrawn));
        all
    }
}

/// The facade cannot delete a series, so one that no longer has a value says that instead.
fn withdrawn(gauge: Measurement) -> Measurement {
    Measurement { value: Value::Real(if gauge.metric.name == catalog::LIVE.name { 0.0 } else { f64::NAN }), ..gauge }
}

/// No version of the `metrics` crate that cachescope was built for has a recorder, so nothing was published.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoRecorder;

impl fmt::Display for NoRecorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let versions = Vec::from_iter(FACADES.iter().map(|facade| facade.version)).join(" or ");
        write!(
            f,
            "no recorder of `metrics` {versions} is installed, so nothing is exported: install one, or enable the feature for \
             the application's version (`metrics` for 0.25, `metrics-0-24` for 0.24; see `cargo tree -i metrics`)"
        )
    }
}

impl error::Error for NoRecorder {}

impl NoRecorder {
    fn warn(self) {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| _ = writeln!(io::stderr(), "cachescope: {self}"));
    }
}

/// Publishes all live caches, once, to the current `metrics` recorder. Call it just before rendering a scrape.
///
/// The first time that there is no recorder it says so on standard error. [`try_publish`] gives an error instead.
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
    try_publish().unwrap_or_else(NoRecorder::warn);
}

/// [`publish`] for a check at start-up, or in a test.
///
/// # Errors
///
/// If there is no recorder, as when the application's is of another version of `metrics`.
///
/// ```
/// assert!(cachescope::export::try_publish().is_err());
/// ```
pub fn try_publish() -> Result<(), NoRecorder> {
    // The snapshots are taken under the lock, so that an older one can never follow a newer one.
    let mut published = PUBLISHED.lock();
    let measurements = published.update(&crate::snapshot_all());
    let recorders = FACADES.iter().filter(|facade| (facade.record)(&measurements)).count();
    if recorders > 0 { Ok(()) } else { Err(NoRecorder) }
}

/// Calls [`publish`] from a background thread, at once and then after every `interval`, until the handle is dropped.
///
/// It suits a recorder that serves or pushes by itself. The global recorder may be installed before or after;
/// if there is still none five seconds later, it says so once on standard error.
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
    let start = Instant::now();
    let publish = move || {
        // A panic in the application's recorder or size callback costs one round, not all later ones.
        if let Ok(Err(missing)) = panic::catch_unwind(try_publish)
            && start.elapsed() >= GRACE
        {
            missing.warn();
        }
    };
    Ok(Publisher { _thread: Periodic::start("cachescope-publish", interval, publish)? })
}

/// The thread that [`publish_every`] started. Dropping it stops the thread; the recorder keeps the last values.
#[derive(Debug)]
#[must_use = "publishing stops when this is dropped"]
pub struct Publisher {
    _thread: Periodic,
}
