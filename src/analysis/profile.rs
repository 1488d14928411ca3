//! How unevenly keys are asked for.

use crate::model::Popularity;
use crate::sketch::{Census, Stratum};
use crate::snapshot::{HotKey, PopularityProfile, RankShare, TopShares, ZipfFit};

/// `names` has the text, if any, of each of the census's hottest keys.
pub(super) fn profile(popularity: &Popularity, census: &Census, names: &[Option<String>]) -> PopularityProfile {
    let requests = census.requests as f64;
    let keys = popularity.working_set_size(requests).min(requests).max(1.0);
    let mut ranks: Vec<u64> = (0..)
        .map(|step| (f64::from(step) / 2.0).exp2().round())
        .take_while(|&rank| rank <= keys)
        .map(|rank| rank as u64)
        .collect();
    ranks.dedup();
    let mut by_rank: Vec<RankShare> = Vec::new();
    for rank in ranks {
        // A group stands for whole keys only roughly, so the top ranks keep their own counts.
        let counted = census
            .hottest
            .get(rank as usize - 1)
            .map(|hot| hot.0)
            .filter(|share| share * requests >= Stratum::SMALL_COUNTS as f64);
        let share = counted.unwrap_or_else(|| popularity.probability(rank - 1));
        by_rank.push(RankShare { rank, share: by_rank.last().map_or(share, |before| before.share.min(share)) });
    }
    by_rank.retain(|point| point.share > 0.0);
    let top = |share: f64| {
        let keys = keys * share;
        popularity.top_share(keys as u64) + keys.fract() * popularity.probability(keys as u64)
    };
    PopularityProfile {
        requests: census.requests,
        keys,
        zipf: fit(&by_rank),
        entropy_bits: popularity.entropy(),
        top_share: TopShares { tenth_percent: top(0.001), one_percent: top(0.01), ten_percent: top(0.1) },
        by_rank,
        hot_keys: census
            .hottest
            .iter()
            .zip(names)
            .map(|(hot, key)| HotKey { share: hot.0, key: key.clone() })
            .collect(),
    }
}

/// Least squares on log axes.
fn fit(by_rank: &[RankShare]) -> Option<ZipfFit> {
    // The last ranks are those of keys that were hardly seen.
    let known = by_rank.get(..by_rank.len().checked_sub(2)?).filter(|known| known.len() >= 4)?;
    let points: Vec<(f64, f64)> = known.iter().map(|point| ((point.rank as f64).ln(), point.share.ln())).collect();
    let mean = |of: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64;
    let mean_x = mean(&|x, _| x);
    let mean_y = mean(&|_, y| y);
    let slope = (mean(&|x, y| (x - mean_x) * (y - mean_y)) / mean(&|x, _| (x - mean_x).powi(2))).min(0.0);
    let residual = mean(&|x, y| (y - mean_y - slope * (x - mean_x)).powi(2));
    // Uniform traffic fits the exponent 0 well, though it has hardly any variance to explain.
    let variance = mean(&|_, y| (y - mean_y).powi(2)).max(1.0);
    let r_squared = (1.0 - residual / variance).max(0.0);
    Some(ZipfFit { exponent: slope.abs(), scale: (mean_y - slope * mean_x).exp(), r_squared })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_finds_a_power_law_and_needs_six_ranks() {
        let ranks =
            Vec::from_iter((0..10).map(|octave| RankShare { rank: 1 << octave, share: 0.1 * 0.5f64.powi(octave) }));
        let found = fit(&ranks).unwrap();
        assert!([found.exponent, found.r_squared, 10.0 * found.scale].iter().all(|one| (one - 1.0).abs() < 1e-9));
        assert!(fit(&ranks[..5]).is_none());
    }
}
