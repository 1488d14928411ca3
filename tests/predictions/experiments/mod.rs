//! The accuracy experiments. The tests check them at fixed seeds, and the accuracy benchmark prints them over ten.

pub mod application;
pub mod budget;
pub mod crates;
pub mod lifetimes;
pub mod pace;
pub mod real;
pub mod renewal;
pub mod service;
pub mod synthetic;
pub mod target;

use cachescope::{Cache, Policy, Window};

/// Differences between predictions and the truth.
#[derive(Clone, Debug, Default)]
pub struct Errors {
    /// Each signed difference, with the uncertainty that its prediction claimed.
    pub points: Vec<(f64, f64)>,
}

impl Errors {
    pub fn add(&mut self, predicted: Option<f64>, uncertainty: Option<f64>, truth: f64) {
        self.points.push((predicted.expect("a prediction") - truth, uncertainty.expect("an uncertainty")));
    }

    pub fn mean(&self) -> f64 {
        self.average(|error, _| error.abs())
    }

    pub fn worst(&self) -> f64 {
        self.points.iter().map(|point| point.0.abs()).fold(0.0, f64::max)
    }

    /// How often the truth lies within the uncertainty. Exact predictions are given to seven digits.
    pub fn coverage(&self) -> f64 {
        self.average(|error, uncertainty| f64::from(error.abs() <= uncertainty + 1e-6))
    }

    pub fn average(&self, of: impl Fn(f64, f64) -> f64) -> f64 {
        assert!(!self.points.is_empty());
        self.points.iter().map(|&(error, uncertainty)| of(error, uncertainty)).sum::<f64>() / self.points.len() as f64
    }
}

impl FromIterator<Errors> for Errors {
    fn from_iter<T: IntoIterator<Item = Errors>>(parts: T) -> Self {
        Self { points: parts.into_iter().flat_map(|part| part.points).collect() }
    }
}

/// A real cache with one shard, whose window is all its requests.
pub fn cache(capacity: u64, policy: Policy, seed: u64) -> Cache<u64, ()> {
    let builder = Cache::builder("experiment").capacity(capacity).policy(policy);
    builder.shards(1).seed(seed).window(Window::All).build().unwrap()
}

/// Looks each key up, inserts it on a miss, and gives the misses.
pub fn drive(cache: &Cache<u64, ()>, keys: impl IntoIterator<Item = u64>) -> u64 {
    keys.into_iter().filter(|&key| cache.get(&key).is_none() && cache.insert(key, ())).count() as u64
}
