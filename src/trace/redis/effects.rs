//! What the commands for strings and for whole keys do to a [`Keyspace`].

use super::keyspace::{Entry, Key, Keyspace, Value};
use crate::trace::key;
use crate::trace::time::{self, SECOND};

pub(super) const MILLISECOND: u64 = 1_000_000;

/// One command, as it runs.
pub(super) struct Call<'a> {
    pub space: &'a mut Keyspace,
    pub database: u64,
    /// It has at least one, unless it is about whole databases.
    pub keys: &'a [Key],
    pub arguments: &'a [&'a [u8]],
}

/// The place of `word` among the `arguments` from index `from` on.
pub(super) fn option(arguments: &[&[u8]], from: usize, word: &str) -> Option<usize> {
    (from..arguments.len()).find(|&at| arguments[at].eq_ignore_ascii_case(word.as_bytes()))
}

impl Call<'_> {
    /// It is empty past the last.
    pub fn argument(&self, index: usize) -> &[u8] {
        self.arguments.get(index).copied().unwrap_or_default()
    }

    pub fn has(&self, from: usize, word: &str) -> bool {
        option(self.arguments, from, word).is_some()
    }

    pub fn integer(&self, index: usize) -> Option<i64> {
        str::from_utf8(self.argument(index)).ok()?.parse().ok()
    }

    /// The time that an argument names in `unit`s, from now if it `is_relative`. One that is past is 0.
    fn deadline(&self, index: usize, unit: u64, is_relative: bool) -> Option<u64> {
        let Ok(amount) = u64::try_from(self.integer(index)?) else { return Some(0) };
        Some(amount.saturating_mul(unit).saturating_add(if is_relative { self.space.now } else { 0 }))
    }

    /// What `EX`, `PX`, `EXAT` or `PXAT` says.
    fn deadline_option(&self, from: usize) -> Option<u64> {
        let options =
            [("ex", SECOND, true), ("px", MILLISECOND, true), ("exat", SECOND, false), ("pxat", MILLISECOND, false)];
        options.into_iter().find_map(|(word, unit, is_relative)| {
            self.deadline(option(self.arguments, from, word)? + 1, unit, is_relative)
        })
    }

    /// Until when a command blocks, by the seconds at `index`.
    pub fn timeout(&self, index: usize) -> u64 {
        let nanos = time::number(self.argument(index), SECOND).filter(|&nanos| nanos > 0);
        nanos.map_or(u64::MAX, |nanos| self.space.now.saturating_add(nanos))
    }

    /// Stores all keys, with the options of `SET` from index `from` on.
    pub fn set(&mut self, from: usize) {
        let held = self.keys.iter().filter(|&&key| self.space.has(key)).count();
        if (self.has(from, "nx") && held > 0) || (self.has(from, "xx") && held < self.keys.len()) {
            return;
        }
        for &key in self.keys {
            let kept = self.has(from, "keepttl").then(|| self.space.get(key)?.deadline).flatten();
            self.space.put(key, Entry::new(Value::Opaque, self.deadline_option(from).or(kept)));
        }
    }

    pub fn replace(&mut self) {
        self.set(usize::MAX);
    }

    pub fn set_if_absent(&mut self) {
        if !self.keys.iter().any(|&key| self.space.has(key)) {
            self.replace();
        }
    }

    /// Redis refuses a lifetime that is not positive.
    pub fn set_expiring(&mut self, unit: u64) {
        if let Some(deadline) = self.deadline(1, unit, true).filter(|&deadline| deadline > self.space.now) {
            self.space.put(self.keys[0], Entry::new(Value::Opaque, Some(deadline)));
        }
    }

    pub fn restore(&mut self) {
        let deadline = self.deadline(1, MILLISECOND, !self.has(3, "absttl")).filter(|_| self.integer(1) != Some(0));
        if self.has(3, "replace") || !self.space.has(self.keys[0]) {
            self.space.put(self.keys[0], Entry::new(Value::Opaque, deadline));
        }
    }

    /// Changes a part of the value, and makes the key if there is none.
    pub fn create(&mut self) {
        self.space.upsert(self.keys[0], Value::Opaque, |_| {});
    }

    /// Changes a part of the values that there are.
    pub fn modify(&mut self) {
        self.keys.iter().for_each(|&key| _ = self.space.update(key, |_| {}));
    }

    pub fn delete(&mut self) {
        self.keys.iter().for_each(|&key| _ = self.space.take(key));
    }

    pub fn expire(&mut self, unit: u64, is_relative: bool) {
        let (Some(new), Some(&mut Entry { deadline: old, .. })) =
            (self.deadline(1, unit, is_relative), self.space.get(self.keys[0]))
        else {
            return;
        };
        let conditions = [
            ("nx", old.is_none()),
            ("xx", old.is_some()),
            ("gt", old.is_some_and(|old| new > old)),
            ("lt", old.is_none_or(|old| new < old)),
        ];
        if conditions.into_iter().all(|(word, holds)| holds || !self.has(2, word)) {
            self.set_deadline(Some(new));
        }
    }

    pub fn set_deadline(&mut self, deadline: Option<u64>) {
        self.space.update(self.keys[0], |entry| entry.deadline = deadline);
    }

    pub fn get_expiring(&mut self) {
        if let deadline @ Some(_) = self.deadline_option(1) {
            self.set_deadline(deadline);
        } else if self.has(1, "persist") {
            self.set_deadline(None);
        }
    }

    /// Gives the first key's entry to `to`, with its deadline.
    fn transfer(&mut self, to: Key, replaces: bool, keeps: bool) {
        let from = self.keys[0];
        if from != to && self.space.has(from) && (replaces || !self.space.has(to)) {
            let entry = if keeps { self.space.get(from).cloned() } else { self.space.take(from) };
            entry.into_iter().for_each(|entry| self.space.put(to, entry));
        }
    }

    pub fn rename(&mut self, replaces: bool) {
        self.transfer(self.space.key(self.database, self.argument(1)), replaces, false);
    }

    pub fn move_to_database(&mut self) {
        if let Some(database) = key::digits(self.argument(1)) {
            self.transfer(self.space.key(database, self.argument(0)), false, false);
        }
    }

    pub fn copy(&mut self) {
        let database = option(self.arguments, 2, "db").and_then(|at| key::digits(self.argument(at + 1)));
        self.transfer(
            self.space.key(database.unwrap_or(self.database), self.argument(1)),
            self.has(2, "replace"),
            true,
        );
    }

    /// Stores at `to` something that is made of `sources`. Without any of them it is empty, which deletes the key.
    fn derive(&mut self, to: Key, sources: &[Key]) {
        if sources.iter().any(|&key| self.space.has(key)) {
            self.space.put(to, Entry::default());
        } else {
            self.space.take(to);
        }
    }

    pub fn derive_first(&mut self) {
        self.derive(self.keys[0], &self.keys[1..]);
    }

    /// For `SORT` and `GEORADIUS`, which store their result if they are given `STORE`.
    pub fn derive_if_asked(&mut self) {
        let word = option(self.arguments, 1, "store").or(option(self.arguments, 1, "storedist"));
        if let Some(name) = word.and_then(|at| self.arguments.get(at + 1)) {
            self.derive(self.space.key(self.database, name), self.keys);
        }
    }

    pub fn swap_databases(&mut self) {
        if let (Some(one), Some(other)) = (key::digits(self.argument(0)), key::digits(self.argument(1))) {
            self.space.swap(one, other);
        }
    }
}
