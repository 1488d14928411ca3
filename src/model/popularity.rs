use std::borrow::Cow;
use std::iter::repeat_n;

use super::Model;
use super::error::{Error, non_negative, nothing_requested, some_keys};
use super::group::{Group, RAREST};
use super::zipf::Zipf;

/// How often each key is requested. The models are its methods, and assume that requests are independent.
///
/// It is kept as [`Group`]s, so a billion keys cost no more than their groups. Keys that are never requested are left
/// out. A key's *rank* is its place by popularity, from 0 for the most popular.
///
/// ```
/// use cachescope::model::Popularity;
///
/// let popularity = Popularity::zipf(0.8, 1_000)?;
/// assert!((popularity.che(100).miss_ratio - 0.6222).abs() < 1e-4);
/// assert!(popularity.static_optimum(100) < popularity.climb(100));
/// # Ok::<(), cachescope::model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Popularity {
    /// By falling probability.
    pub(super) groups: Vec<Group>,
    /// `-ln(1 - probability)` for each group.
    pub(super) decay: Vec<f64>,
    /// The law, for the models that need single ranks of it.
    pub(super) zipf: Option<Zipf>,
    pub(super) weighted: bool,
    keys: f64,
    size: f64,
}

impl Popularity {
    /// One key for each count, in any order. Counts need not be whole, and probabilities will do.
    ///
    /// # Errors
    /// If a count is negative or not finite, or none is above 0.
    pub fn from_counts(counts: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        Self::from_groups(counts.into_iter().map(|count| Group::new(1.0, count)))
    }

    /// Groups in any order. Their probabilities are scaled to add up to 1.
    ///
    /// ```
    /// use cachescope::model::{Group, Popularity};
    ///
    /// // A thousand small hot entries, and a billion large cold ones.
    /// let hot = Group::new(1e3, 1e6).with_weight(100.0);
    /// let cold = Group::new(1e9, 1.0).with_weight(4096.0);
    /// let popularity = Popularity::from_groups([hot, cold])?;
    /// assert!((popularity.static_optimum(100_000) - 0.5).abs() < 1e-9);
    /// # Ok::<(), cachescope::model::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a number is negative or not finite, or no key is ever requested.
    pub fn from_groups(groups: impl IntoIterator<Item = Group>) -> Result<Self, Error> {
        let mut kept = Vec::new();
        for group in groups {
            non_negative("a number of keys", group.keys)?;
            non_negative("a count or probability", group.probability)?;
            non_negative("a weight", group.weight)?;
            if group.keys > 0.0 && group.probability > 0.0 {
                kept.push(group);
            }
        }
        kept.sort_unstable_by(|a, b| b.probability.total_cmp(&a.probability).then(a.weight.total_cmp(&b.weight)));
        kept.dedup_by(|next, group| {
            let alike = next.probability == group.probability && next.weight == group.weight;
            if alike {
                group.keys += next.keys;
            }
            alike
        });
        let Some(&Group { probability: largest, .. }) = kept.first() else {
            return Err(nothing_requested());
        };
        // In two steps, so that huge counts do not overflow their sum.
        let total: f64 = kept.iter().rev().map(|group| group.keys * (group.probability / largest)).sum();
        for group in &mut kept {
            group.probability = group.probability / largest / total;
        }
        kept.retain(|group| group.probability >= RAREST);
        let popularity = Self::from_sorted(kept, None);
        if popularity.groups.first().is_some_and(|top| top.probability.is_finite()) && popularity.size.is_finite() {
            Ok(popularity)
        } else {
            Err(Error::Invalid("the number of keys or their total weight is out of range".to_owned()))
        }
    }

    /// The Zipf law: the `i`-th most popular of `keys` keys is requested in proportion to `1 / i^exponent`.
    ///
    /// A billion keys take about a thousand groups, and results match the sums over single keys to nine digits.
    ///
    /// # Errors
    /// If the exponent is negative or not finite, or there are no keys.
    pub fn zipf(exponent: f64, keys: u64) -> Result<Self, Error> {
        non_negative("the Zipf exponent", exponent)?;
        let zipf = Zipf::new(exponent, some_keys(keys)?);
        Ok(Self::from_sorted(zipf.groups_after(0), Some(zipf)))
    }

    /// Equally popular keys.
    ///
    /// # Errors
    /// If there are no keys.
    pub fn uniform(keys: u64) -> Result<Self, Error> {
        Self::zipf(0.0, keys)
    }

    /// The popularity of blocks of `size` keys each, filled in the order of rank (Fagin, section 5). A large cache
    /// misses about as often with `capacity / size` blocks as with `capacity` keys.
    ///
    /// # Errors
    /// If `size` is 0, or the keys have weights.
    pub fn blocked(&self, size: u64) -> Result<Self, Error> {
        some_keys(size)?;
        if self.weighted {
            return Err(Error::refused("keys with weights cannot be put in blocks of one size", None));
        }
        if let Some(zipf) = self.zipf {
            return Self::from_groups(zipf.blocks(size));
        }
        let size = size as f64;
        let mut blocks = Vec::new();
        let (mut vacant, mut open_share) = (size, 0.0);
        for group in &self.groups {
            if group.keys < vacant {
                vacant -= group.keys;
                open_share += group.share();
                continue;
            }
            let rest = group.keys - vacant;
            blocks.push(Group::new(1.0, open_share + vacant * group.probability));
            blocks.push(Group::new((rest / size).floor(), size * group.probability));
            (vacant, open_share) = (size - rest % size, rest % size * group.probability);
        }
        blocks.push(Group::new(1.0, open_share));
        Self::from_groups(blocks)
    }

    fn from_sorted(groups: Vec<Group>, zipf: Option<Zipf>) -> Self {
        let total = |of: fn(&Group) -> f64| zipf.map_or_else(|| groups.iter().map(of).sum(), |zipf| zipf.keys as f64);
        Self {
            decay: groups.iter().map(|group| decay(group.probability)).collect(),
            weighted: groups.iter().any(|group| group.weight != 1.0),
            keys: total(|group| group.keys),
            size: total(Group::size),
            groups,
            zipf,
        }
    }

    /// The number of keys that are ever requested.
    pub fn keys(&self) -> f64 {
        self.keys
    }

    /// The capacity that holds every key.
    pub fn total_weight(&self) -> f64 {
        self.size
    }

    /// Whether any key weighs other than 1.
    pub fn is_weighted(&self) -> bool {
        self.weighted
    }

    /// The probability of the key at `rank`; 0 beyond the last.
    pub fn probability(&self, rank: u64) -> f64 {
        match self.zipf {
            Some(zipf) if rank < zipf.keys => zipf.probability(rank as f64 + 1.0),
            Some(_) => 0.0,
            None => skip(&self.groups, rank as f64, |_| 1.0).next().map_or(0.0, |group| group.probability),
        }
    }

    /// The entropy of a request's key, in bits.
    pub fn entropy(&self) -> f64 {
        self.groups.iter().map(|group| -group.share() * group.probability.log2()).sum::<f64>().max(0.0) + 0.0
    }

    /// The share of requests that the `keys` most popular keys draw.
    pub fn top_share(&self, keys: u64) -> f64 {
        if keys == 0 { 0.0 } else { 1.0 - ratio(self.after(keys).iter().map(Group::share).sum()) }
    }

    /// The groups without the `keys` most popular keys.
    pub(super) fn after(&self, keys: u64) -> Cow<'_, [Group]> {
        match self.zipf {
            _ if keys == 0 => Cow::Borrowed(&self.groups),
            Some(zipf) => Cow::Owned(zipf.groups_after(keys)),
            None => skip(&self.groups, keys as f64, |_| 1.0).collect(),
        }
    }

    /// The groups without the keys of these ranks.
    pub(super) fn without(&self, ranks: &[u64]) -> Result<Vec<Group>, Error> {
        let mut ranks = ranks.to_vec();
        ranks.sort_unstable();
        if ranks.windows(2).any(|pair| pair[0] == pair[1]) || ranks.last().is_some_and(|&last| last as f64 >= self.keys)
        {
            return Err(Error::Invalid(format!("ranks must be distinct and below the number of keys, {}", self.keys)));
        }
        if let Some(zipf) = self.zipf {
            let starts = [0].into_iter().chain(ranks.iter().map(|rank| rank + 1));
            let gaps = starts.zip(ranks.iter().copied().chain([zipf.keys]));
            return Ok(gaps.flat_map(|(from, keys)| Zipf { keys, ..zipf }.groups_after(from)).collect());
        }
        let mut end = 0.0;
        let rest = self.groups.iter().map(|group| {
            let below = |rank: f64| ranks.partition_point(|&taken| (taken as f64) < rank);
            let taken = below(end + group.keys) - below(end);
            end += group.keys;
            Group { keys: group.keys - taken as f64, ..*group }
        });
        Ok(rest.filter(|group| group.keys > 0.0).collect())
    }

    /// Passes keys that an exact model can count: whole, and of weight 1.
    pub(super) fn countable(&self, instead: impl Into<Option<Model>>) -> Result<(), Error> {
        if self.weighted {
            Err(Error::refused("the exact models hold only for keys of weight 1", instead))
        } else if self.zipf.is_none() && self.groups.iter().any(|group| group.keys.fract() != 0.0) {
            Err(Error::refused("the exact models need a whole number of keys in each group", instead))
        } else {
            Ok(())
        }
    }

    /// The probability of every single key, by rank, for a popularity that is `countable`.
    pub(super) fn each_key(&self) -> Box<dyn Iterator<Item = f64> + '_> {
        match self.zipf {
            Some(zipf) => Box::new((0..zipf.keys).map(|rank| self.probability(rank)).take_while(|&p| p >= RAREST)),
            None => Box::new(self.groups.iter().flat_map(|group| repeat_n(group.probability, group.keys as usize))),
        }
    }

    /// The miss ratio at the two ends, where every model agrees: no room at all, or room for every key.
    pub(super) fn trivial(&self, capacity: u64) -> Option<f64> {
        match capacity {
            0 => Some(1.0),
            _ if capacity as f64 >= self.size => Some(0.0),
            _ => None,
        }
    }
}

/// What is left of `groups` when keys are taken from the front until `budget` is spent, each at its `cost`.
pub(super) fn skip(groups: &[Group], mut budget: f64, cost: fn(&Group) -> f64) -> impl Iterator<Item = Group> + Clone {
    let mut rest = groups;
    let mut split = None;
    while let [group, later @ ..] = rest {
        rest = later;
        let whole = group.keys * cost(group);
        if whole > budget {
            split = Some(Group { keys: (whole - budget) / cost(group), ..*group });
            break;
        }
        budget -= whole;
    }
    split.into_iter().chain(rest.iter().copied())
}

/// The rate at which `(1 - probability)^t` falls. It stays finite for a key that gets every request.
pub(super) fn decay(probability: f64) -> f64 {
    (-(-probability.min(1.0)).ln_1p()).min(745.0)
}

/// Puts a sum that rounding took just outside `0..=1`, or an empty sum's `-0.0`, back in range.
pub(super) fn ratio(sum: f64) -> f64 {
    sum.clamp(0.0, 1.0) + 0.0
}
