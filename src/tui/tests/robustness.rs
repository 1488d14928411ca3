use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ratatui::style::Color;

use super::fixture::{cache, cache_in_bytes, cache_with};
use super::*;

const HOSTILE: &str = "a\x1b]0;x\x07\r\n\u{9b}2J\u{202e}缓存e\u{301}";
const ODD_FIGURES: [f64; 8] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1.0, 1e300, 1e-300, f64::MAX];

/// Calls `check` on the overview, every page and the help.
fn on_every_view(state: &mut State, mut check: impl FnMut(&State)) {
    for keys in ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "b", "?"] {
        check(state.keys(keys));
    }
}

#[test]
fn every_view_stays_inside_any_size() {
    let mut state = showing(vec![cache("users"), cache_in_bytes(HOSTILE)]);
    state.live.status = HOSTILE.to_owned();
    on_every_view(state.keys("jl"), |state| {
        for width in (0..24).chain([40, 75, 76, 119, 120, 500]) {
            for height in (0..14).chain([20, 27, 40]) {
                // The buffer panics on any cell outside it.
                assert_eq!(state.text(width, height).lines().count(), if width == 0 { 0 } else { height.into() });
            }
        }
    });
}

#[test]
fn odd_figures_and_no_traffic_never_show_as_nan() {
    let odd = ODD_FIGURES.map(|odd| cache_with("odd", |_| odd));
    let extreme =
        [0, 1, u64::MAX].map(|capacity| Snapshot { capacity, requests: u64::MAX, ..cache_in_bytes("extreme") });
    for cache in odd.into_iter().chain(extreme).chain([Snapshot::default()]) {
        let mut state = showing(vec![cache.clone()]);
        state.receive(vec![cache.clone()]);
        on_every_view(state.keys("l"), |state| {
            let text = state.small() + &state.large() + &crate::tui::summary(&Document::new(vec![cache.clone()]));
            lacks(&text, "NaN");
            lacks(&text.replace("info", ""), "inf");
        });
    }
}

#[test]
fn control_characters_are_spelled_out_everywhere() {
    let mut hostile = Snapshot { policy: HOSTILE.to_owned(), ..cache(HOSTILE) };
    hostile.what_if[1].policy = HOSTILE.to_owned();
    hostile.miss_ratio.reuse_reason = Some(HOSTILE.to_owned());
    let clean = |text: &str| !text.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}');
    let summary = crate::tui::summary(&Document::new(vec![hostile.clone()]));
    assert!(clean(&summary) && summary.contains(r"a\u{1b}]0;x\u{7}\r\n\u{9b}2J\u{202e}缓存"), "{summary}");

    let mut state = showing(vec![hostile]);
    (state.title, state.live.status, state.live.error) = (HOSTILE.into(), HOSTILE.into(), Some(HOSTILE.into()));
    state.live.enter_phase(HOSTILE.to_owned(), 0.0);
    on_every_view(&mut state, |state| assert!(clean(&state.small()) && clean(&state.large())));
    shows(&state.keys("5").large(), &[r"│ a\u{1b}]0;x\u{7}\r\n\u{9b}2J"]);
}

#[test]
fn ascii_mode_has_a_stand_in_for_every_glyph() {
    let mut state = showing(vec![cache("users")]);
    on_every_view(state.keys("l"), |state| {
        let mut frame = state.frame(200, 60);
        frame.content.retain(|cell| cell.symbol() != "?" && !cell.symbol().contains(|c| ('⠀'..='⣿').contains(&c)));
        Look { ascii: true, color: true }.apply(&mut frame);
        assert!(frame.content.iter().all(|cell| cell.symbol() != "?"), "{}", state.large());
    });
    on_every_view(showing(vec![cache(HOSTILE)]).keys("a"), |state| assert!(state.large().is_ascii()));
}

#[test]
fn without_colour_the_text_is_the_same() {
    let mut plain = showing(vec![cache("users")]);
    plain.look.color = false;
    assert_eq!(plain.large(), showing(vec![cache("users")]).large());
    on_every_view(&mut plain, |state| {
        assert!(state.frame(200, 60).content.iter().all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset)));
    });
}

/// WCAG's relative luminance of a colour of xterm's 256.
fn luminance(index: u8) -> f64 {
    let cube = |level: u8| if level == 0 { 0 } else { 55 + 40 * level };
    let rgb = match index {
        232.. => [8 + 10 * (index - 232); 3],
        _ => [(index - 16) / 36, (index - 16) / 6 % 6, (index - 16) % 6].map(cube),
    };
    let [red, green, blue] = rgb.map(|channel| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4));
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

#[test]
fn every_colour_contrasts_with_black_and_with_white() {
    let mut state = showing(vec![cache("users")]);
    state.notify(Err("bad news".to_owned()));
    for cell in state.frame(200, 60).content {
        assert_eq!(cell.bg, Color::Reset);
        match cell.fg {
            Color::Indexed(index) => {
                let level = luminance(index) + 0.05;
                assert!(level / 0.05 >= 3.0 && 1.05 / level >= 3.0, "colour {index}");
            }
            other => assert_eq!(other, Color::Reset),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_keys_on_any_figures_at_any_size_draw_a_frame(
        keys in "[0-9bjkhlHLgGsSrpa?/+\n\t\x1b-]{0,12}",
        name in "\\PC{0,40}",
        figures in prop::collection::vec(prop::option::weighted(0.3, prop::sample::select(&ODD_FIGURES[..])), 1..20),
        capacities in prop::collection::vec(prop_oneof![0..4u64, any::<u64>()], 0..8),
        (width, height) in (1..220u16, 0..70u16),
    ) {
        let figures = std::cell::RefCell::new(figures.iter().cycle());
        let mut odd = cache_with(&name, |figure| figures.borrow_mut().next().unwrap().unwrap_or(figure));
        odd.curve.iter_mut().zip(capacities).for_each(|(point, capacity)| point.capacity = capacity);
        let mut state = showing(vec![odd.clone(), cache("users")]);
        state.receive(vec![odd]);
        prop_assert_eq!(state.keys(&keys).frame(width, height).area, Rect::new(0, 0, width, height));
    }
}
