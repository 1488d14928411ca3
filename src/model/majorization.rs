use super::group::Group;
use super::popularity::Popularity;

/// How one popularity's skew compares with another's (Vanichpun and Makowski 2004, section II).
///
/// On independent requests, the more skewed misses no more at any capacity under FIFO, Random and A0, and has no more
/// entropy. Under LRU and CLIMB it usually misses less, but not always.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Majorization {
    /// The same, but for the names of the keys.
    Equal,
    /// It majorizes the other: for every `k`, its `k` most popular keys draw at least as large a share.
    MoreSkewed,
    /// The other majorizes it.
    LessSkewed,
    /// Each is ahead for some `k`.
    Incomparable,
}

impl Popularity {
    /// Whether this popularity is more skewed than `other`. The one with fewer keys is padded with keys that are never
    /// requested. Weights play no part, and shares within 10⁻¹⁰ count as equal.
    ///
    /// ```
    /// use cachescope::model::{Majorization, Popularity};
    ///
    /// let steep = Popularity::zipf(1.0, 1_000_000)?;
    /// assert_eq!(steep.majorization(&Popularity::zipf(0.8, 1_000_000)?), Majorization::MoreSkewed);
    /// assert_eq!(steep.majorization(&Popularity::uniform(1_000)?), Majorization::Incomparable);
    /// # Ok::<(), cachescope::model::Error>(())
    /// ```
    pub fn majorization(&self, other: &Self) -> Majorization {
        let (ahead, behind) = self.leads(other);
        match (ahead > 1e-10, behind > 1e-10) {
            (false, false) => Majorization::Equal,
            (true, false) => Majorization::MoreSkewed,
            (false, true) => Majorization::LessSkewed,
            (true, true) => Majorization::Incomparable,
        }
    }

    /// The most by which the share of some number of top keys exceeds `other`'s, and the most by which it falls short.
    pub(crate) fn leads(&self, other: &Self) -> (f64, f64) {
        let mut counts = self.turning_points(other);
        counts.extend(other.turning_points(self));
        counts.sort_unstable_by(f64::total_cmp);
        let gaps = self.top_shares(&counts).into_iter().zip(other.top_shares(&counts)).map(|(own, other)| own - other);
        gaps.fold((0.0, 0.0), |(ahead, behind), gap| (gap.max(ahead), (0.0 - gap).max(behind)))
    }

    /// Numbers of top keys at which the gap to `other` may turn: where a group ends, or two probabilities cross.
    fn turning_points(&self, other: &Self) -> Vec<f64> {
        let crossings: Vec<f64> = match (self.zipf, other.zipf) {
            (Some(own), Some(other)) => vec![(own.scale / other.scale).powf(1.0 / (own.exponent - other.exponent))],
            (Some(own), None) => {
                other.groups.iter().map(|group| (own.scale / group.probability).powf(1.0 / own.exponent)).collect()
            }
            (None, _) => {
                let ends = self.groups.iter().scan(0.0, |end, group| {
                    *end += group.keys;
                    Some(*end)
                });
                return ends.collect();
            }
        };
        crossings.into_iter().map(|place| place.floor().min(self.keys())).chain([1.0, self.keys()]).collect()
    }

    /// The share of each of these ascending numbers of top keys.
    fn top_shares(&self, counts: &[f64]) -> Vec<f64> {
        let mut share = 0.0;
        if let Some(zipf) = self.zipf {
            let mut passed = 0;
            let at = |count: &f64| {
                share += zipf.share(passed, *count as u64);
                passed = *count as u64;
                share + count.fract() * self.probability(passed)
            };
            return counts.iter().map(at).collect();
        }
        let (mut passed, mut groups) = (0.0, self.groups.iter().peekable());
        let at = |count: &f64| {
            while let Some(group) = groups.next_if(|group| passed + group.keys <= *count) {
                passed += group.keys;
                share += Group::share(group);
            }
            share + groups.peek().map_or(0.0, |group| (count - passed) * group.probability)
        };
        counts.iter().map(at).collect()
    }
}
