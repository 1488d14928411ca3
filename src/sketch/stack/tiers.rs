//! How densely each part of the stack is sampled.

use crate::sketch::tag::{LEVELS, scale};

/// Outside the focus a tier gets so many times fewer keys, and beyond the reach as many times fewer again.
const LESSER: f64 = 8.0;

/// The depths that matter, in units of weight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Focus {
    /// Most of the keys go to the tiers that end between these two.
    pub from: f64,
    pub to: f64,
    /// Anything deeper is of little interest.
    pub reach: f64,
    /// An entry of `2^n` times this weight is thinned `n` tiers later than the others.
    pub mean_weight: f64,
}

/// Where each tier ends.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TierDepths {
    /// The level of the top tier.
    pub top: u32,
    /// No key of this rank or above has been forgotten. It is [`LEVELS`] if the stack has missed the first requests.
    pub complete: u32,
    /// The depth of the bottom of each tier from `top` up to `complete`.
    pub bottoms: [f32; LEVELS],
}

impl TierDepths {
    /// The least rank of which every key is known down to this depth.
    pub fn level_at(&self, depth: f64) -> u32 {
        let reaches = |&level: &u32| f64::from(self.bottoms[level as usize]) >= depth;
        (self.top..self.complete).find(reaches).unwrap_or(self.complete)
    }

    /// That of the last tier that has any keys.
    pub fn depth(&self) -> f64 {
        self.bottoms[(self.complete as usize).min(LEVELS - 1)].into()
    }

    /// The variance that the tiers below the top one add to a depth, if every key weighs 1.
    pub fn variance_at(&self, depth: f64) -> f64 {
        let below = |level: u32| (depth - f64::from(self.bottoms[level as usize])).max(0.0);
        (self.top..self.complete).map(|level| below(level) * scale(level)).sum()
    }
}

#[derive(Debug)]
pub(super) struct Tiers {
    /// The first position of the tier at each level. It ends where the next denser one begins.
    pub starts: [usize; LEVELS],
    /// The positions in use in each.
    pub lens: [usize; LEVELS],
    pub depths: TierDepths,
}

impl Tiers {
    pub fn new(level: u32, is_complete: bool) -> Self {
        let complete = if is_complete { level } else { LEVELS as u32 };
        let depths = TierDepths { top: level, complete, ..TierDepths::default() };
        Self { starts: [0; LEVELS], lens: [0; LEVELS], depths }
    }

    #[inline]
    pub fn level_at(&self, position: usize) -> u32 {
        let top = self.depths.top;
        top + self.starts[top as usize..].iter().take_while(|&&start| start > position).count() as u32
    }

    /// The tier with the most keys for its importance.
    pub fn most_crowded(&self, focus: Focus) -> u32 {
        let crowding = |level: &u32| {
            let bottom = f64::from(self.depths.bottoms[*level as usize]);
            let is_outside = [!(focus.from..focus.to).contains(&bottom), bottom > focus.reach];
            self.lens[*level as usize] as f64 * LESSER.powi(is_outside.map(i32::from).iter().sum())
        };
        (self.depths.top..LEVELS as u32).max_by(|a, b| crowding(a).total_cmp(&crowding(b))).unwrap_or_default()
    }
}
