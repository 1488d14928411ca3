use serde::{Deserialize, Serialize};

/// How soon keys are asked for again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Locality {
    /// Requests by the least LRU capacity at which they hit. The bounds are the capacity times powers of two.
    pub reuse_distance: Vec<Bucket>,
    /// Requests by the number of requests since the last one for their key. The bounds are powers of two.
    pub reuse_time: Vec<Bucket>,
    /// Distinct keys in as many requests as the window has: Denning's working set.
    pub working_set_keys: Option<f64>,
    /// The same in the capacity's units, to compare with it.
    pub working_set_size: Option<f64>,
    /// Distinct keys since the start.
    pub distinct_keys: Option<f64>,
    /// Requests that an unused entry outlasts in an LRU cache of this capacity. `None` if the cache does not fill.
    pub characteristic_time_requests: Option<f64>,
    /// The same in seconds, at the window's request rate.
    pub characteristic_time_seconds: Option<f64>,
}

/// One bar of a histogram. The bars ascend, do not overlap, and their shares add up to 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Bucket {
    /// The inclusive upper bound. `None` in the last bar, which has first requests and all beyond the tracked range.
    pub up_to: Option<u64>,
    /// The share of requests in this bar.
    pub share: f64,
}

/// How unevenly keys are asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PopularityProfile {
    /// The requests that it rests on: one to two windows, or more if the cache takes longer to turn over.
    pub requests: u64,
    /// Distinct keys among them.
    pub keys: f64,
    /// The Zipf law that is nearest to `by_rank`. `None` with too few keys.
    pub zipf: Option<ZipfFit>,
    /// The entropy of the key of a request.
    pub entropy_bits: f64,
    /// The shares of requests that the most popular of `keys` draw.
    pub top_share: TopShares,
    /// The share of one key at ranks that are evenly spaced on a log axis.
    pub by_rank: Vec<RankShare>,
    /// Up to ten of the hottest keys, the hottest first.
    pub hot_keys: Vec<HotKey>,
}

/// The law `share = scale / rank^exponent`, fitted on log axes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ZipfFit {
    /// 0 is uniform; the larger, the more skewed.
    pub exponent: f64,
    /// The law's share for rank 1.
    pub scale: f64,
    /// How well it fits: 1 is perfectly.
    pub r_squared: f64,
}

/// Shares of requests that the most popular keys draw.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TopShares {
    /// The top 0.1% of keys.
    pub tenth_percent: f64,
    /// The top 1%.
    pub one_percent: f64,
    /// The top 10%.
    pub ten_percent: f64,
}

/// The popularity of the key at one rank.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RankShare {
    /// 1 is the hottest.
    pub rank: u64,
    /// That key's share of requests.
    pub share: f64,
}

/// One of the hottest keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HotKey {
    /// Its share of requests.
    pub share: f64,
    /// Its text, only where the application opted in.
    pub key: Option<String>,
}

/// How far the traffic is from independent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Correlation {
    /// `popularity` minus `reuse` for LRU. Bursts make it positive, loops negative.
    pub gap: f64,
    /// The fitted β of the partial Markov model: a request is a fresh draw with this probability, and otherwise
    /// repeats the last one. 1 is independent. `None` where the model does not apply, as on loops.
    pub beta: Option<f64>,
}
