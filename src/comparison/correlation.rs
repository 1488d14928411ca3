use serde::Serialize;

use super::Lead;
use super::numbered::{BATCHES, Counted, Mean, tally};

/// Necessary conditions of the temporal-correlation order (Vanichpun and Makowski 2005, section III).
///
/// The order compares streams of the same popularity by every supermodular function of each key's requests. No trace
/// can establish it. It can refute it, though: the more correlated stream must repeat at least as often at every lag,
/// and have no more keys in a window of any length.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Correlation {
    /// The trace that all the conditions allow to be the more correlated. `None` if the popularities differ, so that
    /// the order does not apply.
    pub stronger: Option<Lead>,
    /// Whether each key is as popular in one trace as in the other, for all that the traces can tell.
    pub same_popularity: bool,
    /// The share of B's requests that would have to change their key to give A's frequencies, noise included.
    pub popularity_distance: f64,
    /// The share of requests that repeat the one `span` requests before.
    pub repeats: Vec<Condition>,
    /// The mean number of distinct keys in `span` requests.
    pub working_sets: Vec<Condition>,
}

/// One measure of both traces.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Condition {
    /// The lag or the window, in requests.
    pub span: u64,
    /// Its value in A.
    pub a: f64,
    /// Its value in B.
    pub b: f64,
    /// The difference that chance alone could give.
    pub noise: f64,
    /// The trace in which it shows more locality, by more than `noise`.
    pub stronger: Lead,
}

impl Correlation {
    /// `noise` is how far chance moves a share of the requests.
    pub(super) fn new(a: &Counted, b: &Counted, noise: f64) -> Self {
        let length = a.requests.len().min(b.requests.len());
        // Spans stay well within a batch, so that batches are nearly independent.
        let spans = [1, 2].into_iter().chain((1..16).map(|power| 1usize << (2 * power)));
        let spans = spans.take_while(|&span| span < length && span <= (length / (4 * BATCHES)).max(2));
        let condition = |span: usize, measure: fn(&Counted, usize) -> Mean, sign: f64| {
            let (a, b) = (measure(a, span), measure(b, span));
            // Four standard errors, since there are about twenty conditions; and a few requests prove nothing.
            let noise = 4.0 * (a.error.hypot(b.error) + 1.0 / length as f64);
            let lead = sign * (a.value - b.value);
            Condition {
                span: span as u64,
                a: a.value,
                b: b.value,
                noise,
                stronger: Lead::of(lead > noise, -lead > noise),
            }
        };
        let repeats: Vec<_> = spans.clone().map(|lag| condition(lag, repeat_share, 1.0)).collect();
        let working_sets: Vec<_> = spans.skip(2).map(|window| condition(window, working_set_size, -1.0)).collect();

        let popularity_distance = distance(&a.by_key, &b.by_key);
        let same_popularity = popularity_distance <= noise || alike_as_halves(a, b, length, noise);
        let shows = |lead| repeats.iter().chain(&working_sets).any(|condition| condition.stronger == lead);
        let stronger = same_popularity.then(|| Lead::of(shows(Lead::A), shows(Lead::B)));
        Self { stronger, same_popularity, popularity_distance, repeats, working_sets }
    }
}

fn repeat_share(trace: &Counted, lag: usize) -> Mean {
    let later = &trace.requests[lag..];
    Mean::of(later.len(), later.iter().zip(trace.requests).map(|(later, earlier)| u32::from(later == earlier)))
}

fn working_set_size(trace: &Counted, window: usize) -> Mean {
    let (first, later) = trace.requests.split_at(window);
    let mut inside = tally(first, trace.by_key.len());
    let mut size = inside.iter().filter(|&&count| count > 0).count() as u32;
    let sizes = later.iter().zip(trace.requests).map(|(&entering, &leaving)| {
        size += u32::from(inside[entering as usize] == 0);
        inside[entering as usize] += 1;
        inside[leaving as usize] -= 1;
        size -= u32::from(inside[leaving as usize] == 0);
        size
    });
    Mean::of(later.len(), sizes)
}

/// The total variation distance between two sets of counts.
fn distance(a: &[u32], b: &[u32]) -> f64 {
    let total = |counts: &[u32]| counts.iter().map(|&count| f64::from(count)).sum::<f64>();
    let (in_a, in_b) = (total(a), total(b));
    a.iter().zip(b).map(|(&a, &b)| (f64::from(a) / in_a - f64::from(b) / in_b).abs()).sum::<f64>() / 2.0
}

/// Whether a half of one trace is as near to a half of the other as to its own other half.
///
/// With many rare keys even two samples of the same traffic are far apart. The halves, made of alternate batches, show
/// how far.
fn alike_as_halves(a: &Counted, b: &Counted, length: usize, noise: f64) -> bool {
    let batch = length / BATCHES;
    if batch == 0 {
        return false;
    }
    let (a, b) = (a.halves(batch), b.halves(batch));
    let across = distance(&a[0], &b[1]).midpoint(distance(&a[1], &b[0]));
    across <= distance(&a[0], &a[1]).max(distance(&b[0], &b[1])) + noise
}
