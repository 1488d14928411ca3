//! What a hit is worth where entries expire.
//!
//! A miss loads the key, which gives it a whole new lifetime, and a hit does not. So a hit in place of a miss saves less
//! than one miss. By the renewal-reward theorem it saves the requests that the entry will still serve in the other server,
//! over those that a new one would. The key is taken to be asked for at random, on average once in its present idle time.

/// The requests that an entry serves, the present one included, if it has so long `left` to live and is `kept` for so long
/// after each use. Both are in mean times between its requests.
fn served(left: f64, kept: f64) -> f64 {
    // At first it is sure to be there. Then that chance falls, from that of a first request in time to nothing.
    let (chance, rest) = (-(-kept).exp_m1(), (kept.exp_m1() - kept).max(f64::MIN_POSITIVE));
    1.0 + left.min(kept) - rest * (-(left - kept).max(0.0) * chance / rest).exp_m1()
}

/// The misses that a hit saves on a key that was `idle` for so many seconds and has so many `left` to live, beside a server
/// in which an unused key is `kept` for so many.
pub(super) fn worth(idle: f64, left: Option<f64>, kept: f64) -> f64 {
    let idle = idle.max(f64::MIN_POSITIVE);
    let kept = (kept / idle).min(1.0);
    match left.map(|left| left / idle) {
        // Its whole lifetime is unknown. It is at least its idle time more than is left, and may be endless.
        Some(left) if left > 0.0 => served(left, kept) / served(left + 1.0, kept).midpoint(kept.exp()),
        Some(_) => 0.0,
        None => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn the_requests_served_are_those_of_a_simulated_key() {
        let mut random = SplitMix::stream(1, 0);
        for (lifetime, kept) in [(0.5, 1.0), (2.0, 1.0), (4.0, 1.0), (50.0, 1.0), (0.6, 0.4), (9.0, 0.4)] {
            let mut life = || {
                let gaps = std::iter::repeat_with(|| -(1.0 - random.fraction()).ln()).take_while(|&gap| gap <= kept);
                let ages = gaps.scan(0.0, |age, gap| Some(*age + gap).inspect(|&now| *age = now));
                1.0 + ages.take_while(|&age| age <= lifetime).count() as f64
            };
            let mean = (0..50_000).map(|_| life()).sum::<f64>() / 50_000.0;
            assert!((served(lifetime, kept) - mean).abs() < 0.05, "{lifetime}: {mean}");
        }
    }
}
