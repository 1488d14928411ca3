//! Which keys a Redis server holds, until when, and as much of their values as tells when they become empty.

use std::collections::{HashMap, VecDeque};

use foldhash::fast::FixedState;

use crate::trace::key;
use crate::trace::recent::Recent;

/// A set, a hash or a sorted set with more members, or a list with 64 times as many, is taken never to become empty.
const MOST_MEMBERS: usize = 4_096;

/// The hashes of a collection's members, with their scores.
pub(super) type Members = HashMap<u64, f64, FixedState>;

#[derive(Clone, Default)]
pub(super) enum Value {
    /// One that lasts until its key is deleted or expires.
    #[default]
    Opaque,
    List(VecDeque<u64>),
    Members(Members),
}

#[derive(Clone, Default)]
pub(super) struct Entry {
    /// When it expires, if it does.
    pub deadline: Option<u64>,
    /// `None` stands for an opaque value, which most are.
    value: Option<Box<Value>>,
}

impl Entry {
    pub fn new(value: Value, deadline: Option<u64>) -> Self {
        Self { deadline, value: (!matches!(value, Value::Opaque)).then(|| Box::new(value)) }
    }

    pub fn value(&self) -> &Value {
        self.value.as_deref().unwrap_or(&Value::Opaque)
    }

    pub fn list(&mut self) -> Option<&mut VecDeque<u64>> {
        if let Value::List(list) = self.value.as_deref_mut()? { Some(list) } else { None }
    }

    pub fn members(&mut self) -> Option<&mut Members> {
        if let Value::Members(members) = self.value.as_deref_mut()? { Some(members) } else { None }
    }

    /// Whether Redis keeps it. It stops following a collection that has grown too large.
    fn lasts(&mut self, now: u64) -> bool {
        let (length, most) = match self.value() {
            Value::Opaque => (1, 1),
            Value::List(list) => (list.len(), 64 * MOST_MEMBERS),
            Value::Members(members) => (members.len(), MOST_MEMBERS),
        };
        if length > most {
            self.value = None;
        }
        length > 0 && self.deadline.is_none_or(|deadline| deadline > now)
    }
}

/// A key in one database.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Key {
    /// The number that the database had at first, which `SWAPDB` does not change.
    database: u64,
    name: u64,
}

impl Key {
    /// What it is in a replay, where all databases share one cache.
    pub fn number(self) -> u64 {
        if self.database == 0 { self.name } else { key::join(self.database, self.name) }
    }
}

/// What a command did to a key.
pub(super) enum Change {
    /// With its deadline.
    Stored(Key, Option<u64>),
    Removed(Key),
    Cleared,
}

/// A client that `BLPOP` or the like has blocked. The log does not show it again when it is served.
pub(super) struct Waiter {
    pub keys: Vec<Key>,
    pub until: u64,
    pub is_left: bool,
}

#[derive(Default)]
pub(super) struct Keyspace {
    pub now: u64,
    databases: HashMap<u64, Recent<Entry>, FixedState>,
    /// The first numbers of the databases that were swapped.
    swapped: HashMap<u64, u64, FixedState>,
    pub waiters: VecDeque<Waiter>,
    /// Those of the latest command.
    pub changes: Vec<Change>,
}

impl Keyspace {
    fn first_number(&self, database: u64) -> u64 {
        self.swapped.get(&database).copied().unwrap_or(database)
    }

    pub fn key(&self, database: u64, name: &[u8]) -> Key {
        Key { database: self.first_number(database), name: key::from_text(name) }
    }

    pub fn get(&mut self, key: Key) -> Option<&mut Entry> {
        let entry = self.databases.get_mut(&key.database)?.get(key.name)?;
        entry.deadline.is_none_or(|deadline| deadline > self.now).then_some(entry)
    }

    pub fn has(&mut self, key: Key) -> bool {
        self.get(key).is_some()
    }

    /// Notes a key that the log did not show being stored.
    pub fn assume(&mut self, key: Key, entry: Entry) {
        self.databases.entry(key.database).or_default().set(key.name, entry);
    }

    pub fn put(&mut self, key: Key, mut entry: Entry) {
        if entry.lasts(self.now) {
            self.changes.push(Change::Stored(key, entry.deadline));
            self.assume(key, entry);
        } else {
            self.take(key);
        }
    }

    pub fn take(&mut self, key: Key) -> Option<Entry> {
        self.changes.push(Change::Removed(key));
        let entry = self.databases.get_mut(&key.database)?.remove(key.name)?;
        entry.deadline.is_none_or(|deadline| deadline > self.now).then_some(entry)
    }

    /// Changes the key's entry, if it has one.
    pub fn update<T>(&mut self, key: Key, change: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        let now = self.now;
        let entry = self.get(key)?;
        let outcome = change(entry);
        if entry.lasts(now) {
            let deadline = entry.deadline;
            self.changes.push(Change::Stored(key, deadline));
        } else {
            self.take(key);
        }
        Some(outcome)
    }

    /// The same, but a key without an entry first gets `empty`.
    pub fn upsert(&mut self, key: Key, empty: Value, change: impl FnOnce(&mut Entry)) {
        if !self.has(key) {
            self.assume(key, Entry::new(empty, None));
        }
        self.update(key, change);
    }

    /// Empties one database, or all.
    pub fn flush(&mut self, database: Option<u64>) {
        let only = database.map(|database| self.first_number(database));
        match only.filter(|only| self.databases.keys().any(|other| other != only)) {
            Some(database) => {
                let mut names =
                    Vec::from_iter(self.databases.remove(&database).into_iter().flat_map(Recent::into_keys));
                names.sort_unstable();
                self.changes.extend(names.into_iter().map(|name| Change::Removed(Key { database, name })));
            }
            None => {
                self.databases.clear();
                self.changes.push(Change::Cleared);
            }
        }
    }

    pub fn swap(&mut self, one: u64, other: u64) {
        self.swapped.extend([(one, self.first_number(other)), (other, self.first_number(one))]);
    }
}
