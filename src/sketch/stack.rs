//! Mattson's LRU stack, which tells how much weight lies above an entry.
//!
//! A touched entry moves to the end of a log and leaves a gap. Sums over blocks of the log, and over groups of blocks,
//! give the weight after any position in a few short scans. A full log is compacted, which is O(1) amortised.
//!
//! An entry that is removed leaves a *hole* of its weight, since what a cache has evicted does not come back when room
//! is freed. Whatever is pushed next fills the topmost hole: the caches that have it need evict nothing.

use std::collections::BinaryHeap;

const FAN_OUT: usize = 16;
/// A position without an entry. It is a hole if it has weight.
const GAP: u16 = u16::MAX;

/// The order of up to 16,384 slots, which the caller numbers from 0 without large gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stack {
    positions: Vec<u16>,
    slots: Vec<u16>,
    weights: Vec<f32>,
    blocks: Vec<f64>,
    groups: Vec<f64>,
    holes: BinaryHeap<u16>,
    /// No entry lies before this position.
    oldest: usize,
    end: usize,
    len: usize,
    weight: f64,
    hole_weight: f64,
}

impl Stack {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The weight of the entries.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The weight of the entries and the holes.
    pub fn depth(&self) -> f64 {
        self.weight + self.hole_weight
    }

    /// The weight of the entries and holes above `slot`.
    pub fn above(&self, slot: u16) -> f64 {
        let position = self.position(slot);
        let (block, group) = (position / FAN_OUT, position / FAN_OUT / FAN_OUT);
        let near = sum(&self.weights[position + 1..(block + 1) * FAN_OUT]);
        let middle = sum(&self.blocks[block + 1..self.blocks.len().min((group + 1) * FAN_OUT)]);
        near + middle + sum(&self.groups[group + 1..])
    }

    /// Puts a slot that is not in the stack on top.
    pub fn push(&mut self, slot: u16, weight: f32) {
        self.fill_holes(weight);
        self.append(slot, weight);
    }

    /// Moves a slot to the top, where it has this weight.
    pub fn lift(&mut self, slot: u16, weight: f32) {
        if self.holes.is_empty() && self.weights[self.position(slot)] <= weight {
            self.remove(slot);
            self.append(slot, weight);
        } else {
            self.vacate(slot);
            self.push(slot, weight);
        }
    }

    /// Takes a slot out, and leaves a hole.
    pub fn vacate(&mut self, slot: u16) {
        let position = self.position(slot);
        let weight = f64::from(self.weights[position]);
        (self.slots[position], self.len) = (GAP, self.len - 1);
        (self.weight, self.hole_weight) = (self.weight - weight, self.hole_weight + weight);
        self.holes.push(position as u16);
    }

    /// Takes a slot out as if it had never been there.
    pub fn remove(&mut self, slot: u16) {
        let position = self.position(slot);
        self.weight -= f64::from(self.weights[position]);
        self.set_weight(position, 0.0);
        (self.slots[position], self.len) = (GAP, self.len - 1);
    }

    pub fn bottom(&mut self) -> Option<u16> {
        self.oldest += self.slots[self.oldest..self.end].iter().take_while(|&&slot| slot == GAP).count();
        self.slots[..self.end].get(self.oldest).copied()
    }

    /// The slots from the bottom up.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = u16> {
        self.slots[self.oldest..self.end].iter().copied().filter(|&slot| slot != GAP)
    }

    fn position(&self, slot: u16) -> usize {
        usize::from(self.positions[usize::from(slot)])
    }

    fn fill_holes(&mut self, mut weight: f32) {
        while let Some(position) = self.holes.peek().map(|&position| usize::from(position)) {
            let hole = self.weights[position];
            let left = (hole - weight).max(0.0);
            self.set_weight(position, left);
            self.hole_weight -= f64::from(hole) - f64::from(left);
            if left == 0.0 {
                self.holes.pop();
            }
            weight -= hole;
            if weight <= 0.0 {
                return;
            }
        }
    }

    fn append(&mut self, slot: u16, weight: f32) {
        if self.end == self.slots.len() {
            self.compact();
        }
        if usize::from(slot) >= self.positions.len() {
            self.positions.resize(usize::from(slot) + 1, 0);
        }
        (self.positions[usize::from(slot)], self.slots[self.end]) = (self.end as u16, slot);
        self.set_weight(self.end, weight);
        (self.end, self.len, self.weight) = (self.end + 1, self.len + 1, self.weight + f64::from(weight));
    }

    fn set_weight(&mut self, position: usize, weight: f32) {
        let change = f64::from(weight) - f64::from(std::mem::replace(&mut self.weights[position], weight));
        self.blocks[position / FAN_OUT] += change;
        self.groups[position / FAN_OUT / FAN_OUT] += change;
    }

    /// Closes the gaps, joins neighbouring holes, and adds all up anew so that rounding errors do not last.
    #[cold]
    fn compact(&mut self) {
        let (mut end, mut holes) = (0, std::mem::take(&mut self.holes).into_vec());
        holes.clear();
        for position in 0..self.end {
            let (slot, weight) = (self.slots[position], std::mem::take(&mut self.weights[position]));
            if slot != GAP {
                self.positions[usize::from(slot)] = end as u16;
            } else if weight == 0.0 {
                continue;
            } else if end > 0 && self.slots[end - 1] == GAP {
                self.weights[end - 1] += weight;
                continue;
            } else {
                holes.push(end as u16);
            }
            (self.slots[end], self.weights[end]) = (slot, weight);
            end += 1;
        }
        let size = (end + end / 2 + 2 * FAN_OUT).next_multiple_of(FAN_OUT);
        resize_exactly(&mut self.slots, size);
        resize_exactly(&mut self.weights, size);
        self.blocks.clear();
        self.blocks.extend(self.weights.chunks(FAN_OUT).map(sum));
        self.groups.clear();
        self.groups.extend(self.blocks.chunks(FAN_OUT).map(sum));
        self.hole_weight = holes.iter().map(|&position| f64::from(self.weights[usize::from(position)])).sum();
        (self.oldest, self.end, self.weight, self.holes) = (0, end, sum(&self.groups) - self.hole_weight, holes.into());
    }
}

/// In four sums at once, since each addition would otherwise wait for the one before.
#[inline]
fn sum<T: Copy + Into<f64>>(items: &[T]) -> f64 {
    let (fours, rest) = items.as_chunks::<4>();
    let sums = fours.iter().fold([0.0; 4], |sums, four| std::array::from_fn(|at| sums[at] + four[at].into()));
    rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, &item| sum + item.into())
}

fn resize_exactly<T: Clone + Default>(items: &mut Vec<T>, len: usize) {
    items.reserve_exact(len.saturating_sub(items.len()));
    items.resize(len, T::default());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn weights_agree_with_a_plain_list() {
        let (mut stack, mut list, mut random) = (Stack::default(), Vec::<(u16, f32)>::new(), SplitMix::stream(1, 0));
        for _ in 0..20_000 {
            let (slot, weight) = (random.below(700) as u16, random.below(1 << 20) as f32);
            if let Some(at) = list.iter().position(|entry| entry.0 == slot) {
                assert_eq!(stack.above(slot), list[at + 1..].iter().map(|entry| f64::from(entry.1)).sum::<f64>());
                stack.remove(slot);
                list.remove(at);
            }
            if random.below(4) != 0 {
                stack.push(slot, weight);
                list.push((slot, weight));
            }
            assert_eq!((stack.len(), stack.bottom()), (list.len(), list.first().map(|entry| entry.0)));
        }
        assert!(stack.iter().eq(list.iter().map(|entry| entry.0)));
    }

    #[test]
    fn with_removals_it_tells_what_an_lru_cache_of_each_capacity_holds() {
        let (mut stack, mut is_in_stack, mut random) = (Stack::default(), [false; 300], SplitMix::stream(2, 0));
        let mut caches = [1, 7, 60, 200].map(|capacity| (capacity, Vec::new()));
        for call in 0..50_000 {
            // Removals come in waves, so that holes pile up and are filled again.
            let (slot, removes) = (random.below(300) as u16, random.below(10) < [1, 7][call / 200 % 2]);
            let was_in_stack = std::mem::replace(&mut is_in_stack[usize::from(slot)], !removes);
            for (capacity, cache) in &mut caches {
                assert_eq!(was_in_stack && stack.above(slot) < *capacity as f64, cache.contains(&slot));
                cache.retain(|&other| other != slot);
                cache.splice(..0, (!removes).then_some(slot));
                cache.truncate(*capacity);
            }
            match (was_in_stack, removes) {
                (true, true) => stack.vacate(slot),
                (true, false) => stack.lift(slot, 1.0),
                (false, false) => stack.push(slot, 1.0),
                (false, true) => {}
            }
            assert_eq!(stack.weight(), stack.len() as f64);
        }
    }
}
