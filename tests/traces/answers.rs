//! `replay` in the owner's terms: the summary, bytes, rates and groups.

use serde_json::{Value, json};

use super::replay::{column, piped, report, text};

const POLICIES: &str = "--policy lru,s3-fifo,moka,quick_cache";

/// 3,000 requests in 300 s. Every tenth is for a new, large search result; the others go round 45 users. Every third is
/// of the tenant `b`, whatever its key.
fn table() -> String {
    let row = |row: u64| {
        let (key, size) = match row % 10 {
            0 => (format!("search:{row}"), 4_000),
            _ => (format!("user:{}", row % 50), 100),
        };
        format!("{:.1},{key},{size},{}\n", (row + 1) as f64 / 10.0, if row.is_multiple_of(3) { "b" } else { "a" })
    };
    "time,key,size,tenant\n".to_owned() + &String::from_iter((0..3_000).map(row))
}

fn share(cache: &Value, group: &str, of: &str) -> f64 {
    let groups = cache["groups"].as_array().unwrap();
    groups
        .iter()
        .find(|one| one["name"] == group)
        .and_then(|one| one[of].as_f64())
        .unwrap_or_else(|| panic!("{groups:?}"))
}

#[test]
fn it_leads_with_the_summary_and_a_plot_and_keeps_the_rest_for_details() {
    let brief = text(piped(table(), "--sizes --capacity 64KiB"));
    assert!(brief.starts_with("lru with 64 KiB misses 12%, which is 1.2 loads a second."), "{brief}");
    assert!(brief.contains("@ actual") && brief.lines().count() <= 24 && !brief.contains("search"), "{brief}");
    let full = text(piped(table(), "--sizes --capacity 64KiB --details"));
    for title in ["Memory", "Load on the back end", "128 KiB", "more replicas", "Warm-up", "Why requests miss"] {
        assert!(full.contains(title) && !brief.contains("replicas"), "no {title} in {full}");
    }
    let untimed = text(piped("a\nb\n".repeat(600), "--capacity 5 --details"));
    assert!(!untimed.contains("loads a second") && !untimed.contains("Load on the back end"), "{untimed}");
}

#[test]
fn every_policy_has_bytes_and_rates() {
    let report = report(table(), &format!("--capacity 25KiB --bytes-per-entry 256 --warmup 1000 {POLICIES}"));
    assert_eq!(column(&report, "capacity"), json!([100, 100, 100, 100]));
    for cache in report["caches"].as_array().unwrap() {
        assert_eq!(cache["memory"]["capacity_bytes"], 25_600);
        assert!(
            (cache["back_end"]["requests_per_second"].as_f64().unwrap() - 10.0).abs() < 0.01,
            "{}",
            cache["back_end"]
        );
        assert!(cache["summary"].as_str().unwrap().contains("with 25 KiB misses"));
        assert_eq!(cache["groups"], json!([]));
    }
}

#[test]
fn groups_come_from_a_prefix_or_a_column_and_change_no_miss() {
    let run = |more: &str| report(table(), &format!("--sizes --capacity 64KiB {POLICIES}{more}"));
    let [plain, by_prefix, by_tenant] = ["", " --group-by prefix", " --group-by column:tenant"].map(run);
    for (place, cache) in by_prefix["caches"].as_array().unwrap().iter().enumerate() {
        assert!((share(cache, "search", "request_share") - 0.1).abs() < 0.02, "{}", cache["groups"]);
        assert!(share(cache, "search", "weight_share") > 0.85, "{}", cache["groups"]);
        assert!((share(&by_tenant["caches"][place], "b", "request_share") - 1.0 / 3.0).abs() < 0.02);
    }
    assert_eq!([&by_prefix, &by_tenant].map(|it| &it["caches"][0]["misses"]), [&plain["caches"][0]["misses"]; 2]);
    // A target reads the trace again from a temporary file.
    let found = report(table(), "--target 20% --group-by prefix");
    assert!((share(&found["caches"][0], "search", "request_share") - 0.1).abs() < 0.02);
}

#[test]
fn every_format_with_text_has_groups_whose_names_stay_text() {
    let log = |target| format!("::1 - - [03/Mar/2026:09:00:00 +0000] \"GET {target} HTTP/1.1\" 200 5\n");
    for (trace, rule, name) in [
        (log("/api/users/7?a=/b") + &log("/img/a.png"), "path:2", "/api/users"),
        (log("/a") + &log("/b"), "status", "200"),
        ("{\"key\":\"a\",\"by\":{\"team\":\"x\"}}\n".repeat(2), "by.team", "x"),
        ("{\"key\":\"a\"}\n".repeat(2), "column:key", "a"),
        ("1772528000.000200 [0 192.0.2.9:50312] \"GET\" \"user:120\"\n".repeat(2), "prefix", "user"),
        ("<b>\x1b[2J_7\nplain\n".to_owned(), "prefix:_ --format text", "<b>\x1b[2J"),
    ] {
        let arguments = format!("--capacity 9 --group-by {rule}");
        assert!(share(&report(&trace, &arguments)["caches"][0], name, "request_share") >= 0.5, "{rule}");
        let shown = text(piped(&trace, &arguments));
        assert!(shown.contains(&*cachescope::tui::printable(name)) && !shown.contains('\x1b'), "{shown}");
    }
}
