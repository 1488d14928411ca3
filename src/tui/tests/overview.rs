use super::fixture::cache;
use super::*;

/// `shard-0` to `shard-199`; the higher the number, the more it misses.
fn fleet() -> Vec<Snapshot> {
    let shard = |number: u32| {
        let mut shard = cache(&format!("shard-{number}"));
        shard.miss_ratio.actual = (number != 50).then_some(f64::from(number) / 1000.0);
        shard
    };
    (0..200).rev().map(shard).collect()
}

fn listed(screen: &str) -> Vec<&str> {
    screen
        .lines()
        .filter_map(|line| line.strip_prefix('│')?.split([' ', '▸']).find(|word| word.starts_with("shard-")))
        .collect()
}

#[test]
fn a_small_screen_has_every_figure_and_both_charts() {
    let screen = showing(vec![cache("users")]).small();
    shows(
        &screen,
        &[
            "cache▴ req/s fill actual reuse popularity trend finding",
            "Another 8,000 entries would save 72 of them.",
            "▸users 1.2k 75% 25.0% 26.0% 37.0% ▇ ◆ grow to 16k",
        ],
    );
    shows(&screen, &["users: miss ratio over time", "Miss ratio by capacity", "● live", "? help", "q quit"]);
}

#[test]
fn a_large_screen_has_every_panel() {
    let screen = showing(vec![cache("users")]).large();
    shows(&screen, &["users lru 8k 1.2k 75%", "◆ Doubling users would miss 20% instead of 26%."]);
    shows(&screen, &["over time", "by capacity", "by reuse distance", "by key", "Hot keys", "Why requests miss"]);
    shows(&screen, &["under each policy", "Totals", "Findings"]);
}

#[test]
fn two_hundred_caches_scroll_in_natural_order() {
    let mut state = showing(fleet());
    assert_eq!(listed(&state.small())[8..12], ["shard-8", "shard-9", "shard-10", "shard-11"]);
    shows(&state.keys("jj↓↑jk").small(), &["▸shard-2 ", "3/200"]);
    shows(&state.keys("⇟⇟").small(), &["▸shard-22 "]);
    shows(&state.keys("Gj").small(), &["▸shard-199 ", "200/200"]);
    shows(&state.keys("gk").large(), &["▸shard-0 ", "shard-0: miss ratio over time"]);
}

#[test]
fn sorting_keeps_the_selection_and_puts_unknown_figures_last() {
    let mut state = showing(fleet());
    assert_eq!(listed(&state.keys("sss").small())[..2], ["shard-199", "shard-198"]);
    shows(&state.keys("G").small(), &["actual▾", "▸shard-50 "]);
    assert!(listed(&state.keys("r").small()).ends_with(&["shard-199", "shard-50"]));
    shows(&state.keys("SSS").small(), &["cache▴", "▸shard-50 ", "51/200"]);
}

#[test]
fn the_filter_takes_any_letter_and_can_be_cleared() {
    let mut state = showing(fleet());
    shows(&state.keys("/q").small(), &["No cache matches"]);
    let screen = state.keys("\x1b/D-19 lru\n").small();
    assert_eq!(listed(&screen).len(), 11);
    shows(&screen, &["11 of 200"]);
    shows(&state.keys("\x1b").small(), &["1/200"]);
}

#[test]
fn namesakes_are_separate_rows() {
    let mut state = showing(vec![cache("twin"), Snapshot { capacity: 123, ..cache("twin") }]);
    shows(&state.keys("j\n").small(), &["twin policy lru capacity 123"]);
}

#[test]
fn the_sparkline_follows_the_miss_ratio() {
    let mut state = connecting();
    for second in 0..29 {
        let mut users = cache("users");
        users.miss_ratio.actual = Some(if second < 14 { 0.0 } else { 0.6 });
        state.receive(vec![users]);
    }
    shows(&state.small(), &["▁▁▁", "▇▇▇▇ ◆"]);
}

#[test]
fn the_plain_summary_has_figures_curve_findings_and_meaning() {
    let text = crate::tui::summary(&Document::new(vec![cache("users"), Snapshot::default()]));
    shows(&text, &["users lru 8,000 75% 120,000 25.0% 26.0% 37.0%", "0 - 0 - - -"]);
    shows(&text, &["users reuse 44.0% 38.0% 32.0% 26.0% 20.0% 14.0% 8.0%", "advice Doubling users", "bursts"]);
    shows(&text, &["users 1,200 300 20 ms 5 ms", "users at random 31.0% 36.0%", "users/search 10.0%", "95 s 114,000"]);
    assert!(text.starts_with("- users misses 25%"), "{text}");
    assert!(text.is_ascii());
}

#[test]
fn plain_text_keeps_every_figure_on_a_narrow_page() {
    use crate::plain::{Detail, Page};
    let document = Document::new(vec![cache("users"), super::fixture::cache_in_bytes("tenant-profile-cache-17")]);
    for detail in [Detail::Brief, Detail::Full] {
        let [narrow, wide] = [40, 80].map(|width| Page::new(width).document(&document, detail));
        assert!(narrow.lines().all(|line| line.chars().count() <= 40), "{narrow}");
        assert_eq!(narrow.matches('%').count(), wide.matches('%').count(), "{narrow}");
    }
}
