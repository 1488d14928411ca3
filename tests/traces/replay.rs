//! `cachescope replay`, as its user runs it.

use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};

use cachescope::trace::Recorder;
use cachescope::workload::{Keys, Workload};
use cachescope::{Cache, Document};
use serde_json::{Value, json};

use super::support::{gzip, oracle_general, savings};

/// The reference string of Silberschatz's Operating System Concepts: with three frames FIFO misses 15 times, LRU 12
/// and the optimum 9.
const TEXTBOOK: &str = "7\n0\n1\n2\n0\n3\n0\n4\n2\n3\n0\n3\n2\n1\n2\n0\n1\n7\n0\n1\n";

fn start(file: &Path, arguments: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachescope"));
    command.arg("replay").arg(file).args(arguments.split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn piped(input: impl AsRef<[u8]>, arguments: &str) -> Output {
    let mut child = start(Path::new("-"), arguments);
    // It may rightly end before it has read everything.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    child.wait_with_output().unwrap()
}

#[track_caller]
pub fn text(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn report(input: impl AsRef<[u8]>, arguments: &str) -> Value {
    serde_json::from_str(&text(piped(input, &format!("{arguments} --json")))).unwrap()
}

#[track_caller]
pub fn report_on(file: &Path, arguments: &str) -> Value {
    serde_json::from_str(&text(start(file, &format!("{arguments} --json")).wait_with_output().unwrap())).unwrap()
}

pub fn column(report: &Value, field: &str) -> Value {
    report["caches"].as_array().unwrap().iter().map(|cache| cache[field].clone()).collect()
}

fn exact_at(report: &Value, capacity: u64) -> &Value {
    report["exact"].as_array().unwrap().iter().find(|point| point["capacity"] == capacity).unwrap()
}

fn lines(workload: &Workload, requests: usize) -> String {
    workload.stream(1).take(requests).map(|key| format!("{key}\n")).collect()
}

fn zipf(requests: usize) -> String {
    lines(&Workload::independent(Keys::zipf(0.8, 5_000).unwrap()), requests)
}

#[test]
fn the_textbook_counts_come_as_a_snapshot_document() {
    let report = report(TEXTBOOK, "--capacity 3,10 --policy fifo,LRU --exact");
    assert_eq!(column(&report, "policy"), json!(["fifo", "fifo", "lru", "lru"]));
    assert_eq!(column(&report, "capacity"), json!([3, 10, 3, 10]));
    assert_eq!(column(&report, "misses"), json!([15, 6, 12, 6]));
    assert_eq!([&exact_at(&report, 3)["lru_misses"], &exact_at(&report, 3)["belady_misses"]], [12, 9]);
    assert_eq!(report["trace"]["format"], "text");
    let document: Document = serde_json::from_value(report).unwrap();
    assert_eq!((document.version, document.caches[2].miss_ratio.actual), (1, Some(0.6)));
}

#[test]
fn the_table_and_csv_give_the_same_figures_and_name_the_column() {
    let table = format!("when;URL\n{}", TEXTBOOK.lines().map(|key| format!("1;/{key}\n")).collect::<String>());
    let shown = text(piped(&table, "--capacity 3 --exact"));
    let row: Vec<_> = shown.lines().find(|line| line.starts_with("lru  ")).unwrap().split_whitespace().collect();
    assert_eq!([&row[..5], &row[7..]].concat(), ["lru", "3", "20", "12", "60.00%", "45.00%"]);
    assert!(shown.contains(r#"key column "URL""#));

    let output = piped(&table, "--capacity 3 --policy lru,climb --exact --csv");
    assert!(String::from_utf8_lossy(&output.stderr).contains(r#"key column "URL""#));
    let csv = text(output);
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let cell = |row: usize, name| rows[row][rows[0].iter().position(|&title| title == name).unwrap()];
    assert_eq!(
        ["hits", "misses", "actual", "belady"].map(|name| cell(1, name)),
        ["8", "12", "0.60000000", "0.45000000"]
    );
    assert_eq!((cell(2, "reuse"), rows.len(), rows[2].len()), ("", 3, rows[0].len()));

    let points = report(&table, "--capacity 3")["caches"][0]["curve"].as_array().unwrap().len();
    assert_eq!(text(piped(&table, "--capacity 3 --csv=curve")).lines().count(), 1 + points);
}

#[test]
fn one_sentence_says_what_popularity_means_here() {
    let keys = || Keys::zipf(0.8, 5_000).unwrap();
    for (workload, sentence) in [
        (Workload::partial_markov(keys(), 0.5).unwrap(), "above reuse: keys come in bursts"),
        (Workload::looping(700).unwrap(), "below reuse: keys come in loops"),
        (Workload::independent(keys()), "the order hardly matters"),
    ] {
        let shown = text(piped(lines(&workload, 60_000), "--capacity 500 --details"));
        assert!(shown.replace('\n', " ").contains(sentence), "{shown}");
    }

    let rows = String::from_iter((0..6_000).map(|second| format!("{second},{}\n", second % 10)));
    let shown = text(piped(format!("time,key\n{rows}"), "--capacity 500 --ttl 15s --details")).replace('\n', " ");
    assert!(shown.contains("below reuse, which also counts expiry") && !shown.contains("loops"), "{shown}");
}

#[test]
fn runs_repeat_unless_the_seed_changes() {
    let run = |more: &str| report(zipf(30_000), &format!("--capacity 200 --policy random,lru{more}"));
    assert_eq!(run(""), run(""));
    assert_ne!(column(&run(""), "misses")[0], column(&run(" --seed 2"), "misses")[0]);
}

#[test]
fn the_warm_up_is_left_out_of_every_ratio() {
    let trace = zipf(20_000);
    let misses =
        |limit: u64| report(&trace, &format!("--capacity 300 --limit {limit}"))["caches"][0]["misses"].as_u64();
    // On either side of the end of a batch.
    for (argument, warm_up) in [("1", 1), ("4096", 4_096), ("25%", 5_000)] {
        let report = report(&trace, &format!("--capacity 300 --warmup {argument} --exact"));
        let (cache, expected) = (&report["caches"][0], misses(20_000).unwrap() - misses(warm_up).unwrap());
        let ratio = |name: &str| cache["miss_ratio"][name].as_f64().unwrap();
        assert_eq!([&cache["requests"], &cache["window"]["requests"]], [20_000, 20_000 - warm_up]);
        assert_eq!((ratio("actual") * (20_000 - warm_up) as f64).round() as u64, expected);
        assert_eq!(exact_at(&report, 300)["lru_misses"], expected);
        assert!((ratio("reuse") - ratio("actual")).abs() < 0.02);
    }
    let warm = text(piped("a\nb\n".repeat(50), "--capacity 2 --warmup 2 --csv"));
    assert!(warm.contains("lru,2,98,98,0,0.00000000,0.00000000"), "{warm}");
}

#[test]
fn shares_are_of_the_distinct_keys_in_files_and_pipes() {
    let trace = gzip(lines(&Workload::looping(2_000).unwrap(), 400_000).as_bytes());
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("LOOP.TXT.GZ");
    std::fs::write(&file, &trace).unwrap();
    for (arguments, capacities, misses) in [
        ("--capacity 0.001%,29%,100%", [1, 580, 2_000], [400_000, 400_000, 2_000]),
        ("--capacity 10%,50,200% --limit 1k", [100, 50, 2_000], [1_000; 3]),
    ] {
        for report in [report(&trace, arguments), report_on(&file, arguments)] {
            assert_eq!([column(&report, "capacity"), column(&report, "misses")], [json!(capacities), json!(misses)]);
        }
    }
}

#[test]
fn sizes_count_only_when_asked_for() {
    let requests = [(1, 600), (2, 600), (1, 100), (2, 100), (1, 100), (3, 5_000), (3, 5_000)];
    let table = format!("key,size\n{}", requests.map(|(key, size)| format!("{key},{size}\n")).concat());
    for (trace, format) in [(table.into_bytes(), "csv"), (oracle_general(requests), "oracle-general")] {
        let run = |arguments: &str| report(&trace, &format!("--format {format} {arguments}"));
        assert_eq!(column(&run("--capacity 1024"), "misses"), json!([3]));
        assert_eq!(column(&run("--capacity 1KiB --first-size"), "misses"), json!([7]));
        let sized = run("--capacity 1KiB,50% --sizes --exact");
        assert_eq!([column(&sized, "capacity"), column(&sized, "misses")], [json!([1_024, 3_100]), json!([5, 4])]);
        assert_eq!(
            [&exact_at(&sized, 1_024)["lru_misses"], &exact_at(&sized, 1_024)["belady"]],
            [&json!(5), &json!(null)]
        );
    }
}

#[test]
fn however_a_file_is_saved_the_result_is_the_same() {
    let trace = TEXTBOOK.replace('0', "café");
    let clean = report(&trace, "--capacity 3");
    for (saving, bytes) in savings(&trace) {
        assert_eq!(report(bytes, "--capacity 3")["caches"], clean["caches"], "{saving}");
    }
}

#[test]
fn top_opens_the_document_however_it_was_saved() {
    let directory = tempfile::tempdir().unwrap();
    let top = |bytes: &[u8]| {
        std::fs::write(directory.path().join("saved.json"), bytes).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_cachescope"));
        command.current_dir(&directory).args(["top", "saved.json"]).output().unwrap()
    };
    let document =
        text(piped(TEXTBOOK, "--capacity 3 --json")).replace("lru 3", "café").replace("lru with 3 entries", "café");
    let clean = text(top(document.as_bytes()));
    assert!(clean.contains("café") && clean.contains("60.0%"), "{clean}");
    for (saving, bytes) in savings(&document) {
        let output = top(&bytes);
        if ["UTF-16 without a mark", "Windows-1252", "gzip"].contains(&saving) {
            assert!(String::from_utf8_lossy(&output.stderr).contains("not valid UTF-8"), "{saving}");
        } else {
            assert_eq!(text(output), clean, "{saving}");
        }
    }
}

#[test]
fn failures_have_a_status_a_cause_and_no_result() {
    let archive = gzip(zipf(50_000).as_bytes());
    let cases: [(&[u8], &str, i32, &str); 16] = [
        (b"", "--capacity 3", 1, "standard input"),
        (&archive[..archive.len() - 9], "--capacity 3", 1, "offset"),
        (&archive[..archive.len() - 9], "--capacity 3%", 1, "offset"),
        (&[0; 9], "--capacity 3 --format u64be", 1, "partial record"),
        (b"a\n", "--capacity 3 --warmup 1", 1, "warm-up"),
        (b"a\n", "--capacity 3 --sizes", 1, "no sizes"),
        (b"a\n", "--capacity 3 --warmup 5 --limit 5", 2, "--limit"),
        (b"a\n", "--capacity 64MiB", 2, "--sizes"),
        (b"a\n", "--capacity 64MiB", 2, "--bytes-per-entry"),
        (b"a\n", "--capacity 1KiB --bytes-per-entry 2KiB", 2, "no room for an entry"),
        (&[0; 8], "--capacity 3 --format u64be --group-by prefix", 1, "only numbers"),
        (b"key,a\nb,c\n", "--capacity 3 --group-by tenant", 1, "give --group-by with"),
        (b"a\n", "--capacity 10,000", 2, "commas"),
        (b"a\n", "--capacity 0", 2, "above 0"),
        (b"a\n", "--capacity 3 --policy lfu", 2, "working-set:WINDOW"),
        (b"a\n", "--capacity 3 --plot curve.png", 2, ".svg"),
    ];
    for (input, arguments, status, cause) in cases {
        let output = piped(input, arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{arguments}: {message}");
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for form in ["", " --json", " --csv=curve"] {
        let mut child = start(Path::new("-"), &format!("--capacity 3{form}"));
        drop(child.stdout.take());
        child.stdin.take().unwrap().write_all(TEXTBOOK.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("pipe"), "{output:?}");
    }
}

#[test]
fn the_plot_has_every_curve_and_keeps_names_as_text() {
    let directory = tempfile::tempdir().unwrap();
    let (file, picture) = (directory.path().join("t.csv"), directory.path().join("t.svg"));
    std::fs::write(&file, format!("<a&b>\n{TEXTBOOK}")).unwrap();
    for capacities in ["1", "3,4", "2,18446744073709551615"] {
        let arguments = format!("--header --key-column 1 --capacity {capacities} --policy lru,fifo --exact --plot");
        report_on(&file, &format!("{arguments} {}", picture.display()));
        let svg = std::fs::read_to_string(&picture).unwrap();
        assert!(["&lt;a&amp;b&gt;", "lru reuse", "fifo actual", "Belady"].iter().all(|part| svg.contains(part)));
        assert!(!["<a&b>", "NaN", "\"inf", ",inf"].iter().any(|part| svg.contains(part)));
        // A dot for each cache, and one in the legend for each policy.
        assert_eq!(svg.matches("<circle").count(), 2 * capacities.split(',').count() + 2);
    }
}

/// The recording begins on a warm cache, so its hottest keys are never seen to be stored.
#[test]
fn a_recording_tells_what_a_cache_of_another_size_would_miss() {
    let build = |capacity| Cache::builder("t").capacity(capacity).shards(1).weigher(|_, &weight: &u64| weight).build();
    let (running, smaller) = (build(40_000).unwrap(), build(5_000).unwrap());
    let request = |cache: &Cache<u64, u64>, key: u64| _ = cache.get_or_insert_with(key, || 2 + key * 7 % 50);
    let mut keys = Workload::independent(Keys::zipf(0.9, 5_000).unwrap()).stream(1);
    keys.by_ref().take(10_000).for_each(|key| request(&running, key));

    let file = tempfile::NamedTempFile::new().unwrap();
    let recorder = Recorder::create(file.path()).unwrap();
    recorder.attach(running.monitor());
    keys.take(30_000).for_each(|key| [&running, &smaller].into_iter().for_each(|cache| request(cache, key)));
    assert_eq!(recorder.finish().unwrap().written, 30_000);

    let report = report_on(file.path(), "--sizes --capacity 5000");
    assert_eq!(report["caches"][0]["misses"], smaller.monitor().snapshot().misses);
    assert_eq!(report["trace"]["warnings"], json!([]));
}

#[test]
fn a_recordings_losses_are_reported() {
    let bytes = super::support::fixture_bytes("version-1.recording");
    assert_eq!(report(&bytes, "--capacity 2")["trace"]["dropped"], 7);
    let output = piped(&bytes[..150], "--capacity 2");
    assert!(String::from_utf8_lossy(&output.stderr).contains("cut off"));
    assert!(text(output).contains("4 more dropped by the recorder"));
}
