//! The same web requests in the layouts of many servers, proxies and collectors.

use std::collections::HashMap;
use std::path::Path;

use cachescope::trace::{Event, Options};
use serde_json::Value;

use super::replay::{piped, report, report_on};
use super::support::{assert_error, events, options, read, savings};

/// A line has `{h}` for the host, `{m}` the method, `{p}` the path, `{q}` the query or a dash, `{t}` both, `{s}` the
/// status, `{b}` the bytes, `{c}` the client, and `{clf}`, `{iso}`, `{unix}` or `{clock}` for the time.
pub const LAYOUTS: &[(&str, &str)] = &[
    ("", r#"{h}:443 {c} - - [{clf}] "{m} {t} HTTP/1.1" {s} {b} "-" "curl/8""#),
    ("", r#"{c} {h} ada.l [{clf}] "{m} {t} HTTP/1.1" {s} {b}"#),
    ("", r#"client{b}.example.net - ada.l [{clf}] "{m} {t} HTTP/1.0" {s} {b}"#),
    ("", r#"{c} - - [{clf}] "{m} {t} HTTP/2.0" {s} {b} "https://a.example/" "curl/8" "{h}" rt=0.1 cs=HIT"#),
    ("", r#"{iso} | {c} | {s} | {b} | {m} {t} HTTP/1.1"#),
    ("", r#"{unix} {c} {m} {h} {t} {s} {b} 0.002"#),
    (
        "",
        r#"<134>Mar  3 {clock} lb haproxy[7]: {c}:4000 [{clf}] web~ app/s1 0/0/1/4/5 {s} {b} - - ---- 3/2/0/0/0 0/0 {{h}|a b} "{m} {t} HTTP/1.1""#,
    ),
    (
        "",
        r#"https {iso} app/lb/50dc {c}:2817 10.0.0.1:80 0.000 0.001 0.000 {s} {s} 34 {b} "{m} https://{h}:443{t} HTTP/1.1" "curl/8" - -"#,
    ),
    (
        "",
        r#"{iso} lb {c}:2817 10.0.0.1:80 0.000073 0.001048 0.000057 {s} {s} 0 {b} "{m} http://{h}:80{t} HTTP/1.1" "curl/8" - -"#,
    ),
    ("", r#"79a5 {h} [{clf}] {c} - 3E57 REST.{m}.OBJECT k "{m} {t} HTTP/1.1" {s} - 17 {b} 7 - "-" "S3Console/0.4" -"#),
    ("", r#"[{iso}] "{m} {t} HTTP/2" {s} - 154 {b} 226 100 "{c}" "nsq/1" "cc21" "{h}" "10.0.2.1:80""#),
    ("", r#"[{iso}] "{m} {t} HTTP/1.1" {s} - via_upstream - "-" 0 {b} 4 4 "-" "curl/8" "84" "{h}" "10.44.1.27:80""#),
    ("", r#"{unix}     92 {c} TCP_MISS/{s} {b} {m} http://{h}{t} - HIER_DIRECT/192.0.2.251 text/html"#),
    (
        "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) cs-uri-query cs-bytes\n",
        "2026-03-03\t{clock}\tLAX1\t{b}\t{c}\t{m}\t{h}\t{p}\t{s}\thttps://a.example/?x\t{q}\t90",
    ),
    (
        "#separator \\x09\n#fields\tts\tuid\tid.orig_h\tmethod\thost\turi\tuser_agent\trequest_body_len\tresponse_body_len\tstatus_code\n#types\ttime\n",
        "{unix}\tC1\t{c}\t{m}\t{h}\t{t}\tA \"b c\t0\t{b}\t{s}",
    ),
    (
        "",
        r#"{iso} heroku[router]: at=info method={m} path="{t}" host={h} request_id=8601 fwd="{c}" status={s} bytes={b}"#,
    ),
    ("", r#"2026/03/03 {clock} INFO served a request method={m}, url={t}, status={s}, size={b}"#),
    ("", "host:{c}\ttime:[{clf}]\treq:{m} {t} HTTP/1.1\tstatus:{s}\tsize:{b}\tua:A b\tvhost:{h}"),
    (
        "",
        r#"{"@timestamp":"{iso}","log":{"file":{"path":"/var/log/a"}},"url":{"domain":"{h}","path":"{p}","query":"{q}"},"http":{"request":{"method":"{m}","body":{"bytes":3}},"response":{"status_code":{s},"body":{"bytes":{b}}}}}"#,
    ),
    (
        "",
        r#"{"httpRequest":{"requestMethod":"{m}","requestUrl":"https://{h}{t}","requestSize":"9","responseSize":"{b}","status":{s}},"insertId":"a","timestamp":"{iso}"}"#,
    ),
    (
        "",
        r#"{"time":"0.004","start":"{iso}","id":7,"uri":"{p}","request_uri":"{t}","http_host":"{h}","host":"web1","verb":"{m}","status":"{s}","bytes_sent":{b}}"#,
    ),
    ("", r#"{iso} stdout F {"method":"{m}","path":"{t}","status":{s},"bytes":{b}}"#),
    ("", r#"{"log":"{c} - \"{m} {t} HTTP/1.1\" {s} {b}\n","stream":"stdout","time":"{iso}"}"#),
    (
        "",
        r#"{"log":"{\"method\":\"{m}\",\"url\":\"{t}\",\"status\":{s},\"size\":{b}}\n","stream":"stdout","time":"{iso}"}"#,
    ),
    ("", r#"{"MESSAGE":"{c} - - [{clf}] \"{m} {t} HTTP/1.1\" {s} {b}","_PID":"7"}"#),
    ("db-1   | ready\n", "\u{1b}[36mweb-1  |\u{1b}[0m {iso} method={m} path={t} status={s} bytes={b}"),
    ("", r#"[pod/web-7/nginx] {h} {c} - - [{clf}] "{m} {t} HTTP/1.1" {s} {b}"#),
    ("Date,Time,Host,Request,Status,Bytes\n", r#"3/3/2026,{clock},{h},"{m} {t} HTTP/1.1",{s},{b}"#),
    ("time\tmethod\thost\tpath\tquery\tstatus\tbytes\n", "{iso}\t{m}\t{h}\t{p}\t{q}\t{s}\t{b}"),
];

struct Request {
    host: &'static str,
    method: &'static str,
    path: String,
    query: &'static str,
    second: u64,
}

fn requests() -> impl Iterator<Item = Request> {
    (0..59_u64).map(|second| Request {
        host: ["www.example.com", "img.example.com"][(second / 2 % 2) as usize],
        method: if second % 7 == 3 { "POST" } else { "GET" },
        path: format!("/item/{}", second * second % 5),
        query: ["", "lang=fr", "lang=de"][(second % 3) as usize],
        second,
    })
}

fn bytes(second: u64) -> u64 {
    1_000 + 37 * second
}

pub fn log((header, line): (&str, &str)) -> String {
    let line = |Request { host, method, path, query, second }| {
        let values = [
            ("{h}", host.to_owned()),
            ("{m}", method.to_owned()),
            ("{t}", if query.is_empty() { path.clone() } else { format!("{path}?{query}") }),
            ("{p}", path),
            ("{q}", if query.is_empty() { "-" } else { query }.to_owned()),
            ("{s}", "200".to_owned()),
            ("{b}", bytes(second).to_string()),
            ("{c}", format!("192.0.2.{second}")),
            ("{clf}", format!("03/Mar/2026:10:00:{second:02} +0000")),
            ("{iso}", format!("2026-03-03T10:00:{second:02}.000Z")),
            ("{unix}", format!("{}.000", 1_772_532_000 + second)),
            ("{clock}", format!("10:00:{second:02}")),
        ];
        values.iter().fold(format!("{line}\n"), |line, (name, value)| line.replace(name, value))
    };
    header.to_owned() + &String::from_iter(requests().map(line))
}

/// Numbers keys in the order in which they first come.
fn numbered<K: std::hash::Hash + Eq>(rows: impl Iterator<Item = (K, u64, u64)>) -> Vec<(usize, u64, u64)> {
    let mut numbers = HashMap::new();
    let number = |(key, second, size)| {
        let next = numbers.len();
        (*numbers.entry(key).or_insert(next), second, size)
    };
    rows.map(number).collect()
}

fn rows(events: &[Event]) -> Vec<(usize, u64, u64)> {
    numbered(events.iter().map(|event| (event.key, event.nanos / 1_000_000_000, event.weight)))
}

#[test]
fn every_layout_gives_the_whole_urls_of_its_gets_with_their_times_and_sizes() {
    let mut wrong = Vec::new();
    for &layout in LAYOUTS {
        let gets = requests().filter(|request| request.method == "GET");
        let host = |request: &Request| layout.1.contains("{h}").then_some(request.host);
        let expected = numbered(gets.map(|it| ((host(&it), it.path, it.query), it.second, bytes(it.second))));
        for (saving, bytes) in savings(&log(layout)) {
            let sized = options(|o| o.sizes = true);
            if let Err(error) = read("t.log", &bytes, &sized) {
                wrong.push(format!("{}, {saving}: {error}", layout.1));
                break;
            }
            let (events, reader) = events("t.log", bytes, &sized);
            if rows(&events) != expected || !reader.warnings().is_empty() {
                wrong.push(format!("{}, {saving}: {} {:?}", layout.1, reader.accounts()[0], reader.warnings()));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_header_in_a_comment_may_change() {
    let text = "#Fields: time cs-method cs-uri-stem\n10:00:00 GET /a\n\
                #Fields: cs-uri-query cs-uri-stem time cs-method\n- /a 10:00:01 GET\nb /a 10:00:02 GET\n- /a\n";
    let (events, reader) = events("t", text, &Options::default());
    assert_eq!(rows(&events), [(0, 0, 1), (0, 1, 1), (1, 2, 1)]);
    assert!(reader.accounts()[0].to_string().contains("1 row with other fields than its header"));
}

#[test]
fn other_messages_in_a_log_are_no_requests_and_several_services_are_named() {
    let error = r#"2026/03/03 10:00:00 [error] 7#7: *1 open() failed, request: "GET /x HTTP/1.1", host: "a.example""#;
    let text = format!("{}{error}\n{}", "starting\n".repeat(180), log(LAYOUTS[0]));
    assert_eq!(read("t", text, &Options::default()).unwrap().len(), 51);
    let lines = log(LAYOUTS[0]);
    let both = String::from_iter(lines.lines().map(|line| format!("proxy-1  | {line}\napp-2    | {line}\n")));
    assert!(events("t", both, &Options::default()).1.warnings()[0].contains("\"app\" and \"proxy\""));
}

#[test]
fn a_wrapper_stays_on_if_the_user_asks_for_its_own_fields() {
    let text = log(LAYOUTS[22]);
    let (events, reader) = events("t", &text, &options(|o| o.key_column = "stream".parse().ok()));
    assert_eq!((events.len(), &reader.layout().wrapper), (59, &None));
    assert_eq!(report(&text, "--format text --capacity 9")["caches"][0]["misses"], 59);
}

#[test]
fn an_object_weighs_what_its_full_responses_do() {
    let line =
        |(request, outcome)| format!("192.0.2.1 - - [03/Mar/2026:10:00:00 +0000] \"{request} HTTP/1.1\" {outcome}\n");
    let rows = [
        ("GET /a", "304 0"),
        ("HEAD /b", "200 180"),
        ("GET /gone", "404 150"),
        ("GET /a", "200 9000"),
        ("GET /b", "206 10"),
        ("GET /a", "503 20"),
        ("GET /never", "304 -"),
        ("GET /b", "200 500"),
        ("GET /c", "200 700"),
    ];
    let requests = read("t", String::from_iter(rows.map(line)), &options(|o| o.sizes = true)).unwrap();
    assert!(requests.iter().map(|request| request.weight).eq([9_000, 500, 150, 9_000, 500, 9_000, 700, 500, 700]));
    let only_requests = "{\"method\":\"GET\",\"url\":\"/a\",\"request_bytes\":300}\n";
    assert_error(read("t", only_requests, &options(|o| o.sizes = true)), &["--size-column"]);
}

#[test]
fn where_keeps_some_rows() {
    let count = |text: &str, conditions: &[&str]| {
        let conditions = conditions.iter().map(|condition| condition.parse().unwrap()).collect();
        read("t", text, &options(|o| o.conditions = conditions)).map(|requests| requests.len())
    };
    let table = "kind,zone,key\nquery[A],a,1\nreply,a,1\nquery[MX],b,2\nquery[A],c,3\n";
    for (conditions, kept) in [(&["kind=query*"][..], 3), (&["kind=*[A]", "2!=c"], 1), (&["zone=a", "zone=b"], 3)] {
        assert_eq!(count(table, conditions), Ok(kept), "{conditions:?}");
    }
    assert_eq!(count("user:1\ncart:1\nuser:2\n", &["key=user:*"]), Ok(2));
    assert_eq!(count(&log(LAYOUTS[0]), &["host=img.*", "agent=curl*", "11!=1074"]), Ok(24));
    assert_eq!(count(&log(LAYOUTS[18]), &["url.query=-"]), Ok(17));
    assert_error(count(table, &["colour=red"]), &["--where", "\"zone\""]);
    assert_error(count(table, &["zone=z"]), &["no requests", "4 rows that --where"]);
}

#[test]
fn an_implausible_choice_is_said_with_its_flag() {
    let lines = |header: &str, line: fn(u64) -> String| header.to_owned() + &String::from_iter((0..99).map(line));
    for (text, flags, flag) in [
        (lines("id,thing\n", |row| format!("7,{row}\n")), "", "--key-column"),
        (lines("id,thing\n", |row| format!("{row},{}\n", row % 5)), "", "--key-column"),
        (lines("key,size\n", |row| format!("{},0\n", row % 5)), " --sizes", "--size-column"),
        (
            lines("method,url\n", |row| format!("{},/{}\n", if row < 9 { "GET" } else { "POST" }, row % 5)),
            "",
            "--all-requests",
        ),
    ] {
        let said = String::from_utf8(piped(&text, &format!("--capacity 5{flags}")).stderr).unwrap();
        assert!(said.lines().any(|line| line.contains("warning") && line.contains(flag)), "{said}");
    }
}

#[test]
#[ignore = "needs the files in ../shared/inputs/logs"]
fn the_sample_layouts_give_the_independent_counts() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/inputs/logs");
    let expected: Value = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let files = expected.get("files").unwrap_or(&expected).as_object().unwrap();
    assert!(files.len() >= 21);
    for (file, case) in files {
        let help = if file == "dnsmasq.log" { " --key-column 6 --key-column 5 --where 5=query*" } else { "" };
        let counts = |flags: &str| {
            let cache = &report_on(&folder.join(file), &format!("{flags}{help}"))["caches"][0];
            [cache["requests"].clone(), cache["misses"].clone()]
        };
        assert_eq!(counts("--capacity 20").each_ref(), [&case["requests"], &case["misses"]], "{file}");
        if let Some(misses) = case.get("misses_with_ttl") {
            assert_eq!(&counts("--capacity 20 --ttl 30.5s")[1], misses, "{file}");
        }
        if file == "not-modified-sizes.log" {
            assert_eq!(counts("--sizes --capacity 200000")[1], case["misses"]);
        }
    }
}
