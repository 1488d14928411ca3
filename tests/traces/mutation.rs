//! The fuzz targets on seeded mutations of sound files, so that plain `cargo test` covers them too.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::support::{fixture_bytes, oracle_general, savings};
use super::{layouts, logs, targets};

const PIECES: &[&[u8]] = &[
    b"\"",
    b",",
    b";",
    b"\t",
    b" ",
    b"\r",
    b"\n",
    b"\0",
    b".",
    b"-",
    b"0",
    b"e308",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"\xc3",
    b"key",
    b"\\",
    b"[",
    b"{",
    b"sep=",
    b"null",
    b"\\u001b",
    b"18446744073709551615",
];

/// Runs `target` on mutations of `seeds`, of which it must accept some and refuse some.
fn mutate(target: fn(&[u8]) -> bool, seeds: &[Vec<u8>], runs: usize) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for seed in seeds.iter().cycle().take(runs) {
        let mut data = seed.clone();
        for _ in 0..rng.random_range(1..4) {
            let start = rng.random_range(0..=data.len());
            let end = data.len().min(start + rng.random_range(0..4));
            let replacement = match rng.random_range(0..8) {
                0 => {
                    data.truncate(start);
                    continue;
                }
                1 => Vec::new(),
                2 => data[..start].to_vec(),
                3 | 4 => vec![rng.random()],
                _ => PIECES[rng.random_range(0..PIECES.len())].to_vec(),
            };
            data.splice(start..end, replacement);
        }
        let outcome = std::panic::catch_unwind(|| target(&data));
        accepted += usize::from(outcome.unwrap_or_else(|_| panic!("on b\"{}\"", data.escape_ascii())));
    }
    assert!(accepted > runs / 50 && accepted < runs, "{accepted} of {runs} were accepted");
}

fn saved(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().flat_map(|text| savings(text)).map(|(_, bytes)| bytes).collect()
}

#[test]
fn no_trace_breaks_the_reader() {
    let mut files =
        saved(&["é\n007\n*\n7\n", "1 5 0 0\n9 2 0 1\n", "Title\n\nt;key;size\n1;\"a;\"\"b\";1.500,0\n2;é;7\n"]);
    files.extend(["1-to-300.xz", "1-to-300.zst", "version-1.recording", "version-2.recording"].map(fixture_bytes));
    files.extend([oracle_general([(1, 5), (2, 0)]), logs::vscsi(1, &[7, 8]), logs::vscsi(2, &[7, 8])]);
    files.extend([logs::ACCESS, logs::JSON, logs::REDIS, logs::META, logs::TWITTER, logs::SPACED].map(Vec::from));
    // A format past the last is none, so that it is found from the content.
    let with_options = |file: &Vec<u8>| Vec::from_iter((0..32).map(|format| [&[format, 0], &file[..]].concat()));
    mutate(targets::trace, &files.iter().flat_map(with_options).collect::<Vec<_>>(), 30_000);
}

#[test]
fn no_log_breaks_the_reader() {
    let start = |layout| String::from_iter(layouts::log(layout).split_inclusive('\n').take(6));
    let commands = [
        "\"ZADD\" \"a\" \"NX\" \"1\" \"m\"",
        "\"LTRIM\" \"a\" \"-1\" \"2\"",
        "\"COPY\" \"a\" \"b\" \"DB\" \"1\"",
        "\"GET\" \"b\"",
    ];
    let redis = String::from_iter(commands.map(|command| format!("1772528000.000200 [0 lua] {command}\n")));
    let files = layouts::LAYOUTS.iter().copied().map(start).chain([redis]);
    let with_options = |file: String| [[15, 0], [31, 128]].map(|options| [&options, file.as_bytes()].concat());
    mutate(targets::trace, &Vec::from_iter(files.flat_map(with_options)), 3_000);
}

#[test]
fn no_counts_file_breaks_the_reader() {
    let files =
        saved(&["5\n1,200.5\n0\n", "key;n\né;1.200,5\nb;3\nTotal;1203,5\n", "   12 a b\n    3 c\n", "1,5\n2,7\n"]);
    mutate(targets::counts, &files.iter().map(|file| [&[0], &file[..]].concat()).collect::<Vec<_>>(), 10_000);
}

#[test]
fn no_snapshot_breaks_its_readers() {
    let document = br#"{"version":1,"caches":[{"name":"a","policy":"lru","capacity":8,"requests":4,"hits":3,"misses":1,
        "miss_ratio":{"actual":0.25,"reuse":null},"curve":[{"capacity":8,"reuse":0.3},{"capacity":64,"popularity":0.1}],
        "window":{"seconds":2.5,"requests":4},"findings":[{"kind":"grow","severity":"advice","message":"b"}]}]}"#;
    mutate(targets::snapshot, &[document.to_vec()], 10_000);
}

#[test]
fn no_run_breaks_its_readers() {
    let run = br#"{"format":"cachescope-run","version":1,"interval_seconds":1,"instances":["a","b"]}
{"time":0,"caches":[{"name":"<script>","capacity":8,"requests":4,"misses":1,"uptime_seconds":5}]}
{"time":0.5,"instance":1,"error":"down"}
{"time":1,"instance":5,"error":"x","end":{"status":0}}
{"time":1,"caches":[{"name":"<script>","capacity":8,"requests":90,"misses":7,"miss_ratio":{"actual":0.1,"reuse":0.2}}],"snapshots":[{"name":"<script>","capacity":8,"curve":[{"capacity":8,"reuse":0.3},{"capacity":64,"popularity":0.1}]}]}
{"time":2,"instance":1,"caches":[{"name":"<script>","capacity":9,"requests":40,"misses":10,"uptime_seconds":1}]}
{"time":2,"end":{"status":0}}"#;
    mutate(targets::run, &[run.to_vec()], 1_000);
}
