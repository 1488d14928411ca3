//! Hears the server's notifications of evictions and misses, on a connection and a thread of their own.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redis::Value;

use super::Address;
use super::link::{Link, command};
use crate::remote::ghosts::Ghosts;

const EVENTS: [&str; 2] = ["evicted", "keymiss"];
/// How soon the thread notices that it is to stop.
const GLANCE: Duration = Duration::from_millis(250);
/// A read that takes this long has waited for its message. The thread then lets some gather, because a server on the same
/// machine pays more for waking a reader than for the message.
const WAITED: Duration = Duration::from_micros(100);
const NAP: Duration = Duration::from_millis(20);

pub(super) struct Listener {
    pub databases: Vec<u64>,
    pub ghosts: Arc<Mutex<Ghosts>>,
    is_over: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Listener {
    /// The ghosts' time began at `origin`. The error says why there is nothing to hear.
    pub fn start(address: &Address, databases: Vec<u64>, origin: Instant) -> Result<Self, String> {
        let mut link = Link::open(address).map_err(|error| error.to_string())?;
        let channels = databases.iter().flat_map(|number| EVENTS.map(|event| format!("__keyevent@{number}__:{event}")));
        let mut subscribe = command(&[b"SUBSCRIBE"]);
        subscribe.arg(Vec::from_iter(channels));
        // The confirmations of the other channels are passed over later, like any message that is no notification.
        let reply = link.ask(&[subscribe]).map_err(|error| error.to_string())?.remove(0);
        if matches!(reply, Value::ServerError(_)) {
            return Err(format!("the server {}", link.refusal(&reply, "SUBSCRIBE to __keyevent@*")));
        }
        link.connection.set_read_timeout(Some(GLANCE)).map_err(|error| error.to_string())?;
        let is_over = Arc::new(AtomicBool::new(false));
        let ghosts = Arc::new(Mutex::new(Ghosts::new(origin.elapsed().as_secs_f64())));
        let (flag, fed, hasher) = (Arc::clone(&is_over), Arc::clone(&ghosts), RandomState::new());
        let listen = move || {
            let mut subscription = link.connection.as_pubsub();
            while !flag.load(Relaxed) {
                let asked = Instant::now();
                let message = subscription.get_message();
                let has_caught_up = asked.elapsed() > WAITED;
                match message {
                    Ok(message) => hear(&message, &hasher, &fed, origin.elapsed().as_secs_f64()),
                    Err(error) if error.is_timeout() => {}
                    Err(_) => break,
                }
                if has_caught_up {
                    thread::sleep(NAP);
                }
            }
            // Closing the connection ends the subscription. Dropping this would first send two more commands.
            std::mem::forget(subscription);
        };
        let thread = thread::Builder::new().name("cachescope-listen".to_owned()).spawn(listen);
        Ok(Self {
            databases,
            ghosts,
            is_over,
            thread: thread.map_err(|error| format!("cannot start a thread: {error}"))?,
        })
    }

    pub fn is_alive(&self) -> bool {
        !self.thread.is_finished()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.is_over.store(true, Relaxed);
    }
}

fn hear(message: &redis::Msg, hasher: &RandomState, ghosts: &Mutex<Ghosts>, now: f64) {
    let Some((database, event)) = message.get_channel_name().split_once(':') else { return };
    let hash = hasher.hash_one((database, message.get_payload_bytes()));
    if event == EVENTS[0] { ghosts.lock().evicted(hash, now) } else { ghosts.lock().missed(hash, now) }
}
