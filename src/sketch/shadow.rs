//! FIFO and Random, simulated without a queue.
//!
//! A shadow's clock counts inserted weight, in turnovers of its capacity. Under FIFO an entry leaves one turnover after
//! it came, and under Random after an exponentially distributed number of them, so one stamp for each key says whether
//! it is still there. Turnovers do not depend on the sampling rate, so stamps carry over to a thinner sample.

use super::dice::Dice;

const TICKS_PER_TURNOVER: f64 = 65_536.0;
/// Stamps wrap around. Those within this many ticks ahead of the clock are taken as still to come.
const LONGEST_STAY: u32 = 32 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Shadow {
    random: bool,
    clock: f64,
    ticks: u32,
    /// Room that removals left, which inserts use up before they push anything out.
    free: f64,
}

impl Shadow {
    pub fn new(random: bool) -> Self {
        Self { random, clock: 0.0, ticks: 0, free: 0.0 }
    }

    pub fn holds(&self, stamp: u32) -> bool {
        stamp.wrapping_sub(self.ticks) < LONGEST_STAY
    }

    /// The stamp of a key that it does not hold.
    pub fn absent(&self) -> u32 {
        self.ticks.wrapping_sub(1)
    }

    /// Admits an entry that takes `size` of the capacity, and gives its stamp. `rounding` is added to FIFO's capacity.
    pub fn admit(&mut self, size: f64, rounding: f64, dice: &mut Dice) -> u32 {
        self.grow(size);
        ticks(if self.random {
            // Surviving each eviction with probability `1 - size` shortens the mean stay by half an entry.
            self.clock.max(1.0) - dice.fraction().ln() * (1.0 - size / 2.0).max(0.1)
        } else {
            self.clock - size + 1.0 + rounding
        })
    }

    /// Takes note that the entries it holds became heavier or, if `size` is negative, lighter or fewer.
    pub fn grow(&mut self, size: f64) {
        if size < 0.0 {
            // Under FIFO a gap lengthens the stay only of the entries ahead of it: half of them.
            self.free = (self.free - if self.random { size } else { size / 2.0 }).min(1.0);
        } else {
            let covered = size.min(self.free);
            self.free -= covered;
            self.clock += size - covered;
            self.ticks = ticks(self.clock);
        }
    }
}

fn ticks(turnovers: f64) -> u32 {
    (turnovers * TICKS_PER_TURNOVER) as i64 as u32
}
