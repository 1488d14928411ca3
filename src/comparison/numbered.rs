//! A trace with its keys numbered, and the statistics that all parts of a comparison share.

use std::collections::HashMap;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::Error;

/// Requests depend on their neighbours, so noise is measured between this many consecutive parts of a trace.
pub(super) const BATCHES: usize = 32;

/// Both traces with their keys numbered from 0, alike in both, and the number of keys.
pub(super) fn numbered(a: &[u64], b: &[u64]) -> Result<([Vec<u32>; 2], usize), Error> {
    if a.is_empty() || b.is_empty() {
        return Err(Error::Empty);
    }
    u32::try_from(a.len() + b.len()).map_err(|_| Error::TooLong)?;
    let mut numbers = HashMap::with_hasher(foldhash::fast::RandomState::default());
    let mut traces = [Vec::new(), Vec::new()];
    for (numbered, trace) in traces.iter_mut().zip([a, b]) {
        numbered.try_reserve_exact(trace.len()).map_err(|_| Error::TooLong)?;
        for &key in trace {
            numbers.try_reserve(1).map_err(|_| Error::TooLong)?;
            let unused = numbers.len() as u32;
            numbered.push(*numbers.entry(key).or_insert(unused));
        }
    }
    Ok((traces, numbers.len()))
}

pub(super) struct Counted<'a> {
    pub requests: &'a [u32],
    /// The requests for each number.
    pub by_key: Vec<u32>,
    /// The same without the zeros, descending.
    pub counts: Vec<u32>,
}

impl<'a> Counted<'a> {
    pub fn new(requests: &'a [u32], keys: usize) -> Self {
        let by_key = tally(requests, keys);
        let mut counts: Vec<u32> = by_key.iter().copied().filter(|&count| count > 0).collect();
        counts.sort_unstable_by(|a, b| b.cmp(a));
        Self { requests, by_key, counts }
    }

    /// Stretches of `length` consecutive requests, spread evenly over the trace. They stand for it beside a shorter
    /// one. Requests drawn at random would not do: that breaks up the bursts and phases that the shorter trace keeps.
    pub fn stretches(&self, length: usize) -> impl ExactSizeIterator<Item = Self> {
        let count = ((self.requests.len() + length / 2) / length).min(BATCHES);
        let spare = self.requests.len() - length;
        (0..count).map(move |index| {
            let start = spare.checked_div(count - 1).map_or(spare / 2, |stride| index * stride);
            Self::new(&self.requests[start..][..length], self.by_key.len())
        })
    }

    /// The requests for each number in the even batches and in the odd ones, counting the first `size` of each batch.
    pub fn halves(&self, size: usize) -> [Vec<u32>; 2] {
        let stride = self.requests.len() / BATCHES;
        [0, 1].map(|first| {
            let batches = (first..BATCHES).step_by(2).flat_map(|batch| &self.requests[batch * stride..][..size]);
            tally(batches, self.by_key.len())
        })
    }

    /// The requests in a random order, with ranks for keys. It depends on the counts and the seed alone, so traces that
    /// differ only in order give the same.
    pub fn shuffled(&self, seed: u64) -> Vec<u32> {
        let ranks = self.counts.iter().zip(0..).flat_map(|(&count, rank)| std::iter::repeat_n(rank, count as usize));
        let mut requests: Vec<u32> = ranks.collect();
        requests.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        requests
    }
}

/// The requests for each of the numbers below `keys`.
pub(super) fn tally<'a>(requests: impl IntoIterator<Item = &'a u32>, keys: usize) -> Vec<u32> {
    let mut counts = vec![0; keys];
    requests.into_iter().for_each(|&key| counts[key as usize] += 1);
    counts
}

/// The mean of a series, with its standard error from the means of its batches.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    pub value: f64,
    pub error: f64,
}

impl Mean {
    /// `length` is that of the series, and not 0.
    pub fn of(length: usize, mut series: impl Iterator<Item = u32>) -> Self {
        let batches = BATCHES.min(length);
        let sums: Vec<(f64, f64)> = (0..batches)
            .map(|batch| {
                let size = length / batches + usize::from(batch < length % batches);
                (series.by_ref().take(size).map(u64::from).sum::<u64>() as f64, size as f64)
            })
            .collect();
        let value = sums.iter().map(|(sum, _)| sum).sum::<f64>() / length as f64;
        let squares: f64 = sums.iter().map(|(sum, size)| (sum / size - value).powi(2)).sum();
        Self { value, error: (squares / (batches * (batches - 1)).max(1) as f64).sqrt() }
    }
}

/// The mean of some lists, place by place. A short list counts as having zeros at its end.
pub(super) fn mean_list(lists: impl Iterator<Item = Result<Vec<f64>, Error>>) -> Result<Vec<f64>, Error> {
    let (mut sums, mut count) = (Vec::new(), 0.0);
    for list in lists {
        let list = list?;
        sums.resize(sums.len().max(list.len()), 0.0);
        sums.iter_mut().zip(list).for_each(|(sum, value)| *sum += value);
        count += 1.0;
    }
    Ok(sums.into_iter().map(|sum| sum / count).collect())
}
