use super::fixture::{cache, cache_in_bytes};
use super::*;

fn users() -> State {
    showing(vec![cache("users")])
}

#[test]
fn each_page_has_its_figures_and_units_at_80_by_24() {
    let mut state = users();
    let pages: [&[&str]; 10] = [
        &["users policy lru capacity 8,000", "over time", "by capacity", "Doubling users"],
        &["actual 25.0%", "reuse 26.0% ±0.4", "popularity 37.0% ±0.2", "-30 s", "now", "40%┤"],
        &["at 8,000 (now)", "capacity (entries, log scale)", "1k", "10k", "10%: 64,000"],
        &["fits 74.0%", "too far 16.0%", "new or beyond 10.0%", "4k 8k 16k new", "working set 20k (x2.5)"],
        &["Zipf 0.80 (fit 0.99)", "users:7 5.0%", "(rank 2) 3.0%", "axes log", "top 1% 40.0%"],
        &["first seen 10.0%", "capacity 14.0%", "invalidated -", "▸ lru 26.0%", "+4.0 points", "per load 2 ms"],
        &["◆ grow to 16k Doubling users would miss 20% instead of 26%."],
        &["by time to live"],
        &["9 Costs", "users misses 25%", "loads/s 300", "mean wait 5 ms", "x2 16,000 20.0% ±0.4 29.0% 240 4 ms"],
        &["Caches and their miss ratios"],
    ];
    for phrases in pages {
        shows(&state.keys("\t").small(), phrases);
    }
}

#[test]
fn the_cursor_reads_points_interpolates_between_them_and_stops_at_the_ends() {
    let mut state = users();
    shows(&state.keys("3→→ll").small(), &["at 16,000 (×2)", "reuse 20.0%", "popularity 29.0%", "-6.0 points"]);
    shows(&state.keys("←h").small(), &["at 11,313 (×1.41)", "reuse ≈23.0%", "popularity ≈33.0%"]);
    shows(&state.keys("HHHHHHH").small(), &["at 1,000 (×1/8)", "reuse 44.0%"]);
    shows(&state.keys("L").small(), &["at 2,000 (×1/4)"]);
    shows(&state.keys("c").small(), &["at 8,000 (now)"]);
}

#[test]
fn the_capacity_axis_is_logarithmic_and_labels_stand_at_their_values() {
    let mut state = users();
    state.keys("3");
    let now = position(&state.small(), "┊").0;
    let [half, double, next] =
        ["H", "LL", "cl"].map(|keys| position(&state.keys(keys).small(), "┃").0).map(|column| column as f64);
    assert!((now as f64 - (half + double) / 2.0).abs() <= 1.0);
    // A quarter octave above 8,000 is 9,513: just left of the label.
    assert!((next - position(&state.small(), "10k").0 as f64).abs() <= 1.0);
}

#[test]
fn the_history_draws_each_ratio_at_its_height_in_its_own_glyph() {
    let mut state = connecting();
    for _ in 0..20 {
        let mut users = cache("users");
        let ratio = &mut users.miss_ratio;
        (ratio.actual, ratio.reuse, ratio.popularity) = (Some(0.2), Some(0.4), Some(0.6));
        state.receive(vec![users]);
    }
    let screen = state.keys("a2").small();
    for (glyphs, label) in [("::::", "20%+"), ("****", "40%+"), ("oo oo oo", "60%+")] {
        assert_eq!(position(&screen, glyphs).1, position(&screen, label).1, "{screen}");
    }
    shows(&state.keys("--").small(), &["-120 s"]);
}

#[test]
fn the_miss_ratio_axis_has_at_least_three_labels() {
    for ratio in [0.004, 0.09, 0.24, 0.37, 0.48, 0.87, 1.0] {
        let mut users = cache("users");
        (users.miss_ratio.actual, users.miss_ratio.reuse, users.miss_ratio.popularity) = (Some(ratio), None, None);
        let mut state = showing(vec![users]);
        state.keys("2");
        for screen in [state.small(), state.large()] {
            assert!(screen.matches("%┤").count() >= 3, "{screen}");
        }
    }
}

#[test]
fn phases_are_named_and_marked() {
    let mut state = users();
    state.live.enter_phase("warm".to_owned(), 0.0);
    state.live.enter_phase("scan".to_owned(), 5.0);
    state.live.status = "every key once".to_owned();
    for _ in 0..9 {
        state.receive(vec![cache("users")]);
    }
    shows(&state.keys("2").small(), &["▸ scan every key once", "warm─", "─scan─", "┊"]);
    state.keys("p").live.status = "something else".to_owned();
    shows(&state.small(), &["▸ scan every key once"]);
}

#[test]
fn ratios_that_agree_do_not_hide_each_other() {
    // The length of the history decides where the dashes fall.
    for seconds in 14..20 {
        let mut state = connecting();
        for _ in 0..seconds {
            let mut users = cache("users");
            let ratio = &mut users.miss_ratio;
            (ratio.actual, ratio.reuse, ratio.popularity) = (Some(0.4), Some(0.4), Some(0.4));
            state.receive(vec![users]);
        }
        let screen = state.keys("a2").small();
        let line = screen.lines().nth(position(&screen, "40%+").1).unwrap();
        assert!([':', '*', 'o'].iter().all(|glyph| line.matches(*glyph).count() >= 5), "{screen}");
    }
}

#[test]
fn a_missing_prediction_gives_its_reason_and_weights_are_named() {
    let mut climb = Snapshot { weighted: true, miss_causes: None, ..cache("climb") };
    (climb.miss_ratio.reuse, climb.miss_ratio.reuse_reason) = (None, Some("too slow".to_owned()));
    let mut state = showing(vec![climb]);
    shows(&state.keys("2").small(), &["reuse -", "no reuse prediction: too slow"]);
    shows(&state.keys("3").small(), &["capacity (weight, log scale)"]);
    shows(&state.keys("6").small(), &["too slow", "climb 33.0%", "in theory only"]);
}

#[test]
fn help_explains_both_predictions_and_scrolls() {
    let mut state = users();
    shows(
        &state.keys("?").small(),
        &["predicted from the order", "predicted from how often", "Save the snapshot", "more lines"],
    );
    shows(&state.keys("G").small(), &["LRU is assumed"]);
    lacks(&state.keys("\x1b").small(), "Help");
}

#[test]
fn every_finding_can_be_reached() {
    let mut busy = cache("busy");
    busy.findings = (0..20).flat_map(|number| cache(&format!("part-{number}")).findings).collect();
    let mut state = showing(vec![busy]);
    shows(&state.keys("1").small(), &["more on page 7"]);
    lacks(&state.keys("7").small(), "part-19");
    shows(&state.keys("⇟⇟⇟").small(), &["part-19"]);
}

#[test]
fn the_expiry_page_has_each_lifetime_with_its_price() {
    let text = users().keys("8").small();
    shows(&text, &["8 Expiry", "by time to live", "▸ 8 s 26.0%", "±1.0 4 s", "64 s is not known: users is too young"]);
}

#[test]
fn a_better_split_is_pointed_out() {
    let mut flat = cache("flat");
    flat.curve.iter_mut().for_each(|point| point.reuse = Some(0.25));
    let mut state = showing(vec![cache("users"), flat]);
    shows(&state.small(), &["Another split of the same memory would save"]);
    shows(&state.keys("b").small(), &["equally large", "users 8,000 14,", "flat 8,000 1,"]);
    shows(&users().keys("b").small(), &["It takes two caches", "users 8,000 26.0% 32.0% +72 20.0% -72"]);
}

#[test]
fn the_costs_page_has_every_answer() {
    let mut state = showing(vec![cache_in_bytes("users")]);
    let screen = state.keys("9").small() + &state.keys("⇟").small() + &state.keys("⇟⇟").small();
    shows(&screen, &["users misses 25%, which is 300 loads a second. Another 62.5 MiB would save 72 of them."]);
    shows(&screen, &["in use 46.9 MiB overhead 1 MiB in all 47.9 MiB", "users/search 10.0% 10.0% 90.0% 50.0%"]);
    shows(&screen, &["x4 36.0% 432 14.0%", "time 95 s requests 114,000 extra misses 31,000"]);
}

#[test]
fn a_cache_with_declared_memory_shows_no_capacity_in_entries() {
    let mut state = showing(vec![cache_in_bytes("users")]);
    for page in ["0", "1", "3", "4", "7", "9", "b"] {
        let screen = state.keys(page).small() + &state.large();
        shows(&screen, &["62.5 MiB"]);
        for entries in ["8,000", "16,000", " 8k", "16k"] {
            lacks(&screen, entries);
        }
    }
}
