//! A real Redis's `MONITOR`, beside that server's own count of lookups.
#![cfg(unix)]

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use cachescope::trace::Options;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::replay::report;
use super::support::events;

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

const SESSION: &str = r#"SET a 1
MSET b 2 "c \" \xff\n" 3
GET a
MGET a b "c \" \xff\n" absent
HSET h f v
HGET h f
HGETALL h
EXISTS a h
RPUSH l 1 2
LRANGE l 0 -1
SADD s 1
SINTER s s
ZADD z 1 m
ZUNION 2 z z
EVAL "return redis.call('get', KEYS[1])" 1 b
DEL a b
GET a
GETDEL "c \" \xff\n"
GET "c \" \xff\n"
RENAME h g
HLEN g
HLEN h
SELECT 1
LLEN l
PING
"#;

/// Runs `commands` on a new server. It gives the log, and the server's hits and misses. A line `WAIT` takes 60 ms.
fn monitored(commands: &str) -> (String, [u64; 2]) {
    let directory = tempfile::tempdir().unwrap();
    let socket = directory.path().join("socket");
    let mut command = Command::new("redis-server");
    command.args(["--port", "0", "--save", "", "--unixsocket"]).arg(&socket).current_dir(&directory);
    let _server = Server(command.stdout(Stdio::null()).spawn().unwrap());
    let connect = || {
        (0..500)
            .find_map(|_| {
                UnixStream::connect(&socket).inspect_err(|_| std::thread::sleep(Duration::from_millis(20))).ok()
            })
            .unwrap()
    };

    let mut monitor = connect();
    monitor.write_all(b"MONITOR\n").unwrap();
    let mut lines = BufReader::new(monitor).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "+OK");
    let (mut client, mut replies) = (connect(), Vec::new());
    for part in commands.split("WAIT\n") {
        client.write_all(part.as_bytes()).unwrap();
        std::thread::sleep(Duration::from_millis(60));
    }
    client.write_all(b"INFO stats\nQUIT\n").and_then(|()| client.read_to_end(&mut replies)).unwrap();
    let log = Vec::from_iter(lines.take_while(|line| !line.contains("\"INFO\""))).join("\n");
    let replies = String::from_utf8_lossy(&replies);
    let count = |name| replies.lines().find_map(|line| line.strip_prefix(name)).unwrap().parse::<u64>().unwrap();
    (log, [count("keyspace_hits:"), count("keyspace_misses:")])
}

/// The hits and misses of a cache with room for all.
fn replayed(log: &str, flags: &str) -> [u64; 2] {
    let cache = &report(log, &format!("--capacity 100000{flags}"))["caches"][0];
    ["hits", "misses"].map(|name| cache[name].as_u64().unwrap())
}

#[test]
#[ignore = "needs redis-server"]
fn the_lookups_and_misses_are_those_that_redis_counts() {
    let (log, counts) = monitored(SESSION);
    assert_eq!(replayed(&log, ""), counts, "{log}");
    assert!(
        events("t", &log, &Options::default()).1.accounts()[0].to_string().contains("\"EVAL\", \"SELECT\", \"PING\"")
    );
}

/// Families of commands on keys of one type. `K` stands for any of six keys, `M` for a member and `N` for a digit.
const FAMILIES: [&str; 8] = [
    "SCARD K,SADD K M,SPOP K 9",
    "GET K,MGET K K,EXISTS K K,TTL K,TYPE K,STRLEN K,SET K N,SET K N NX,SET K N XX,SET K N GET,SET K N NX GET,SETNX K N,\
     MSETNX K N K N,GETSET K N,GETDEL K,GETEX K,GETEX K PERSIST,GETEX K EXAT 1,INCR K,APPEND K N,DEL K,UNLINK K K,\
     EXPIRE K 0,EXPIRE K 100,EXPIRE K -1 XX,EXPIRE K -1 NX,EXPIRE K -1 GT,PEXPIREAT K 1 LT,PERSIST K,SETEX K 100 N,\
     SET K N KEEPTTL,TOUCH K,OBJECT ENCODING K,BITOP OR K K K",
    "GET K,GET K,EXISTS K,SET K N,SET K N,MSET K N K N,RENAME K K,RENAMENX K K,MOVE K N,COPY K spare,COPY spare K DB N REPLACE,RENAME spare K,\
     SELECT N,SWAPDB N N,FLUSHDB,DEL K",
    "HGET K M,HGETALL K,EXISTS K,HSET K M N,HSETNX K M N,HINCRBY K M N,HDEL K M,HDEL K M M M,HDEL K M M,RENAME K K",
    "SISMEMBER K M,SCARD K,SINTER K K,SUNION K K,SDIFF K K,SADD K M,SADD K M M,SREM K M,SREM K M M M,\
     SMOVE K K M,SINTERSTORE K K K,SUNIONSTORE K K K,SDIFFSTORE K K K,SINTERCARD 2 K K",
    "ZSCORE K M,ZCARD K,ZUNION 2 K K,ZADD K N M,ZADD K N M N M,ZADD K XX N M,ZADD K NX N M,ZADD K GT N M,ZINCRBY K N M,\
     ZREM K M M,ZPOPMIN K 9,ZREMRANGEBYSCORE K (N +inf,ZREMRANGEBYSCORE K -inf N,ZREMRANGEBYRANK K 0 -1,\
     ZINTERSTORE K 2 K K,ZUNIONSTORE K 2 K K,ZDIFFSTORE K 2 K K,ZMPOP 2 K K MAX COUNT 9",
    "LLEN K,LRANGE K 0 -1,LINDEX K N,SORT K ALPHA,LPUSH K M,RPUSH K M M,LPUSHX K M,LPOP K,RPOP K N,LPOP K 2,LTRIM K N -2,\
     LREM K 0 M,LREM K -1 M,LINSERT K AFTER M M,LSET K 0 M,RPOPLPUSH K K,LMOVE K K LEFT RIGHT,LMPOP 2 K K LEFT COUNT 2",
    "XLEN K,XRANGE K - +,XADD K * M N,XADD K NOMKSTREAM * M N,XTRIM K MAXLEN 0,XDEL K 1-1,DEL K,DEL K,EXISTS K",
];

#[test]
#[ignore = "needs redis-server"]
fn random_commands_miss_as_they_do_in_redis() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for family in FAMILIES {
        let (forms, mut commands) = (Vec::from_iter(family.split(',')), String::new());
        for _ in 0..4_000 {
            for word in forms[rng.random_range(0..forms.len())].split(' ') {
                commands += &match word {
                    "K" => format!("k{} ", rng.random_range(0..6)),
                    "M" => format!("m{} ", rng.random_range(0..3)),
                    "N" | "(N" => format!("{}{} ", &word[..word.len() - 1], rng.random_range(0..3)),
                    other => format!("{other} "),
                };
            }
            commands.push('\n');
        }
        let (log, counts) = monitored(&commands);
        // An SPOP that takes a whole set reads it inside the server, which Redis counts as a hit although it is no request.
        let from = usize::from(family.contains("SPOP"));
        assert_eq!(replayed(&log, "")[from..], counts[from..], "{family}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn absent_keys_deny_lists_and_lifetimes_miss_as_they_do_in_redis() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let (mut stored, mut commands) = (HashSet::new(), String::new());
    for _ in 0..5_000 {
        let user = rng.random_range(0..20) * rng.random_range(0..30);
        commands += &format!("EXISTS deny:{user}\nEXPIRE deny:{user} 100\nGET user:{user}\n");
        // A third of the users are not in the database either.
        if user % 3 != 0 && stored.insert(user) {
            commands += &format!("SET user:{user} 1\n");
        }
    }
    commands += "FLUSHALL\nGET user:1\nSET a 1 PX 1\nSET b 1\nGETEX b PX 1\nSET c 1 EX 900\nWAIT\nWAIT\nMGET a b c\n";
    let (log, counts) = monitored(&commands);
    assert_eq!(replayed(&log, ""), counts);
}

#[test]
fn a_warm_server_is_recognised_and_can_be_declared() {
    let line = |second: u64, command: &str| {
        format!("{}.000100 [{} 192.0.2.9:1] {command}\n", 1_772_528_000 + second, second % 2)
    };
    let log = String::from_iter((0..200).map(|second| line(second, &format!("\"GET\" \"user:{}\"", second % 10))));
    assert!(events("t", &log, &Options::default()).1.warnings()[0].contains("--redis-start empty"));
    assert_eq!([replayed(&log, ""), replayed(&log, " --redis-start empty")], [[190, 10], [0, 200]]);
    assert_eq!(replayed(&log, " --where db=1 --where command=GET --where key!=*9"), [76, 4]);
}

#[test]
fn a_long_first_command_keeps_its_lifetime() {
    for length in [300 << 10, 3 << 20] {
        let (stamp, value) = ("1772528000.000100 [0 lua]", "\\\"x".repeat(length / 3));
        let log = format!("OK\n{stamp} \"SET\" \"a\" \"{value}\" \"EX\" \"5\"\n{stamp} \"GET\" \"a\"\n");
        let read = events("t", log, &Options::default()).0;
        assert_eq!((read.len(), read[0].time_to_live()), (2, Some(Duration::from_secs(5))));
    }
}
