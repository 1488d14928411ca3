//! `predict`, `generate` and `compare`, as their user runs them.

use std::path::Path;
use std::process::{Command, Output};

use cachescope::trace::{Options, Reader};
use cachescope::workload::{Keys, Workload};
use serde_json::Value;

use super::support::{close, explicit, requests, zipf, zipf_keys};

fn run_in(directory: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachescope"));
    command.current_dir(directory).args(arguments.split(' ')).output().unwrap()
}

fn text_in(directory: &Path, arguments: &str) -> String {
    let output = run_in(directory, arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn json_in(directory: &Path, arguments: &str) -> Value {
    serde_json::from_str(&text_in(directory, &format!("{arguments} --json"))).unwrap()
}

pub fn json(arguments: &str) -> Value {
    json_in(Path::new("."), arguments)
}

#[test]
fn predict_names_the_model_of_every_policy_at_every_capacity() {
    let arguments = "predict --zipf 0.8 --keys 1000 --capacity 5,100";
    let results = json(arguments)["results"].as_array().unwrap().clone();
    let column = |name: &str| results.iter().map(|row| row[name].as_str().unwrap().to_owned()).collect::<Vec<_>>();
    assert_eq!(column("policy")[..8], ["lru", "climb", "fifo", "random", "working-set", "a0", "static", "vmin"]);
    assert_eq!([&column("model")[1], &column("model")[9]], ["climb-exact", "climb"]);
    let table = text_in(Path::new("."), arguments);
    for (row, model) in results.iter().zip(column("model")) {
        let capacity = row["capacity"].as_u64().unwrap();
        let expected =
            model.parse::<cachescope::model::Model>().unwrap().miss_ratio(&zipf(0.8, 1_000), capacity).unwrap();
        close(row["miss_ratio"].as_f64().unwrap(), expected, 1e-12);
        assert!(table.contains(&format!("{:.4}%  {model}", 100.0 * expected)), "{table}");
    }
}

#[test]
fn predict_answers_targets_windows_and_bursts() {
    assert_eq!(json("predict --zipf 0 --keys 1k --target 0.25 --model che")["capacity"], 750);
    assert_eq!(json("predict --zipf 0 --keys 1000 --target 0.25 --model fifo-exact --beta 0.5")["capacity"], 500);
    let window = json("predict --zipf 0 --keys 10 --window 2");
    close(window["miss_ratio"].as_f64().unwrap(), 0.81, 1e-12);
    close(window["mean_size"].as_f64().unwrap(), 1.9, 1e-12);
    let climb = &json("predict --zipf 1 --keys 100 --capacity 10 --beta 0.5")["results"][1];
    assert!(climb["miss_ratio"].is_null() && climb["reason"].as_str().unwrap().contains("CLIMB"));
}

#[test]
fn predict_reads_counts() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("counts.csv"), "key,count\na,5\nb,0\nc,30\nd,12\n").unwrap();
    let answer = json_in(directory.path(), "predict --popularity counts.csv --capacity 2 --model lru-exact");
    close(answer["miss_ratio"].as_f64().unwrap(), explicit(&[5.0, 30.0, 12.0]).lru_king(2).unwrap(), 1e-10);
    assert_eq!(answer["input"]["count_column"], "count");
}

#[test]
fn failures_have_a_status_and_name_their_cause() {
    let directory = tempfile::tempdir().unwrap();
    for (name, content) in [("negative", "3\n-1\n"), ("zeros", "0\n0\n"), ("nan", "1\n2\nNaN\n"), ("empty.txt", "")] {
        std::fs::write(directory.path().join(name), content).unwrap();
    }
    let cases = [
        ("predict --zipf 1 --keys 1000000 --capacity 10000 --model lru-exact", 1, "`che`"),
        ("predict --zipf 1 --keys 1000 --capacity 100 --model climb-exact", 1, "`climb`"),
        ("predict --zipf 1 --keys 1000000000 --capacity 100 --model fifo-exact", 1, "`fifo`"),
        ("predict --zipf 1 --keys 100 --capacity 10 --model climb --beta 0.5", 1, "CLIMB"),
        ("predict --popularity negative --capacity 1", 1, "negative"),
        ("predict --popularity zeros --capacity 1", 1, "zero"),
        ("predict --popularity nan --capacity 1", 1, "NaN"),
        ("predict --popularity zeros --capacity 1 --model power-law", 2, "--zipf"),
        ("predict --zipf -1 --keys 10 --capacity 1", 2, "exponent"),
        ("predict --zipf NaN --keys 10 --capacity 1", 2, "exponent"),
        ("predict --zipf 1 --keys 0 --capacity 1", 2, "one key"),
        ("predict --zipf 1 --keys 10 --target 5", 2, "from 0 to 1"),
        ("predict --zipf 1 --keys 10", 2, "--capacity"),
        ("predict --zipf 1 --keys 1M --capacity 10,000", 2, "write 10000"),
        ("compare zeros zeros --capacity 10,000", 2, "write 10000"),
        ("generate --keys 10 --beta 2", 2, "beta"),
        ("generate --keys 10 --beta 0.5 --loop", 2, "--loop"),
        ("generate --keys 5000000000 --format u32be", 2, "u64be"),
        ("generate --keys 10 -o trace.zst", 2, "gzip"),
        ("generate --keys 10 -o missing/trace.txt", 1, "missing"),
        ("compare - -", 2, "standard input"),
        ("compare zeros empty.txt", 1, "empty.txt"),
    ];
    for (arguments, status, cause) in cases {
        let output = run_in(directory.path(), arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments}: {message}");
        assert!(message.contains(cause) && output.stdout.is_empty(), "{arguments}: {message}");
    }
}

#[test]
fn generated_traces_read_back_in_every_format() {
    let directory = tempfile::tempdir().unwrap();
    let keys = || zipf_keys(0.7, 50);
    let cases = [
        ("a.txt", "--zipf 0.7 --keys 50", Workload::independent(keys())),
        ("b.csv.gz", "--zipf 0.7 --keys 50 --beta 0.5", Workload::partial_markov(keys(), 0.5).unwrap()),
        ("c.lis", "--loop --keys 7", Workload::looping(7).unwrap()),
        ("d.u32be", "--zipf 0.7 --keys 50 --stack", Workload::lru_stack(keys())),
        ("e.U64BE.gz", "--zipf 0.7 --keys 50 --shift-every 9 --shift-by 4", Workload::shift(keys(), 9, 4).unwrap()),
        ("f.oracleGeneral.bin", "--keys 50", Workload::independent(Keys::uniform(50).unwrap())),
        ("g", "--zipf 0.7 --keys 50 --repeats 0.1,0.2", Workload::higher_order_markov(keys(), &[0.1, 0.2]).unwrap()),
        ("h.arc", "--scan", Workload::scan(0)),
    ];
    for (name, arguments, workload) in cases {
        text_in(directory.path(), &format!("generate {arguments} --requests 5000 --seed 9 --output {name}"));
        let reader = Reader::open(directory.path().join(name), &Options::default()).unwrap();
        let read: Vec<u64> = reader.map(|request| request.unwrap().key).collect();
        assert_eq!(read, requests(&workload, 9, 5_000), "{name}");
    }
}

#[test]
fn oracle_records_name_each_keys_next_request() {
    let records = run_in(Path::new("."), "generate --loop --keys 2 -n 4 --format oracle-general").stdout;
    let next = records.chunks(24).map(|record| i64::from_le_bytes(record[16..].try_into().unwrap()));
    assert_eq!(next.collect::<Vec<_>>(), [3, 4, -1, -1]);
}

#[test]
fn compare_reports_the_order_and_claims_no_more() {
    let directory = tempfile::tempdir().unwrap();
    text_in(directory.path(), "generate --zipf 0.6 --keys 500 -n 20000 -o flat.txt");
    text_in(directory.path(), "generate --zipf 1.1 --keys 500 -n 20000 -o steep.csv");
    let report = json_in(directory.path(), "compare flat.txt steep.csv --capacity 50");
    assert_eq!(report["skew"]["beyond_noise"], "b");
    assert_eq!(report["inputs"][1]["key_column"], "key");
    assert!(report["miss_ratios"][0]["popularity"].as_f64().unwrap() < -0.2);
    let text = text_in(directory.path(), "compare flat.txt steep.csv");
    assert!(text.contains("B majorizes A") && text.contains("does not follow for LRU"), "{text}");

    text_in(directory.path(), "generate --zipf 1.1 --keys 500 -n 20000 -o steep.u32be");
    let twins = json_in(directory.path(), "compare steep.u32be steep.csv --key-column key");
    assert_eq!((&twins["skew"]["observed"], &twins["common_keys"]), (&"equal".into(), &twins["a"]["keys"]));
    assert!(!run_in(directory.path(), "compare flat.txt steep.csv --key-column key").status.success());
}
