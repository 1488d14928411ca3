//! The weight at each position of a log, and the sum of all after any position in a few short scans.

/// The positions of a block, and the blocks of a group: a bit of a `u32` for each.
pub(super) const FAN_OUT: usize = u32::BITS as usize;

/// Sums are added up anew with each change, so that no rounding error lasts however unequal the weights are.
#[derive(Debug, Default)]
pub(super) struct Sums {
    weights: Vec<f32>,
    blocks: Vec<f64>,
    groups: Vec<f64>,
}

impl Sums {
    /// Makes it exactly so long, which must be whole blocks. Positions that go must have no weight.
    pub fn resize(&mut self, positions: usize) {
        resize_exactly(&mut self.weights, positions);
        resize_exactly(&mut self.blocks, positions / FAN_OUT);
        resize_exactly(&mut self.groups, self.blocks.len().div_ceil(FAN_OUT));
    }

    #[inline]
    pub fn get(&self, position: usize) -> f32 {
        self.weights[position]
    }

    #[inline]
    pub fn set(&mut self, position: usize, weight: f32) {
        debug_assert!(weight >= 0.0 && weight.is_finite());
        if std::mem::replace(&mut self.weights[position], weight) != weight {
            self.add_up(position);
        }
    }

    /// Leaves the sums wrong until [`add_up`](Self::add_up) is called for both positions' blocks.
    #[inline]
    pub fn shift(&mut self, from: usize, to: usize) {
        self.weights[to] += std::mem::take(&mut self.weights[from]);
    }

    #[inline]
    pub fn add_up(&mut self, position: usize) {
        let block = position / FAN_OUT;
        let group = position / FAN_OUT / FAN_OUT;
        self.blocks[block] = sum(&self.weights[block * FAN_OUT..][..FAN_OUT]);
        self.groups[group] = sum(&self.blocks[group * FAN_OUT..self.blocks.len().min((group + 1) * FAN_OUT)]);
    }

    /// The weight of this position and all after it.
    #[inline]
    pub fn from(&self, position: usize) -> f64 {
        let block = position / FAN_OUT;
        let group = position / FAN_OUT / FAN_OUT;
        let Some(near) = self.weights.get(position..(block + 1) * FAN_OUT) else { return 0.0 };
        let middle = &self.blocks[block + 1..self.blocks.len().min((group + 1) * FAN_OUT)];
        sum(near) + sum(middle) + sum(&self.groups[group + 1..])
    }
}

/// In several sums at once, since each addition would otherwise wait for the one before.
#[inline]
fn sum<T: Copy + Into<f64>>(items: &[T]) -> f64 {
    let (chunks, rest) = items.as_chunks::<4>();
    let sums = chunks.iter().fold([0.0; 4], |sums, chunk| std::array::from_fn(|at| sums[at] + chunk[at].into()));
    rest.iter().fold(sums.iter().sum(), |sum, &item| sum + item.into())
}

pub(super) fn resize_exactly<T: Clone + Default>(items: &mut Vec<T>, len: usize) {
    items.reserve_exact(len.saturating_sub(items.len()));
    items.resize(len, T::default());
    items.shrink_to_fit();
}
