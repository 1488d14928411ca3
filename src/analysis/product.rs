//! Kaplan and Meier's product: the share of requests that go beyond each column, from lookups that tiers have thinned.
//!
//! Of the lookups that get to a column, some find their key and the others go on. Both are counted in a sample, so they
//! do not quite add up. The difference is shared out by their variances, and the share that goes on is multiplied in.

use super::digest::Column;

/// It begins before the first column.
pub(super) struct Product {
    requests: f64,
    /// The lookups that went beyond the last column as they were counted, and the further ones that each stood for.
    counted: f64,
    thinning: f64,
    /// Shares of the requests: that go beyond, that find their entry absent, and that the working set misses besides.
    pub beyond: f64,
    pub absent: f64,
    pub lapsed: f64,
    /// Whether any sampled lookup got to the last column.
    pub is_seen: bool,
    /// The variances of `beyond`.
    pub bias: f64,
    noise: f64,
    /// What `beyond` would be with one more sampled lookup that never finds its key.
    with_one_more: f64,
}

impl Product {
    pub fn new(requests: f64) -> Self {
        Self {
            requests,
            counted: requests,
            thinning: 0.0,
            beyond: 1.0,
            absent: 0.0,
            lapsed: 0.0,
            is_seen: true,
            bias: 0.0,
            noise: 0.0,
            with_one_more: 1.0,
        }
    }

    /// Goes past a column whose capacity holds so many `entries`.
    pub fn pass(&mut self, sums: Column, entries: f64) {
        let [found, going_on, variance] = [sums.found, sums.beyond, sums.variance].map(f64::from);
        let arrived = self.counted;
        let thinning = f64::from(sums.thinning) / self.requests;
        self.is_seen = found + going_on > 0.0;
        // What the tiers that begin within this column add.
        let found_variance = (variance - found * self.thinning).max(0.0);
        let going_variance = going_on.max(arrived - found).max(0.0) * (thinning - self.thinning).max(0.0);
        let part = found_variance / (found_variance + going_variance).max(f64::MIN_POSITIVE);
        let (hazard, unit) = match arrived > 0.0 {
            true => (((found + part * (arrived - found - going_on)) / arrived).min(1.0), self.beyond / arrived),
            false => (0.0, 0.0),
        };
        let survival = 1.0 - hazard;
        let chance = (hazard * (1.0 - hazard)).max(0.0);
        // Greenwood's formula. A key that comes back from this depth has about a share `beyond / entries` of the requests.
        let added = unit.powi(2) * (chance * arrived * self.thinning + part * going_variance);
        self.noise = self.noise * survival.powi(2) + added;
        self.bias = self.bias * survival.powi(2) + added * self.requests * self.beyond / entries / 2.0;
        self.with_one_more *= 1.0 - hazard * arrived / (arrived + thinning).max(f64::MIN_POSITIVE);
        self.absent += unit * f64::from(sums.absent);
        self.lapsed += unit * f64::from(sums.lapsed);
        (self.counted, self.thinning, self.beyond) = (going_on, thinning, self.beyond * survival);
    }

    /// Greenwood's variance is 0 once the last sampled lookup has found its key, however few there were. So the effect
    /// of one more is added. Where no lookup got to, the share may be anything up to that which arrived.
    pub fn noise(&self) -> f64 {
        let unseen = if self.is_seen { 0.0 } else { self.beyond / 2.0 };
        self.noise + unseen.max(self.with_one_more - self.beyond).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_surer_count_decides() {
        let beyond = |found, variance, beyond| {
            let mut product = Product::new(1_000.0);
            product.pass(Column { found, variance, beyond, thinning: 15_000.0, ..Column::default() }, 1e6);
            product.beyond
        };
        // Those found are counted in full; then both are sampled alike; then all of a loop is found.
        assert!((beyond(400.0, 0.0, 800.0) - 0.6).abs() < 1e-9);
        assert!((beyond(480.0, 7_200.0, 720.0) - 0.6).abs() < 1e-9);
        assert!(beyond(1_200.0, 18_000.0, 0.0).abs() < 1e-9);
    }

    #[test]
    fn the_doubt_lasts_when_the_only_sampled_lookup_finds_its_key() {
        let mut product = Product::new(1_000.0);
        let column = |found: f32, beyond| Column {
            found,
            beyond,
            variance: found * if beyond > 0.0 { 0.0 } else { 63.0 },
            thinning: 63_000.0,
            ..Column::default()
        };
        // Of the 700 lookups that pass the first column, the sample has one.
        for (found, beyond) in [(300.0, 64.0), (64.0, 0.0), (0.0, 0.0), (0.0, 0.0)] {
            product.pass(column(found, beyond), 1e6);
        }
        assert!(product.beyond == 0.0 && product.noise().sqrt() > 0.3, "{}", product.noise());
    }
}
