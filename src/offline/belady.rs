//! Belady's MIN (1966): evict the entry whose next request is furthest away.
//!
//! An entry is known by the position of its next request, so the cache is a set of positions: a request hits when its
//! own position is in the set, and the victim is the largest.

use super::{History, NONE};

/// For each request, the position of the next one for the same key.
pub(super) fn next_uses(history: &History) -> Vec<u32> {
    let mut upcoming = vec![NONE; history.numbers.len()];
    let mut next_uses = vec![NONE; history.keys.len()];
    for (position, &key) in history.keys.iter().enumerate().rev() {
        next_uses[position] = std::mem::replace(&mut upcoming[key as usize], position as u32);
    }
    next_uses
}

pub(super) fn misses(next_uses: &[u32], capacity: u64, warm_up: usize) -> u64 {
    if capacity == 0 {
        return (next_uses.len() - warm_up) as u64;
    }
    // Positions that have passed stay in the set, where they are never the largest.
    let mut awaited = Positions::new(next_uses.len());
    // Entries without a next request are as good as free room.
    let (mut room, mut misses) = (capacity, 0);
    for (position, &next_use) in next_uses.iter().enumerate() {
        if !awaited.contains(position) {
            misses += u64::from(position >= warm_up);
            match room.checked_sub(1) {
                Some(left) => room = left,
                None => awaited.remove_largest(),
            }
        }
        match next_use {
            NONE => room += 1,
            _ => awaited.insert(next_use as usize),
        }
    }
    misses
}

/// A bit set in levels: a bit of each further level says that a word of the one before it is not zero.
struct Positions(Vec<Vec<u64>>);

impl Positions {
    fn new(length: usize) -> Self {
        let words = std::iter::successors(Some(length.div_ceil(64)), |&words| (words > 1).then(|| words.div_ceil(64)));
        Self(words.map(|words| vec![0; words]).collect())
    }

    fn contains(&self, position: usize) -> bool {
        self.0[0][position / 64] >> (position % 64) & 1 == 1
    }

    fn insert(&mut self, mut position: usize) {
        for level in &mut self.0 {
            level[position / 64] |= 1 << (position % 64);
            position /= 64;
        }
    }

    /// The set must not be empty.
    fn remove_largest(&mut self) {
        let mut position = self.0.iter().rev().fold(0, |word, level| word * 64 + level[word].ilog2() as usize);
        for level in &mut self.0 {
            level[position / 64] &= !(1 << (position % 64));
            position /= 64;
            if level[position] != 0 {
                break;
            }
        }
    }
}
