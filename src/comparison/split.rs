use serde::Serialize;

use super::Error;
use super::numbered::{Counted, mean_list};
use crate::offline::History;

/// LRU's miss ratio on both traces at one capacity, and its change from A to B in parts that add up.
///
/// Shuffling a trace keeps its popularity and destroys its order. What differs between the shuffled traces is due to
/// popularity, and the rest to order. The ratios are those of an exact cache that starts empty. Of a longer
/// trace, stretches as long as the shorter one are shuffled.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Split {
    /// The capacity, in entries.
    pub capacity: u64,
    /// The miss ratio on A.
    pub a: f64,
    /// The miss ratio on B.
    pub b: f64,
    /// The miss ratio on A in a random order.
    pub a_shuffled: f64,
    /// The miss ratio on B in a random order.
    pub b_shuffled: f64,
    /// `b - a`.
    pub change: f64,
    /// The part that is due to how often keys are asked for.
    pub popularity: f64,
    /// The part that is due to the order in which they are.
    pub ordering: f64,
    /// What the longer trace gains over its stretches, chiefly from fewer first-time misses. 0 for equal lengths.
    pub length: f64,
}

pub(super) fn splits(a: &Counted, b: &Counted, capacities: &[u64]) -> Result<Vec<Split>, Error> {
    let length = a.requests.len().min(b.requests.len());
    let (of_a, of_b) = (Curves::new(a, length, capacities)?, Curves::new(b, length, capacities)?);
    let split = |(index, &capacity): (usize, &u64)| {
        let [a, a_shuffled, a_cut] = of_a.at(index);
        let [b, b_shuffled, b_cut] = of_b.at(index);
        Split {
            capacity,
            a,
            b,
            a_shuffled,
            b_shuffled,
            change: b - a,
            popularity: b_shuffled - a_shuffled,
            ordering: (b_cut - b_shuffled) - (a_cut - a_shuffled),
            length: (b - b_cut) - (a - a_cut),
        }
    };
    Ok(capacities.iter().enumerate().map(split).collect())
}

/// One trace's miss ratios at each capacity.
struct Curves {
    actual: Vec<f64>,
    /// The mean over stretches as long as the shorter trace.
    cut: Vec<f64>,
    /// The same with each stretch in a random order.
    shuffled: Vec<f64>,
}

impl Curves {
    fn new(trace: &Counted, length: usize, capacities: &[u64]) -> Result<Self, Error> {
        let actual = miss_ratios(trace.requests, capacities)?;
        let cut = if length == trace.requests.len() {
            actual.clone()
        } else {
            mean_list(trace.stretches(length).map(|stretch| miss_ratios(stretch.requests, capacities)))?
        };
        // Enough shuffles to make a million requests, where that takes no more than a hundred.
        let shuffles = (1_000_000 / trace.requests.len() as u64).clamp(1, 100);
        let shuffled = mean_list(
            trace
                .stretches(length)
                .map(|stretch| mean_list((0..shuffles).map(|seed| miss_ratios(&stretch.shuffled(seed), capacities)))),
        )?;
        Ok(Self { actual, cut, shuffled })
    }

    fn at(&self, index: usize) -> [f64; 3] {
        [self.actual[index], self.shuffled[index], self.cut[index]]
    }
}

fn miss_ratios(requests: &[u32], capacities: &[u64]) -> Result<Vec<f64>, Error> {
    let mut history = History::new();
    requests.iter().try_for_each(|&key| history.push(key.into(), 1)).map_err(|_| Error::TooLong)?;
    Ok(history.lru_misses(capacities).into_iter().map(|misses| misses as f64 / requests.len() as f64).collect())
}
