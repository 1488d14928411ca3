use crate::policy::Policy;
use crate::sketch::scale::{self, COLUMNS, OWN_COLUMN};
use crate::sketch::{Limits, Setup};
use crate::snapshot::scale_capacity;

/// The cache that the predictions are for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Subject {
    pub capacity: u64,
    pub policy: Option<Policy>,
    pub weighted: bool,
}

impl Subject {
    /// What the sketches must simulate for it.
    pub fn setup(self, limits: Option<Limits>) -> Setup {
        let capacities = std::array::from_fn(|column| self.capacity_at(column) as f64);
        let shadows = self.shadows();
        // Random keeps some entries for far longer than LRU would.
        let depth = if self.policy() == Policy::Random { 2.0 } else { 1.0 } * capacities[COLUMNS - 1];
        let own_shadow =
            self.shadow_kind().and_then(|own| shadows.iter().position(|&other| other == (OWN_COLUMN, own)));
        Setup { capacities, depth, shadows, own_shadow, window: self.policy().window(), limits }
    }

    pub(super) fn policy(self) -> Policy {
        self.policy.unwrap_or_default()
    }

    pub(super) fn capacity_at(self, column: usize) -> u64 {
        scale_capacity(self.capacity, scale::multiple(column))
    }

    /// The columns of its curve. A stack gives all at once, but the other policies take a simulation for each.
    pub(super) fn columns(self) -> Vec<usize> {
        match self.policy() {
            Policy::Lru | Policy::WorkingSet { .. } => (0..COLUMNS).collect(),
            _ => scale::main_columns().collect(),
        }
    }

    /// FIFO and Random at the present capacity, and then the rest of its own curve if it is one of them.
    pub(super) fn shadows(self) -> Vec<(usize, bool)> {
        let others = scale::main_columns().filter(|&column| column != OWN_COLUMN);
        let curve = others.filter_map(|column| Some((column, self.shadow_kind()?)));
        [(OWN_COLUMN, false), (OWN_COLUMN, true)].into_iter().chain(curve).collect()
    }

    /// If a shadow stands for it, whether that is Random.
    pub(super) fn shadow_kind(self) -> Option<bool> {
        matches!(self.policy(), Policy::Fifo | Policy::Random).then_some(self.policy() == Policy::Random)
    }

    /// The window of the working-set policy: its own, or else the longest that always fits the capacity.
    pub(super) fn window(self, mean_weight: f64) -> u64 {
        self.policy().window().unwrap_or_else(|| ((self.capacity as f64 / mean_weight) as u64).clamp(1, self.capacity))
    }
}
