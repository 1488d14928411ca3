use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use cachescope::{Cache, CacheBuilder, Cause, Policy};

/// The working set's window is too long for anything to leave it.
pub const POLICIES: [Policy; 6] =
    [Policy::Lru, Policy::Climb, Policy::Fifo, Policy::Random, Policy::S3Fifo, Policy::WorkingSet { window: 1 << 40 }];

pub const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub policy: Policy,
    pub shards: usize,
}

impl Setup {
    pub fn builder<K, V>(self, capacity: u64) -> CacheBuilder<K, V> {
        Cache::builder("test").capacity(capacity).policy(self.policy).shards(self.shards).seed(1)
    }

    pub fn cache(self, capacity: u64) -> Cache<u64, u64> {
        self.builder(capacity).build().unwrap()
    }

    /// Each entry weighs its value.
    pub fn weighted(self, capacity: u64) -> Cache<u64, u64> {
        self.builder(capacity).weigher(|_, &value| value).build().unwrap()
    }
}

/// Runs `test` on every policy, with one shard and with several. A deadlock fails it instead of hanging the run.
pub fn on_every_policy(test: fn(Setup)) {
    for setup in POLICIES.into_iter().flat_map(|policy| [1, 8].map(|shards| Setup { policy, shards })) {
        let (done, outcome) = mpsc::channel();
        thread::spawn(move || {
            test(setup);
            done.send(())
        });
        outcome.recv_timeout(120 * SECOND).unwrap_or_else(|error| panic!("{setup:?}: {error}"));
    }
}

/// What a listener has heard.
#[derive(Clone, Default)]
pub struct Heard(Arc<Mutex<Vec<(u64, u64, Cause)>>>);

impl Heard {
    pub fn listener(&self) -> impl Fn(u64, u64, Cause) + Send + Sync + use<> {
        let heard = self.clone();
        move |key, value, cause| heard.0.lock().unwrap().push((key, value, cause))
    }

    /// By key.
    pub fn take(&self) -> Vec<(u64, u64, Cause)> {
        let mut heard = std::mem::take(&mut *self.0.lock().unwrap());
        heard.sort_by_key(|&(key, value, _)| (key, value));
        heard
    }
}

pub fn fill(cache: &Cache<u64, u64>, keys: impl IntoIterator<Item = u64>) {
    keys.into_iter().for_each(|key| assert!(cache.insert(key, key)));
}

pub fn entries(cache: &Cache<u64, u64>) -> Vec<(u64, u64)> {
    let mut entries: Vec<_> = cache.iter().collect();
    entries.sort_unstable();
    entries
}

pub fn panics<R>(work: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(work)).is_err()
}

/// Panics without printing.
pub fn blow_up() -> ! {
    std::panic::resume_unwind(Box::new("on purpose"))
}

/// Returns once the cache has counted so many requests.
pub fn await_requests(cache: &Cache<u64, u64>, requests: u64) {
    while cache.monitor().snapshot().requests < requests {
        thread::yield_now();
    }
}

struct Alarm {
    has_rung: AtomicBool,
    thread: Thread,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.has_rung.store(true, SeqCst);
        self.thread.unpark();
    }
}

/// A future that is polled by hand.
pub struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + Send + 'a>>,
    alarm: Arc<Alarm>,
}

impl<'a, T> Task<'a, T> {
    /// Polls `future` up to where it first waits.
    pub fn pending(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task = Self { future: Box::pin(future), alarm: alarm() };
        assert!(task.future.as_mut().poll(&mut Context::from_waker(&task.alarm.clone().into())).is_pending());
        task
    }

    pub fn is_woken(&self) -> bool {
        self.alarm.has_rung.load(SeqCst)
    }

    pub fn finish(self) -> T {
        block_on(self.future)
    }
}

fn alarm() -> Arc<Alarm> {
    Arc::new(Alarm { has_rung: AtomicBool::new(false), thread: thread::current() })
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let (mut future, alarm) = (pin!(future), alarm());
    let waker = Waker::from(Arc::clone(&alarm));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        while !alarm.has_rung.swap(false, SeqCst) {
            thread::park();
        }
    }
}

/// Gives `value` at its second poll.
pub async fn later<T>(value: T) -> T {
    let mut has_waited = false;
    std::future::poll_fn(|context| {
        context.waker().wake_by_ref();
        if std::mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    value
}
