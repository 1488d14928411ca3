//! A real Redis's `MONITOR`, beside that server's own count of lookups.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use cachescope::trace::Options;

use super::replay::report;
use super::support::events;

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Every key is written before it is read or after it has missed, so a replay with room for all misses as Redis does.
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
INFO stats
QUIT
"#;

#[test]
#[ignore = "needs redis-server"]
fn the_lookups_and_misses_are_those_that_redis_counts() {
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
    client.write_all(SESSION.as_bytes()).and_then(|()| client.read_to_end(&mut replies)).unwrap();
    let log = Vec::from_iter(lines.take_while(|line| !line.contains("\"INFO\""))).join("\n");

    let replies = String::from_utf8_lossy(&replies);
    let count = |name| replies.lines().find_map(|line| line.strip_prefix(name)).unwrap().parse::<u64>().unwrap();
    let cache = &report(&log, "--capacity 100")["caches"][0];
    assert_eq!([&cache["hits"], &cache["misses"]], [count("keyspace_hits:"), count("keyspace_misses:")], "{log}");
    assert!(
        events("t", &log, &Options::default()).1.accounts()[0].to_string().contains("\"EVAL\", \"SELECT\", \"PING\"")
    );
}
