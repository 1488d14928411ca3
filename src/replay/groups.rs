//! Telling the caches the group of the event that they are given.
//!
//! A replay's keys are numbers, and a column may put the requests for one key into several groups. So a request counts
//! for the group of its own row, and an entry for that of the row that stored it.

use std::borrow::Borrow;
use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::trace::Event;

thread_local! {
    /// The caches ask for a group while they handle a request, on the thread that made it.
    static PLAYING: Cell<Option<Key>> = const { Cell::new(None) };
}

/// A key that remembers its group. It is equal to its number, and hashes as that does.
#[derive(Clone, Copy, Eq)]
pub(super) struct Key {
    number: u64,
    group: &'static str,
}

impl Key {
    /// That of the event that this thread is playing.
    pub fn playing() -> Self {
        PLAYING.get().unwrap_or(Self { number: 0, group: "" })
    }

    /// The group that it was stored with, unless it is being asked for now.
    pub fn group(&self) -> &'static str {
        PLAYING.get().filter(|playing| playing == self).unwrap_or(*self).group
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number.hash(state);
    }
}

impl Borrow<u64> for Key {
    fn borrow(&self) -> &u64 {
        &self.number
    }
}

/// The groups that the entries of moka or quick_cache were stored with. Their monitors see a key only as text.
#[derive(Clone, Default)]
pub(super) struct Stored(Arc<Mutex<Entries>>);

#[derive(Default)]
struct Entries {
    groups: HashMap<u64, &'static str>,
    /// The length at which the keys that were evicted are next dropped.
    crowded: usize,
}

impl Stored {
    /// Notes the group of the event that is being played, which stores its key.
    pub fn store(&self, is_held: impl Fn(&u64) -> bool) {
        let Some(Key { number, group }) = PLAYING.get() else { return };
        let mut entries = self.0.lock();
        if entries.groups.len() >= entries.crowded {
            entries.groups.retain(|key, _| is_held(key));
            entries.crowded = 2 * entries.groups.len() + 1_024;
        }
        entries.groups.insert(number, group);
    }

    /// The group that the key was stored with, unless it is being asked for now.
    pub fn group_of(&self, key: &str) -> &'static str {
        let number = key.parse().ok();
        match PLAYING.get() {
            Some(playing) if number == Some(playing.number) => playing.group,
            _ => number.and_then(|number| self.0.lock().groups.get(&number).copied()).unwrap_or_default(),
        }
    }
}

/// The names of a trace's groups, by their numbers. It is empty without `--group-by`.
#[derive(Clone, Default)]
pub(super) struct Names(Vec<&'static str>);

impl Names {
    /// Adds those of a reader's names that are new. They are few and short, and each is kept once until the process ends.
    pub fn learn(&mut self, names: &[Arc<str>]) {
        static KEPT: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        for name in names.iter().skip(self.0.len()) {
            let mut kept = KEPT.lock();
            let name = kept.get(&**name).copied().unwrap_or_else(|| String::from(&**name).leak());
            kept.insert(name);
            self.0.push(name);
        }
    }

    /// Calls `play` with the events: all at once, or one by one if they have groups.
    pub fn play<E>(&self, events: &[Event], mut play: impl FnMut(&[Event]) -> Result<(), E>) -> Result<(), E> {
        if self.0.is_empty() {
            return play(events);
        }
        events.chunks(1).try_for_each(|one| {
            PLAYING.set(Some(Key { number: one[0].key, group: self.0[usize::from(one[0].group)] }));
            play(one)
        })
    }
}
