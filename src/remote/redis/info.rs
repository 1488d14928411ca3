//! The text that INFO gives.

use std::collections::HashMap;

use crate::remote::status::Status;

/// Commands that give a key a value. `EXPIRE` and its like are left out, since they follow another use of the same key.
const STORES: [&str; 12] =
    ["set", "setex", "psetex", "mset", "getset", "hset", "hmset", "incr", "incrby", "decr", "append", "json.set"];
const DELETES: [&str; 3] = ["del", "unlink", "getdel"];
/// The memory that does not depend on the keys.
const KEYLESS: [&str; 6] = [
    "used_memory_startup",
    "mem_clients_normal",
    "mem_replication_backlog",
    "mem_cluster_links",
    "used_memory_scripts",
    "used_memory_functions",
];

/// From version 7 on, each command that has been used has a histogram of its times, which INFO counts as data.
const HISTOGRAM_BYTES: u64 = 24 << 10;
/// A server of another size would not have those of the watch's commands.
const PROBES: [&str; 7] =
    ["randomkey", "object|idletime", "memory|usage", "pttl", "subscribe", "config|get", "cluster|nodes"];

pub(super) struct Info(HashMap<String, String>);

/// The server's totals since it started, or since they were reset.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    pub commands: u64,
    pub hits: u64,
    pub misses: u64,
    pub evicted: u64,
    pub expired: u64,
    pub stores: u64,
    pub deletes: u64,
    /// The calls of `OBJECT IDLETIME` by anybody.
    pub idle_probes: u64,
}

/// A database that has keys.
#[derive(Clone, Copy, Debug)]
pub(super) struct Database {
    pub number: u64,
    pub keys: u64,
    pub expiring: u64,
}

impl Info {
    pub fn parse(text: &str) -> Self {
        let fields = text.lines().filter_map(|line| line.split_once(':'));
        Self(fields.map(|(name, value)| (name.to_owned(), value.trim().to_owned())).collect())
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// No count of a real server is so large that a sum of some would overflow.
    fn number(&self, name: &str) -> u64 {
        self.text(name).and_then(|text| text.parse().ok()).unwrap_or(0).min(1 << 56)
    }

    fn calls(&self, commands: &[&str]) -> u64 {
        commands.iter().filter_map(|command| part(self.text(&format!("cmdstat_{command}"))?, "calls")).sum()
    }

    fn histograms(&self) -> u64 {
        let major = self.text("redis_version").and_then(|version| version.split('.').next()?.parse::<u32>().ok());
        let commands =
            self.0.keys().filter_map(|name| name.strip_prefix("cmdstat_")).filter(|name| !PROBES.contains(name));
        if major >= Some(7) { commands.count() as u64 } else { 0 }
    }

    /// A field that it lacks and the watch needs.
    pub fn lack(&self) -> Option<&'static str> {
        ["keyspace_hits", "keyspace_misses", "used_memory"].into_iter().find(|name| self.text(name).is_none())
    }

    pub fn is_loading(&self) -> bool {
        self.number("loading") == 1
    }

    /// While it has a child process, a use does not reset a key's idle time.
    pub fn is_forked(&self) -> bool {
        ["rdb_bgsave_in_progress", "aof_rewrite_in_progress", "module_fork_in_progress"]
            .iter()
            .any(|name| self.number(name) == 1)
    }

    pub fn is_cluster(&self) -> bool {
        self.number("cluster_enabled") == 1
    }

    pub fn totals(&self) -> Totals {
        Totals {
            commands: self.number("total_commands_processed"),
            hits: self.number("keyspace_hits"),
            misses: self.number("keyspace_misses"),
            evicted: self.number("evicted_keys"),
            expired: self.number("expired_keys"),
            stores: self.calls(&STORES),
            deletes: self.calls(&DELETES),
            idle_probes: self.calls(&["object|idletime"]),
        }
    }

    /// By their numbers.
    pub fn databases(&self) -> Vec<Database> {
        let database = |(name, value): (&String, &String)| {
            let number = name.strip_prefix("db")?.parse().ok()?;
            Some(Database { number, keys: part(value, "keys")?, expiring: part(value, "expires")? })
        };
        let mut databases = Vec::from_iter(self.0.iter().filter_map(database).filter(|database| database.keys > 0));
        databases.sort_by_key(|database| database.number);
        databases
    }

    pub fn status(&self, candidates: u64) -> Status {
        let databases = self.databases();
        let sum = |count: fn(&Database) -> u64| databases.iter().map(count).fold(0, u64::saturating_add);
        Status {
            software: match self.text("valkey_version") {
                Some(version) => format!("Valkey {version}"),
                None => format!("Redis {}", self.text("redis_version").unwrap_or("of an unknown version")),
            },
            run: self.text("run_id").unwrap_or_default().to_owned(),
            is_replica: self.text("role").is_some_and(|role| ["slave", "replica"].contains(&role)),
            policy: self.text("maxmemory_policy").unwrap_or("unknown").to_owned(),
            candidates,
            limit: Some(self.number("maxmemory")).filter(|&limit| limit > 0),
            used: self.number("used_memory").saturating_sub(self.number("mem_not_counted_for_evict")),
            keyless: KEYLESS.iter().map(|name| self.number(name)).sum::<u64>() + self.histograms() * HISTOGRAM_BYTES,
            keys: sum(|database| database.keys),
            expiring: sum(|database| database.expiring),
        }
    }
}

/// One number of a value such as `keys=7,expires=2`.
fn part(value: &str, name: &str) -> Option<u64> {
    let number: u64 = value.split(',').find_map(|part| part.strip_prefix(name)?.strip_prefix('='))?.parse().ok()?;
    Some(number.min(1 << 56))
}
