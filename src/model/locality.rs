//! The distributions of two measures of locality (Vanichpun and Makowski 2004, sections X and XI).

use super::Error;
use super::error::affordable;
use super::popularity::{Popularity, ratio};

impl Popularity {
    /// The probability that a key is next requested exactly `time` requests later. The mean is the number of keys, and
    /// the probability of a longer wait is [`working_set_miss_ratio`](Self::working_set_miss_ratio).
    pub fn inter_reference_probability(&self, time: u64) -> f64 {
        let Some(others) = time.checked_sub(1) else { return 0.0 };
        ratio(self.with_decay().map(|(g, decay)| g.share() * g.probability * (-decay * others as f64).exp()).sum())
    }

    /// The exact distribution of the number of distinct keys in `window` requests: element `k` is the probability of
    /// `k` keys. It reaches a window of 200 with a thousand keys.
    ///
    /// # Errors
    /// If it would take more than a few seconds, or the keys have weights or come in fractions.
    pub fn working_set_size_distribution(&self, window: u64) -> Result<Vec<f64>, Error> {
        self.countable(None)?;
        let (requests, most) = (window as f64, self.keys().min(window as f64));
        let terms = 20.0 * self.keys() + 4.0 * requests;
        let what = format!("the distribution of a working set of {} keys over {window} requests", self.keys());
        affordable(&what, terms * (requests + 1.0) * (most + 20.0), None)?;

        // Let each key be requested a Poisson number of times, and keep the outcomes that total `window` requests.
        // A row is a total so far, and a column a number of distinct keys.
        let (rows, columns) = (window as usize + 1, most as usize + 1);
        let mut table = vec![0.0; rows * columns];
        table[0] = 1.0;
        for probability in self.each_key() {
            let times = poisson(probability * requests, rows);
            for row in (0..rows).rev() {
                let (earlier, own) = table[..(row + 1) * columns].split_at_mut(row * columns);
                own.iter_mut().for_each(|cell| *cell = if *cell < 1e-200 { 0.0 } else { *cell * times[0] });
                for (chance, source) in times[1..].iter().zip(earlier.rchunks_exact(columns)) {
                    own[1..].iter_mut().zip(source).for_each(|(cell, source)| *cell += chance * source);
                }
            }
        }
        let last = &table[(rows - 1) * columns..];
        let total: f64 = last.iter().sum();
        Ok(last.iter().map(|cell| cell / total).collect())
    }
}

/// The Poisson probabilities from 0 on, until they are negligible or there are `most` of them.
fn poisson(mean: f64, most: usize) -> Vec<f64> {
    let mut log = -mean;
    let mut chances = vec![log.exp()];
    for count in (1..most).map(|count| count as f64) {
        log += (mean / count).ln();
        if count > mean && log < -46.0 {
            break;
        }
        chances.push(log.exp());
    }
    chances
}
