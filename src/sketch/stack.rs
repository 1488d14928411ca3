//! An LRU stack that tells how much weight lies above an entry.
//!
//! A touched entry moves to the end of a log and leaves a gap. Sums over blocks of the log, and over groups of blocks,
//! give the weight after any position in a few short scans. A full log is compacted, which is O(1) amortised.

const FAN_OUT: usize = 16;
const GAP: u16 = u16::MAX;

/// The order of up to 16,384 slots, which the caller numbers from 0 without large gaps.
#[derive(Clone, Debug, Default)]
pub(super) struct Stack {
    positions: Vec<u16>,
    slots: Vec<u16>,
    weights: Vec<u32>,
    blocks: Vec<u64>,
    groups: Vec<u64>,
    /// No entry lies before this position.
    oldest: usize,
    end: usize,
    len: usize,
    total: u64,
}

impl Stack {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn weight(&self, slot: u16) -> u32 {
        self.weights[self.position(slot)]
    }

    /// The weight of the entries that were touched after `slot`.
    pub fn above(&self, slot: u16) -> u64 {
        let position = self.position(slot);
        let (block, group) = (position / FAN_OUT, position / FAN_OUT / FAN_OUT);
        let near: u64 = self.weights[position + 1..(block + 1) * FAN_OUT].iter().map(|&weight| u64::from(weight)).sum();
        let middle: u64 = self.blocks[block + 1..(group + 1) * FAN_OUT].iter().sum();
        near + middle + self.groups[group + 1..].iter().sum::<u64>()
    }

    pub fn is_above(&self, slot: u16, other: u16) -> bool {
        self.position(slot) > self.position(other)
    }

    /// Puts a slot that is not in the stack on top.
    pub fn push(&mut self, slot: u16, weight: u32) {
        if self.end == self.slots.len() {
            self.compact();
        }
        if usize::from(slot) >= self.positions.len() {
            self.positions.resize(usize::from(slot) + 1, 0);
        }
        self.place(slot, weight);
        self.len += 1;
    }

    pub fn remove(&mut self, slot: u16) {
        self.set_weight(slot, 0);
        let position = self.position(slot);
        self.slots[position] = GAP;
        self.len -= 1;
    }

    pub fn set_weight(&mut self, slot: u16, weight: u32) {
        let position = self.position(slot);
        let change = u64::from(weight).wrapping_sub(u64::from(std::mem::replace(&mut self.weights[position], weight)));
        let block = position / FAN_OUT;
        for sum in [&mut self.blocks[block], &mut self.groups[block / FAN_OUT], &mut self.total] {
            *sum = sum.wrapping_add(change);
        }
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

    fn place(&mut self, slot: u16, weight: u32) {
        self.positions[usize::from(slot)] = self.end as u16;
        self.slots[self.end] = slot;
        self.end += 1;
        self.set_weight(slot, weight);
    }

    #[cold]
    fn compact(&mut self) {
        let (from, to) = (self.oldest, self.end);
        (self.oldest, self.end, self.total) = (0, 0, 0);
        self.blocks.fill(0);
        self.groups.fill(0);
        for position in from..to {
            let (slot, weight) = (self.slots[position], std::mem::take(&mut self.weights[position]));
            if slot != GAP {
                self.place(slot, weight);
            }
        }
        let size = (2 * self.len).max(1).next_multiple_of(FAN_OUT * FAN_OUT);
        resize_exactly(&mut self.slots, size);
        resize_exactly(&mut self.weights, size);
        resize_exactly(&mut self.blocks, size / FAN_OUT);
        resize_exactly(&mut self.groups, size / FAN_OUT / FAN_OUT);
    }
}

fn resize_exactly<T: Clone + Default>(items: &mut Vec<T>, len: usize) {
    items.reserve_exact(len.saturating_sub(items.len()));
    items.resize(len, T::default());
}

#[cfg(test)]
mod tests {
    use super::super::dice::Dice;
    use super::*;

    #[test]
    fn agrees_with_a_plain_list() {
        let (mut stack, mut list, mut dice) = (Stack::default(), Vec::<(u16, u32)>::new(), Dice(1));
        for _ in 0..20_000 {
            let (slot, weight) = ((dice.bits() % 700) as u16, dice.bits() as u32);
            if let Some(at) = list.iter().position(|entry| entry.0 == slot) {
                assert_eq!(stack.above(slot), list[at + 1..].iter().map(|entry| u64::from(entry.1)).sum::<u64>());
                stack.remove(slot);
                list.remove(at);
            }
            if weight % 4 != 0 {
                stack.push(slot, weight);
                list.push((slot, weight));
            }
            assert_eq!((stack.len(), stack.bottom()), (list.len(), list.first().map(|entry| entry.0)));
        }
        assert!(stack.iter().eq(list.iter().map(|entry| entry.0)));
    }
}
