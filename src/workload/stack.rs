//! An LRU stack that finds the key at any depth in logarithmic time.

/// Keys lie in slots in the order of their last use, and a Fenwick tree counts the slots that are still in use.
///
/// Keys that were never requested lie below all others and are interchangeable, so they take no memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Stack {
    slots: Vec<Option<u64>>,
    /// One-based, and one longer than a power of two.
    tree: Vec<usize>,
    keys: usize,
}

impl Stack {
    /// Moves the key at `depth` (0 is the top) to the top, and returns it.
    pub fn lift(&mut self, depth: u64) -> u64 {
        let known = usize::try_from(depth).ok().filter(|&depth| depth < self.keys);
        let key = known.and_then(|depth| self.take(self.keys - 1 - depth)).unwrap_or_else(|| {
            self.keys += 1;
            self.keys as u64 - 1
        });
        if self.slots.len() + 1 >= self.tree.len() {
            self.compact();
        }
        self.slots.push(Some(key));
        self.count(self.slots.len(), 1);
        key
    }

    /// Empties the slot that has `older` slots in use before it.
    fn take(&mut self, mut older: usize) -> Option<u64> {
        let (mut slot, mut step) = (0, (self.tree.len() - 1) / 2);
        while step > 0 {
            if self.tree[slot + step] <= older {
                slot += step;
                older -= self.tree[slot];
            }
            step /= 2;
        }
        self.count(slot + 1, -1);
        self.slots[slot].take()
    }

    fn count(&mut self, mut node: usize, change: isize) {
        while let Some(count) = self.tree.get_mut(node) {
            *count = count.wrapping_add_signed(change);
            node += 1 << node.trailing_zeros();
        }
    }

    fn compact(&mut self) {
        self.slots.retain(Option::is_some);
        let used = self.slots.len();
        let nodes = (2 * used).next_power_of_two().max(64);
        // A node counts the slots after itself without its lowest bit, up to itself.
        self.tree = (0..=nodes).map(|node| node.min(used) - (node & node.wrapping_sub(1)).min(used)).collect();
    }
}
