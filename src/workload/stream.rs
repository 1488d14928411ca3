use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};

use super::stack::Stack;
use super::{Generator, Keys};
use crate::model::Error;
use crate::model::error::{share, some_keys};

/// The order in which keys are requested. The Markov and stack models are those of Vanichpun and Makowski (2005).
#[derive(Clone, Debug)]
pub struct Workload(Pattern);

/// A workload's parameters, and its state in a stream.
#[derive(Clone, Debug)]
enum Pattern {
    Independent(Keys),
    /// `repeats[k]` is the probability of repeating one of the last `k + 1` requests. `history` has the latest first.
    Markov {
        keys: Keys,
        repeats: Vec<f64>,
        history: VecDeque<u64>,
    },
    Stack {
        depths: Keys,
        stack: Stack,
    },
    Sequence {
        next: u64,
        last: u64,
    },
    Shift {
        keys: Keys,
        every: u64,
        by: u64,
        left: u64,
        offset: u64,
    },
}

impl Workload {
    /// Each request is drawn afresh: the independent reference model.
    pub fn independent(keys: Keys) -> Self {
        Self(Pattern::Independent(keys))
    }

    /// The partial Markov model: a request is drawn afresh with probability `beta`, and otherwise repeats the last one.
    ///
    /// # Errors
    /// If `beta` is not from 0 to 1.
    pub fn partial_markov(keys: Keys, beta: f64) -> Result<Self, Error> {
        Self::higher_order_markov(keys, &[1.0 - share("beta", beta)?])
    }

    /// The higher-order Markov model: with probability `repeats[k]` a request repeats the one `k + 1` requests ago, and
    /// otherwise it is drawn afresh.
    ///
    /// # Errors
    /// If a probability is not from 0 to 1, or they add up to more than 1.
    pub fn higher_order_markov(keys: Keys, repeats: &[f64]) -> Result<Self, Error> {
        let mut total = 0.0;
        let mut cumulative = Vec::with_capacity(repeats.len());
        for &repeat in repeats {
            total += share("the probability of a repeat", repeat)?;
            cumulative.push(total);
        }
        if total > 1.0 + 1e-9 {
            return Err(Error::Invalid(format!("the probabilities of a repeat add up to {total}, which is above 1")));
        }
        Ok(Self(Pattern::Markov { keys, repeats: cumulative, history: VecDeque::new() }))
    }

    /// The LRU stack model: each request draws a depth, 0 being the top, and asks for the key that lies there in the
    /// order of last use. In the long run all keys are equally popular. Memory grows with the keys requested so far.
    pub fn lru_stack(depths: Keys) -> Self {
        Self(Pattern::Stack { depths, stack: Stack::default() })
    }

    /// The keys from `first` upwards, each once.
    pub fn scan(first: u64) -> Self {
        Self(Pattern::Sequence { next: first, last: u64::MAX })
    }

    /// The keys `0..keys` in order, round and round.
    ///
    /// # Errors
    /// If there are no keys.
    pub fn looping(keys: u64) -> Result<Self, Error> {
        Ok(Self(Pattern::Sequence { next: 0, last: some_keys(keys)? - 1 }))
    }

    /// Independent requests whose popularity shifts: after each `every` requests, every key hands its popularity to
    /// the key `by` further on, wrapping round at the end.
    ///
    /// # Errors
    /// If `every` is 0.
    pub fn shift(keys: Keys, every: u64, by: u64) -> Result<Self, Error> {
        if every == 0 {
            return Err(Error::Invalid("there must be at least one request between shifts".to_owned()));
        }
        Ok(Self(Pattern::Shift { by: by % keys.count(), keys, every, left: every, offset: 0 }))
    }

    /// The requests that `seed` gives.
    pub fn stream(&self, seed: u64) -> Stream {
        Stream { pattern: self.0.clone(), generator: Generator::seed_from_u64(seed) }
    }
}

/// An endless iterator of requested keys, from [`Workload::stream`].
#[derive(Clone, Debug)]
pub struct Stream {
    pattern: Pattern,
    generator: Generator,
}

impl Iterator for Stream {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        let generator = &mut self.generator;
        Some(match &mut self.pattern {
            Pattern::Independent(keys) => keys.draw(generator),
            Pattern::Markov { keys, repeats, history } => {
                let chance: f64 = generator.random();
                let lag = repeats.partition_point(|&repeat| repeat <= chance);
                let key = history.get(lag).copied().unwrap_or_else(|| keys.draw(generator));
                history.push_front(key);
                history.truncate(repeats.len());
                key
            }
            Pattern::Stack { depths, stack } => stack.lift(depths.draw(generator)),
            Pattern::Sequence { next, last } => {
                let key = *next;
                *next = if key == *last { 0 } else { key + 1 };
                key
            }
            Pattern::Shift { keys, every, by, left, offset } => {
                if *left == 0 {
                    (*left, *offset) = (*every, wrapping_sum(*offset, *by, keys.count()));
                }
                *left -= 1;
                wrapping_sum(keys.draw(generator), *offset, keys.count())
            }
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (usize::MAX, None)
    }
}

/// `(a + b) % modulus` without overflow, for `a` and `b` below the modulus.
fn wrapping_sum(a: u64, b: u64, modulus: u64) -> u64 {
    if a >= modulus - b { a - (modulus - b) } else { a + b }
}
