//! Monitors a home-made cache through the `Backend` trait.
//!
//!     cargo run --example wrap_any

mod support;

use std::sync::Mutex;

use cachescope::adapters::{Backend, Monitored};

/// Each key has one slot, and pushes out whatever was in it.
struct DirectMapped(Vec<Mutex<Option<(u64, String)>>>);

impl DirectMapped {
    fn with_slot<T>(&self, key: u64, work: impl FnOnce(&mut Option<(u64, String)>) -> T) -> T {
        work(&mut self.0[(key % self.capacity()) as usize].lock().unwrap())
    }
}

impl Backend for DirectMapped {
    type Key = u64;
    type Value = String;

    fn capacity(&self) -> u64 {
        self.0.len() as u64
    }

    fn get(&self, key: &u64) -> Option<String> {
        self.with_slot(*key, |slot| slot.as_ref().filter(|(held, _)| held == key).map(|(_, value)| value.clone()))
    }

    fn insert(&self, key: u64, value: String) {
        self.with_slot(key, |slot| *slot = Some((key, value)));
    }

    fn remove(&self, key: &u64) -> Option<String> {
        self.with_slot(*key, |slot| slot.take_if(|(held, _)| held == key).map(|(_, value)| value))
    }
}

fn main() -> Result<(), cachescope::ConfigError> {
    let users = Monitored::wrap("users", DirectMapped((0..5_000).map(|_| Mutex::default()).collect()))?;
    for id in support::user_ids() {
        users.get_or_insert_with(id, || format!("user {id}"));
    }
    support::report(users.monitor());
    Ok(())
}
