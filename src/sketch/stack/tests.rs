use super::*;
use crate::split_mix::{SplitMix, scramble};

type Plain = Stack<u32, u64>;

const FOCUS: Focus = Focus { from: 5_000.0, to: 25_000.0, reach: 160_000.0, mean_weight: 1.0 };

/// Uses a key, and gives its depth before.
fn touch(stack: &mut Plain, key: u64, weight: f32) -> Option<f64> {
    let tag = Tag::of(scramble(key));
    let from = stack.find(tag);
    let depth = from.filter(|&from| stack.weight(from) > 0.0).map(|from| stack.span(from).0 + f64::from(weight));
    if tag.rank() >= stack.level() {
        stack.lift(from, tag, weight);
    }
    depth
}

#[test]
fn with_weights_and_removals_it_tells_what_an_lru_cache_of_each_capacity_holds() {
    for weigh in [|_| 1, |key| 1 + key % 7] {
        let (mut stack, mut random) = (Plain::new(100_000, 0, true), SplitMix::stream(2, 0));
        let mut caches = [7, 60, 200, 900].map(|capacity| (capacity, Vec::new()));
        let mut disagreements = 0;
        for call in 0..50_000 {
            // Removals come in waves, so that holes pile up and are filled again.
            let (key, removes) = (random.below(1_500), random.below(10) < [1, 7][call / 200 % 2]);
            let depth = if removes { None } else { touch(&mut stack, key, weigh(key) as f32) };
            for (capacity, cache) in &mut caches {
                let hits = depth.is_some_and(|depth| depth <= *capacity as f64);
                disagreements += usize::from(!removes && hits != cache.contains(&key));
                cache.retain(|&other| other != key);
                cache.splice(..0, (!removes).then_some(key));
                while cache.iter().copied().map(weigh).sum::<u64>() > *capacity {
                    cache.pop();
                }
            }
            if let Some(position) = stack.find(Tag::of(scramble(key))).filter(|_| removes) {
                stack.vacate(position);
            }
            stack.step(0, FOCUS);
        }
        assert_eq!(disagreements, 0);
    }
}

#[test]
fn depths_stay_close_within_its_memory_while_it_thins_and_changes_level() {
    for levels in [[0; 4], [0, 2, 3, 0]] {
        let mut stack = Plain::new(200_000, 0, true);
        for level in levels {
            let mut deepest = 0.0_f64;
            for key in (0..100_000).chain(0..100_000) {
                deepest = touch(&mut stack, key, 1.0).unwrap_or(deepest);
                if key % 32 == 0 {
                    stack.step(level, FOCUS);
                    stack.change_level(level);
                }
            }
            assert!(stack.level() == level && stack.log.capacity() * 14 <= 200_000);
            assert!([deepest, stack.depth()].iter().all(|depth| (depth / 1e5 - 1.0).abs() < 0.1), "{deepest}");
        }
    }
}

#[test]
fn a_few_heavy_keys_do_not_decide_a_depth() {
    let weigh = |key: u64| if key.is_multiple_of(2_000) { 2_000.0 } else { 1.0 };
    let mut stack = Plain::new(200_000, 0, true);
    for key in 0..400_000 {
        touch(&mut stack, key, weigh(key));
        stack.step(0, Focus { mean_weight: 2.0, ..FOCUS });
    }
    assert!((stack.depth() / 8e5 - 1.0).abs() < 0.06, "{}", stack.depth());
}

#[test]
fn a_flush_and_the_notes_follow_the_keys_as_gaps_close() {
    let mut stack = Plain::new(100_000, 0, true);
    stack.want_extras();
    for key in (0..1_000).chain((900..1_000).cycle().take(5_000)) {
        let tag = Tag::of(scramble(key));
        let position = stack.lift(stack.find(tag), tag, 1.0);
        stack.set_notes(position, key as u32, !key);
        if key == 999 {
            stack.flush(300.0);
        }
        stack.step(0, FOCUS);
    }
    for key in 0..1_000 {
        let position = stack.find(Tag::of(scramble(key))).unwrap();
        assert_eq!((stack.is_flushed(position), stack.notes(position)), (key < 700, (key as u32, Some(!key))));
    }
}
