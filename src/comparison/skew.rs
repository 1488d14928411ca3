use std::cmp::Reverse;

use serde::Serialize;

use super::numbered::{BATCHES, Counted, Mean, mean_list, tally};
use super::{Error, Lead, Summary};
use crate::model::{Majorization, Popularity};

/// Which trace's popularity majorizes the other's: its `k` most popular keys draw at least as large a share, for all
/// `k`. See [`Majorization`] for what follows from that, and what does not.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Skew {
    /// For the frequencies exactly as they are. Two samples of the same traffic are seldom `Equal` here.
    pub observed: Lead,
    /// For the traffic behind them: at equal lengths, and counting only leads above the noise.
    pub beyond_noise: Lead,
    /// The most by which some number of A's top keys draw a larger share than B's, at equal lengths.
    pub a_leads_by: f64,
    /// The same for B.
    pub b_leads_by: f64,
    /// The lead that chance alone could give A.
    pub a_noise: f64,
    /// The same for B.
    pub b_noise: f64,
}

impl Skew {
    pub(super) fn new(a: &Frequencies, b: &Frequencies) -> Result<Self, Error> {
        let (a_leads_by, b_leads_by) = a.sampled.leads(&b.sampled);
        let noise = a.noise(b);
        let (a_noise, b_noise) = ((noise + a.lead_from_bursts(b)?).min(1.0), (noise + b.lead_from_bursts(a)?).min(1.0));
        let observed = match a.whole.majorization(&b.whole) {
            Majorization::Equal => Lead::Equal,
            Majorization::MoreSkewed => Lead::A,
            Majorization::LessSkewed => Lead::B,
            Majorization::Incomparable => Lead::Incomparable,
        };
        let beyond_noise = Lead::of(a_leads_by > a_noise, b_leads_by > b_noise);
        Ok(Self { observed, beyond_noise, a_leads_by, b_leads_by, a_noise, b_noise })
    }
}

/// How often a trace asks for its keys.
pub(super) struct Frequencies<'a> {
    trace: &'a Counted<'a>,
    whole: Popularity,
    /// In stretches of `length` requests. A shorter trace shows fewer rare keys, and so looks more skewed.
    sampled: Popularity,
    length: usize,
    /// The largest standard error of the share of some top keys.
    error: f64,
    burst: f64,
}

impl<'a> Frequencies<'a> {
    pub fn new(trace: &'a Counted, length: usize) -> Result<Self, Error> {
        let all = trace.requests.len();
        let (whole, sampled) = (popularity(trace, all, all)?, popularity(trace, length, length)?);
        let bursts: Vec<f64> = trace.stretches(length).map(|stretch| burst(&stretch)).collect();
        let burst = bursts.iter().sum::<f64>() / bursts.len() as f64;
        Ok(Self { trace, whole, sampled, length, error: top_share_error(trace), burst })
    }

    pub fn summary(&self) -> Summary {
        Summary {
            requests: self.trace.requests.len() as u64,
            keys: self.trace.counts.len() as u64,
            entropy_bits: self.whole.entropy(),
            entropy_bits_at_equal_length: self.sampled.entropy(),
        }
    }

    /// How far chance moves a share of the requests between two traces: the 1% point of the two-sample
    /// Kolmogorov-Smirnov test, or more where the shares swing more within the traces.
    pub fn noise(&self, other: &Self) -> f64 {
        (1.63 * (2.0 / self.length as f64).sqrt()).max(3.5 * self.error.hypot(other.error))
    }

    /// A burstier trace is in effect a shorter one. This is the lead that `other` would gain from being as short.
    fn lead_from_bursts(&self, other: &Self) -> Result<f64, Error> {
        if self.burst <= other.burst {
            return Ok(0.0);
        }
        let shortened = (self.length as f64 * other.burst / self.burst).ceil() as usize;
        Ok(popularity(other.trace, self.length, shortened.min(self.length))?.leads(&other.sampled).0)
    }
}

/// The mean count of each rank in the stretches of `length`, among `drawn` of their requests that are taken at random.
fn popularity(trace: &Counted, length: usize, drawn: usize) -> Result<Popularity, Error> {
    let ranked = trace.stretches(length).map(|stretch| {
        let mut counts =
            if drawn < length { tally(&stretch.shuffled(0)[..drawn], stretch.counts.len()) } else { stretch.counts };
        counts.sort_unstable_by(|a, b| b.cmp(a));
        Ok(counts.into_iter().map(f64::from).collect())
    });
    Popularity::from_counts(mean_list(ranked)?).map_err(|_| Error::Empty)
}

/// How many requests for a rare key come at a time: by how much its counts in the two halves of the trace differ more
/// than those of independent requests would.
fn burst(trace: &Counted) -> f64 {
    let [even, odd] = trace.halves(trace.requests.len() / BATCHES);
    let counts = even.into_iter().zip(odd).map(|(even, odd)| (f64::from(even), f64::from(odd)));
    let rare = counts.filter(|(even, odd)| even + odd <= 64.0);
    let (squares, total) =
        rare.fold((0.0, 0.0), |(squares, total), (even, odd)| (squares + (even - odd).powi(2), total + even + odd));
    if squares > total { squares / total } else { 1.0 }
}

fn top_share_error(trace: &Counted) -> f64 {
    // Keys are numbered as they first appear. Ties go by a scrambled number, or they would favour the trace's start.
    let place = |key: u32| (Reverse(trace.by_key[key as usize]), key.wrapping_mul(0x9e37_79b9));
    let mut ranked: Vec<u32> = (0..trace.by_key.len() as u32).collect();
    ranked.sort_unstable_by_key(|&key| place(key));
    let tops = (0..16).map(|power| 1usize << (2 * power)).take_while(|&top| top < trace.counts.len());
    let error = |top: usize| {
        let first_beyond = place(ranked[top]);
        Mean::of(trace.requests.len(), trace.requests.iter().map(|&key| u32::from(place(key) < first_beyond))).error
    };
    tops.map(error).fold(0.0, f64::max)
}
