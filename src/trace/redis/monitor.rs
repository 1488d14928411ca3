//! Events from the commands of a log.

use super::commands::{Reads, command};
use super::effects::Call;
use super::keyspace::{Change, Entry, Key, Keyspace};
use super::line::{Line, split};
use super::start;
use crate::trace::error::{Error, Result};
use crate::trace::event::{Event, Operation};
use crate::trace::filter::{FILTERED, Filter};
use crate::trace::input::{Lines, Peeked};
use crate::trace::parser::{Batch, Parser};
use crate::trace::split::says_nothing;
use crate::trace::{Column, Options, RedisStart};

/// What `--where` can test.
const FIELDS: [&str; 4] = ["db", "client", "command", "key"];
/// A store so many events after a miss is still the answer to it.
const FILL_EVENTS: usize = 64;

pub(in crate::trace) struct RedisMonitor {
    lines: Lines,
    server: Server,
    is_start_guessed: bool,
}

struct Server {
    space: Keyspace,
    filter: Filter,
    all_requests: bool,
    is_warm: bool,
    /// The reads of values, and how many of them were of keys that the log had not stored.
    reads: u64,
    absent: u64,
    /// Those of the current command.
    name: Vec<u8>,
    keys: Vec<Key>,
    places: Vec<usize>,
}

impl RedisMonitor {
    pub fn new(content: Peeked, options: &Options) -> Result<Self> {
        let mut conditions = options.conditions.clone();
        let is_command = |column: &Column| matches!(column, Column::Name(name) if name.eq_ignore_ascii_case("command"));
        conditions
            .iter_mut()
            .filter(|test| is_command(&test.column))
            .for_each(|test| test.pattern.make_ascii_lowercase());
        let filter = Filter::new(&conditions, |column| {
            let name = if let Column::Name(name) = column { name.to_ascii_lowercase() } else { String::new() };
            let found = FIELDS.iter().position(|field| *field == name || (*field, &*name) == ("db", "database"));
            found.ok_or_else(|| {
                Error::options(format!("it is a log of Redis; give --where with one of {}", FIELDS.join(", ")))
            })
        })?;
        let is_warm = options.redis_start.unwrap_or_else(|| start::guess(&content)) == RedisStart::Warm;
        let (space, all_requests) = (Keyspace::default(), options.all_requests);
        let server = Server {
            space,
            filter,
            all_requests,
            is_warm,
            reads: 0,
            absent: 0,
            name: Vec::new(),
            keys: Vec::new(),
            places: Vec::new(),
        };
        Ok(Self {
            lines: Lines::cutting(content.into_stream()),
            server,
            is_start_guessed: options.redis_start.is_none(),
        })
    }
}

/// Adds a store. One that answers a miss becomes a part of that lookup, which then stores whenever it misses.
fn store(events: &mut Vec<Event>, write: Event, deadline: Option<u64>) {
    let life = |from: u64| deadline.map_or(0, |deadline| deadline.saturating_sub(from).max(1));
    let mut recent = events.iter_mut().rev().take(FILL_EVENTS);
    match recent.find(|event| event.key == write.key || event.operation == Operation::Clear) {
        Some(miss) if miss.operation == Operation::Probe => {
            (miss.operation, miss.time_to_live_nanos) = (Operation::Lookup, life(miss.nanos));
        }
        _ => events.push(Event { time_to_live_nanos: life(write.nanos), ..write }),
    }
}

impl Server {
    /// Whether a read stores its key if it misses in a replay, and for how long. It does if Redis had the key.
    fn look_up(&mut self, key: Key, reads: Reads) -> (Operation, u64) {
        let (now, is_for_value) = (self.space.now, reads == Reads::Values);
        self.reads += u64::from(is_for_value);
        if let Some(entry) = self.space.get(key) {
            return (Operation::Lookup, entry.deadline.map_or(0, |deadline| deadline - now));
        }
        self.absent += u64::from(is_for_value);
        if !(self.is_warm && is_for_value) {
            return (Operation::Probe, 0);
        }
        self.space.assume(key, Entry::default());
        (Operation::Lookup, 0)
    }

    fn run(&mut self, Line { nanos, database, client, words }: &Line<'_>, Batch { events, tally, groups }: &mut Batch) {
        words[0].clone_into(&mut self.name);
        self.name.make_ascii_lowercase();
        let (command, arguments) = (command(&self.name), &words[1..]);
        self.places.clear();
        self.places.extend(command.iter().flat_map(|command| command.keys.among(arguments)));
        let Some(command) = command.filter(|command| command.is_keyless() || !self.places.is_empty()) else {
            return tally.leave_out("whose command has no key, or is unknown", words[0]);
        };
        self.space.now = self.space.now.max(*nanos);
        self.keys.clear();
        self.keys.extend(self.places.iter().map(|&at| self.space.key(database.1, arguments[at])));

        // The filter keeps events from the cache, but the model must see every command.
        let keeps = |server: &Self, key: Option<&[u8]>| {
            server.filter.keeps(|field| [Some(database.0), Some(*client), Some(&server.name[..]), key][field])
        };
        let mut event = |operation, key: Key, text| Event {
            nanos: *nanos,
            group: groups.of_key(text),
            ..Event::new(operation, key.number())
        };
        let mut is_kept = command.is_keyless() && keeps(self, None);
        for nth in 0..self.keys.len() {
            let (key, text, reads) = (self.keys[nth], arguments[self.places[nth]], command.reads(nth, arguments));
            let read = if self.all_requests {
                Some((Operation::Lookup, 0))
            } else {
                (reads != Reads::None).then(|| self.look_up(key, reads))
            };
            if keeps(self, Some(text)) {
                is_kept = true;
                tally.offer_example(|| text.to_vec());
                events.extend(read.map(|(operation, time_to_live_nanos)| Event {
                    time_to_live_nanos,
                    ..event(operation, key, text)
                }));
            }
        }
        if !is_kept {
            tally.leave_out(FILTERED, b"");
        }
        if self.all_requests {
            return;
        }
        (command.effect)(&mut Call { space: &mut self.space, database: database.1, keys: &self.keys, arguments });
        let mut changes = std::mem::take(&mut self.space.changes);
        let mut known = 0;
        for change in changes.drain(..) {
            // The keys change in their order, so the search for a key's text goes on from the last.
            let mut text = |key| {
                known = (known..self.keys.len()).chain(0..known).find(|&nth| self.keys[nth] == key).unwrap_or(known);
                self.places.get(known).map_or(&[][..], |&at| arguments[at])
            };
            match change {
                Change::Stored(key, deadline) => {
                    let text = text(key);
                    if keeps(self, Some(text)) {
                        store(events, event(Operation::Write, key, text), deadline);
                    }
                }
                Change::Removed(key) if is_kept => events.push(event(Operation::Remove, key, text(key))),
                Change::Cleared if is_kept => events.push(Event { nanos: *nanos, ..Event::new(Operation::Clear, 0) }),
                _ => {}
            }
        }
        self.space.changes = changes;
    }
}

impl Parser for RedisMonitor {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        while batch.events.len() < enough && self.lines.advance()? {
            let text = self.lines.line().trim_ascii();
            match split(text) {
                Some(line) => self.server.run(&line, batch),
                None if says_nothing(text) => {}
                None => batch.tally.leave_out_line("without a whole command", text),
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let Server { is_warm, reads, absent, all_requests, .. } = self.server;
        let warning = if is_warm {
            "most of its first reads are of keys that it does not store, so Redis is taken to have held them, and each \
             read stores its key; if those keys were absent, give --redis-start empty"
        } else {
            "over half of its reads are of keys that it had not stored, which count as misses; if Redis held keys when \
             the log began, give --redis-start warm"
        };
        let is_in_doubt = self.is_start_guessed && !all_requests && (is_warm || (reads >= 100 && absent * 2 > reads));
        Vec::from_iter(is_in_doubt.then(|| warning.to_owned()))
    }
}
