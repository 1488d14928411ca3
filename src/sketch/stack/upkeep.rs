//! Keeps the stack within its memory, in bounded steps: it thins tiers, and closes gaps.

use super::sums::{FAN_OUT, resize_exactly};
use super::{Entry, Focus, STEP, Stack};
use crate::sketch::tag::{LEVELS, scale};

impl<T: Copy + Default, X: Copy + Default> Stack<T, X> {
    /// The nearest level to this one that it can go to now. It is ready for a higher one when the [`step`](Self::step)s
    /// have thinned all the keys that it had.
    pub fn next_level(&self, wanted: u32) -> u32 {
        let is_thinned = |level: &u32| self.log.len() - self.tiers.starts[*level as usize] <= 2 * FAN_OUT;
        if (self.level()..wanted).all(|level| is_thinned(&level)) { wanted } else { self.level() }
    }

    /// Goes to the [`next_level`](Self::next_level).
    pub fn change_level(&mut self, wanted: u32) {
        let top = self.level();
        let level = self.next_level(wanted);
        for denser in top..level {
            self.thin(denser, 0, level, f64::INFINITY);
            self.tiers.depths.top += 1;
        }
        self.tiers.starts[level.min(top) as usize..top as usize].fill(self.log.len());
        (self.tiers.depths.top, self.tiers.depths.complete) = (level, self.tiers.depths.complete.max(level));
        self.measure_tiers();
    }

    /// The extra notes come at the expense of keys, once the steps have made room for them.
    pub fn want_extras(&mut self) {
        self.wants_extras = true;
        let positions = self.holes.len() * FAN_OUT;
        if self.extras.is_none() && self.compaction.is_none() && self.log.len() <= self.most_positions() {
            let positions = positions.min(self.most_positions());
            self.resize(positions);
            self.extras = Some(vec![X::default(); positions]);
        }
    }

    /// Does a bounded amount of upkeep, and gets ready for the `wanted` level. Call it after at most [`FAN_OUT`] lifts.
    pub fn step(&mut self, wanted: u32, focus: Focus) {
        // Compaction begins with enough of the log to spare for the lifts until it ends.
        let last_start = self.most_positions() - self.most_positions() / (FAN_OUT - 2) - 2 * FAN_OUT;
        let most_keys = self.most_keys();
        if self.level() < wanted {
            // Each tier in turn, from the top down, or as many as are short.
            let mut work = 0;
            for level in self.level()..wanted {
                work += if work < STEP { self.thin(level, 0, wanted, focus.mean_weight) } else { 0 };
            }
        } else if self.len > most_keys {
            self.thin(self.tiers.most_crowded(focus), most_keys - FAN_OUT, 0, focus.mean_weight);
        }
        if self.log.len() > last_start.min(self.len + self.len / 4 + FAN_OUT) {
            self.compaction.get_or_insert((0, 0));
        }
        self.compact();
        if self.wants_extras {
            self.want_extras();
        }
        self.measure_tiers();
        debug_assert_eq!(self.len, self.tiers.lens.iter().sum::<usize>());
        debug_assert!(self.tiers.starts[self.level() as usize..].is_sorted_by(|denser, thinner| denser >= thinner));
    }

    fn most_positions(&self) -> usize {
        let each = size_of::<Entry<T>>() + size_of::<f32>() + if self.wants_extras { size_of::<X>() } else { 0 };
        self.bytes / each / FAN_OUT * FAN_OUT
    }

    /// The rest of the log is gaps, so that compaction moves five keys for each lift.
    fn most_keys(&self) -> usize {
        self.most_positions() * 5 / 6
    }

    /// Copying a large log would be a pause and a peak of memory, so it takes all that it may while it is small.
    #[cold]
    pub(super) fn grow(&mut self) {
        let now = self.log.len();
        let most = self.most_positions();
        if now < STEP.min(most) || now >= most {
            self.resize((now + now / 4 + 1).next_multiple_of(FAN_OUT));
        } else {
            self.resize(most);
            self.index.fit(self.most_keys(), |position| self.log[position].tag.0);
        }
    }

    fn resize(&mut self, positions: usize) {
        self.log.reserve_exact(positions - self.log.len());
        self.log.shrink_to(positions);
        self.sums.resize(positions);
        resize_exactly(&mut self.holes, positions / FAN_OUT);
        self.holes_end = self.holes_end.min(self.holes.len());
        if let Some(extras) = &mut self.extras {
            resize_exactly(extras, positions);
        }
    }

    fn measure_tiers(&mut self) {
        let depths = &mut self.tiers.depths;
        for level in depths.top as usize..=(depths.complete as usize).min(LEVELS - 1) {
            depths.bottoms[level] = self.sums.from(self.tiers.starts[level]) as f32;
        }
    }

    /// Passes the oldest keys of a tier on to the next, until the stack is down to so many or the step's work is done.
    /// Heavy keys stay longer, but not below the `least` level. It gives the positions that it went through.
    fn thin(&mut self, level: u32, len: usize, least: u32, mean_weight: f64) -> usize {
        let tier = level as usize;
        let next = level + 1;
        let end = if level == self.level() { self.log.len() } else { self.tiers.starts[tier - 1] };
        let positions = (self.tiers.starts[tier]..end).take(STEP);
        for position in positions.clone() {
            if self.len < len {
                break;
            }
            if self.log[position].is_key || self.is_hole(position) {
                let heft = f64::from(self.weight(position)) / mean_weight;
                let own_level = next.saturating_sub((heft as u64).max(1).ilog2()).max(least.min(next));
                if self.resample(position, if tier + 1 < LEVELS { own_level } else { next }) {
                    self.tiers.lens[tier] -= 1;
                    self.tiers.lens[tier + 1] += 1;
                }
                self.tiers.depths.complete = self.tiers.depths.complete.max(next);
            }
            // The last tier passes nothing on, and so has no start.
            self.tiers.starts[tier] = if tier + 1 < LEVELS { position + 1 } else { 0 };
        }
        positions.len()
    }

    /// Lets a position count for the sample at this level or a thinner one. Tells whether it is in that, and so stays.
    fn resample(&mut self, position: usize, level: u32) -> bool {
        let Entry { tag, level: before, is_key, .. } = self.log[position];
        if tag.rank() < level {
            if is_key {
                self.index.remove(position, |position| self.log[position].tag.0);
            }
            self.log[position].is_key = false;
            self.free(position);
        } else if level > before.into() {
            self.sums.set(position, self.sums.get(position) * scale(level - u32::from(before)) as f32);
            self.log[position].level = level as u8;
        }
        tag.rank() >= level
    }

    /// Moves the next positions that are in use down over the gaps.
    fn compact(&mut self) {
        let Some((first_written, first_read)) = self.compaction else { return };
        let mut write = first_written;
        let end = self.log.len().min(first_read + STEP);
        let mut moved_to = [0_u16; STEP];
        for read in first_read..end {
            moved_to[read - first_read] = write as u16;
            let entry = self.log[read];
            let is_hole = self.is_hole(read);
            // A heavy key that outlived its tier is of no use once its requests are no longer sampled.
            let is_stale = u32::from(entry.level) < self.level();
            if !(entry.is_key || is_hole) || (is_stale && !self.resample(read, self.level())) {
                continue;
            }
            if write < read {
                self.log[write] = self.log[read];
                self.log[read].is_key = false;
                if let Some(extras) = &mut self.extras {
                    extras[write] = extras[read];
                }
                self.sums.shift(read, write);
                self.set_hole(read, false);
                self.set_hole(write, is_hole);
                if entry.is_key {
                    self.index.replace(entry.tag.0, read, write);
                }
            }
            write += 1;
        }
        for positions in [first_written..write, first_read..end] {
            let blocks = positions.start / FAN_OUT..positions.end.div_ceil(FAN_OUT);
            blocks.for_each(|block| self.sums.add_up(block * FAN_OUT));
        }
        for mark in self.tiers.starts.iter_mut().chain([&mut self.flushed]) {
            if (first_written..=end).contains(mark) {
                *mark = if *mark == end { write } else { moved_to[mark.saturating_sub(first_read)].into() };
            }
        }
        self.compaction = (end < self.log.len()).then_some((write, end));
        if self.compaction.is_none() {
            self.log.truncate(write);
        }
    }
}
