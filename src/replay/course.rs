//! The caches' ratios along a trace of unknown length.

use crate::run::Point;

use super::contender::Contender;

/// Beyond so many moments, every other one is dropped.
const MOST_MOMENTS: usize = 48;

#[derive(Default)]
pub(super) struct Course {
    /// At each moment, a point for each cache. Its time is the requests so far, and its ratios are of them all.
    moments: Vec<Vec<Point>>,
    doublings: u32,
    due: u64,
}

impl Course {
    /// In requests.
    pub const LEAST_STEP: u64 = 256;

    pub fn follow(&mut self, requests: u64, caches: &[Contender]) {
        if requests < self.due {
            return;
        }
        let point = |cache: &Contender| {
            let (mut point, ratio) = (Point::default(), cache.monitor().snapshot().miss_ratio);
            (point.time, point.actual, point.reuse, point.popularity) =
                (requests as f64, ratio.actual, ratio.reuse, ratio.popularity);
            point
        };
        self.moments.push(caches.iter().map(point).collect());
        if self.moments.len() > MOST_MOMENTS {
            self.moments = self.moments.drain(..).step_by(2).collect();
            self.doublings += 1;
        }
        self.due = requests + (Self::LEAST_STEP << self.doublings);
    }

    /// That of the cache at this place.
    pub fn points(&self, place: usize) -> Vec<Point> {
        self.moments.iter().map(|points| points[place].clone()).collect()
    }
}
