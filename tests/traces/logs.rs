//! Other programs' logs: what each row becomes, and what is never guessed.

use std::path::Path;

use cachescope::trace::Operation::{self, Lookup, Remove, Write};
use cachescope::trace::{Column, ErrorKind, Format, MAX_LINE_BYTES, Options, Reader};
use serde_json::Value;

use super::replay::report_on;
use super::support::{assert_error, events, gzip, keys, open, options, read, savings};

pub const ACCESS: &str = r#"192.0.2.1 - - [03/Mar/2026:10:00:00 +0100] "GET /a?x=1 HTTP/1.1" 200 10 "-" "A \"b\", c"
2001:db8::1 - ada lovelace [03/Mar/2026:10:00:01 +0100] "POST /b HTTP/1.1" 200 20
shop.example:443 192.0.2.1 - - [03/Mar/2026:09:00:02 +0000] "HEAD /café au lait HTTP/2.0" 304 -
192.0.2.1 - - [03/Mar/2026:10:00:03 +0100] "\x16\x03\x01" 400 0 "-" "-"
192.0.2.1 - - [03/Mar/2026:10:00:04 +0100] "GET /a?x=1" 200 10 "http://cut
192.0.2.1 - - [03/Mar/2026:10:00:05 +0100] "GET /a?x=2 HTTP/1.0"
192.0.2.1 - - [03/Mar/2026:10:00:06 +0100] "GET /a?x
"#;
pub const JSON: &str = r#"{"ts":"2026-03-03T10:00:00Z","op":"get","key":"café","a":{"b":[1,"2"]},"size":5}
starting up
{"ts":"2026-03-03T10:00:01Z","op":"SET","key":"caf\u00e9","a.b":3,"ttl":9,"size":null}
{"ts":"2026-03-03T10:00:02Z","op":"get","a":[{"b":4},{"b":340282366920938463463374607431768211455}]}
{"ts":"2026-03-03T10:00:03Z","op":"del","key":7,"a":null}
{"ts":"2026-03-03T10:00:04Z","op":"get","key":"cut
"#;
pub const REDIS: &str = r#"OK
1772528000.000200 [0 192.0.2.9:50312] "mget" "a" "b \" c"
1772528001.000200 [0 [::1]:50312] "MSET" "a" "1" "d" "2"
1772528002.000200 [0 lua] "SET" "a" "ex" "PX" "9000"
1772528003.000200 [0 unix:/run/redis.sock] "INCR" "a"
1772528004.000200 [0 192.0.2.9:50312] "PUBLISH" "a" "b"
1772528005.000200 [0 192.0.2.9:50312] "UNLINK" "a" "d"
1772528006.000200 [0 192.0.2.9:50312] "HGET" "d" "field"
"#;
pub const META: &str = "op_time,key,key_size,op,op_count,size,cache_hits,ttl
60,a,16,GET_LEASE,2,90,0,0
61,b,16,SET_LEASE,1,-1,0,30
62,a,16,Delete,1,0,0,0
63,b,16,get,0,90,0,0
";
pub const TWITTER: &str = "0,a,9,120,0,gets,0\n1,b,c,9,120,1,incr,30\n2,a,9,0,2,delete,0\n3,b,c,9,120,1,get,0\n";
pub const SPACED: &str = "   0  a 3720\n  11\tb   31 \n  12  \"c d\" 5\n";

pub fn vscsi(version: u8, blocks: &[u64]) -> Vec<u8> {
    let record = |&block: &u64| {
        let (command, lengths) = ([0x2a, 0, 0, version], [9, 4_096, 1].map(u32::to_le_bytes).concat());
        let times = [block, block * 1_000_000, 5].map(u64::to_le_bytes).concat();
        if version == 1 {
            [&lengths[..], &command, &times[..16]].concat()
        } else {
            [&command[..], &lengths, &times].concat()
        }
    };
    blocks.iter().flat_map(record).collect()
}

fn columns(columns: &[&str]) -> Options {
    let mut columns = columns.iter().map(|column| column.parse::<Column>().unwrap());
    options(|o| (o.key_column, o.more_key_columns) = (columns.next(), columns.collect()))
}

/// Each event's operation, key, second and seconds to live, however the text was saved and named.
#[track_caller]
fn assert_reads(text: &str, options: &Options, expected: &[(Operation, &str, u64, u64)]) {
    let key = |key| {
        read("t", format!("{key}\n"), &super::support::options(|o| o.format = Some(Format::Text))).unwrap()[0].key
    };
    let expected = Vec::from_iter(expected.iter().map(|&(operation, text, at, life)| (operation, key(text), at, life)));
    for (saving, bytes) in savings(text) {
        for name in ["standard input", "t.txt", "t.log.1", "t.csv"] {
            let seconds = |nanos| nanos / 1_000_000_000;
            let events = events(name, &bytes, options).0.into_iter();
            let read = events.map(|e| (e.operation, e.key, seconds(e.nanos), seconds(e.time_to_live_nanos)));
            assert_eq!(read.collect::<Vec<_>>(), expected, "{saving} as {name}");
        }
    }
}

fn account(text: &str, options: &Options) -> String {
    events("t", text, options).1.accounts()[0].to_string()
}

#[test]
fn an_access_log_gives_the_targets_of_whole_gets_and_heads() {
    let expected =
        [(Lookup, "/a?x=1", 0, 0), (Lookup, "/café au lait", 2, 0), (Lookup, "/a?x=1", 4, 0), (Lookup, "/a?x=2", 5, 0)];
    assert_reads(ACCESS, &Options::default(), &expected);
    let said = account(ACCESS, &options(|o| o.sizes = true));
    let parts =
        ["access-log", "first key \"/a?x=1\"", "4 lookups", "2 rows of size 0", "(\"POST\")", "1 row without a whole"];
    assert!(parts.iter().all(|part| said.contains(part)), "{said}");
    assert_eq!(read("t", ACCESS, &options(|o| o.all_requests = true)).unwrap().len(), 5);
    assert_eq!(read("t", ACCESS, &options(|o| o.format = Some(Format::Text))).unwrap().len(), 7);
    let paths = read("t", ACCESS, &columns(&["path"])).unwrap();
    assert_eq!(paths[0], paths[3]);
    assert_error(read("t", ACCESS, &columns(&["7"])), &["access log", "target"]);
}

#[test]
fn json_lines_give_the_values_at_a_path() {
    assert_reads(JSON, &Options::default(), &[(Lookup, "café", 0, 0), (Write, "café", 1, 9), (Remove, "7", 3, 0)]);
    let long = "340282366920938463463374607431768211455";
    let expected =
        [(Lookup, "1", 0, 0), (Lookup, "2", 0, 0), (Write, "3", 1, 9), (Lookup, "4", 2, 0), (Lookup, long, 2, 0)];
    assert_reads(JSON, &columns(&["a.b"]), &expected);
    let said = account(JSON, &Options::default());
    assert!(said.contains("2 rows without a whole JSON object") && said.contains("1 row without the key"), "{said}");
    for wrong in ["b", "a", "2"] {
        assert_error(read("t", JSON, &columns(&[wrong])), &["--key-column", "a.b (\"1\")"]);
    }
    assert_error(read("t", "{\"id\":1,\"blocks\":[5]}\n", &Options::default()), &["in doubt", "blocks"]);
}

#[test]
fn redis_commands_are_classed_and_keep_their_lifetimes() {
    // A miss and the store that answers it are one lookup. A miss that nothing answers is a probe.
    let expected = [
        (Lookup, "a", 0, 0),
        (Operation::Probe, "b \\\" c", 0, 0),
        (Write, "d", 1, 0),
        (Write, "a", 2, 9),
        (Write, "a", 3, 8),
        (Remove, "a", 5, 0),
        (Remove, "d", 5, 0),
        (Operation::Probe, "d", 6, 0),
    ];
    assert_reads(REDIS, &Options::default(), &expected);
    let value = "x".repeat(3 * MAX_LINE_BYTES);
    let more = format!(
        "{REDIS}1772528007.000200 [0 lua] \"SET\" \"a\" \"{value}\"\n1772528008.000200 [1 lua] \"GET\" \"a\"\n"
    );
    let events = events("t", more, &Options::default()).0;
    assert_eq!((events[8].operation, events[8].key), (Write, events[0].key));
    assert_ne!(events[9].key, events[0].key, "it is in another database");
}

#[test]
fn tables_of_operations_have_counts_and_lifetimes() {
    assert_reads(
        META,
        &Options::default(),
        &[(Lookup, "a", 0, 0), (Lookup, "a", 0, 0), (Write, "b", 1, 30), (Remove, "a", 2, 0)],
    );
    let expected = [(Lookup, "a", 0, 0), (Write, "b,c", 1, 30), (Remove, "a", 2, 0), (Lookup, "b,c", 3, 0)];
    assert_reads(TWITTER, &Options::default(), &expected);
    assert_eq!(read("t", META, &options(|o| o.all_requests = true)).unwrap().len(), 4);
    assert_eq!(events("t", META, &options(|o| o.limit = Some(1))).0.len(), 1);
    assert_reads(
        "set a\nget a\ndel b\n",
        &columns(&["2"]),
        &[(Write, "a", 0, 0), (Lookup, "a", 0, 0), (Remove, "b", 0, 0)],
    );

    let disk = "key,op\n1,Read\n2,Write\n";
    assert!(account(disk, &Options::default()).contains("2 lookups; 2 rows with an operation that is not a cache's"));
    assert_eq!(keys("t", "method,url\nGET,1\nPOST,2\nHEAD,3\nDELETE,1\n"), [1, 3]);
    assert!(events("t", "key,op,ttl\na,get,5\n", &Options::default()).1.warnings()[0].contains("no times"));
    assert_error(read("t", "key,op\na,set\n", &Options::default()), &["no requests", "--all-requests"]);
}

#[test]
fn a_times_unit_comes_from_the_option_the_name_or_its_size() {
    let second = |text: &str, options: &Options| events("t", text, options).0[1].nanos as f64 / 1e9;
    assert_eq!(second("ts,key\n1772528000000,a\n1772528001500,a\n", &Options::default()), 1.5);
    assert_eq!(second("time_us,key\n0,a\n1500000,a\n", &Options::default()), 1.5);
    let in_milliseconds = options(|o| o.time_unit = Some(std::time::Duration::from_millis(1)));
    assert_eq!(second("time,key\n0,a\n1500,a\n", &in_milliseconds), 1.5);
    assert_eq!(second("time,key\n9,a\n5,a\n", &Options::default()), 0.0);
}

#[test]
fn spaces_separate_columns_and_a_key_may_have_several() {
    assert_reads(SPACED, &columns(&["2"]), &[(Lookup, "a", 0, 0), (Lookup, "b", 0, 0), (Lookup, "c d", 0, 0)]);
    assert_eq!(keys("t", "time  key size\n1 5 9\n2 6 9\n"), [5, 6]);
    for (text, parts) in [
        ("x,y\na,bc\nab,c\nbc,a\na,bc\n", ["x", "y"]),
        ("{\"x\":1,\"y\":[2,3]}\n{\"x\":2,\"y\":1}\n{\"y\":2,\"x\":1}", ["x", "y"]),
    ] {
        let keys = Vec::from_iter(read("t", text, &columns(&parts)).unwrap().iter().map(|request| request.key));
        assert!(keys[0] != keys[1] && keys[0] != keys[2] && keys[0] == keys[3], "{text}");
    }
}

#[test]
fn columns_are_told_from_keys_with_spaces() {
    let lines = |line: fn(u64) -> String| (0..50).map(|row| line(row) + "\n").collect::<String>();
    let phrases: [fn(u64) -> String; 6] = [
        |row| format!("user {}", row * 7 % 11),
        |row| format!("item {row}"),
        |row| format!("{} {} page {}", ["order", "cart"][row as usize % 2], row * 7 % 11, row % 3),
        |row| format!("{} /a/{}", ["GET", "POST"][row as usize % 2], row % 9),
        |row| format!("SELECT * FROM t WHERE id = {}", row * 7 % 11),
        |row| ["New York", "7 Dials", "Rio de Janeiro", "Oslo"][row as usize % 4].to_owned(),
    ];
    let tables: [fn(u64) -> String; 7] = [
        |row| format!("{row} {} 512", row * 7 % 11),
        |row| format!("1700000000 k{}", row % 9),
        |row| format!("{} {} 4096 7", 1_000 + row, row % 9),
        |row| format!("{} k{}", ["get", "set"][row as usize % 2], row % 9),
        |row| format!("2026-03-03 10:00:{row:02} INFO cache miss{} k{}", " again".repeat(row as usize % 2), row % 9),
        |row| format!("/a/{} {}", row * 7 % 11, row * 31 % 97),
        |row| format!("{row},k{}", row % 9),
    ];
    for name in ["t", "t.txt"] {
        for text in phrases.map(lines) {
            assert_eq!(open(name, &text, &Options::default()).unwrap().layout().format, Format::Text, "{text}");
        }
        for text in tables.map(lines) {
            let error = open(name, &text, &Options::default()).expect_err(&text);
            assert!(
                error.kind() == ErrorKind::Options && error.to_string().contains("--key-column with the number"),
                "{error}"
            );
        }
    }
}

#[test]
fn unknown_sizes_weigh_1_and_are_counted() {
    let (events, reader) = events("t.csv", "key,size\na,-1\nb,\nc,-\nd,NaN\ne,0\nf,7\n", &options(|o| o.sizes = true));
    assert_eq!(Vec::from_iter(events.iter().map(|event| event.weight)), [1, 1, 1, 1, 1, 7]);
    assert_eq!(reader.accounts()[0].tally.remarks[0].rows, 5);
}

#[test]
fn vscsi_is_read_and_documents_are_named() {
    for version in [1, 2] {
        let read = events("t.bin", vscsi(version, &[7, 9]), &options(|o| o.sizes = true)).0;
        assert_eq!(
            Vec::from_iter(read.iter().map(|e| (e.key, e.weight, e.nanos))),
            [(7, 4_096, 0), (9, 4_096, 2_000_000_000)]
        );
    }
    for document in ["{\"version\":1,\"caches\":[]}", "{\n  \"version\": 1,\n  \"caches\": [\n  ]\n}\n"] {
        assert_error(read("t.txt", document, &Options::default()), &["snapshot", "cachescope top"]);
    }
    assert_error(read("t.json", "[\n {\"key\": 1}\n]\n", &Options::default()), &["one object a line"]);
}

#[test]
fn rotated_logs_are_one_trace() {
    let directory = tempfile::tempdir().unwrap();
    let files = [("a.2.gz", gzip(b"time,key\n10,1\n11,2\n")), ("a.1", b"key;time\n3;15\n".to_vec()), ("a", Vec::new())];
    let mut paths = files.map(|(name, bytes)| {
        std::fs::write(directory.path().join(name), bytes).unwrap();
        directory.path().join(name)
    });
    let read = |paths: &[_]| {
        let (mut reader, mut all) = (Reader::open_all(paths, &Options::default()).unwrap(), Vec::new());
        while let events @ [_, ..] = reader.next_events().unwrap() {
            all.extend(events.iter().map(|event| (event.key, event.nanos / 1_000_000_000)));
        }
        (all, reader.accounts().len(), reader.warnings().concat().contains("oldest file first"))
    };
    assert_eq!(read(&paths), (vec![(1, 0), (2, 1), (3, 5)], 2, false));
    paths.reverse();
    assert_eq!(read(&paths), (vec![(3, 0), (1, 0), (2, 1)], 2, true));
    assert_error(Reader::open_all([&*paths[1], Path::new("no/such")], &Options::default()), &["no/such"]);
}

#[test]
#[ignore = "needs the files in ../shared/inputs"]
fn the_sample_logs_give_the_independent_counts() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/inputs");
    let expected: Value = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    assert!(expected.as_object().unwrap().len() >= 9);
    for (file, case) in expected.as_object().unwrap() {
        let cache = &report_on(&folder.join(file), case["flags"].as_str().unwrap())["caches"][0];
        assert_eq!([&cache["requests"], &cache["misses"]], [&case["requests"], &case["misses"]], "{file}");
    }
}
